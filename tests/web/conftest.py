import pytest

from tests.support.processes import PATIENCE
from tests.web.browser import DESKTOP, chromium, find_chromium


@pytest.fixture(scope="module")
def browser():
    """For one module only: Playwright keeps an event loop running in this thread."""
    if not find_chromium():
        pytest.skip("There is no chromium on PATH.")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, served):
    """Opens a page. A script error, a broken policy or a call to another host fails the test."""
    contexts, faults = [], []

    def visit(path="", service=served, device=DESKTOP):
        def check_request(request):
            if not request.url.removeprefix("blob:").startswith(f"{service.url}/"):
                faults.append(request.url)

        def check_message(message):
            if message.type == "error" and "Failed to load resource" not in message.text:
                faults.append(message.text)

        contexts.append(browser.new_context(**device))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE * 500)
        page.on("request", check_request)
        page.on("console", check_message)
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(f"{service.url}/{path}")
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def visit_job(visit, served):
    """Opens the page of a job that has ended."""

    def visit_job(problem, device=DESKTOP, **fields):
        job = served.api.ended(served.api.submit(problem, **fields))
        page = visit(f"#/jobs/{job['id']}", device=device)
        page.locator(".plan").wait_for()
        return page

    return visit_job
