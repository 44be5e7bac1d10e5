"""Invented files with the traits of real ones. Each gives its optimum, after at most a question."""

import csv
from pathlib import Path

import pytest

import haulage

FOLDER = Path(__file__).with_name("sheets")
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"].split("/")[0])
def test_a_file_gives_its_optimum(case):
    files = [FOLDER / name for name in case["files"].split("|")]
    if case["layout"]:
        with pytest.raises(haulage.InputError) as asked:
            haulage.read(files)
        question = asked.value.errors[0]
        assert question["option"] == "layout" and case["layout"] in question["choices"]
    result = haulage.solve(haulage.read(files, layout=case["layout"] or None))
    assert result.objective == pytest.approx(float(case["objective"]), rel=1e-9)


def test_days_without_a_row_are_skipped_with_a_warning_or_count_as_zero():
    path = FOLDER / "no_row_on_zero_days.csv"
    with pytest.warns(UserWarning, match="missing_days"):
        assert haulage.solve(haulage.read(path)).objective == 80
    assert haulage.solve(haulage.read(path, missing_days="zero")).objective == pytest.approx(90)


@pytest.mark.parametrize(
    ("name", "side", "names"),
    [
        ("solver_plan_below", "sources", ["Ashgrove", "Birchmoor", "Cedarholt"]),
        (
            "solver_short_supply",
            "sources",
            ["Ashgrove", "Birchmoor", "Cedarholt", "(not supplied)"],
        ),
        ("solver_flat_lp", "sources", ["Rule 1", "Rule 2", "Rule 3"]),
        (
            "solver_two_tiers",
            "nodes",
            ["Mill", "Forge", "East hub", "West hub", "Quayton", "Tarnby"],
        ),
        (
            "solver_arcs_in_one_cell",
            "nodes",
            ["Mill", "Forge", "East hub", "West hub", "Quayton", "Tarnby"],
        ),
    ],
)
def test_labels_name_the_places_of_a_solver_model(name, side, names):
    assert haulage.read(FOLDER / f"{name}.xlsx")[side] == names
