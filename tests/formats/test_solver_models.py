"""Workbooks with a Solver model, against HiGHS on the same linear program."""

import io
import zipfile

import numpy as np
import pytest
import xlsxwriter
from scipy.optimize import Bounds, LinearConstraint, milp
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

import haulage
from solvers.engine import driver
from solvers.engine.options import read_options
from tests.support.files import read, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RELATIONS = {"<=": 1, "=": 2, ">=": 3}


def workbook(
    cost, rows, maximize=False, binary=0, plan=None, sheets=("LP",), formula=None, constant=0
):
    """A row of variables over the costs and the constraints. The last `binary` are 0 or 1."""
    n, output = len(cost), io.BytesIO()
    changing = xl_range_abs(0, 0, 0, n - 1)
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        for extra, name in enumerate(sheets):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, [0] * n if plan is None else plan)
            names = {"adj": changing, "opt": xl_rowcol_to_cell(1, n), "typ": 2 - maximize}
            for at, factors in enumerate([cost, *(row[0] for row in rows)], 1):
                sheet.write_row(at, 0, factors)
                total = f"=SUMPRODUCT({changing},{xl_range_abs(at, 0, at, n - 1)})"
                sheet.write_formula(at, n, (formula or f"{total}+{constant}") if at == 1 else total)
            for at, (_, sign, limit) in enumerate(rows, 1):
                names |= {f"lhs{at}": xl_rowcol_to_cell(at + 1, n), f"rel{at}": RELATIONS[sign]}
                names[f"rhs{at}"] = limit + extra * (sign == "<=")
            if binary:
                at = len(rows) + 1
                names |= {f"lhs{at}": xl_range_abs(0, n - binary, 0, n - 1), f"rel{at}": 5}
            for key, value in names.items():
                place = f"{name}!" * isinstance(value, str)
                book.define_name(f"{name}!solver_{key}", f"={place}{value}")
    return output.getvalue()


def sums(m, n):
    return np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))


def random_model(seed):
    """Any signs on a tableau, a tableau with gains or sites, or tiers with limits on their hubs."""
    random = np.random.default_rng(seed)
    m, n = random.integers(2, 4, 2)
    shape, maximize = seed % 5, random.random() < 0.3
    out, into = sums(m, n)
    supply, demand = random.integers(15, 40, m), random.integers(8, 30, n)
    signs = [
        random.choice(["<=", "<=", "=", ">="], k if random.random() < 0.3 else 1) for k in (m, n)
    ]
    cost, binary = random.integers(-2 * (seed % 2), 20, m * n), 0
    if shape == 2:
        out, into = (each * random.choice([0.5, 1, 2], m * n) for each in (out, into))
        maximize = False
    if shape == 3:
        out, into = np.hstack([out, -np.diag(2 * supply)]), np.hstack([into, np.zeros((n, m))])
        cost = np.append(cost, random.integers(10, 200, m) * (-1 if maximize else 1))
        supply, signs[0], binary = 0 * supply, ["<="], m
    rows = []
    if shape == 4:
        (first, intake), (onward, last) = sums(m, 2), sums(2, n)
        out, into = np.pad(first, [(0, 0), (0, 2 * n)]), np.pad(last, [(0, 0), (2 * m, 0)])
        rows = [(row, "=", 0) for row in np.hstack([intake, -onward])]
        rows.append((np.pad(intake[0], (0, 2 * n)), "<=", random.integers(5, 30)))
        cost = random.integers(1, 20, 2 * (m + n))
    for side, its_signs, limits in zip((out, into), signs, (supply, demand), strict=True):
        rows += zip(side, np.resize(its_signs, len(limits)), limits, strict=True)
    if shape == 1:
        rows.append((np.eye(m * n)[1], random.choice([*RELATIONS]), 4))
    if shape == 3 and seed >= 150:  # The binary cells add to a capacity that is there.
        rows[:m] = [(row, "<=", random.integers(1, 12)) for row, _, _ in rows[:m]]
    equations = [(row, limit) for row, sign, limit in rows if sign == "="]
    if shape not in (1, 3) and seed >= 150 and len(equations) > 1:  # A grand total.
        total, limit = (sum(each) for each in zip(*equations[-2:], strict=True))
        rows.insert(0, (total, random.choice([*RELATIONS]), limit))
    return cost, rows, bool(maximize), binary


@pytest.mark.parametrize("first", range(0, 240, 30))
def test_a_model_has_the_optimum_of_its_linear_program(first):
    solved = 0
    for seed in range(first, first + 30):
        cost, rows, maximize, binary = model = random_model(seed)
        is_binary = np.arange(len(cost)) >= len(cost) - binary
        limits = [
            LinearConstraint(row, -np.inf if s == "<=" else b, np.inf if s == ">=" else b)
            for row, s, b in rows
        ]
        sign, bounds = -1 if maximize else 1, Bounds(0, np.where(is_binary, 1, np.inf))
        best = milp(sign * cost, constraints=limits, integrality=is_binary, bounds=bounds)
        constant = (0, 50, -70)[seed % 3]
        result = haulage.solve(haulage.read(workbook(*model, constant=constant)))
        if best.success:
            solved += 1
            assert result.objective == pytest.approx(sign * best.fun + constant, abs=1e-5), seed
        else:
            assert result.status in ("infeasible", "unbounded"), seed
    assert solved > 10


OUT, INTO = sums(2, 2)
PLAIN = [*((row, "<=", 10) for row in OUT), *((row, "=", 6) for row in INTO)]


def test_a_plan_better_than_solvers_is_said_to_be():
    for plan, is_better in (([6, 0, 0, 6], False), ([0, 6, 6, 0], True)):
        problem = read(workbook([1, 5, 5, 1], PLAIN, plan=plan))
        result = driver.solve(problem, read_options({}, problem))
        said = [note.message for note in result.warnings if note.code == "better_than_solver"]
        assert said == ["This plan is better than Solver's by 48."] * is_better


def test_a_model_of_no_kind_of_ours_names_the_reason():
    budget = refusal(workbook([1, 5, 5, 1], [([2, 3, 1, 7], "<=", 40), *PLAIN]))
    assert (budget.code, budget.cell, "E3 <= 40" in budget.message) == (
        "unsupported_model",
        "E3",
        True,
    )
    squares = refusal(workbook([1, 5, 5, 1], PLAIN, formula="=A1*B1"))
    assert (squares.cell, "not linear" in squares.message) == ("E2", True)


@pytest.mark.parametrize("binary", [3, 12])
def test_sites_without_a_capacity_are_opened_route_by_route(binary):
    out, into = sums(3, 3)
    links = [(row, "<=", 0) for row in np.hstack([np.eye(9), -out.T])]
    served = [(row, "=", 1) for row in np.pad(into, [(0, 0), (0, 3)])]
    two_open = ([0] * 9 + [1] * 3, "=", 2)
    cost = [0, 4, 9, 5, 0, 7, 8, 6, 0, 1, 2, 4]
    content = workbook(cost, [*links, *served, two_open], binary=binary)
    assert haulage.solve(haulage.read(content)).objective == 4 + 1 + 4


def test_a_mix_of_products_is_none_of_our_kinds():
    content = workbook([3, 5], [([1, 2], "<=", 14), ([3, 1], "<=", 18)], maximize=True)
    assert "mix of products" in refusal(content).message


def test_formulas_may_refer_to_a_table():
    with xlsxwriter.Workbook(output := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("My plan")
        titles = [{"header": title} for title in ("From", "To", "Unit cost", "Flow")]
        routes = [["Hull", "Leeds", 4, 0], ["Hull", "York", 3, 0], ["Crewe", "York", 8, 0]]
        product = "=Routes[[#This Row],[Unit cost]]*Routes[[#This Row],[Flow]]"
        paid = {"header": "Paid", "formula": product}
        sheet.add_table("A1:E4", {"name": "Routes", "columns": [*titles, paid], "data": routes})
        for at, (name, side) in enumerate(
            [("Hull", "From"), ("Crewe", "From"), ("Leeds", "To"), ("York", "To")], 6
        ):
            sheet.write_row(f"A{at}", [name, f"=SUMIF(Routes[{side}],A{at},Routes[Flow])"])
        sheet.write("B11", "=SUM(Routes[Paid])")
        names = {"adj": "$D$2:$D$4", "opt": "$B$11", "lhs1": "$B$6:$B$7", "lhs2": "$B$8:$B$9"}
        names = {key: f"'My plan'!{cells}" for key, cells in names.items()}
        for key, value in (names | {"typ": 2, "rel1": 1, "rhs1": 8, "rel2": 2, "rhs2": 6}).items():
            book.define_name(f"'My plan'!solver_{key}", f"={value}")
    assert haulage.solve(haulage.read(output.getvalue())).objective == 6 * 4 + 2 * 3 + 4 * 8


def test_different_models_on_two_sheets_are_asked_about():
    content = workbook([1, 5, 5, 1], PLAIN, sheets=("May", "June"))
    question = refusal(content)
    assert (question.option, question.choices) == ("sheet", ["May", "June"])
    assert read(content, options={"sheet": "June"}).supply.tolist() == [11, 11]


def test_a_route_without_a_cost_is_asked_about():
    content = workbook([1, None, 5, 4], PLAIN)
    objectives = {
        layout: haulage.solve(haulage.read(content, layout=layout)).objective
        for layout in refusal(content).choices
    }
    assert objectives == {"blanks_closed": 30, "blanks_free": 14}


def test_a_route_with_only_its_plants_cost_is_asked_about():
    content = workbook([1, None, 5, 4], PLAIN, formula="=SUMPRODUCT(A1:D1,A2:D2)+SUM(A1:D1)")
    closed, free = (
        haulage.solve(haulage.read(content, layout=layout)) for layout in refusal(content).choices
    )
    shipped = sum(flow["amount"] for flow in closed.flows)
    assert (closed.objective, free.objective) == (30 + shipped, 14 + shipped)


def test_a_sheet_whose_name_is_stored_with_an_escape():
    rows = [([1, 1, 0], ">=", 5), ([1, 0, 1], "<=", 3)]
    plain, escaped = zipfile.ZipFile(io.BytesIO(workbook([1, 2, 1], rows))), io.BytesIO()
    with zipfile.ZipFile(escaped, "w") as archive:
        for name in plain.namelist():
            part = plain.read(name).replace(b'name="LP"', b'name="_x0009_LP"')
            archive.writestr(name, part.replace(b">LP!", b">'\tLP'!"))
    assert haulage.solve(haulage.read(escaped.getvalue())).objective == 3 + 2 * 2
