"""The README and the pages that belong to no one package."""

import json
import re

import pytest

import haulage
from tests.support.pages import examples_in, run_page
from tests.support.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def json_examples(page):
    return [json.loads(each.text) for each in examples_in(ROOT / page) if each.words == ["json"]]


def test_the_readme_runs(served, tmp_path):
    run_page("README.md", tmp_path, served.url)


def test_each_problem_shown_is_solved():
    problems = json_examples("docs/problems.md")
    assert [haulage.solve(problem).status for problem in problems] == ["optimal"] * 4


def test_the_result_shown_is_that_of_qis_example():
    (shown,) = json_examples("docs/results.md")
    problem = json.loads((ROOT / "examples/qi.json").read_text())["problem"]
    result = haulage.solve(problem, algorithm="dual_forest", iteration_limit=1).to_dict()
    for side, prices in shown.pop("prices").items():
        assert result["prices"][side] == pytest.approx(prices)
    assert result["flows"][0] == pytest.approx(shown.pop("flows")[0], abs=1e-4)
    assert result["warnings"] == shown.pop("warnings")
    del shown["solve_seconds"]
    assert {name: result[name] for name in shown} == pytest.approx(shown, abs=1e-5)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)
