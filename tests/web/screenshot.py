"""Takes the picture in the docs again: `python -m tests.web.screenshot`."""

import base64
import tempfile
from pathlib import Path

from tests.support.processes import ROOT
from tests.support.service import Serve
from tests.web.browser import button, choose_files, chromium, solve
from tests.web.planner import planner_files

PICTURE = ROOT / "docs/images/walk.png"
STEPS = ("1. Drop your sales history", "2. Read the plan", "3. Ask what if")
_STYLE = """
body { display: flex; gap: 24px; margin: 0; padding: 20px; background: #e4e8ef; }
figure { flex: 1; margin: 0; font: 600 26px system-ui; color: #1a2230; }
img { display: block; width: 100%; margin-top: 10px; border-radius: 10px; }
"""


def walk(page, url):
    """Gives a picture of each step."""

    def shot(*hidden):
        style = f"{', '.join(('.top', '.job-bar', *hidden))} {{ display: none !important }}"
        tag = page.add_style_tag(content=style)
        page.evaluate("scrollTo(0, 0)")
        page.wait_for_timeout(500)
        picture = page.screenshot()
        tag.evaluate("(tag) => tag.remove()")
        return picture

    page.goto(url)
    choose_files(page, planner_files()[0])
    page.get_by_role("alert").get_by_label("Value").fill("300")
    button(page.get_by_role("alert"), "Use it").click()
    page.get_by_role("table", name="Demands").wait_for()
    yield shot(".lead", ".drop span", "details", ".preview > .link", ".new-job > fieldset", ".jobs")
    page.get_by_text("Name, priority and kind").click()
    page.get_by_label("Name", exact=True).fill("Next week's deliveries")
    solve(page)
    page.get_by_role("combobox", name="Site").fill("Leeds")
    plan = page.url
    button(page, "Compare").click()
    page.locator(".comparison").wait_for()
    compared = shot(".progress", ".sources", ".what-if", ".plan", ".notice", ".method")
    page.goto(plan)
    page.reload()
    page.locator(".map").wait_for()
    yield shot(
        ".what-if",
        ".sources",
        ".toolbar",
        ".plan .heading",
        ".flows",
        ".reprints",
        ".notice",
        ".method",
    )
    yield compared


def take(service):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 720, "height": 960}, bypass_csp=True)
        pictures = [base64.b64encode(each).decode() for each in walk(page, service.url)]
        figures = (
            f'<figure>{step}<img src="data:image/png;base64,{picture}"></figure>'
            for step, picture in zip(STEPS, pictures, strict=True)
        )
        sheet = browser.new_page(viewport={"width": 1900, "height": 100})
        sheet.set_content(f"<style>{_STYLE}</style>{''.join(figures)}")
        sheet.screenshot(path=PICTURE, full_page=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Serve(Path(folder)) as service:
        take(service)
