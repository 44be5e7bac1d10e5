"""`python -m benchmarks [SUITE ...] [--only TEXT] [--seed N]` prints its tables as Markdown."""

import argparse
import os
import platform
from importlib.metadata import version

from benchmarks import chains, fixed_costs, gaps, growth, located, sites, speed
from benchmarks.peers import PACKAGES
from benchmarks.shapes import SHAPES
from benchmarks.workloads import CLIFFS, WORKLOADS

SUITES = {
    "shapes": (speed.table, [name for name in SHAPES if name in speed.PEERS_OF]),
    "speed": (speed.table, [name for name in speed.PEERS_OF if name in WORKLOADS]),
    "cliffs": (speed.table, list(CLIFFS)),
    "gaps": (gaps.table, list(gaps.OUR_SECONDS)),
    "located": (located.table, list(located.RECIPES)),
    "fixed": (fixed_costs.table, fixed_costs.NAMES),
    "sites": (sites.proved_table, list(sites.PROVED)),
    "towns": (sites.towns_table, list(sites.TOWNS)),
    "chains": (chains.table, list(chains.CHAINS)),
    "growth": (growth.table, list(growth.LARGER)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", help=f"of {', '.join(SUITES)}; all but chains, growth and located"
    )
    parser.add_argument("--only", default="", help="the workloads whose names hold this text")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite is called {unknown.pop()}")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{package} {version(package)}" for package in PACKAGES))
    for suite in arguments.suites or ("shapes", "speed", "cliffs", "gaps", "fixed"):
        table, names = SUITES[suite]
        if chosen := [name for name in names if arguments.only in name]:
            print(f"\n## {suite}\n")
            for number, row in enumerate(table(chosen, arguments.seed)):
                print("| " + " | ".join(row) + " |", flush=True)
                if number == 0:
                    print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
