"""Known answers, explanations and errors for the planners' fields."""

import numpy as np
import pytest
from scipy import integrate, stats

from solvers.model import recourse
from solvers.model.demands import means
from solvers.model.notes import InputError
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.checks import run
from tests.support.mixed_fields import RANDOM, mixed_problem, optimum

UNIFORM = {"distribution": "uniform", "low": 0, "high": 100}
NORMAL = {"distribution": "normal", "mean": 50, "std": 10}
QUANTILES = {"distribution": "quantiles", "levels": [0.1, 0.5, 0.9], "values": [20, 30, 70]}
KIOSK = {"kind": RANDOM, "supply": [None], "cost": [[2]], "demand": [UNIFORM], "revenue": 10}
PLAIN = {"kind": "transportation", "supply": [10, 10], "demand": [8], "cost": [[1], [2]]}
PLACES = {"sources": [[0, 0], [1, 1]], "destinations": [[2, 2]]}


@pytest.mark.parametrize(
    ("document", "pointer", "words"),
    [
        (
            PLAIN | {"locations": PLACES | {"destinations": [[95, 2]]}},
            "/locations/destinations/0/0",
            "latitude",
        ),
        (
            PLAIN | {"locations": PLACES | {"sources": [[0, 0]]}},
            "/locations/sources",
            "each source",
        ),
        (PLAIN | {"locations": PLACES | {"metric": "road"}}, "/locations/metric", "Unknown value"),
        (PLAIN | {"locations": PLACES, "cost_per_distance": 2}, "/cost_per_distance", "already"),
        (PLAIN | {"max_distance": 5}, "/max_distance", "needs 'locations'"),
        (PLAIN | {"lower": [[3], [0]], "capacity": [[2], [9]]}, "/capacity/0/0", "lower limit"),
        (PLAIN | {"lower": [[3], [0]], "cost": [[None], [1]]}, "/lower/0/0", "closed route"),
        (PLAIN | {"min_open": 2, "max_open": 1}, "/max_open", "below 'min_open'"),
        (PLAIN | {"revenue": 3}, "/revenue", "It belongs to: stochastic_transportation"),
        (KIOSK | {"maximize": True}, "/maximize", "give 'revenue'"),
        (KIOSK | {"demand": [NORMAL], "service_level": 1}, "/service_level", "no upper end"),
        (KIOSK | {"service_level": [95]}, "/service_level/0", "such as 0.95"),
        (KIOSK | {"pack_size": 0}, "/pack_size", "positive"),
        (KIOSK | {"pack_size": 2, "gain": [[0.5]]}, "/pack_size", "'gain'"),
        (KIOSK | {"surplus_cost": -11}, "/surplus_cost", "revenue cannot be negative"),
        (KIOSK | {"revenue": None}, "/shortage_cost", "required"),
        (KIOSK | {"demand": [QUANTILES | {"values": [20, 19, 70]}]}, "/demand/0/values/1", "below"),
        (
            KIOSK | {"demand": [QUANTILES | {"levels": [0.1, 0.1, 1]}]},
            "/demand/0/levels/1",
            "above",
        ),
        (
            KIOSK | {"demand": [NORMAL | {"distribution": "negative_binomial", "std": 7}]},
            "/demand/0/std",
            "poisson",
        ),
    ],
)
def test_bad_input_is_pointed_at(document, pointer, words):
    with pytest.raises(InputError) as raised:
        read_problem(document)
    (error,) = raised.value.errors
    assert error.pointer == f"/problem{pointer}" and words in error.message


@pytest.mark.parametrize(
    ("mean", "std"), [(0.05, 0.4), (6, 4), (30, 5.4773), (900, 700), (2e4, 500)]
)
def test_the_negative_binomial_agrees_with_sums_of_its_chances(mean, std):
    p = mean / std**2
    count = np.arange(int(mean + 200 * std + 200))
    law = stats.nbinom(mean * p / (1 - p), p)
    chance, w = law.pmf(count), np.maximum(mean + std * np.array([-9, -2, -0.3, 0, 1, 6]), 0.5)
    demand = [{"distribution": "negative_binomial", "mean": mean, "std": std}] * len(w)
    demands = read_problem(KIOSK | {"demand": demand, "cost": [[1] * len(w)]}).distributions
    shortage, surplus = recourse.expected_misses(demands, w)
    assert shortage == pytest.approx(np.maximum(count - w[:, None], 0) @ chance, rel=1e-9)
    assert surplus == pytest.approx(np.maximum(w[:, None] - count, 0) @ chance, rel=1e-9, abs=1e-13)
    level = np.array([1e-6, 0.05, 0.5, 0.77, 0.99, 1 - 1e-9])
    newsvendors = recourse.recourse_of(demands, level, 1 - level, np.full(6, np.inf))
    assert recourse.least_deliveries(newsvendors, np.zeros(6)).tolist() == law.ppf(level).tolist()


def test_quantiles_agree_with_integrals_of_their_straight_lines():
    w, levels = np.array([0, 20, 25, 30, 69, 70, 99.0]), QUANTILES["levels"]
    demands = read_problem(KIOSK | {"demand": [QUANTILES] * 7, "cost": [[1] * 7]}).distributions

    def missed(level, delivered):
        return max(np.interp(level, levels, QUANTILES["values"]) - delivered, 0)

    shortage = [integrate.quad(missed, 0, 1, (each,), points=[*levels, 0.3, 0.89])[0] for each in w]
    assert recourse.expected_misses(demands, w)[0] == pytest.approx(shortage)
    assert recourse.service_level(demands, w) == pytest.approx([0, 0.1, 0.3, 0.5, 0.89, 1, 1])
    assert means(demands) == pytest.approx(shortage[0])


def test_the_figures_of_a_plan_with_revenue():
    result = run(
        KIOSK | {"source_cost": 1, "surplus_cost": 2, "shortage_cost": 2}, compare_with_mean=True
    )
    w = 100 * 9 / 14
    short, over = (100 - w) ** 2 / 200, w**2 / 200
    assert result.costs == pytest.approx(
        {
            "shipping": 2 * w,
            "source": w,
            "shortage": 2 * short,
            "surplus": 2 * over,
            "revenue": 10 * (50 - short),
        }
    )
    assert result.to_dict()["sources"] == [
        pytest.approx({"source": 0, "shipped": w, "supply": None, "cost": 3 * w})
    ]
    assert result.fill_rate == pytest.approx(1 - short / 50)
    assert result.mean_plan == pytest.approx({"objective": 175, "saving": result.objective - 175})


def test_only_random_demand_is_compared_with_its_mean():
    with pytest.raises(InputError, match="random demand"):
        run(PLAIN, compare_with_mean=True)
    short = run(KIOSK | {"supply": [40], "service_level": 0.3}, compare_with_mean=True)
    assert short.mean_plan is None and [note.code for note in short.warnings] == ["no_mean_plan"]


@pytest.mark.parametrize(
    ("document", "status", "words"),
    [
        (
            PLAIN | {"lower": [[11], [0]], "demand": [20]},
            "infeasible",
            "1 more than the supply of 10",
        ),
        (PLAIN | {"lower": [[5], [5]]}, "infeasible", "2 more than the demand of 8"),
        (PLAIN | {"demand": [23]}, "infeasible", "3 cannot be delivered. Raise 'supply'"),
        (KIOSK | {"pack_size": 6, "lower": [[1]], "capacity": [[5]]}, "infeasible", "whole pack"),
        (KIOSK | {"supply": [62.5], "service_level": 0.9}, "infeasible", "could have is 62.5%"),
        (KIOSK | {"surplus_cost": -3}, "unbounded", "earns 1 more than it costs"),
    ],
)
def test_an_explanation_gives_the_amount_and_the_field(document, status, words):
    result = run(document)
    assert result.status == status and words in result.explanation["message"]
    assert not audit(read_problem(document), result.to_dict()).faults
    mended = PLAIN if document["kind"] == "transportation" else KIOSK
    assert audit(read_problem(mended), result.to_dict()).faults


FAR = {
    "locations": {"sources": [[0, 0], [0, 1]], "destinations": [[0, 9]], "metric": "manhattan"},
    "max_distance": 5,
}


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (PLAIN | {"cost": [[None], [None]]}, "delivered. Open more routes, or set"),
        (PLAIN | {"capacity": [[1], [1]]}, "delivered. Raise 'capacity', open more routes"),
        (PLAIN | FAR | {"cost": None}, "delivered. Raise 'max_distance', or set"),
        (FAR | {"kind": "assignment"}, "allow that, or raise 'max_distance'."),
        (KIOSK | {"supply": [95], "service_level": 0.9, "pack_size": 12}, "whole packs of 12"),
    ],
)
def test_the_way_out_names_the_fields_that_can_help(document, words):
    assert words in run(document).explanation["message"]


def test_the_highest_service_level_is_the_last_that_has_a_plan():
    seen = 0
    for seed in range(60):
        document = mixed_problem(np.random.default_rng(seed), RANDOM) | {"service_level": 0.99}
        if level := (run(document).explanation or {}).get("highest_service_level"):
            assert optimum(document | {"service_level": level})[0] != "infeasible"
            assert optimum(document | {"service_level": level + 1e-4})[0] == "infeasible"
            seen += 1
    assert seen >= 5


@pytest.mark.parametrize(
    ("fields", "amount", "words"),
    [
        ({"service_level": 0.9}, 89, "service level needs 90"),
        ({"pack_size": 6}, 80, "not whole packs"),
        ({"lower": [[90]]}, 89, "lower limit"),
        ({"capacity": [[50]]}, 51, "over capacity"),
    ],
)
def test_the_verifier_holds_a_plan_to_each_field(fields, amount, words):
    result = run(KIOSK | fields).to_dict()
    result["flows"][0]["amount"] = amount
    assert words in audit(read_problem(KIOSK | fields), result).faults[0]
