import pytest

from tests.support.pages import run_page


@pytest.mark.parametrize("page", ["docs/python.md", "docs/command-line.md"])
def test_the_examples_run(page, tmp_path, served):
    run_page(page, tmp_path, served.url)


@pytest.mark.parametrize("page", ["docs/first-plan.md", "docs/problems.md"])
def test_these_run_without_a_service(page, tmp_path):
    run_page(page, tmp_path)
