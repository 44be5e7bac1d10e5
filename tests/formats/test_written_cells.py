"""Words, units and -1 in the place of plain numbers, and names that are joined or do not match."""

import pytest

import haulage
from tests.formats.test_tied_tables import (
    DEMAND,
    LIST,
    MATRIX,
    PLAIN,
    ROUTES,
    SUPPLY,
    TABLEAU,
    files,
    objective,
    question,
)
from tests.support.files import as_xlsx, grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AMOUNTS = {"s": SUPPLY, "d": DEMAND}
WITHOUT_HULL_TO_LEEDS = 40 * 3 + 80 * 6 + 70 * 5 + 40 * 7
ALL_CHEAPEST = 80 * 4 + 40 * 3 + 110 * 5
TONNES = "Plant,Supply / Hull,100 t / Crewe,150 t"
WANTED = "Shop,Demand / Leeds,80{0} / York,40{0} / Bath,110{0}"
TIERS = "From,To,Cost,Capacity / Mill,Hub,1,{} / Hub,Ely,2,9 / Mill,Ely,{},9"
ENDS = {"s": "Plant,Supply / Mill,9", "d": "Shop,Demand / Ely,5"}


def joined(link, title="Route"):
    rows = (row.replace(",", link, 1) for row in LIST.split(" / "))
    return " / ".join((f"{title},Cost", *rows))


CASES = {
    **{
        f"{word} in {form}": (
            {"c": text.replace(",4,", f",{word},").replace(",4 ", f",{word} ")} | rest,
            WITHOUT_HULL_TO_LEEDS,
        )
        for word in ("N/A", "n.a.", "NA", "closed", "No route")
        for form, text, rest in (("a tableau", TABLEAU, {}), ("routes", ROUTES, AMOUNTS))
    },
    "N/A in a chain": ({"r": TIERS.format(9, "N/A")} | ENDS, 15),
    "NA as a name": ({"c": TABLEAU.replace("Leeds", "NA")}, PLAIN),
    "units in lists": ({"c": ROUTES, "s": TONNES, "d": WANTED.format(" tonnes")}, PLAIN),
    "units in margins": (
        {"c": ",Leeds,York,Bath,Supply / Hull,4,3,7,100t / Crewe,6,8,5,150t / Demand,80t,40t,110t"},
        PLAIN,
    ),
    "units everywhere": (
        {"c": ",A,B,Supply / P,4 €/t,3 €/t,9 t / Q,6 €/t,8 €/t,9 t / Demand,2 t,5 t"},
        23,
    ),
    **{
        f"routes joined by {link!r}": ({"c": joined(link)} | AMOUNTS, PLAIN)
        for link in ("-", " - ", "->", " → ", " to ")
    },
    "joined routes under any title": ({"c": joined("-", "Strecke")} | AMOUNTS, PLAIN),
    "joined routes under other tables": (
        {"c": f"{SUPPLY} / , / {DEMAND} / , / {joined('-')}"},
        PLAIN,
    ),
    "joined routes alone": ({"c": joined("-")}, 3 + 5),
    "joined names with hyphens": (
        {k: v.replace("Hull", "Stoke-on-Trent") for k, v in ({"c": joined("-")} | AMOUNTS).items()},
        PLAIN,
    ),
    "an assignment that says so": ({"c": f"Assign plants to sites / {MATRIX}"}, 3 + 5),
}


@pytest.mark.parametrize("case", CASES)
def test_they_are_read_with_no_option(case):
    tables, wanted = CASES[case]
    for content in (files(tables), as_xlsx({name: grid(each) for name, each in tables.items()})):
        assert objective(content) == wanted


OTHER_NAMES = "Shop,Demand / LDS,80 / YRK,40 / BTH,110"
QUESTIONS = {
    "a supply of -1": ({"c": TABLEAU.replace("100", "-1")}, "minus_one", ALL_CHEAPEST),
    "a capacity of -1": (
        {"r": "From,To,Cost,Capacity / A,B,1,-1 / A,C,1,2", "n": "Node,Supply / A,7 / B,-6 / C,-1"},
        "minus_one",
        7,
    ),
    "both bounds -1": (
        {"r": "From,To,Cost,Lower,Capacity / A,B,1,-1,-1", "n": "Node,Supply / A,7 / B,-7"},
        "minus_one",
        7,
    ),
    "-1 in a chain": ({"r": TIERS.format(-1, 8)} | ENDS, "minus_one", 15),
    "other names than a tableau's": (
        {"c": MATRIX, "s": SUPPLY, "d": OTHER_NAMES},
        "missing_places",
        PLAIN,
    ),
    "other names than the routes'": (
        {"c": ROUTES, "s": SUPPLY, "d": OTHER_NAMES},
        "missing_places",
        PLAIN,
    ),
}


@pytest.mark.parametrize("case", QUESTIONS)
def test_one_question_settles_a_doubt(case):
    tables, option, wanted = QUESTIONS[case]
    note = question(tables)
    assert note.option == option, note.message
    assert objective(files(tables), **{option: note.choices[0]}) == wanted


@pytest.mark.parametrize(
    "text",
    [
        f"Shipping costs / {MATRIX}",
        MATRIX.replace("Hull", "Plant 1"),
        f"Warehouse,Store,Cost / {LIST}",
    ],
)
def test_costs_alone_that_speak_of_transport_are_an_assignment_with_a_warning(text):
    with pytest.warns(UserWarning, match="speaks of transport"):
        problem = haulage.read(files({"c": text}))
    assert (problem["kind"], haulage.solve(problem).objective) == ("assignment", 3 + 5)


def test_minus_one_may_be_nothing():
    content = files({"c": TABLEAU.replace("100", "-1")})
    assert haulage.read(content, minus_one="zero")["supply"] == [0, 150]


@pytest.mark.parametrize(
    "tables",
    [
        {"c": ROUTES, "s": TONNES, "d": WANTED.format(" kg")},
        {"c": ROUTES, "s": TONNES, "d": DEMAND.replace("Demand", "Demand (kg)")},
        {"c": ROUTES, "s": TONNES.replace("150 t", "150"), "d": DEMAND},
        {"c": ",A,B / P,1 h,20 min / Q,2 h,5 min"},
        {"c": MATRIX, "s": TONNES, "d": WANTED.format(" kg")},
        {"c": ",A,B,Supply / P,4,3,9 t / Q,6,8,9 t / Demand,2 kg,5 kg"},
    ],
)
def test_units_that_differ_are_refused(tables):
    assert "Units are not converted" in question(tables).message


def test_a_route_that_can_be_cut_in_two_ways_is_refused():
    note = question({"c": joined("-").replace("Hull", "Stoke-on-Trent")})
    assert (note.cell, "where the source ends" in note.message) == ("A2", True)


@pytest.mark.parametrize("rows", ["P,NA,2,1 / Q,NA,2,3", "P,2,1,closed / Q,2,3,closed"])
def test_a_destination_whose_routes_are_all_closed_stays(rows):
    assert haulage.read(files({"c": f",A,B,C / {rows}"}))["destinations"] == ["A", "B", "C"]


def test_sheets_of_costs_alone_are_offered_as_choices():
    sheets = {"May": MATRIX, "June": MATRIX.replace("4", "1")}
    book = as_xlsx({name: grid(f"Plant{text}") for name, text in sheets.items()})
    with pytest.raises(haulage.InputError) as caught:
        haulage.read(book)
    assert caught.value.errors[0]["choices"] == ["May", "June"]
    assert objective(book, sheet="June", kind="assignment") == 1 + 5
