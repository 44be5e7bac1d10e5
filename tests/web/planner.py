"""A planner's made-up files: 6 depots, 400 shops, and 26 weeks of their sales."""

import numpy as np

DEPOTS = {
    "Bristol": (51.45, -2.59),
    "Dartford": (51.45, 0.22),
    "Rugby": (52.37, -1.26),
    "Wigan": (53.55, -2.63),
    "Leeds": (53.8, -1.55),
    "Livingston": (55.88, -3.52),
}
TOWNS = [
    *DEPOTS.values(),
    *[(51.51, -0.13), (52.48, -1.9), (54.97, -1.75), (55.86, -4.15), (50.98, -1.4)],
    *[(52.6, 1.0), (50.8, -3.7), (52.95, -1.15), (52.2, 0.12), (51.65, -3.3)],
]
SHOPS, WEEKS = 400, 26


def planner_files(seed=3):
    rng = np.random.default_rng(seed)
    points = (rng.choice(TOWNS, SHOPS) + rng.normal(0, (0.13, 0.2), (SHOPS, 2))).round(3)
    means = rng.lognormal(3, 0.5, SHOPS)
    sales = rng.negative_binomial(6, 6 / (6 + means), (WEEKS, SHOPS))
    supply = (np.array([20, 26, 24, 15, 19, 14]) * means.sum() // 5000 * 50).astype(int)
    days = np.datetime64("2026-01-05") + 7 * np.arange(WEEKS)
    tables = {
        "depots.csv": [("Depot", "Supply", "Latitude", "Longitude")]
        + [(name, held, *at) for (name, at), held in zip(DEPOTS.items(), supply, strict=True)],
        "shops.csv": [("Shop", "Latitude", "Longitude")]
        + [(f"Shop {at + 1}", *point) for at, point in enumerate(points)],
        "sales.csv": [("Date", "Shop", "Units sold")]
        + [(days[week], f"Shop {at + 1}", sold) for (week, at), sold in np.ndenumerate(sales)],
    }
    files = {
        name: "\n".join(",".join(map(str, row)) for row in rows) for name, rows in tables.items()
    }
    return files, sales.mean(axis=0)
