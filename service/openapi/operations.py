"""The routes, with their parameters and every status that each can answer."""

from collections.abc import Sequence

from formats import MEDIA_TYPES, RESULT_TABLES, TEMPLATE_FORMATS, TEMPLATES
from formats.sheet_output import COMPARISON_TABLES
from jobs.job import JOB_ID, STATUSES
from service.job_routes import LONGEST_PAGE, USUAL_PAGE
from service.openapi.previews import READING_PARAMETERS
from service.openapi.problems import OPTIONS, REQUEST_EXAMPLES
from service.openapi.schema import TEXT, Schema, about, list_of, named, one_of, record
from service.orders import LONGEST_KEY
from service.prefer import LONGEST_WAIT

_REFUSALS = {
    400: "The body is empty, cut short or broken.",
    401: "The key is missing or wrong.",
    403: "Without keys: another site's Origin or Host.",
    404: "There is no such thing, or it belongs to another key.",
    408: "The body stopped arriving.",
    409: "Not yet: ask again after `Retry-After`.",
    410: "The job ended without a result.",
    413: "Past a limit, which the message names.",
    415: "The content is in no known format.",
    422: "Bad input. `errors` points at it.",
    429: "Too many of your jobs are queued.",
    503: "Not now: ask again after `Retry-After`.",
}
_FILE = TEXT | {"format": "binary"}
_JOB_ID = TEXT | {"pattern": f"^{JOB_ID.pattern}$"}


def _parameter(place: str, name: str, schema: Schema) -> Schema:
    described = {key: schema[key] for key in ("description",) if key in schema}
    return {"in": place, "name": name, "required": place == "path", "schema": schema} | described


def _json(name: str, description: str) -> Schema:
    return {"description": description, "content": {"application/json": {"schema": named(name)}}}


def _refusal(status: int) -> Schema:
    content = {"application/problem+json": {"schema": named("Error")}}
    retry = {"Retry-After": {"required": True, "schema": {"type": "integer"}}}
    headers = {"headers": retry} if status in (409, 429, 503) else {}
    return {"description": _REFUSALS[status], "content": content} | headers


def _json_parameter(name: str) -> Schema:
    help = f"`{name}` in JSON. A URL holds only 4 KB: put more in the body or in a form field."
    return _parameter("query", name, about(TEXT, help))


def _tag(name: str, parameters: Sequence[Schema]) -> str:
    if name.endswith("Batch"):
        return "batches"
    return "jobs" if name.endswith(("Job", "Jobs")) or _ID in parameters else "service"


def _operation(
    name: str,
    summary: str,
    answers: dict[int, Schema],
    refusals: Sequence[int] = (),
    parameters: Sequence[Schema] = (),
    keyed: bool = True,
) -> Schema:
    statuses = sorted({403, *refusals, *((401, 503) if keyed else ())})
    responses = answers | {status: _refusal(status) for status in statuses}
    operation = {
        "operationId": name,
        "summary": summary,
        "tags": [_tag(name, parameters)],
        "parameters": list(parameters),
        "responses": {str(status): response for status, response in responses.items()},
    }
    return operation if keyed else operation | {"security": []}


_ID = _parameter("path", "id", _JOB_ID)
_PREFER = _parameter(
    "header",
    "Prefer",
    about(TEXT, f"`wait=N` holds the answer until the job ends, for N ≤ {LONGEST_WAIT} seconds."),
)
_IDEMPOTENCY_KEY = _parameter(
    "header",
    "Idempotency-Key",
    about(TEXT, "The same key and request give the same job.")
    | {"minLength": 1, "maxLength": LONGEST_KEY},
)
_ANSWER_PARAMETERS = [
    _ID,
    _parameter("query", "format", about(one_of(MEDIA_TYPES), "Overrides `Accept`.")),
    _parameter("query", "table", about(one_of(RESULT_TABLES), "For CSV; `plan` by default.")),
]
_SHEETS = {MEDIA_TYPES[format]: {"schema": _FILE} for format in TEMPLATE_FORMATS}
_ANSWER = {
    "description": "A plan, its bounds and its prices.",
    "content": {"application/json": {"schema": named("Result")}} | _SHEETS,
}
_ON_A_JOB = ("getJob", "getResult", "getIncumbent", "getBounds", "getProblem", "interruptJob")
_ACCEPTED = {
    "headers": {"Location": {"required": True, "schema": TEXT}},
    "links": {
        name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
        for name in (*_ON_A_JOB, "getComparison", "deleteJob")
    },
}
# A browser of the spec would send a default as a parameter, where it may conflict with the body.
_QUERY_OPTIONS = [
    _parameter("query", name, {key: value for key, value in schema.items() if key != "default"})
    for name, schema in (OPTIONS | READING_PARAMETERS).items()
]

_SUBMIT: Schema = _operation(
    "submitJob",
    "Submit a problem",
    {
        201: _json("Job", "The job, which ended within the wait.") | _ACCEPTED,
        202: _json("Job", "The job, safely stored.") | _ACCEPTED,
    },
    (400, 404, 408, 409, 410, 413, 415, 422, 429),
    [_PREFER, _IDEMPOTENCY_KEY, _json_parameter("changes"), *_QUERY_OPTIONS],
) | {
    "description": (
        "The body is a request or a bare problem in JSON, or a file: DIMACS, CSV, TSV, aligned "
        "text, xlsx or npz, perhaps gzipped. Its content decides the format. Options may stand in "
        "the body or in the query."
    ),
    "requestBody": {
        "content": {
            "application/json": {
                "schema": {"anyOf": [named("JobRequest"), named("Problem")]},
                "examples": REQUEST_EXAMPLES,
            },
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {"schema": record({"file": list_of(_FILE)})},
        },
    },
}
_PREVIEW = _operation(
    "previewProblem",
    "See how a problem is read, without storing or solving it",
    {200: _json("Preview", "What was understood.")},
    (400, 408, 413, 415, 422),
    [_json_parameter("changes"), *_QUERY_OPTIONS],
) | {"requestBody": _SUBMIT["requestBody"]}
_BATCH_ACCEPTED = _ACCEPTED | {
    "links": {
        name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
        for name in ("getBatch", "interruptBatch", "deleteBatch")
    }
}
_SUBMIT_BATCH = _operation(
    "submitBatch",
    "Submit scenarios of one problem",
    {
        201: _json("Batch", "The batch, which ended within the wait.") | _BATCH_ACCEPTED,
        202: _json("Batch", "The batch, with all its jobs safely stored.") | _BATCH_ACCEPTED,
    },
    (400, 404, 408, 409, 410, 413, 415, 422, 429),
    [*_SUBMIT["parameters"], _json_parameter("scenarios")],
) | {
    "description": "A job's request, with `scenarios`. Beside a file, they are a form field.",
    "requestBody": {
        "content": _SUBMIT["requestBody"]["content"]
        | {"application/json": {"schema": named("BatchRequest")}}
    },
}
_COMPARISON = _operation(
    "getComparison",
    "Compare a job's result with another's",
    {
        200: {
            "description": "What differs.",
            "content": {"application/json": {"schema": named("Comparison")}} | _SHEETS,
        }
    },
    (404, 409, 410, 422),
    [
        *_ANSWER_PARAMETERS[:2],
        _parameter("query", "with", about(_JOB_ID, "The job before; `based_on` by default.")),
        _parameter(
            "query", "table", about(one_of(COMPARISON_TABLES), "For CSV; `flows` by default.")
        ),
    ],
)
_EVENT = record({"data": TEXT}, {"event": one_of(["job"])})
_EVENTS = {
    "description": "Events named `job`, whose data is the job in JSON, until it has ended.",
    "content": {"text/event-stream": {"schema": _EVENT}},
}
_BATCH = {200: _json("Batch", "The batch.")}
_LIST_PARAMETERS = {
    "status": one_of(STATUSES),
    "limit": {"type": "integer", "minimum": 1, "maximum": LONGEST_PAGE, "default": USUAL_PAGE},
    "cursor": about(_JOB_ID, "The `next` of the page before."),
}
_TEMPLATE_PARAMETERS = [
    _parameter("path", "kind", one_of(TEMPLATES)),
    _parameter("query", "format", one_of(TEMPLATE_FORMATS) | {"default": "xlsx"}),
]
_WHOLE_OR_PART = {"anyOf": [named("Problem"), about({"type": "object"}, "With `fields`.")]}
_JOB = {200: _json("Job", "The job.")}
_HEALTH = {200: _json("Health", "Yes.")}

PATHS = {
    "/v1/jobs": {
        "post": _SUBMIT,
        "get": _operation(
            "listJobs",
            "List your jobs, newest first",
            {200: _json("Jobs", "A page of jobs.")},
            [422],
            [_parameter("query", name, schema) for name, schema in _LIST_PARAMETERS.items()],
        ),
    },
    "/v1/jobs/{id}": {
        "get": _operation("getJob", "See how a job stands", _JOB, [404], [_ID, _PREFER]),
        "delete": _operation(
            "deleteJob", "Stop a job and erase it", {204: {"description": "Erased."}}, [404], [_ID]
        ),
    },
    "/v1/jobs/{id}/result": {
        "get": _operation(
            "getResult",
            "Get the result of an ended job",
            {200: _ANSWER},
            (404, 409, 410, 422),
            _ANSWER_PARAMETERS,
        )
    },
    "/v1/jobs/{id}/incumbent": {
        "get": _operation(
            "getIncumbent",
            "Get the last saved plan, without stopping the job",
            {200: _ANSWER},
            (404, 409, 410, 422),
            _ANSWER_PARAMETERS,
        )
    },
    "/v1/jobs/{id}/bounds": {
        "get": _operation(
            "getBounds", "Get the bounds over time", {200: _json("Bounds", "Points.")}, [404], [_ID]
        )
    },
    "/v1/jobs/{id}/problem": {
        "get": _operation(
            "getProblem",
            "Get the problem as it was understood",
            {
                200: {
                    "description": "The problem.",
                    "content": {"application/json": {"schema": _WHOLE_OR_PART}},
                }
            },
            [404],
            [_ID, _parameter("query", "fields", about(TEXT, "Only these, with commas between."))],
        )
    },
    "/v1/jobs/{id}/interrupt": {
        "post": _operation(
            "interruptJob", "Stop a job, and keep its best plan", _JOB, [404], [_ID, _PREFER]
        )
    },
    "/v1/previews": {"post": _PREVIEW},
    "/v1/jobs/{id}/comparison": {"get": _COMPARISON},
    "/v1/jobs/{id}/events": {
        "get": _operation("getEvents", "Follow a job until it ends", {200: _EVENTS}, [404], [_ID])
    },
    "/v1/batches": {"post": _SUBMIT_BATCH},
    "/v1/batches/{id}": {
        "get": _operation("getBatch", "See how a batch stands", _BATCH, [404], [_ID, _PREFER]),
        "delete": _operation(
            "deleteBatch",
            "Stop its jobs and erase them",
            {204: {"description": "Erased."}},
            [404],
            [_ID],
        ),
    },
    "/v1/batches/{id}/interrupt": {
        "post": _operation(
            "interruptBatch", "Stop its jobs, and keep their plans", _BATCH, [404], [_ID, _PREFER]
        )
    },
    "/v1/algorithms": {
        "get": _operation(
            "listAlgorithms", "List the algorithms", {200: _json("Algorithms", "All of them.")}
        )
    },
    "/v1/templates/{kind}": {
        "get": _operation(
            "getTemplate",
            "Download a spreadsheet to fill in",
            {200: {"description": "A small problem of that kind.", "content": _SHEETS}},
            (404, 422),
            _TEMPLATE_PARAMETERS,
            keyed=False,
        )
    },
    "/healthz": {"get": _operation("getHealth", "Is it alive?", _HEALTH, keyed=False)},
    "/readyz": {
        "get": _operation("getReadiness", "Can it solve now?", _HEALTH, [503], keyed=False)
    },
    "/metrics": {
        "get": _operation(
            "getMetrics",
            "Get metrics for Prometheus",
            {200: {"description": "Of all nodes.", "content": {"text/plain": {"schema": TEXT}}}},
        )
    },
}
