from tests.support.pages import run_page


def test_the_example_of_the_page_runs(tmp_path):
    run_page("docs/generalized.md", tmp_path)
