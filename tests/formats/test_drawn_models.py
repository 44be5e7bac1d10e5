"""Models that a sheet shows only in its formulas, against HiGHS on the same numbers."""

import io

import numpy as np
import pytest
import xlsxwriter
from scipy.optimize import linprog
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

import haulage
from tests.formats.test_solver_models import sums
from tests.support.files import read, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COST, SUPPLY, DEMAND = np.array([[4, 3, 7], [6, 8, 5]]), [100, 150], [80, 40, 110]
PLAN, LEAST = np.array([[60, 40, 0], [20, 0, 110]]), 1030


def book(*models, names=None, more=()):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Plan")
        for at, model in enumerate(models):
            draw(sheet, 20 * at, **model)
        for cell, value in more:
            sheet.write(cell, value)
        for name, value in (names or {}).items():
            workbook.define_name(f"Plan!solver_{name}", f"={value}")
    return output.getvalue()


def draw(
    sheet, top, gap=0, cost=COST, supply=SUPPLY, demand=DEMAND, plan=None, signs=None, label="Z"
):
    """The costs, and under them the plan, its sums and their limits, with no words that we know."""
    (m, n), first = cost.shape, top + len(cost) + 2 + gap
    plan = np.zeros((m, n)) if plan is None else plan
    for row in (top, first - 1):
        sheet.write_row(row, 1, [f"Mji {k}" for k in range(n)])
    for i in range(m):
        sheet.write_row(top + 1 + i, 0, [f"Kiwanda {i}", *cost[i]])
        sheet.write_row(first + i, 0, [f"Kiwanda {i}", *plan[i]])
        sheet.write(first + i, n + 1, f"=SUM({xl_range(first + i, 1, first + i, n)})")
        sheet.write(first + i, n + 3, supply[i])
    for j in range(1, n + 1):
        sheet.write(first + m, j, f"=SUM({xl_range(first, j, first + m - 1, j)})")
    sheet.write_row(first + m + 2, 1, demand)
    for k in range(max(m, n) if signs else 0):
        sheet.write_string(first + min(k, m - 1), n + 2, signs[0])
        sheet.write_string(first + m + 1, 1 + min(k, n - 1), signs[1])
    areas = xl_range(top + 1, 1, top + m, n), xl_range(first, 1, first + m - 1, n)
    sheet.write_row(first + m + 4, 0, [label, f"=SUMPRODUCT({','.join(areas)})"])
    return xl_rowcol_to_cell(first + m + 4, 1)


def objective(content, **options):
    return haulage.solve(haulage.read(content, **options)).objective


@pytest.mark.parametrize("seed", range(24))
def test_signs_or_a_saved_plan_tell_the_constraints(seed):
    random = np.random.default_rng(seed)
    m, n = random.integers(2, 5, 2)
    cost, sign = random.integers(1, 30, (m, n)), -1 if seed % 3 == 0 else 1
    amounts = [random.integers(200, 300, m), random.integers(40, 100, n)]
    is_short = seed % 4 == 1
    if is_short:
        amounts = [random.integers(40, 100, m), random.integers(200, 300, n)]
    loose, tight = (1, 0) if is_short else (0, 1)
    rows = sums(m, n)
    best = linprog(sign * cost.ravel(), rows[loose], amounts[loose], rows[tight], amounts[tight])
    plan = best.x.reshape(m, n)
    model = {"cost": cost, "supply": amounts[0], "demand": amounts[1]}
    model["label"] = "Profit" if sign < 0 else "Z"
    signs = ("=", "<=") if is_short else ("<=", "=")
    assert objective(book(model | {"signs": signs})) == pytest.approx(sign * best.fun)
    amounts[loose][:] = np.maximum(rows[loose] @ best.x, 1)  # A limit that it reaches.
    amounts[loose][(rows[loose] @ best.x).argmin()] = 300
    best = linprog(sign * cost.ravel(), rows[loose], amounts[loose], rows[tight], amounts[tight])
    assert objective(book(model | {"plan": plan})) == pytest.approx(sign * best.fun)


def test_labels_tell_the_limits_of_an_empty_plan():
    content = book({}, more=[("G4", "Capacity"), ("A9", "Demand"), ("K1", 0), ("K2", 0)])
    assert objective(content) == LEAST


def test_a_warning_says_that_the_model_is_from_the_formulas():
    notes = read(book({"signs": ("<=", "=")})).warnings
    assert [note.code for note in notes] == ["read_as", "model_from_formulas"]


def test_of_two_models_on_a_sheet_one_is_chosen():
    signs = {"signs": ("<=", "=")}
    content = book(signs, signs | {"cost": 2 * COST})
    choices = refusal(content).choices
    assert choices == [{"minimize": "Plan!B11"}, {"minimize": "Plan!B31"}]
    assert [objective(content, layout=each) for each in choices] == [LEAST, 2 * LEAST]
    assert objective(content, layout='{"maximize": "B11"}') == 80 * 6 + 40 * 8 + 100 * 7 + 10 * 5
    assert refusal(content, options={"layout": {"minimize": "E5"}}).pointer == "/layout"


@pytest.mark.parametrize(
    ("changes", "more", "cause"),
    [
        ({}, [("K1", "Cap on lane"), ("K2", 35)], "do not use K2"),
        ({"plan": 2 * PLAN}, [], "breaks its constraints"),
        ({"plan": PLAN, "cost": np.array([[4, 3, 0], [6, 8, 5]])}, [], "avoids D5"),
        ({}, [("K1", "We hope for a profit")], "least or greatest"),
    ],
)
def test_a_model_that_may_not_be_whole_is_asked_about(changes, more, cause):
    note = refusal(book({"signs": ("<=", "=")} | changes, more=more))
    assert cause in note.message and {"minimize": "Plan!B11"} in note.choices


def test_names_of_deleted_cells_give_way_to_the_formulas():
    names = {"adj": "Plan!#REF!", "opt": "Plan!$B$11", "typ": 2}
    assert objective(book({"signs": ("<=", "=")}, names=names)) == LEAST


def test_beside_a_model_of_another_kind_the_other_is_offered():
    names = {"adj": "Plan!$K$1:$K$2", "opt": "Plan!$K$3", "typ": 1}
    names |= {"lhs1": "Plan!$K$4", "rel1": 1, "rhs1": 5}
    more = [("K1", 0), ("K2", 0), ("K3", "=3*K1+2*K2"), ("K4", "=K1+K2")]
    content = book({"signs": ("<=", "=")}, names=names, more=more)
    note = refusal(content)
    assert note.code == "unsupported_model"
    assert objective(content, layout=note.choices[0]) == LEAST


def test_cells_that_open_sources_are_found():
    more = [("I2", 500), ("I3", 40), ("J2", 300), ("J3", 300), ("K2", 0), ("K3", 0)]
    more += [("G5", "=J2*K2"), ("G6", "=J3*K3"), ("B12", "=B11+SUMPRODUCT(I2:I3,K2:K3)")]
    assert objective(book({"signs": ("<=", "=")}, more=more)) == 80 * 6 + 40 * 8 + 110 * 5 + 40


def test_costs_may_be_written_in_the_formula():
    formula = "=SUMPRODUCT(B5:D6,{4,3,7;6,8,5})"
    assert (
        objective(book({"signs": ("<=", "=")}, more=[("B11", formula)]), layout={"minimize": "B11"})
        == LEAST
    )


def test_signs_may_be_words_and_may_stand_apart():
    more = [("B8", ""), ("C8", ""), ("D8", ""), ("F5", "at most"), ("F6", "at most")]
    more += [(f"{column}9", "equal") for column in "BCD"]
    more += [(f"{column}10", amount) for column, amount in zip("BCD", DEMAND, strict=True)]
    assert objective(book({}, more=more), layout={"minimize": "B11"}) == LEAST


def test_sums_that_no_sign_limits_are_asked_about():
    more = [(f"K{row}", f"=B{row}+C{row}") for row in (5, 6)]
    assert (
        "no sign limits the sums in K5, K6"
        in refusal(book({"signs": ("<=", "=")}, more=more)).message
    )


def test_a_second_model_beside_solvers_own_is_told_of():
    names = {"adj": "Plan!$B$5:$D$6", "opt": "Plan!$B$11", "typ": 2}
    names |= {"lhs1": "Plan!$E$5:$E$6", "rel1": 1, "rhs1": "Plan!$G$5:$G$6"}
    names |= {"lhs2": "Plan!$B$7:$D$7", "rel2": 2, "rhs2": "Plan!$B$9:$D$9"}
    signs = {"signs": ("<=", "=")}
    for cost, choices in ((2 * COST, [[{"minimize": "Plan!B31"}]]), (COST, [])):
        notes = read(book(signs, signs | {"cost": cost}, names=names)).warnings
        assert [note.choices for note in notes if note.code == "other_model"] == choices


def test_formulas_that_say_more_than_the_labels_count():
    labels = [("A1", "Cost"), ("A5", "Plan"), ("G5", "Supply"), ("A10", "Demand")]
    labels += [("E5", "Total"), ("A8", "Total"), ("A12", "Total:")]
    model = {"signs": ("<=", "="), "gap": 1}
    assert "model_from_formulas" not in {n.code for n in read(book(model, more=labels)).warnings}
    limit = [("A14", "Side rule:"), ("B14", "=B6"), ("C14", "<="), ("D14", 50)]
    assert objective(book(model, more=labels + limit)) == LEAST + 10 * 2
    capped = book(model | {"signs": ("<=", "<=")}, more=labels)
    assert objective(capped) == 80 * 6 + 40 * 8 + 100 * 7 + 10 * 5


def test_signs_without_a_sum_are_asked_about():
    more = [("K1", ">="), ("L1", ">="), ("K2", 40), ("L2", 80)]
    assert "signs from K1 on" in refusal(book({"signs": ("<=", "=")}, more=more)).message
