"""The form and the list of jobs."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.fixtures import KEYS
from tests.support.planning import SHOPS, SHOPS_COST, SHOPS_SHEET
from tests.web.browser import button, choose_file, downloaded, figure, pick_example, solve

DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_each_example_gives_a_plan_of_its_kind(visit, served):
    page = visit()
    examples = page.evaluate(
        "import('./static/examples.js').then((m) => m.EXAMPLES.map((e) => [e.name, e.kind]))"
    )
    assert len(examples) == page.get_by_role("radio").count() > 5
    for name, kind in examples:
        pick_example(page, name)
        page.get_by_label("Time limit").fill("0.5")
        job = served.api.ended(solve(page))
        assert (job["name"], job["kind"]) == (name, kind)
        expect(page.locator(".ribbon").first).to_be_attached()
        page.get_by_role("link", name="All jobs").click()


def test_the_settings_reach_the_job(visit, served):
    page = visit()
    choose_file(page, "shops.csv", SHOPS_SHEET)
    page.get_by_label("Algorithm").select_option("network_simplex")
    page.get_by_label("Time limit").fill("12.5")
    page.get_by_label("Stop at gap").fill("2")
    page.get_by_label("Iteration limit").fill("0")
    page.get_by_text("Name, priority and kind").click()
    page.get_by_label("Name", exact=True).fill("Monday & Tuesday")
    page.get_by_label("Priority").select_option("high")
    wanted = {
        "name": "Monday & Tuesday",
        "algorithm": "network_simplex",
        "time_limit": 12.5,
        "relative_gap": 0.02,
        "iteration_limit": 0,
        "priority": "high",
    }
    job = served.api.job(solve(page))
    assert {field: job[field] for field in wanted} == wanted


def test_a_request_keeps_the_options_that_the_form_leaves_alone(visit, served):
    page = visit()
    options = {"name": "Its own", "algorithm": "network_simplex", "priority": "low"}
    choose_file(page, "request.json", {"problem": SHOPS} | options)
    job = served.api.job(solve(page))
    assert {field: job[field] for field in options} == options


def test_only_the_algorithms_for_the_kind_are_offered(visit):
    page = visit()
    pick_example(page, "Qi's example")
    expect(page.get_by_label("Algorithm").locator("option")).to_have_text(
        ["auto", "dual_forest", "site_search"]
    )
    expect(page.get_by_label("Algorithm")).to_have_value("dual_forest")
    choose_file(page, "shops.csv", SHOPS_SHEET)
    expect(page.get_by_label("Algorithm")).to_have_value("auto")
    expect(page.get_by_role("radio", checked=True)).to_have_count(0)


def test_tables_are_dropped_together(visit):
    page = visit()
    tables = {
        "routes.csv": "source,destination,cost\nHull,York,3\nCrewe,York,8\n",
        "sources.csv": "source,supply\nHull,30\nCrewe,50\n",
        "destinations.csv": "destination,demand\nYork,40\n",
    }
    page.evaluate(DROP, tables)
    expect(page.locator(".drop")).to_contain_text(", ".join(tables))
    solve(page)
    expect(figure(page, "Total cost")).to_have_text("170")


def test_a_refusal_names_the_cell_and_keeps_the_form(visit):
    page = visit()
    button(page, "Solve").click()
    expect(page.get_by_role("alert")).to_contain_text("Choose a file or an example")
    page.get_by_label("Time limit").fill("7")
    choose_file(page, "shops.csv", SHOPS_SHEET.replace("6,8,7", "6,<b>8</b>,7"))
    button(page, "Solve").click()
    expect(page.get_by_role("alert")).to_contain_text(re.compile("C3.*<b>8</b>"))
    expect(page.get_by_label("Time limit")).to_have_value("7")
    choose_file(page, "shops.csv", SHOPS_SHEET)
    solve(page)
    expect(figure(page, "Total cost")).to_have_text(str(SHOPS_COST))
    expect(page.get_by_label("How the file was read")).to_contain_text("cost in B2:D3")


def test_a_template_can_be_solved_as_it_comes(visit, tmp_path):
    page = visit()
    page.get_by_text("Start from a template").click()
    name, content = downloaded(page, button(page, "Uncertain demand template, Excel"))
    (tmp_path / name).write_bytes(content)
    page.locator("input[type=file]").set_input_files(tmp_path / name)
    solve(page)
    expect(page.get_by_role("tab", name="Service levels")).to_be_visible()


def test_the_list_follows_pages_and_filters(visit, served):
    page = visit()
    for number in range(11):
        served.api.ended(served.api.submit(SHOPS, name=f"Week {number}"))
    names = page.locator(".job-list strong")
    expect(names).to_have_text([f"Week {number}" for number in range(10, 0, -1)])
    button(page, "Older").click()
    expect(names.first).to_have_text("Week 0")
    page.get_by_label("Show jobs by status").select_option("Queued")
    expect(page.get_by_text("No job has this status.")).to_be_visible()
    page.get_by_label("Show jobs by status").select_option("Completed")
    page.get_by_role("link", name="Week 10").click()
    expect(page).to_have_title("Week 10 – Haulage")


def test_an_outage_is_shown_and_waited_out(visit):
    page = visit()
    notice = page.get_by_text("The service is not answering")
    page.wait_for_load_state("load")
    page.context.set_offline(True)
    expect(notice).to_be_visible()
    page.context.set_offline(False)
    expect(notice).to_be_hidden()


def enter_key(page, key):
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")


def test_with_keys(visit, served_with_keys):
    page, addresses = visit(service=served_with_keys), []
    page.on("request", lambda request: addresses.append(request.url))
    enter_key(page, "wrong")
    expect(page.get_by_text("That key was not accepted.")).to_be_visible()
    page.keyboard.press("Escape")
    enter_key(page, KEYS["sales"])
    choose_file(page, "shops.json", SHOPS)
    solve(page)
    page.reload()
    assert b"Crewe,Bath,70" in downloaded(page, button(page, "CSV"))[1]
    assert page.evaluate("localStorage.length") == 0
    assert not any(KEYS["sales"] in address for address in addresses)

    button(page, "Forget key").click()
    page.get_by_label("Remember it on this device").check()
    enter_key(page, KEYS["depot"])
    expect(page.get_by_role("alert")).to_contain_text("There is no such job.")
    other_tab = page.context.new_page()
    other_tab.goto(served_with_keys.url)
    expect(other_tab.locator(".job-list li, .jobs .empty:visible").first).to_be_visible()
    expect(other_tab.get_by_role("dialog")).to_be_hidden()


@pytest.mark.parametrize("path", ["/static/..%2Fweb.py", "/static/examples/..%2Fpyproject.toml"])
def test_only_the_pages_own_files_are_served(served, path):
    assert served.api.get(path).status_code == 404
    assert "default-src 'none'" in served.api.get("/").headers["Content-Security-Policy"]
