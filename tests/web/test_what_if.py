"""From a file to a compared scenario, and what a planner reads on the way."""

import http.server
import json
import re
import threading

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.planning import CUT_OFF, SHOPS
from tests.support.processes import ROOT
from tests.support.service import Serve
from tests.web.browser import PHONE, button, choose_files, downloaded, figure, solve, table_rows
from tests.web.planner import planner_files

PLACES = {
    "sources": [[53.74, -0.33], [53.1, -2.44]],
    "destinations": [[53.8, -1.55], [53.96, -1.08], [51.38, -2.36]],
}
CHAIN = {
    "kind": "supply_chain",
    "periods": ["May", "June"],
    "sites": [{"site": "Depot", "storage": 9, "holding_cost": 1}],
    "lanes": [
        {"source": "Mill", "destination": "Depot", "cost": 1},
        {"source": "Depot", "destination": "Shop", "cost": 2},
    ],
    "supplies": [{"site": "Mill", "product": name, "amount": 5} for name in ("flour", "bran")],
    "demands": [
        {"site": "Shop", "product": "flour", "period": "June", "amount": 8},
        {"site": "Shop", "product": "bran", "amount": 2},
    ],
}


def as_number(text):
    return float(text.replace(",", "").replace("−", "-"))


def compare(page, change, **values):
    page.get_by_role("combobox", name="Change", exact=True).select_option(label=change)
    for label, value in values.items():
        page.locator(".inputs").get_by_label(label).fill(value)
    button(page, "Compare").click()
    page.locator(".comparison").wait_for()


def test_from_a_sales_history_to_a_compared_scenario(visit, served):
    files, means = planner_files()
    page = visit()
    choose_files(page, files)
    page.get_by_role("alert").get_by_label("Value").fill("300")
    button(page.get_by_role("alert"), "Use it").click()
    assert as_number(table_rows(page, "Demands")[0][1]) == pytest.approx(means[0], abs=0.01)
    assert as_number(figure(page, "Total demand").inner_text()) == pytest.approx(
        means.sum(), abs=0.01
    )
    expect(page.get_by_role("combobox", name="Supply", exact=True)).to_have_value("supply")

    base = served.api.ended(solve(page))
    result = served.api.job(base["id"], "result")
    saving = figure(page, "Saving over planning for the mean")
    assert as_number(saving.inner_text()) == pytest.approx(result["mean_plan"]["saving"], abs=0.01)
    assert as_number(figure(page, "Expected cost").inner_text()) == pytest.approx(
        base["objective"], abs=0.01
    )
    assert as_number(figure(page, "Fill rate").inner_text()[:-1]) == pytest.approx(
        100 * result["fill_rate"], abs=0.1
    )
    expect(page.locator(".map canvas")).to_be_visible()

    compare(page, "Close a site", Site="leeds")
    expect(page.get_by_role("heading", level=1)).to_have_text("Close Leeds")
    after = served.api.job(page.url.rpartition("/")[2])
    totals = list(map(as_number, table_rows(page, "Totals")[0][1:3]))
    assert totals == pytest.approx([base["objective"], after["objective"]], abs=0.01)
    assert table_rows(page, "Shipped by each source")[0][::2][:2] == ["Leeds", "0"]
    assert (
        table_rows(page, "Shipments that moved") and downloaded(page, button(page, "Comparison"))[1]
    )

    page.get_by_role("link", name="The plan before").click()
    expect(page.locator(".comparison")).to_be_hidden()
    button(page, "Close each depot in turn").click()
    expect(page.get_by_text(re.compile(r"^6\sscenarios$"))).to_be_visible()
    ranked = {row[0]: as_number(row[2]) for row in table_rows(page, "Scenarios")}
    assert list(ranked.values()) == sorted(ranked.values(), reverse=True)
    assert ranked["Close Leeds"] == pytest.approx(after["objective"], abs=0.01)


def test_a_question_is_answered_by_choosing(visit):
    page = visit()
    tables = {
        "routes.csv": "source,destination,cost,Max load\nHull,York,3,10\nCrewe,York,8,90\n",
        "sources.csv": "source,supply\nHull,30\nCrewe,50\n",
        "destinations.csv": "destination,demand\nYork,40\n",
    }
    choose_files(page, tables | {"routes.csv": tables["routes.csv"].replace("Max load", "Load 2")})
    page.get_by_role("button", name="is the capacity").click()
    expect(page.get_by_label("Load 2")).to_have_value("capacity")
    solve(page)
    expect(figure(page, "Total cost")).to_have_text("270")


def test_sources_show_their_use_and_their_prices_in_words(visit_job):
    page = visit_job(SHOPS)
    hull = ["Hull", "100", "100", "100.0%", "360", "One more unit at Hull saves 2.00"]
    assert table_rows(page, "Sources")[0] == hull
    expect(page.get_by_text("Iterations")).to_be_hidden()
    compare(page, "Scale demand", At="York", Change="25")
    expect(page.get_by_role("heading", level=1)).to_have_text("Demand at York up 25%")
    assert table_rows(page, "Totals") == [["Total cost", "970", "1,020", "+50"]]


def test_open_sites_are_shown(visit_job):
    page = visit_job(SHOPS | {"supply": [None, None], "opening_cost": 500})
    expect(figure(page, "Sites open")).to_have_text("1 of 2")
    assert [row[:2] for row in table_rows(page, "Sources")] == [
        ["Crewe", "Open"],
        ["Hull", "Closed"],
    ]


def test_the_way_out_of_an_infeasible_problem_is_ready_to_try(visit_job):
    page = visit_job(CUT_OFF)
    page.get_by_label("Cost of a unit short").fill("50")
    button(page, "Compare").click()
    expect(page.locator(".effect")).to_have_text("There was no plan before this change.")
    expect(page.locator(".verdict")).to_contain_text("optimal")


def test_a_mistyped_site_is_named_and_the_form_is_kept(visit_job):
    page = visit_job(SHOPS)
    page.get_by_label("Site", exact=True).last.fill("Hul")
    button(page, "Compare").click()
    expect(page.get_by_role("alert")).to_contain_text("Did you mean 'Hull'?")


def test_a_chain_is_shown_by_tier_product_and_period(visit_job):
    page = visit_job(CHAIN, PHONE)
    assert [row[:2] for row in table_rows(page, "Sites")] == [["Mill", "1"], ["Depot", "2"]]
    page.get_by_role("combobox", name="Product").last.select_option("flour")
    page.get_by_role("combobox", name="Period").last.select_option("May")
    assert table_rows(page) == [["Mill", "Depot", "flour", "May", "3"]]
    page.get_by_role("tab", name="Stock").click()
    assert table_rows(page) == [["Depot", "flour", "May", "3"]]
    widths = page.locator(".scroller").evaluate_all(
        "all => all.map((each) => each.scrollWidth - each.clientWidth)"
    )
    assert not any(widths)
    compare(page, "Scale demand", Product="bran", Change="50")
    assert table_rows(page, "Totals")[0] == ["Total cost", "39", "45", "+6"]


def test_a_chains_shipments_fit_beside_their_picture(visit_job):
    page = visit_job(json.loads((ROOT / "examples/brewery.json").read_text()))
    expect(figure(page, "Sites closed")).to_have_text("Bristol")
    scroller = page.locator("#panel .scroller")
    assert scroller.evaluate("(it) => it.scrollWidth - it.clientWidth") == 0


def test_fifty_thousand_places_make_a_small_page_with_a_map(visit_job):
    rng = np.random.default_rng(0)
    points = [rng.uniform((-20, 170), (-15, 190), (count, 2)) for count in (5, 50_000)]
    places = {"sources": points[0], "destinations": points[1]}
    problem = {
        "kind": "transportation",
        "supply": [None] * 5,
        "demand": np.ones(50_000),
        "locations": places,
    }
    page = visit_job(problem)
    inked = """(canvas) => [0.25, 0.5, 0.75].every((share) =>
      canvas.getContext("2d")
        .getImageData(canvas.width * share, canvas.height / 2, 9, 9).data.some(Boolean))"""
    page.wait_for_function(inked, arg=page.locator(".map canvas").element_handle())
    assert page.locator("*").count() < 2000


def test_every_row_of_every_table_is_printed(visit_job):
    problem = {"kind": "transportation", "supply": [99], "demand": [1] * 45, "cost": [[1] * 45]}
    page = visit_job(problem)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert (len(table_rows(page, "Shipments")), len(table_rows(page, "Prices"))) == (45, 46)
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert len(table_rows(page)) == 20


def test_tiles_come_only_from_the_server_that_the_operator_names(browser, tmp_path):
    asked = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/svg+xml")
            self.end_headers()
            self.wfile.write((ROOT / "service/static/icon.svg").read_bytes())

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever).start()
        url = f"http://127.0.0.1:{tiles.server_port}"
        try:
            with Serve(tmp_path, map_tiles=url + "/{z}/{x}/{y}", map_credit="© Us") as service:
                job = service.api.ended(service.api.submit(SHOPS | {"locations": PLACES}))
                page = browser.new_page()
                with page.expect_response(f"{url}/**"):
                    page.goto(f"{service.url}/#/jobs/{job['id']}")
                expect(page.get_by_text("© Us")).to_be_visible()
                page.close()
        finally:
            tiles.shutdown()
    assert asked and all(re.fullmatch(r"/7/6\d/4\d", path) for path in asked)
