import pytest

from tests.support.pages import run_page


@pytest.mark.parametrize("page", ["docs/python.md", "docs/command-line.md"])
def test_the_examples_run(page, tmp_path, served):
    run_page(page, tmp_path, served.url)


def test_the_way_to_a_first_plan_runs_without_a_service(tmp_path):
    run_page("docs/first-plan.md", tmp_path)
