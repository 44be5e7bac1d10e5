"""Small problems with known answers: {name: (problem, status, objective)}.

`qi` is from Qi (1984), `aircraft` from Ferguson and Dantzig (1956), `dantzig` from Dantzig (1963).
"""

CASES = {
    "aircraft": (
        {
            "kind": "stochastic_transportation",
            "supply": [10, 19, 25, 15],
            "cost": [
                [18, 21, 18, 16, 10],
                [None, 15, 16, 14, 9],
                [None, 10, None, 9, 6],
                [17, 16, 17, 15, 10],
            ],
            "gain": [
                [16, 15, 28, 23, 81],
                [None, 10, 14, 15, 57],
                [None, 5, None, 7, 29],
                [9, 11, 22, 17, 55],
            ],
            "demand": [
                {
                    "distribution": "discrete",
                    "values": [200, 220, 250, 270, 300],
                    "probabilities": [0.2, 0.05, 0.35, 0.2, 0.2],
                },
                {"distribution": "discrete", "values": [50, 150], "probabilities": [0.3, 0.7]},
                {
                    "distribution": "discrete",
                    "values": [140, 160, 180, 200, 220],
                    "probabilities": [0.1, 0.2, 0.4, 0.2, 0.1],
                },
                {
                    "distribution": "discrete",
                    "values": [10, 50, 80, 100, 340],
                    "probabilities": [0.2, 0.2, 0.3, 0.2, 0.1],
                },
                {
                    "distribution": "discrete",
                    "values": [580, 600, 620],
                    "probabilities": [0.1, 0.8, 0.1],
                },
            ],
            "shortage_cost": [13, 13, 7, 7, 1],
        },
        "optimal",
        1566.04218913,
    ),
    "big-m": (
        {
            "kind": "transportation",
            "supply": [1, 1, 1],
            "demand": [1, 1, 1],
            "cost": [
                [0.002, 0.001, 100000000000000.0],
                [0.001, 0.003, 1e30],
                [1e30, 100000000000000.0, 0.004],
            ],
        },
        "optimal",
        0.006,
    ),
    "cut-off": (
        {
            "kind": "transportation",
            "sources": ["North", "South"],
            "destinations": ["Leeds", "York", "Bath"],
            "supply": [100, 100],
            "demand": [70, 50, 10],
            "cost": [[1, 2, 3], [None, None, 1]],
        },
        "infeasible",
        None,
    ),
    "dantzig": (
        {
            "kind": "transportation",
            "sources": ["Seattle", "San Diego"],
            "destinations": ["New York", "Chicago", "Topeka"],
            "supply": [350, 600],
            "demand": [325, 300, 275],
            "cost": [[0.225, 0.153, 0.162], [0.225, 0.162, 0.126]],
        },
        "optimal",
        153.675,
    ),
    "fractional-costs": (
        {
            "kind": "min_cost_flow",
            "supply": [3, -1, -2],
            "arcs": [
                {"tail": 0, "head": 1, "cost": 0.7},
                {"tail": 1, "head": 0, "cost": 0.7},
                {"tail": 1, "head": 2, "cost": 0.1},
                {"tail": 2, "head": 1, "cost": 0.1},
            ],
        },
        "optimal",
        2.3,
    ),
    "free-shipping": (
        {
            "kind": "stochastic_transportation",
            "supply": [30],
            "cost": [[0]],
            "demand": [{"distribution": "exponential", "mean": 10}],
            "shortage_cost": 5,
        },
        "optimal",
        2.489353418393198,
    ),
    "gain-cycle": (
        {
            "kind": "generalized_flow",
            "supply": [0, -6],
            "arcs": [
                {"tail": 0, "head": 1, "cost": 1, "gain": 4},
                {"tail": 1, "head": 0, "cost": 1, "gain": 0.5},
            ],
        },
        "optimal",
        9,
    ),
    "mixed-sources": (
        {
            "kind": "single_source",
            "supply": [6, 8],
            "demand": [4, 4, 4],
            "cost": [[1, 1, 1], [2, 2, 2]],
            "all_or_nothing": [True, False],
        },
        "optimal",
        20,
    ),
    "negative-cycle": (
        {
            "kind": "min_cost_flow",
            "supply": [0, 0, 0],
            "arcs": [
                {"tail": 0, "head": 1, "cost": -3, "capacity": 2},
                {"tail": 1, "head": 2, "cost": 1, "capacity": 5},
                {"tail": 2, "head": 0, "cost": 1, "capacity": 4},
            ],
        },
        "optimal",
        -2,
    ),
    "newsvendor": (
        {
            "kind": "stochastic_transportation",
            "supply": [1000],
            "cost": [[2]],
            "demand": [{"distribution": "normal", "mean": 100, "std": 20}],
            "shortage_cost": 10,
            "surplus_cost": 6,
        },
        "optimal",
        327.6615297284585,
    ),
    "no-matching": (
        {"kind": "assignment", "cost": [[None, 7, None], [None, 2, None], [5, None, 4]]},
        "infeasible",
        None,
    ),
    "no-packing": (
        {
            "kind": "single_source",
            "supply": [6, 6],
            "demand": [4, 4, 4],
            "cost": [[1, 1, 1], [2, 2, 2]],
        },
        "infeasible",
        None,
    ),
    "not-worth-serving": (
        {
            "kind": "stochastic_transportation",
            "supply": [50, 0],
            "cost": [[1, 9, None], [1, 1, None]],
            "demand": [
                10,
                {"distribution": "uniform", "low": 4, "high": 8},
                {"distribution": "poisson", "mean": 3},
            ],
            "shortage_cost": 4,
        },
        "optimal",
        46,
    ),
    "past-32-bits": (
        {
            "kind": "min_cost_flow",
            "supply": [3000000, 0, -3000000],
            "arcs": [
                {"tail": 0, "head": 1, "cost": 1000000007},
                {"tail": 1, "head": 2, "cost": 1000000009},
            ],
        },
        "optimal",
        6000000048000000,
    ),
    "piecewise-trap": (
        {
            "kind": "transportation",
            "supply": [1, 1, 1],
            "demand": [1, 1, 1],
            "cost": [[2, 2, 6], [8, 2, 5], [4, 9, 8]],
        },
        "optimal",
        11,
    ),
    "qi": (
        {
            "kind": "stochastic_transportation",
            "supply": [10, 19, 25, 15],
            "cost": [
                [18, 21, 18, 16, 10],
                [None, 15, 16, 14, 9],
                [None, 10, None, 9, 6],
                [17, 16, 17, 15, 10],
            ],
            "demand": [
                {"distribution": "uniform", "low": 0, "high": 22},
                {"distribution": "uniform", "low": 0, "high": 20},
                {"distribution": "uniform", "low": 0, "high": 12},
                {"distribution": "uniform", "low": 0, "high": 10},
                {"distribution": "uniform", "low": 0, "high": 13},
            ],
            "shortage_cost": [132, 120, 72, 60, 78],
            "surplus_cost": 0,
        },
        "optimal",
        916.5416666666666,
    ),
    "rounded-totals": (
        {"kind": "transportation", "supply": [0.3], "demand": [0.1, 0.2], "cost": [[1, 2]]},
        "optimal",
        0.5,
    ),
    "tall-maximum": (
        {"kind": "assignment", "maximize": True, "cost": [[4, None], [6, 5], [1, 2]]},
        "optimal",
        9,
    ),
    "unbounded": (
        {
            "kind": "min_cost_flow",
            "supply": [1, -1],
            "arcs": [{"tail": 0, "head": 1, "cost": 1}, {"tail": 1, "head": 0, "cost": -2}],
        },
        "unbounded",
        None,
    ),
}

QI = CASES["qi"][0]
