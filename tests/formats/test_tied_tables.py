"""Tables that their names tie together: without titles, with a column for each product, joined."""

import pytest

import haulage
from formats import File, read_request
from solvers.model.notes import InputError
from tests.support.files import as_csv, as_xlsx, grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LIST = "Hull,Leeds,4 / Hull,York,3 / Hull,Bath,7 / Crewe,Leeds,6 / Crewe,York,8 / Crewe,Bath,5"
ROUTES = f"From,To,Cost / {LIST}"
MATRIX, BARE = ",Leeds,York,Bath / Hull,4,3,7 / Crewe,6,8,5", "4,3,7 / 6,8,5"
MILLS, TOWNS = "Hull,100 / Crewe,150", "Leeds,80 / York,40 / Bath,110"
SUPPLY, DEMAND = f"Plant,Supply / {MILLS}", f"Shop,Demand / {TOWNS}"
TABLEAU = ",Leeds,York,Bath,Supply / Hull,4,3,7,100 / Crewe,6,8,5,150 / Demand,80,40,110"
PLAIN = 40 * 3 + 60 * 4 + 20 * 6 + 110 * 5

WIDE = "From,To,{},{} / Mill,Town,1,2 / Mill,Port,3,1 / Forge,Town,5,9 / Forge,Port,4,6"
WANTED = "Shop,{},{} / Town,8,6 / Port,2,3"
SHARED = "Plant,Capacity / Mill,10 / Forge,99"
FRUIT = (8 * 5 + 6 * 9 + 2 * 4 + 3 * 6) - (6 * 7 + 3 * 5 + 1 * 4)
"""All from the forge, less the ten greatest savings."""
BY_ROW = "Shop,Product,Demand / Town,Pears,8 / Town,Figs,6 / Port,Pears,2 / Port,Figs,3"

FIRST, SECOND = ",East,West / Mill,4,7 / Forge,6,2", ",Quay,Tarn / East,5,9 / West,8,3"
ENDS = {"a": "Plant,Supply / Mill,75 / Forge,40", "b": "Shop,Demand / Quay,35 / Tarn,65"}
TIERS = 35 * 9 + 40 * 5 + 25 * 10

CASES = {
    "lists named by their files": (
        {"unit_costs": BARE, "plant_capacities": "100 / 150", "shop demand 2": "80,40,110"},
        PLAIN,
    ),
    "lists told by their lengths": ({"c": BARE, "b": "80,40,110", "a": "100,150"}, PLAIN),
    "lists that pandas wrote": (
        {
            "cost": ",0,1,2 / 0,4,3,7 / 1,6,8,5",
            "supply": ",0 / 0,100 / 1,150",
            "demand": ",0 / 0,80 / 1,40 / 2,110",
        },
        PLAIN,
    ),
    "the same without the index": (
        {"cost": f"0,1,2 / {BARE}", "supply": "100 / 150", "demand": "80 / 40 / 110"},
        PLAIN,
    ),
    "routes and lists without titles": ({"1": TOWNS, "2": LIST, "3": MILLS}, PLAIN),
    "numbered routes without titles": (
        {
            "costs": "1,1,4 / 1,2,3 / 1,3,7 / 2,1,6 / 2,2,8 / 2,3,5",
            "supply": "1,100 / 2,150",
            "demand": "1,80 / 2,40 / 3,110",
        },
        PLAIN,
    ),
    "a tableau and lists without titles": ({"1": MATRIX, "2": MILLS, "3": TOWNS}, PLAIN),
    "another language, with equal totals": (
        {
            "1": f"Chanzo,Kituo,Gharama / {LIST}",
            "2": "Kiwanda,Ugavi / Hull,100 / Crewe,130",
            "3": f"Mji,Mahitaji / {TOWNS}",
        },
        PLAIN,
    ),
    "two lists with no gap between": (
        {
            "1": MATRIX,
            "2": ",Capacity,,Requirement / Hull,100,Leeds,80 / Crewe,150,York,40 / ,,Bath,110",
        },
        PLAIN,
    ),
    "warehouses called like weeks": (
        {"1": ",W1,W2 / Hull,4,3 / Crewe,6,8", "2": SUPPLY, "3": ",Demand / W1,80 / W2,40"},
        40 * 3 + 60 * 4 + 20 * 6,
    ),
    "amounts beside an empty plan": (
        {
            "1": "Unit cost,Shop 1,Shop 2 / Plant 1,4,3 / Plant 2,6,8",
            "2": "Shipments,Shop 1,Shop 2,Total out,Supply / Plant 1,0,0,,100 / Plant 2,0,0,,150 / "
            "Total in / Demand,80,40",
        },
        40 * 3 + 60 * 4 + 20 * 6,
    ),
    "unlabelled amounts after an empty row and column": (
        {"1": ",A,B,C,, / Hull,4,3,7,,100 / Crewe,6,8,5,,150 / , / ,80,40,110"},
        PLAIN,
    ),
    "the same after an empty row": (
        {"1": ",A,B,C, / Hull,4,3,7,100 / Crewe,6,8,5,150 / , / ,80,40,110"},
        PLAIN,
    ),
    "the same without names": ({"1": "4,3,7,,100 / 6,8,5,,150 / , / 80,40,110"}, PLAIN),
    "quantities on both sides": (
        {"1": ROUTES, "2": f"Name,Quantity / {MILLS}", "3": f"Name,Quantity / {TOWNS}"},
        PLAIN,
    ),
    "the names that the routes use": (
        {"1": ROUTES, "2": "Plant,City,Supply / P1,Hull,100 / P2,Crewe,150", "3": DEMAND},
        PLAIN,
    ),
    "routes that end at plants": (
        {
            "1": f"Hub,Plant,Cost / {LIST}",
            "2": f"Hub,Supply / {MILLS}",
            "3": f"Plant,Demand / {TOWNS}",
        },
        PLAIN,
    ),
    "routes that are switched off": (
        {
            "1": "From,To,Cost,Is available / Hull,Leeds,4,no / Hull,York,3,yes / "
            "Crewe,Leeds,6,yes / Crewe,York,8,yes",
            "2": SUPPLY,
            "3": "Shop,Demand / Leeds,80 / York,40",
        },
        80 * 6 + 40 * 3,
    ),
    "modes of transport": (
        {
            "1": "From,To,Mode,Cost,Capacity / Hull,Leeds,road,4, / Hull,Leeds,rail,1,30",
            "2": "Plant,Supply / Hull,100",
            "3": "Shop,Demand / Leeds,80",
        },
        30 + 50 * 4,
    ),
    "overtime": (
        {
            "1": ROUTES,
            "2": "Plant,Supply,Unit cost / Hull,60,1 / Hull,40,2 / Crewe,150,1",
            "3": DEMAND,
        },
        PLAIN + 230 + 40,
    ),
    "a table of limits": (
        {"1": ROUTES, "2": SUPPLY, "3": DEMAND, "4": "From,To,Capacity / Hull,Leeds,10"},
        PLAIN + 50 * 2 + 30 * 2,
    ),
    "a table of distances too": (
        {"1": ROUTES, "2": SUPPLY, "3": DEMAND, "4": "From,To,Distance / Hull,Leeds,99"},
        PLAIN,
    ),
    "a rate on distances in tiers": (
        {
            "1": "From,To,Distance / Mill,Hub,3 / Hub,Town,4",
            "2": "Plant,Supply / Mill,9",
            "3": "Shop,Demand / Town,5",
            "4": "Cost per km,2",
        },
        70,
    ),
    "a plant with no route": (
        {
            "1": "From,To,Cost / Mill,Hub,3 / Hub,Town,4",
            "2": "Plant,Supply / Mill,9 / Forge,9",
            "3": "Shop,Demand / Town,5",
        },
        35,
    ),
    "a column for each product": (
        {
            "1": WIDE.format("Cost_Pears", "Cost_Figs"),
            "2": WANTED.format("Demand_Pears", "Demand_Figs"),
            "3": SHARED,
        },
        FRUIT,
    ),
    "columns titled by the product alone": (
        {"1": WIDE.format("Pears", "Figs"), "2": WANTED.format("Pears", "Figs"), "3": SHARED},
        FRUIT,
    ),
    "numbered products": (
        {
            "1": WIDE.format("Product 1", "Product 2"),
            "2": WANTED.format("Product 1", "Product 2"),
            "3": SHARED,
        },
        FRUIT,
    ),
    "products in columns and in rows": (
        {"1": WIDE.format("Pears cost", "Figs cost"), "2": BY_ROW, "3": SHARED},
        FRUIT,
    ),
    "a row for each product and a column for each shop": (
        {
            "1": WIDE.format("Pears", "Figs"),
            "demand": "Product,Town,Port / Pears,8,2 / Figs,6,3",
            "3": SHARED,
        },
        FRUIT,
    ),
    "a tableau for each product": (
        {
            "cost_pears": ",Town,Port / Mill,1,3 / Forge,5,4",
            "cost_figs": ",Town,Port / Mill,2,1 / Forge,9,6",
            "2": BY_ROW,
            "3": SHARED,
        },
        FRUIT,
    ),
    "products that share a route": (
        {
            "cost": "Commodity,From,To,Cost / Pears,Mill,Town,1 / Figs,Mill,Town,2 / "
            "Pears,Forge,Town,5 / Figs,Forge,Town,9",
            "arcs": "From,To,Capacity / Mill,Town,10 / Forge,Town,99",
            "nodes": "Commodity,Node,Inflow / Pears,Mill,20 / Figs,Mill,20 / Pears,Forge,20 / "
            "Figs,Forge,20 / Pears,Town,-8 / Figs,Town,-6",
        },
        6 * 2 + 4 * 1 + 4 * 5,
    ),
    "the same with a column for each": (
        {
            "1": "From,To,Pears,Figs,Capacity / Mill,Town,1,2,10 / Forge,Town,5,9,99",
            "2": "Plant,Pears,Figs / Mill,20,20 / Forge,20,20",
            "3": "Shop,Product,Demand / Town,Pears,8 / Town,Figs,6",
        },
        6 * 2 + 4 * 1 + 4 * 5,
    ),
    "a column for each month": (
        {
            "1": "From,To,Cost / Mill,Town,1",
            "2": "Plant,Supply,Holding cost / Mill,10,2",
            "3": "Shop,Jan,Feb,Mar / Town,5,5,15",
        },
        25 + 5 * 2,
    ),
    "a second tier the other way round": (
        {"1": FIRST, "2": ",East,West / Quay,5,8 / Tarn,9,3", **ENDS},
        TIERS,
    ),
    "tiers with direct routes and limits": (
        {
            "1": FIRST,
            "2": SECOND,
            "3": ",Quay,Tarn / Mill,1,x / Forge,x,x",
            "capacity_plants_to_shops": ",Quay,Tarn / Mill,5, / Forge,,",
            **ENDS,
        },
        TIERS - 5 * 8,
    ),
    "places numbered from 1 in each tier": (
        {
            "1": "Plant,Depot,Cost / 1,1,4 / 1,2,7 / 2,1,6 / 2,2,2",
            "2": "Depot ID,Client,Cost / 1,1,5 / 1,2,9 / 2,1,8 / 2,2,3",
            "3": "Plant,Supply / 1,75 / 2,40",
            "4": "Client,Demand / 1,35 / 2,65",
        },
        TIERS,
    ),
    "a plan, and the demands twice": (
        {
            "1": FIRST,
            "2": f"{SECOND} / Demand,35,65",
            "3": ",East,West,LHS / Mill,1,1 / Forge,1,1",
            "4": FIRST,
            **ENDS,
        },
        TIERS,
    ),
    "costs among other columns": (
        {
            "1": "Farm,Yield capacity,Grade,Cost per ton,Freight to East,Freight to West / "
            "Mill,75,2,1,4,7 / Forge,40,3,1,6,2",
            "2": "Depot,Region,Capacity,Freight to Quay,Freight to Tarn / "
            "East,N,99,5,9 / West,S,99,8,3",
            "3": ENDS["b"],
        },
        TIERS + 100,
    ),
}


def files(tables):
    return [(f"{name}.csv", as_csv(grid(table))) for name, table in tables.items()]


def objective(content, **options):
    return haulage.solve(haulage.read(content, **options)).objective


def question(tables):
    with pytest.raises(InputError) as caught:
        read_request([File(*each) for each in files(tables)])
    return caught.value.errors[0]


def check_as_files_in_either_order_and_as_sheets(tables, wanted):
    sheets = as_xlsx({name: grid(table) for name, table in tables.items()})
    for content in (files(tables), files(tables)[::-1], sheets):
        assert objective(content) == pytest.approx(wanted)


@pytest.mark.parametrize("case", CASES)
def test_the_tables_are_read_as_files_in_any_order_and_as_sheets(case):
    check_as_files_in_either_order_and_as_sheets(*CASES[case])


QUESTIONS = {
    "titles in another language": (
        {"1": MATRIX, "2": f"Kiwanda,Ugavi / {MILLS}", "3": f"Mji,Mahitaji / {TOWNS}"},
        PLAIN,
    ),
    "an unknown demand beside coordinates": (
        {
            "1": ROUTES,
            "2": SUPPLY,
            "3": "Town,Lat,Lon,Rank,People / Leeds,53,-1,1,80 / York,54,-1,2,40 / Bath,51,-2,3,110",
        },
        PLAIN,
    ),
    "two doubts": (
        {
            "1": ROUTES,
            "2": "Plant,Supply,Budget / Hull,100,7 / Crewe,150,7",
            "3": "Shop,Demand,Price / Leeds,80,9 / York,40,9 / Bath,110,9",
        },
        PLAIN,
    ),
    "a cost by the day": (
        {"1": ROUTES, "2": "Plant,Supply,cost_per_day / Hull,100,9 / Crewe,150,9", "3": DEMAND},
        PLAIN + 18,
    ),
    "a depot's cost that is no unit's": (
        {
            "1": "From,To,Cost / Mill,Hub,3 / Hub,Town,4",
            "2": "Plant,Supply,Cost / Mill,9,900",
            "3": "Shop,Demand / Town,5",
        },
        935,
    ),
    "lists of one length": ({"c": "4,3 / 6,8", "b": "80,40", "a": "100,150"}, 480),
    "two rows for one supply": (
        {"1": ROUTES, "2": "Plant,Supply / Hull,60 / Hull,40 / Crewe,150", "3": DEMAND},
        PLAIN,
    ),
    "demands that may be scenarios": (
        {
            "1": "From,To,Cost / Mill,Town,1 / Mill,Port,3",
            "2": "Plant,Supply / Mill,99",
            "3": WANTED.format("Demand_Pears", "Demand_Figs"),
        },
        14 + 15,
    ),
    "two tables of costs for one route": (
        {"1": ROUTES, "2": SUPPLY, "3": DEMAND, "4": "From,To,Cost / Crewe,Bath,4"},
        PLAIN - 110,
    ),
}


@pytest.mark.parametrize("case", QUESTIONS)
def test_one_answer_settles_all_the_doubts(case):
    tables, wanted = QUESTIONS[case]
    asked = question(tables)
    objectives = []
    for choice in asked.choices:
        try:
            objectives.append(objective(files(tables), **{asked.option: choice}))
        except haulage.InputError:
            assert "ignore" in choice.values()
    assert wanted in objectives


def test_scenarios_are_not_taken_for_products():
    tables = {
        "1": WIDE.format("Cost base", "Cost peak"),
        "2": WANTED.format("Demand base", "Demand peak"),
        "3": SHARED,
    }
    assert question(tables).option == "columns"


def test_costs_by_the_size_of_a_plant_are_no_tier():
    tables = {
        "costs": ",North,South / North,1,5 / South,5,1",
        "fixed": ",Small,Big / North,50,90 / South,40,70",
        "capacity": ",Small,Big / North,10,30 / South,10,30",
        "demand": "Region,Demand / North,8 / South,20",
    }
    for order in (tables, dict(reversed(tables.items()))):
        assert question(order).code in ("conflict", "ambiguous_layout", "unknown_place")


def test_a_first_route_without_a_number_is_not_taken_for_titles():
    note = question({"1": LIST.replace("4", "tbd"), "2": MILLS, "3": TOWNS})
    assert (note.file, note.cell) == ("1.csv", "C1")


def test_materials_are_not_the_products_of_the_same_letter():
    tables = {
        "routes": "From,To,Cost / Mine,Mill,1 / Mill,Town,2",
        "stock": "Supplier,Material A,Material B / Mine,9,9",
        "demand": "Shop,Product A,Product B / Town,3,4",
    }
    assert question(tables).code == "unknown_product"


def test_a_file_called_a_history_is_no_plan_for_its_holding_cost():
    tables = {
        "routes": "From,To,Cost / Mill,Town,1",
        "plants": "Plant,Capacity,Holding cost / Mill,50,2",
        "demand_history": "Day,Shop,Demand / 1,Town,7 / 2,Town,9",
    }
    assert question(tables).choices == [
        {"Holding cost": each} for each in ("source_cost", "ignore")
    ]
    options = {"columns": {"Holding cost": "ignore"}, "fields": {"shortage_cost": 9}}
    assert "periods" not in haulage.read(files(tables), **options)
    assert objective(files(tables), kind="supply_chain") == 16


def test_a_missing_shortage_cost_is_blamed_on_the_random_demand():
    tables = {"1": ROUTES, "2": SUPPLY, "3": "Shop,Mean,Std / Leeds,80,9 / York,40,9 / Bath,9,1"}
    note = question(tables)
    assert (note.file, note.cell, note.option) == ("3.csv", "B1", "fields")


def test_the_account_names_each_file():
    given = [File(*each) for each in files({"a": ROUTES, "b": SUPPLY, "c": DEMAND})]
    said = read_request(given).problem.warnings[0].message
    assert all(f"'{name}.csv'" in said for name in "abc")
