from tests.support.pages import run_page


def test_the_examples_of_the_http_page_run(served, tmp_path):
    run_page("docs/http.md", tmp_path, served.url)
