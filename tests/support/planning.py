"""Problems for the tests of the client, the command line and the web page."""

from tests.support.cases import CASES

DANTZIG = CASES["dantzig"][0]
CUT_OFF = CASES["cut-off"][0]

SHOPS = {
    "kind": "transportation",
    "sources": ["Hull", "Crewe"],
    "destinations": ["Leeds", "York", "Bath"],
    "supply": [100, 120],
    "demand": [80, 40, 70],
    "cost": [[4, 3, None], [6, 8, 7]],
}
"""Its one optimum, and its one set of prices, can be worked out by hand."""
SHOPS_COST = 970
SHOPS_PLAN = [[60, 40, 0], [20, 0, 70]]
SHOPS_SHEET = ",Leeds,York,Bath,Supply\nHull,4,3,x,100\nCrewe,6,8,7,120\nDemand,80,40,70,\n"

PIPES = {
    "kind": "min_cost_flow",
    "nodes": ["Well", "Pump", "Town"],
    "supply": [5, 0, -5],
    "arcs": [
        {"tail": "Well", "head": "Pump", "cost": 1, "capacity": 3},
        {"tail": "Well", "head": "Pump", "cost": 2},
        {"tail": "Pump", "head": "Town", "cost": 1},
    ],
}
