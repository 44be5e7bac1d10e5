"""Where labels are not enough: cells as the layout, sheets left out, and numbers after sizes."""

import numpy as np
import pytest

import haulage
from solvers.model.notes import UnsupportedError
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
from tests.support.files import as_csv, as_xlsx, grid, read, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLAN = ",Leeds,York,Bath / Hull,60,40,0 / Crewe,20,0,110"
CELLS = {"cost": "B2:D3", "supply": "E2:E3", "demand": "B4:D4"}


def book(**sheets):
    return as_xlsx({name: grid(rows) for name, rows in sheets.items()})


def test_the_cells_of_a_tableau_are_offered_where_its_labels_fail():
    content = as_csv(grid(f"{TABLEAU} / , / ,1,2,3,4,5 / ,,9,9,9,9 / Try,A,B / Hull,1,2 / Ely,3,4"))
    note = refusal(content)
    assert (note.option, note.choices[0]) == ("layout", CELLS)
    problem = haulage.read(content, layout=CELLS)
    assert (problem["sources"], haulage.solve(problem).objective) == (["Hull", "Crewe"], PLAIN)


def test_cells_may_be_on_several_sheets_and_either_way_round():
    content = book(
        A=",Hull,Crewe / Leeds,4,6 / York,3,8 / Bath,7,5", B="100,150", C="80 / 40 / 110"
    )
    cells = {"cost": "A!B2:C4", "supply": "'b'!$A$1:$B$1", "demand": "C!a1:a3"}
    assert objective(content, layout=cells) == PLAIN
    assert objective(content, layout={"profit": "A!B2:C4"}) == 8 + 7


@pytest.mark.parametrize(
    ("layout", "pointer"),
    [
        ({"cost": "B2-D3"}, "/layout/cost"),
        ({"cost": "X7:Y9"}, "/layout/cost"),
        ({"cost": "Other!B2:D3"}, "/layout/cost"),
        ({"supply": "E2:E3"}, "/layout"),
        ({"costs": "B2:D3"}, "/layout/costs"),
        (CELLS | {"supply": "D2:E3"}, "/layout/supply"),
        ("{cost", "/layout"),
    ],
)
def test_wrong_cells_are_refused(layout, pointer):
    assert refusal(as_csv(grid(TABLEAU)), options={"layout": layout}).pointer == pointer


def test_results_are_left_out_by_their_sheets_name_or_their_sums():
    report = "From,To,Shipped,Cost / Hull,Leeds,60,240 / Hull,York,40,120"
    assert objective(book(r=ROUTES, s=SUPPLY, d=DEMAND, SolutionRpt=report)) == PLAIN
    assert objective(book(Costs=MATRIX, s=SUPPLY, d=DEMAND, Start=PLAN)) == PLAIN
    assert objective(book(Solution=TABLEAU, Notes="Version,3")) == PLAIN
    assert objective(as_csv(grid(f"{TABLEAU} / , / {TABLEAU}"))) == PLAIN


def test_of_two_lists_of_distances_one_is_left_out():
    distances = ROUTES.replace("Cost", "Distance")
    content = book(Few=distances.replace(" / Hull,York,3", ""), All=distances, s=SUPPLY, d=DEMAND)
    choices = refusal(content).choices
    assert choices == [{"Few": "ignore"}, {"All": "ignore"}]
    assert [objective(content, columns=each) for each in choices] == [PLAIN, 80 * 4 + 40 * 8 + 550]


def test_a_parameter_under_its_title_is_asked_about():
    content = book(r=ROUTES.replace("Cost", "Distance"), s=SUPPLY, d=DEMAND, params="tariff / 5")
    assert objective(content, columns=refusal(content).choices[0]) == 5 * PLAIN


def test_tiers_may_be_in_the_same_towns():
    tables = {
        "a": "Plant,Depot,Cost / Hull,Hull,1 / Hull,Ely,4",
        "b": "Depot,Market,Cost / Hull,Hull,2 / Hull,Ely,9 / Ely,Hull,7 / Ely,Ely,3",
        "s": "Plant,Supply / Hull,50",
        "d": "Market,Demand / Hull,10 / Ely,20",
    }
    assert objective(files(tables)) == 10 * (1 + 2) + 20 * (4 + 3)


def test_numbered_rows_are_the_destinations_if_those_have_the_same_numbers():
    tables = {"c": "shop,0,1 / 0,4,6 / 1,3,8 / 2,7,5", "s": "plant,supply / 0,100 / 1,150"}
    assert objective(files(tables | {"d": "shop,demand / 0,80 / 1,40 / 2,110"})) == PLAIN


def test_nodes_may_mark_the_ends_of_a_path():
    arcs = "From,To,Distance / 1,2,5 / 1,3,1 / 3,2,2 / 2,4,1"
    nodes = "Node,Role / 1,origin / 2,via / 3,via / 4,destination"
    assert objective(files({"a": arcs, "n": nodes})) == 4


def test_one_table_may_have_both_sides_and_their_coordinates():
    rows = "Name,Lat,Lon,Role,Quantity / A,0,0,source,5 / B,0,9,source,5 / C,0,1,destination,2"
    assert objective(as_csv(grid(rows))) == pytest.approx(2 * 6371 * np.pi / 180, rel=1e-5)


@pytest.mark.parametrize(
    "units", [("1000 t", "t"), ("kUnits/month", "Units/month"), ("t", "kg"), ("t/week", "t/day")]
)
def test_amounts_in_different_units_are_asked_about(units):
    rows = TABLEAU.replace("Supply", "Supply ({})").replace("Demand", "Demand ({})")
    content = as_csv(grid(rows.format(*units)))
    assert objective(content, columns=refusal(content).choices[0]) == PLAIN
    assert objective(as_csv(grid(rows.format(units[0], units[0])))) == PLAIN


def test_other_tables_do_not_pass_for_an_assignment():
    for rows in (
        "Food,Cost,Fat / Rice,1,2 / Figs,3,4",
        "5 / 0 / 0,1,9 / 0,3,1 / 1,2,7 / 1,3,4 / 2,4,9",
    ):
        assert refusal(as_csv(grid(rows))).choices == ["assignment"]
    problem = read(as_csv(grid("0,9,5,90 / 9,0,4,80 / 5,4,0,70 / 90,80,70,0")))
    assert (problem.kind, problem.warnings[1].code) == ("assignment", "costs_alone")


SITES, OPENED = "2 3\n300 500\n300 40\n", 80 * 6 + 40 * 8 + 110 * 5 + 40
ARCS = "1 2 5{}\n1 3 1{}\n3 2 2{}\n2 4 1{}\n"
SIZED = {
    "customers in turn": (SITES + "80\n320 480\n40\n120 320\n110\n770 550", None, OPENED),
    "by site": (SITES + "80 40 110\n320 120 770\n480 320 550", "costs_by_site", OPENED),
    "by customer": (SITES + "80 40 110\n320 480\n120 320\n770 550", "costs_by_customer", OPENED),
    "numbered supplies first": ("4 4\n1 7\n2 0\n3 0\n4 -7\n" + ARCS.format(*[""] * 4), None, 28),
    "capacities": (
        f"4 4\n{ARCS.format(' 9', ' 2', ' 9', ' 9')}7\n0\n0\n-7",
        "arcs_cost_capacity",
        38,
    ),
    "edges with a corner of 0": ("2 3\n0 3 7 100\n6 0 5 130\n80 40 110 0", None, 650 - 60),
}


@pytest.mark.parametrize("case", SIZED)
def test_sizes_tell_what_follows(case):
    text, layout, best = SIZED[case]
    if layout:
        assert layout in refusal(text.encode()).choices
    assert objective(text.encode(), layout=layout) == pytest.approx(best)


def test_a_file_can_be_left_out_by_its_name():
    tables = files({"r": ROUTES, "s": SUPPLY, "d": DEMAND, "old": ROUTES.replace("4", "9")})
    assert objective(tables, columns={tables[-1][0]: "ignore"}) == PLAIN


TOLLS = ",Leeds,York,Bath / Hull,1,1,1 / Crewe,1,1,"
TOLLED = PLAIN + 230 - 110


def test_costs_may_add_up():
    rows = [f"{row},{int(row != 'Crewe,Bath,5')},2" for row in LIST.split(" / ")]
    routes = " / ".join(["From,To,Freight,Toll,Fee", *rows])
    tables = files({"r": routes, "s": SUPPLY, "d": DEMAND})
    together = question({"r": routes, "s": SUPPLY, "d": DEMAND}).choices[-1]
    for kind in (None, "supply_chain"):
        assert objective(tables, columns=together, kind=kind) == TOLLED + 2 * 230
    content = as_csv(grid(f"Cost of freight / {TABLEAU} / , / Cost of tolls / {TOLLS}"))
    assert refusal(content).choices[0] == {"Cost of tolls": "added_cost"}
    for kind in (None, "supply_chain"):
        assert objective(content, columns={"Cost of tolls": "added_cost"}, kind=kind) == TOLLED


def test_distances_beside_costs_are_left_out():
    assert objective(book(Distance=TOLLS, Costs=MATRIX, s=SUPPLY, d=DEMAND)) == PLAIN


def test_a_rate_may_be_each_sources_or_each_routes():
    rates = "Plant,Supply,Cost per km / Hull,100,2 / Crewe,150,2"
    for distances in (ROUTES.replace("Cost", "Distance"), f"Distance{MATRIX}"):
        assert objective(files({"r": distances, "s": rates, "d": DEMAND})) == 2 * PLAIN
    routes = " / ".join(
        ["From,To,Distance,Cost per km", *(f"{row},3" for row in LIST.split(" / "))]
    )
    assert objective(files({"r": routes, "s": SUPPLY, "d": DEMAND})) == 3 * PLAIN


TIERS = {"r": "From,To,Cost / Mill,Hub,1 / Hub,Town,2 / Hub,Port,2", "s": "Plant,Supply / Mill,9"}
TIERS["d"] = "Shop,Demand / Town,5 / Port,0"


def test_a_cost_at_a_hub_is_used_or_asked_about():
    assert objective(files(TIERS | {"h": "Depot,Capacity,handling_per_box / Hub,9,4"})) == 5 * 7
    stored = TIERS | {"h": "Depot,Capacity,Storage cost / Hub,9,4"}
    choices = question(stored).choices
    assert [objective(files(stored), columns=each) for each in choices] == [5 * 7, 5 * 3]


def test_a_list_with_both_signs_beside_a_square_tableau_is_of_nodes():
    tables = {"cost": ",1,2,3 / 1,x,2,9 / 2,x,x,3 / 3,x,x,x", "b": ",sup_dem / 1,4 / 2,0 / 3,-4"}
    assert objective(files(tables)) == 4 * 5


def test_an_empty_plan_may_follow_a_list():
    form = "Decision Variables / Plant,Leeds,York,Bath / Hull / Crewe"
    assert objective(as_csv(grid(f"{MATRIX} / , / {SUPPLY} / , / {DEMAND} / , / {form}"))) == PLAIN


def test_data_of_a_modelling_language_is_named_as_such():
    assert "AMPL" in refusal(b"set S := a b;\nparam supply :=\na 1\nb 2;", UnsupportedError).message


def codes(rows, **options):
    return {note.code for note in read(as_csv(grid(rows)), options=options).warnings}


def test_other_doubts_of_units_bring_a_warning():
    assert "units_differ" not in codes(
        TABLEAU.replace("Demand", "Demand 2000 (t)"), columns={"Demand 2000 (t)": "demand"}
    )
    assert "units_differ" in codes(TABLEAU.replace("Supply", "Supply (thousands)"))
    assert "units_differ" in codes(TABLEAU.replace("4,3", "$4,3 EUR"))
    assert "units_differ" in codes("Cost per kg" + TABLEAU.replace("Demand", "Demand (t)"))


def test_a_cost_of_minus_one_may_close_its_route():
    rows = TABLEAU.replace("4,3", "4,-1")
    assert "minus_one" in codes(rows)
    assert objective(as_csv(grid(rows))) == PLAIN - 40 * 4
    assert objective(as_csv(grid(rows)), minus_one="closed") == 80 * 4 + 40 * 8 + 110 * 5


def test_amounts_that_are_given_by_cells_keep_to_their_names():
    content = book(c=MATRIX, s="Crewe,150 / Hull,100", d="Bath,Leeds,York / 110,80,40")
    assert (
        objective(content, layout={"cost": "c!B2:D3", "supply": "s!B1:B2", "demand": "d!A2:C2"})
        == PLAIN
    )


def test_arcs_without_supplies_are_no_tableau():
    assert "supplies are lacking" in refusal(b"4 3\n1 2 4\n2 3 3\n3 4 1").message


def test_supplies_in_words_are_blamed():
    assert (
        refusal(as_csv(grid(TABLEAU.replace("100", "0.1k").replace("150", "0.15k")))).cell == "E2"
    )


def test_names_that_contradict_the_order_are_not_matched_by_it():
    tables = {"c": MATRIX, "s": "Plant,Supply / Crewe mill,150 / Hull mill,100", "d": DEMAND}
    assert "by_position" not in question(tables).choices


@pytest.mark.parametrize("first", ["Hull-Bath, / ", "Hull-Bath,x / ", ""])
def test_routes_in_one_cell_may_be_closed_or_stand_apart(first):
    rows = f"Route,Cost / {first}Hull-Leeds,4 / Hull-York,3 / , / Crewe-Leeds,6 / Crewe-Bath,5"
    assert objective(files({"r": rows, "s": SUPPLY, "d": DEMAND})) == PLAIN


def test_a_header_may_lack_its_corner():
    tables = [
        ("c.csv", b"W1,W2\nA,4,3\nB,6,8"),
        *files({"s": "Plant,Supply / A,5 / B,9", "d": "Shop,Demand / W1,2 / W2,5"}),
    ]
    assert objective(tables) == 2 * 6 + 5 * 3


NUMBERED = " / ".join(f"{k},{row}" for k, row in enumerate(LIST.split(" / ")))
WORDED = {
    "run together": {
        "r": f"RCostID,WHID,FCID,Cost / {NUMBERED}",
        "s": SUPPLY.replace("Plant,Supply", "WHID,WHSupply"),
        "d": DEMAND.replace("Shop,Demand", "FCID,FCDemand"),
    },
    "coordinates with a unit": {
        "r": ROUTES,
        "s": "Plant,x_coord_m,y_coord_m,Supply / Hull,1,2,100 / Crewe,3,4,150",
        "d": "Shop,x_coord_m,y_coord_m,Demand / Leeds,1,1,80 / York,2,2,40 / Bath,3,3,110",
    },
    "a least demand of 0": {
        "r": ROUTES,
        "s": SUPPLY,
        "d": "Shop,Demand,min_demand / Leeds,80,0 / York,40,0 / Bath,110,0",
    },
    "names after To": {
        "all": f"{SUPPLY} / , / {DEMAND} / , / From,To_Leeds,To_York,To_Bath / Hull,4,3,7"
        " / Crewe,6,8,5"
    },
}


@pytest.mark.parametrize("case", WORDED)
def test_titles_may_be_run_together_or_have_further_words(case):
    assert objective(files(WORDED[case])) == PLAIN


def test_routes_alone_with_least_amounts_are_a_circulation():
    rows = "From,To,Cost,Lower,Upper / A,B,1,0,3 / A,C,2,0, / C,B,2,0, / B,A,0,5,5"
    assert objective(as_csv(grid(rows))) == 3 * 1 + 2 * 4


def with_column(titles, value):
    return " / ".join([f"From,To,{titles}", *(f"{row},{value}" for row in LIST.split(" / "))])


def with_routes(routes, **more):
    return {"r": routes, "s": SUPPLY, "d": DEMAND} | more


@pytest.mark.parametrize("title", ["Cost per tonne-km", "cost_per_unit_distance", "Rate/tkm"])
def test_a_rate_is_not_the_whole_cost(title):
    assert objective(files(with_routes(with_column(f"Distance,{title}", 2)))) == 2 * PLAIN


def test_a_rate_that_cannot_be_used_is_refused():
    assert "one km" in question(with_routes(with_column("Distance,Cost per 100 km", 2))).message
    shops = "Shop,Demand,Cost per km / Leeds,80,2 / York,40,2 / Bath,110,2"
    tables = with_routes(ROUTES.replace("Cost", "Distance"), d=shops)
    assert question(tables).choices == [{"Cost per km": "ignore"}]


def test_tolls_may_stand_apart_or_beside_distances():
    tables = with_routes(ROUTES, t="From,To,Toll / Crewe,Bath,1")
    assert objective(files(tables), columns=question(tables).choices[0]) == PLAIN + 110
    tables = with_routes(with_column("Distance,Toll", 1), p="Parameter,Value / Cost per km,2")
    assert objective(files(tables), columns=question(tables).choices[0]) == 2 * PLAIN + 230


@pytest.mark.parametrize(
    "tables",
    [
        with_routes(with_column("Distance (miles),Cost per km", 2)),
        with_routes(with_column("Cost,Currency", "EUR").replace("4,EUR", "4,USD")),
        with_routes(ROUTES, s="Plant,Supply,Fixed cost ($1000) / Hull,100,1 / Crewe,150,2"),
        with_routes(ROUTES, s="Plant,Supply,Unit / Hull,100,t / Crewe,150,kg"),
    ],
)
def test_units_in_other_titles_and_columns_bring_a_warning(tables):
    with pytest.warns(UserWarning, match="none is converted"):
        haulage.read(files(tables))


def test_a_plant_and_a_customer_in_one_town_are_two_places():
    tables = {"a": "Plant,Depot,Cost / Hull,Ely,2", "s": "Plant,Supply / Hull,50"}
    tables |= {
        "b": "Depot,Market,Cost / Ely,Hull,2 / Ely,Bath,4",
        "d": "Market,Demand / Hull,5 / Bath,5",
    }
    assert objective(files(tables)) == 5 * 4 + 5 * 6


def test_a_square_tableau_may_face_the_other_way_and_have_zeros_for_no_route():
    nodes = {"n": "Node,Supply / A,10 / B,0 / C,-10"}
    assert objective(files(nodes | {"c": "To \\ From,A,B,C / A,,7,7 / B,1,,7 / C,9,1,"})) == 20
    tables = nodes | {"c": ",A,B,C / A,0,5,0 / B,0,0,1 / C,0,0,0"}
    assert [objective(files(tables), layout=each) for each in question(tables).choices] == [60, 0]


def test_a_hub_may_have_a_holding_and_a_handling_cost():
    tables = TIERS | {"h": "Depot,Capacity,Holding cost,Handling cost / Hub,9,4,1"}
    assert objective(files(tables), columns={"Holding cost": "source_cost"}) == 5 * 8


def test_a_town_is_no_longitude_and_a_plan_is_no_costs():
    shops = DEMAND.replace("Leeds", "Lon")
    costs, plan = (f"Sources{each}".replace("Leeds", "Lon") for each in (MATRIX, PLAN))
    assert objective(files({"a": costs, "b": plan, "s": SUPPLY, "d": shops})) == PLAIN
    assert "as a plan does" in question({"b": plan, "s": SUPPLY, "d": shops}).message
