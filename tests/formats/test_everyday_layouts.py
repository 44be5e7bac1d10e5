"""Captions, totals, units, types and parameters round the numbers of a problem."""

import io

import pytest
import xlsxwriter

from tests.formats.test_tied_tables import (
    BARE,
    DEMAND,
    FRUIT,
    MATRIX,
    MILLS,
    PLAIN,
    ROUTES,
    SHARED,
    SUPPLY,
    TOWNS,
    WIDE,
    check_as_files_in_either_order_and_as_sheets,
    files,
    objective,
    question,
)
from tests.support.files import grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TYPED = "Hull,Plant,100 / Crewe,Plant,150 / Leeds,Store,80 / York,Store,40 / Bath,Store,110"
EVERY_PLACE = "Hull,100, / Crewe,150, / Leeds,,80 / York,,40 / Bath,,110"
TURNED = ",Hull,Crewe / Leeds,4,6 / York,3,8 / Bath,7,5"
ALL_SHIPPED = 40 * 3 + 40 * 4 + 40 * 6 + 110 * 5
"""With only 80 at Hull."""
THREE = ",Leeds,York,Bath,{} / Hull,4,3,7,100 / Crewe,6,8,5,150 / Ely,9,9,9,50 / {},80,40,110,"
NODES = "Node,Supply / A,5 / B,0 / C,-5"
DISTANCES = {"r": ROUTES.replace("Cost", "Distance"), "s": SUPPLY, "d": DEMAND}

CASES = {
    "totals under lists": (
        {"c": ROUTES, "supply": f"{MILLS} / Total,250", "demand": f"{TOWNS} / Total,230"},
        PLAIN,
    ),
    "totals under untitled lists": (
        {"1": MATRIX, "2": f"{MILLS} / Total,250", "3": f"{TOWNS} / Total,230"},
        PLAIN,
    ),
    "units under products": (
        {
            "r": WIDE.format("Pears", "Figs / ,,EUR/t,EUR/t"),
            "d": "Shop,Pears,Figs / Unit,t,t / Town,8,6 / Port,2,3",
            "s": SHARED,
        },
        FRUIT,
    ),
    "captions over names": (
        {
            "c": MATRIX,
            "a": "Supply,,,Demand / Hull,100,,Leeds,80 / Crewe,150,,York,40 / ,,,Bath,110",
        },
        PLAIN,
    ),
    "captions under a tableau": (
        {"a": f"{MATRIX} / , / Supply / {MILLS} / Demand / {TOWNS}"},
        PLAIN,
    ),
    "captions beside lines": ({"a": f"Supply,100,150 / Demand,80,40,110 / Costs / {BARE}"}, PLAIN),
    "captions over columns": (
        {"a": f"Supplies / 100 / 150 / Demands / 80 / 40 / 110 / CostMatrix / {BARE}"},
        PLAIN,
    ),
    "a caption that runs down beside the names": (
        {
            "a": "Table of the distances / ,,Leeds,York,Bath,Supply / our mills,Hull,4,3,7,100 / "
            "our mills,Crewe,6,8,5,150 / our mills,Ely,9,9,9,50 / Demand,,80,40,110"
        },
        PLAIN,
    ),
    "unknown labels over large amounts": ({"a": THREE.format("Kínálat", "Kereslet")}, PLAIN),
    "one unknown label": ({"a": THREE.format("Supply", "Kereslet")}, PLAIN),
    "equal totals that are smaller than the costs": (
        {"a": "40,30,70,10 / 60,80,50,13 / 90,90,90,0 / 8,4,11"},
        PLAIN,
    ),
    "a plan with its sums": (
        {
            "a": ",Leeds,York,Bath,Supply,,,Leeds,York,Bath,Sent / "
            "Hull,4,3,7,100,,Hull,60,40,0,100 / Crewe,6,8,5,150,,Crewe,20,0,110,130 / "
            "Demand,80,40,110,,,Got,80,40,110"
        },
        PLAIN,
    ),
    "amounts beside a plan of any title": (
        {
            "a": f"Cost{MATRIX} / , / Loads,Leeds,York,Bath,Supply / Hull,60,40,0,100 / "
            "Crewe,20,0,110,150 / Demand,80,40,110"
        },
        PLAIN,
    ),
    "a column of types": ({"r": ROUTES, "n": f"Name,Type,Quantity / {TYPED}"}, PLAIN),
    "types beside a tableau": ({"r": MATRIX, "n": f"Node,Type,Value / {TYPED}"}, PLAIN),
    "signs that the routes explain": (
        {"r": ROUTES, "n": "Node,Amount / Hull,-80 / Crewe,-150 / Leeds,80 / York,40 / Bath,110"},
        ALL_SHIPPED,
    ),
    "one title for both amounts": (
        {
            "r": ROUTES,
            "n": "Node,Supply/Demand / Hull,80 / Crewe,150 / Leeds,-80 / York,-40 / Bath,-110",
        },
        ALL_SHIPPED,
    ),
    "capacity and demand in one table": (
        {"r": ROUTES, "n": f"Name,Capacity,Demand / {EVERY_PLACE}"},
        PLAIN,
    ),
    "every place in one table": ({"r": TURNED, "n": f"Name,Supply,Demand / {EVERY_PLACE}"}, PLAIN),
    "a matrix of arcs": ({"r": ",A,B,C / A,0,1,9 / B,4,0,2 / C,9,-----,0", "n": NODES}, 15),
    "a graph as pandas writes it": (
        {
            "edges": "source,target,capacity,cost / 0,1,2,9 / 0,2,9,20 / 1,2,9,1",
            "places": ",colour,demand / 0,1,-5 / 1,1,0 / 2,2,5",
        },
        2 * 10 + 3 * 20,
    ),
    "start and end nodes": (
        {
            "arcs": "StartNode,EndNode,Cost / A,B,1 / B,C,2 / A,C,9",
            "nodes": "Node,Imbalance / A,-5 / B,0 / C,5",
        },
        15,
    ),
    "a table of parameters": (
        DISTANCES | {"p": "Parameter,Value / Cost per km,2 / Seed,7"},
        2 * PLAIN,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_it_is_read_without_an_option(case):
    check_as_files_in_either_order_and_as_sheets(*CASES[case])


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("supply: 100 150\ndemand: 80 40 110\ncosts:\n4 3 7\n6 8 5\n", PLAIN),
        ("2 3\n4 3 7 100\n6 8 5 150\n80 40 110\n", PLAIN),
        ("3\n4 3\n8\n6 8\n5\n9 9\n9\n", 3 + 5 + 9),
        ("2 3\n100 150\nHull Crewe\n80 40 110\nLeeds York Bath\n4 3 7\n6 8 5\n", PLAIN),
    ],
    ids=[
        "captions",
        "sizes that leave a row and a column over",
        "rows that are wrapped",
        "lines of names",
    ],
)
def test_numbers_that_spaces_set_apart(text, wanted):
    assert objective(text.encode()) == wanted


def test_a_short_supply_does_not_show_that_the_demand_comes_first():
    asked = question({"a": "3,3 / 60,70,30 / 50,100,40 / 8,12,10 / 4,10,6 / 6,15,12"})
    assert {*asked.choices} == {"supply_demand_costs", "demand_supply_costs"}


def test_zeros_in_a_matrix_of_arcs_are_asked_about():
    asked = question({"r": ",A,B,C / A,0,1,0 / B,0,0,2 / C,0,0,0", "n": NODES})
    assert (asked.cell, asked.option) == ("D2", "layout")


def test_a_parameter_that_may_matter_is_asked_about():
    tables = DISTANCES | {"p": "Parameter,Value / transport_rate,2"}
    answers = question(tables).choices
    assert objective(files(tables), columns=answers[0]) == 2 * PLAIN
    assert objective(files(tables), columns=answers[-1]) == PLAIN


def test_a_solver_model_whose_name_was_deleted_is_read_by_its_labels():
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Plan")
        for row, cells in enumerate(grid(THREE.format("Supply", "Demand"))):
            sheet.write_row(row, 0, [int(text) if text.isdigit() else text for text in cells])
        sheet.write_formula("A12", "=SUMPRODUCT(Freight,B8:D10)", None, "#NAME?")
        book.define_name("Plan!solver_adj", "=Plan!$B$8:$D$10")
        book.define_name("Plan!solver_opt", "=Plan!$A$12")
    with pytest.warns(UserWarning, match="A12 shows #NAME"):
        assert objective(output.getvalue()) == PLAIN
