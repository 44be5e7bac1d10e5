"""The schemas of what a client gets."""

from jobs.job import PRIORITIES, STATUSES
from service.documents import LINKS
from service.openapi.schema import (
    COUNT,
    FLAG,
    NUMBER,
    PLACE,
    TEXT,
    about,
    growing,
    list_of,
    named,
    one_of,
    or_null,
    record,
)
from solvers.engine.registry import ALGORITHMS
from solvers.model.kinds import KINDS
from solvers.model.result import CHAIN_COLUMNS

_TIME = TEXT | {"format": "date-time"}
_RESULT_STATUS = growing(("optimal", "feasible", "infeasible", "unbounded", "unknown"))
_STOP_REASON = or_null(growing(("finished", "gap", "time_limit", "iteration_limit", "request")))
_BOUNDS = {
    "lower_bound": about(or_null(NUMBER), "At most the optimum, also when maximising."),
    "upper_bound": about(or_null(NUMBER), "At least the optimum."),
}
_PROGRESS = {
    "objective": about(or_null(NUMBER), "The value of the best plan."),
    **_BOUNDS,
    "gap": about(or_null(NUMBER), "(upper − lower) / max(|upper|, |lower|)."),
    "iterations": COUNT,
    "solve_seconds": NUMBER,
}
_SIDES = ("sources", "destinations", "nodes")

_JOB = record(
    {
        "id": TEXT,
        "name": or_null(TEXT),
        "kind": growing(KINDS),
        "algorithm": growing(ALGORITHMS),
        "status": one_of(STATUSES),
        "result_status": or_null(_RESULT_STATUS),
        "stop_reason": _STOP_REASON,
        **_PROGRESS,
        "attempts": about(COUNT, "How often a worker took it, hand-backs aside."),
        "priority": growing(PRIORITIES),
        "time_limit": NUMBER,
        "iteration_limit": or_null(COUNT),
        "relative_gap": NUMBER,
        "compare_with_mean": FLAG,
        "based_on": about(or_null(TEXT), "The job that was its `warm_start`."),
        "changes": or_null(list_of(named("Change"))),
        "batch_id": or_null(TEXT),
        "error": about(or_null(record({"code": TEXT, "message": TEXT})), "Why it failed."),
        "created_at": _TIME,
        "started_at": or_null(_TIME),
        "finished_at": or_null(_TIME),
        "links": record(dict.fromkeys(("self", *LINKS), TEXT)),
    }
)

_SHIPMENT = record({"source": PLACE, "destination": PLACE, "amount": NUMBER})
_ARC_FLOW = record({"arc": COUNT, "tail": PLACE, "head": PLACE, "amount": NUMBER})
_DELIVERY = ("delivered", "expected_shortage", "expected_surplus", "service_level")
_DESTINATION = record(
    {"destination": PLACE} | dict.fromkeys(_DELIVERY, NUMBER), {"mean_demand": NUMBER}
)
_SOURCE = record(
    {"source": PLACE, "shipped": NUMBER, "supply": or_null(NUMBER), "cost": NUMBER}, {"open": FLAG}
)
_CHAIN_ENTRIES = {"lane": COUNT, "row": COUNT, "open": FLAG}
_CHAIN_ENTRIES |= dict.fromkeys(("site", "source", "destination"), TEXT)
_CHAIN_ENTRIES |= dict.fromkeys(("product", "period"), or_null(TEXT))
_CHAIN_ROWS = {
    name: record({title: _CHAIN_ENTRIES.get(title, NUMBER) for title in titles})
    for name, titles in CHAIN_COLUMNS.items()
}
_UNMET_LOWER = record({"table": TEXT, "row": COUNT, "amount": NUMBER})
_EXPLANATION = dict.fromkeys(_SIDES, list_of(PLACE)) | {
    "arcs": list_of(COUNT),
    "lanes": list_of(COUNT),
    "sites": list_of(TEXT),
    "shortages": about(list_of(_CHAIN_ROWS["stock"]), "In the plan that comes nearest."),
    "unmet_lower": about(list_of(_UNMET_LOWER), "The lower limits that that plan misses."),
    "prices": about(list_of(_CHAIN_ROWS["prices"]), "They prove that a supply chain has no plan."),
    "shortfall": about(NUMBER, "How much of the demand no plan can deliver."),
    "highest_service_level": about(NUMBER, "The highest level that all could have."),
}

_RESULT = record(
    {
        "status": _RESULT_STATUS,
        "stop_reason": _STOP_REASON,
        "algorithm": growing(ALGORITHMS),
        "method": about(TEXT, "What ran, for information."),
        "proof": growing(("prices", "search")),
        **_PROGRESS,
        "warnings": list_of(named("Note")),
        "flows": about(
            list_of({"anyOf": [_SHIPMENT, _ARC_FLOW, _CHAIN_ROWS["flows"]]}),
            "The non-zero shipments.",
        ),
        "prices": about(
            {
                "oneOf": [
                    or_null(record({}, dict.fromkeys(_SIDES, list_of(NUMBER)))),
                    list_of(_CHAIN_ROWS["prices"]),
                ]
            },
            "Lagrange multipliers, from which the other bound can be recomputed.",
        ),
        "kind": growing(KINDS),
        "shape": about(
            list_of(COUNT), "[sources, destinations], [nodes], or [sites, products, periods]."
        ),
        "names": record(
            {}, dict.fromkeys((*_SIDES, "sites", "products", "periods"), list_of(TEXT))
        ),
    },
    {
        "costs": record(
            dict.fromkeys(("shipping", "shortage", "surplus"), NUMBER),
            dict.fromkeys(
                ("source", "opening", "revenue", "supply", "handling", "holding", "fixed"), NUMBER
            ),
        ),
        "destinations": list_of(_DESTINATION),
        "sources": list_of(_SOURCE),
        **{name: list_of(_CHAIN_ROWS[name]) for name in ("supplied", "stock", "sites", "demands")},
        "fill_rate": about(NUMBER, "Expected sales over expected demand."),
        "mean_plan": about(
            record(dict.fromkeys(("objective", "saving"), NUMBER)),
            "The plan for the mean demands, valued under the true distributions.",
        ),
        "fingerprint": about(
            TEXT, "Ties a bound that a search proved to this problem, for a warm start."
        ),
        "explanation": about(
            record(
                {"message": TEXT},
                _EXPLANATION | dict.fromkeys(("weights", "amounts"), list_of(NUMBER)),
            ),
            "Why the problem is infeasible or unbounded.",
        ),
    },
)

_BATCH = record(
    {
        "id": TEXT,
        "name": or_null(TEXT),
        "status": one_of(("running", "ended")),
        "jobs": about(list_of(named("Job")), "In the order of the scenarios."),
        "links": record(dict.fromkeys(("self", "interrupt"), TEXT)),
    }
)
_PAIR = record(dict.fromkeys(("before", "after"), or_null(NUMBER)))
_COMPARISON = record(
    {
        "status": record(dict.fromkeys(("before", "after"), _RESULT_STATUS)),
        "objective": _PAIR,
        "costs": {"type": "object", "additionalProperties": _PAIR},
        "flows": about(list_of(_PAIR), "Those that differ, named as in a result, largest first."),
        "sources": about(list_of(_PAIR), "What each `source` ships, where that differs."),
    }
)

_POINT = record({"seconds": NUMBER, "iteration": COUNT, **_BOUNDS})
_ALGORITHM = record({"name": TEXT, "summary": TEXT, "kinds": list_of(TEXT), "limits": TEXT})

ANSWER_SCHEMAS = {
    "Job": _JOB,
    "Jobs": record({"jobs": list_of(named("Job")), "next": or_null(TEXT)}),
    "Batch": _BATCH,
    "Result": _RESULT,
    "Comparison": _COMPARISON,
    "Bounds": record({"points": list_of(_POINT) | {"maxItems": 1000}}),
    "Algorithms": record({"algorithms": list_of(_ALGORITHM)}),
    "Health": record({"status": TEXT}, {"workers": COUNT}),
    "Note": record(
        {"code": TEXT, "message": TEXT, "pointer": about(TEXT, "A JSON pointer, or empty.")},
        {"file": TEXT, "sheet": TEXT, "cell": TEXT, "line": COUNT, "column": COUNT}
        | {
            "option": about(TEXT, "The reading option that settles a doubt about a file."),
            "choices": about(list_of({}), "Values for that option."),
            "objective": about(NUMBER, "Of a plan that came with the file."),
        },
    ),
    "Error": about(
        record(
            {
                "type": TEXT,
                "title": TEXT,
                "status": COUNT,
                "detail": TEXT,
                "errors": list_of(named("Note")),
                "request_id": TEXT,
            }
        ),
        "A problem document, as in RFC 9457.",
    ),
}
