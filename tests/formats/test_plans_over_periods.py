"""Tables of a supply chain, in which a column's sense depends on the periods and the tiers."""

import pytest

import haulage
from tests.formats.test_sets_of_tables import read, refusals, warnings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LANES = "From,To,Cost / Mill,Hub,1 / Hub,Shop,2"
HUB = "Site,Storage,Holding cost / Hub,100,1"
MILL = "Plant,Supply / Mill,30"
WEEKS = "Customer,Week,Demand / Shop,1,0 / Shop,2,40"
SHORT = "Customer,Week,Demand,Shortage cost / Shop,1,10,9 / Shop,2,20,9"
GAP = "Customer,Week,Demand / Shop,1,10 / Shop,3,50"


def delayed(title):
    return f"From,To,Cost,{title} / Mill,Hub,1,1 / Hub,Shop,2,0"


def by_period(*periods):
    return " / ".join(["Customer,Period,Demand", *(f"Shop,{each},1" for each in periods)])


PLANS = {
    "a revenue in each period": (
        [LANES, HUB, MILL, "Customer,Week,Demand,Unit revenue / Shop,1,10,2 / Shop,2,20,8"],
        {},
        20 * (8 - 3),
    ),
    "supply before any demand": (
        [LANES, HUB, "Plant,Week,Supply / Mill,1,30", by_period(2, 3)],
        {},
        2 * 3 + 1 + 2,
    ),
    "a column for each period": (
        [LANES, HUB, MILL, "Customer,Week 1,Week 2 / Shop,15,40"],
        {},
        55 * 3 + 10,
    ),
    "such columns of supply too": (
        [LANES, HUB, "Plant,Week 1,Week 2 / Mill,50,5", "Customer,Week 1,Week 2 / Shop,15,40"],
        {},
        55 * 3 + 35,
    ),
    "weeks over the new year": (
        [LANES, HUB, MILL, "Customer,Week,Demand / Shop,52,15 / Shop,1,40"],
        {},
        55 * 3 + 10,
    ),
    "a gap that is a period": ([LANES, HUB, MILL, GAP], {"missing_days": "zero"}, 180 + 20),
    "a shortage cost, and the kind": ([LANES, MILL, SHORT], {"kind": "supply_chain"}, 90),
    "a shortage cost, and a lead time": (
        [delayed("Lead time"), MILL, SHORT],
        {"columns": {"Lead time": "lead_time"}},
        10 * 9 + 20 * 3,
    ),
    "a lead time in the periods' unit": (
        [delayed("transit_weeks"), HUB, MILL, SHORT],
        {},
        10 * 9 + 20 * 3,
    ),
    "a lane repeated for each period": (
        [
            "From,To,Week,Cost,Capacity / Mill,Shop,1,1,15 / Mill,Shop,2,1,15",
            "Plant,Week,Supply / Mill,1,30 / Mill,2,30",
            SHORT,
        ],
        {},
        25 + 5 * 9,
    ),
    "a shared supply where goods pass": (
        [LANES, f"{MILL} / Hub,10", "Customer,Product,Demand / Shop,fig,15 / Shop,pear,15"],
        {},
        10 * 2 + 20 * 3,
    ),
    "handling where there is a supply too": (
        [LANES, "Site,Handling cost / Hub,5", f"{MILL} / Hub,10", "Customer,Demand / Shop,30"],
        {},
        10 * 2 + 20 * 3 + 30 * 5,
    ),
}


@pytest.mark.parametrize("case", PLANS)
def test_a_plan_is_read_whole(case):
    tables, options, objective = PLANS[case]
    assert haulage.solve(read(*tables, **options)).objective == objective


@pytest.mark.parametrize(
    ("listed", "ordered"),
    [
        ("Feb,Jan,Mar", "Jan,Feb,Mar"),
        ("December,February,January", "December,January,February"),
        ("Jan 2032,Dec 2031", "Dec 2031,Jan 2032"),
        ("2040,2030,2035", "2030,2035,2040"),
        ("2031-03-01,2031-01-01,2031-02-01", "2031-01-01,2031-02-01,2031-03-01"),
        ("Q1 2032,Q4 2031", "Q4 2031,Q1 2032"),
        ("01/2032,12/2031", "12/2031,01/2032"),
        ("Sowing,Harvest", "Sowing,Harvest"),
    ],
)
def test_periods_are_in_the_order_of_time(listed, ordered):
    assert read(LANES, HUB, MILL, by_period(*listed.split(",")))["periods"] == ordered.split(",")


def test_a_gap_may_be_a_period_or_none():
    assert read(LANES, HUB, MILL, GAP, missing_days="zero")["periods"] == ["1", "1 + 1", "3"]
    assert read(LANES, HUB, MILL, GAP, missing_days="skip")["periods"] == ["1", "3"]


DOUBTS = {
    "between '1' and '3'": [LANES, HUB, MILL, GAP],
    "do not tell their order": [
        *(LANES, HUB, "Plant,Period,Supply / Mill,Sowing,30", by_period("Harvest", "Fallow"))
    ],
    "'Lead time (days)' can be": [delayed("Lead time (days)"), HUB, MILL, WEEKS],
    "'Transit time' can be": [delayed("Transit time"), HUB, MILL, WEEKS],
    "not if they are a history": [delayed("Lead time"), MILL, SHORT],
    "in every period. Give": [LANES, "Site,Storage,Initial stock / Hub,99,10", MILL, WEEKS],
    "'Safety stock' may be": [LANES, "Site,Storage,Safety stock / Hub,99,10", MILL, WEEKS],
    "'Price' may be": [LANES, HUB, MILL, "Customer,Week,Demand,Price / Shop,1,5,9 / Shop,2,5,9"],
    "all products share": [
        *(LANES, "Site,Product,Storage / Hub,fig,5 / Hub,pear,5", MILL),
        "Customer,Product,Week,Demand / Shop,fig,1,5 / Shop,pear,2,5",
    ],
    "this one's differ": [
        "From,To,Week,Cost / Mill,Shop,1,1 / Mill,Shop,2,10",
        *("Plant,Week,Supply / Mill,1,30 / Mill,2,30", WEEKS),
    ],
    "this site has none": [LANES, "Site,Capacity,Min / Hub,99,10", MILL, "Store,Demand / Shop,5"],
    "number the ends of routes": ["init,term,length / 1,2,6 / 1,3,4 / 2,3,6 / 3,1,5"],
    "-1 may mean no limit": [
        "From,To,Cost,Lower,Capacity / A,B,1,-1,-1",
        "Node,Supply / A,1 / B,-1",
    ],
}


@pytest.mark.parametrize("words", DOUBTS)
def test_what_is_in_doubt_is_not_guessed(words):
    assert words in refusals(*DOUBTS[words])[0].message


def test_a_network_in_a_textbooks_symbols():
    problem = read(
        "start node,end node,c_ij,u_ij / 1,2,2,9 / 1,3,7,9 / 2,3,3,4", "node,b_i / 1,6 / 2,0 / 3,-6"
    )
    assert haulage.solve(problem).objective == 4 * 5 + 2 * 7


def test_places_that_are_named_by_numbers_are_not_in_doubt():
    assert warnings("From,To,Cost / 1,2,2 / 2,3,7", "Node,Supply / 1,6 / 2,0 / 3,-6") == {"read_as"}


def test_w1_is_a_warehouse_where_another_table_names_it():
    plants, shops = "Plant,Supply / A,5 / B,6", "Shop,Demand / F1,3 / F2,4"
    inbound, outbound = ",W1,W2 / A,1,2 / B,3,4", ",F1,F2 / W1,1,2 / W2,3,4"
    warehouses = "Warehouse,Demand / W1,3 / W2,4"
    assert haulage.solve(read(inbound, plants, warehouses)).objective == 15
    assert haulage.solve(read(inbound, outbound, plants, shops)).objective == 11 + 11
