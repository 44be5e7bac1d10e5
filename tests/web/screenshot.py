"""Takes the picture in the docs again: `python -m tests.web.screenshot`."""

import tempfile
from pathlib import Path

import numpy as np

from tests.support.processes import ROOT
from tests.support.service import Serve
from tests.web.browser import chromium

PICTURE = ROOT / "docs/images/job.png"

DEPOTS = {"Bristol": (36, 17), "Dartford": (55, 17), "Rugby": (45, 27), "Wigan": (36, 40)}
TOWNS = {
    "Cardiff": (32, 18),
    "Exeter": (29, 9),
    "Oxford": (45, 21),
    "London": (53, 18),
    "Norwich": (62, 31),
    "Birmingham": (41, 29),
    "Nottingham": (46, 34),
    "Leeds": (43, 43),
    "Liverpool": (33, 39),
}


def made_up_problem():
    rng = np.random.default_rng(3)
    depots, towns = np.array([*DEPOTS.values()]), np.array([*TOWNS.values()])
    means = rng.integers(8, 25, len(towns)) * 10
    return {
        "kind": "stochastic_transportation",
        "sources": list(DEPOTS),
        "destinations": list(TOWNS),
        "supply": [300, 420, 260, 380],
        "cost": np.linalg.norm(depots[:, None] - towns, axis=2).round(1),
        "demand": [{"distribution": "normal", "mean": mean, "std": mean / 4} for mean in means],
        "shortage_cost": 45,
        "surplus_cost": 4,
    }


def take(service):
    options = {"name": "Pallets for week 12", "algorithm": "dual_forest", "iteration_limit": 6}
    job = service.api.ended(service.api.submit(made_up_problem(), **options))
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 800}, device_scale_factor=1.5)
        page.goto(f"{service.url}/#/jobs/{job['id']}")
        page.locator(".ribbon").first.wait_for()
        page.screenshot(path=PICTURE, full_page=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Serve(Path(folder)) as service:
        take(service)
