"""Headless Chromium, and what a user does on the page."""

import json
import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.processes import PATIENCE

DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-sync"]

expect.set_options(timeout=PATIENCE * 500)


def find_chromium():
    names = (
        os.environ.get("HAULAGE_TEST_BROWSER"),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    return next(filter(None, map(shutil.which, filter(None, names))), None)


@contextmanager
def chromium():
    path = find_chromium()
    assert path, "There is no chromium on PATH. Install it, or set HAULAGE_TEST_BROWSER."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def choose_file(page, name, content):
    text = content if isinstance(content, str) else json.dumps(content)
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def choose_files(page, texts):
    files = [
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        for name, text in texts.items()
    ]
    page.locator("input[type=file]").set_input_files(files)


def pick_example(page, name):
    page.get_by_role("radio", name=name).check()


def solve(page):
    """Press Solve, and give the new job's id."""
    button(page, "Solve").click()
    page.wait_for_url("**/#/jobs/*")
    return page.url.rpartition("/")[2]


def figure(page, term):
    return page.locator(".figures > div", has=page.get_by_text(term, exact=True)).locator("dd")


def table_rows(page, name=None):
    """Of the table of this name, or else of the open tab."""
    table = (
        page.get_by_role("table", name=name, exact=True) if name else page.locator("#panel table")
    )
    expect(table).to_be_visible()
    cells = "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    return table.locator("tbody tr").evaluate_all(cells)


def downloaded(page, control):
    """The name and the content of the file that a click brings."""
    with page.expect_download() as coming:
        control.click()
    return coming.value.suggested_filename, coming.value.path().read_bytes()
