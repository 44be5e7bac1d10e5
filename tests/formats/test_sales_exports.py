"""Sales as they are exported, against sums worked out here."""

import datetime
import random
from collections import Counter

import pytest

import haulage
from formats import File, read_request
from solvers.model.notes import InputError
from tests.support.files import as_csv, as_xlsx, grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHORTAGE = {"fields": {"shortage_cost": 9}}
DAYS = [datetime.date(2031, 1, 10) + datetime.timedelta(k) for k in range(6)]
SALES = {
    "Receipt": lambda pick: pick.randrange(10**6),
    "Till": lambda pick: pick.randint(1, 3),
    "Customer ID": lambda pick: pick.randint(1, 40),
    "Warehouse": lambda pick: "Hull",
    "Unit cost": lambda pick: pick.randint(100, 999) / 100,
    "Total Sales": lambda pick: pick.randint(100, 9999) / 100,
    "Tax 5%": lambda pick: pick.random(),
    "Discount": lambda pick: pick.choice([0, 0.1]),
    "Ship Mode": lambda pick: pick.choice(["Van", "Post"]),
    "Ship Date": lambda pick: pick.choice(DAYS).isoformat(),
    "Stock on hand": lambda pick: pick.randint(0, 99),
}


def network(shops=("Leeds", "York")):
    routes = [["From", "To", "Cost"], *(["Hull", shop, 1] for shop in shops)]
    return [("routes.csv", as_csv(routes)), ("depots.csv", b"Depot,Supply\nHull,500")]


def read(*tables, **options):
    files = [(f"sales {at}.csv", as_csv(grid(table))) for at, table in enumerate(tables, 1)]
    return haulage.read(network() + files, **SHORTAGE, **options)


def samples(problem):
    return [each["samples"] for each in problem["demand"]]


def refusal(*tables, **options):
    with pytest.raises(haulage.InputError) as caught:
        read(*tables, **options)
    return caught.value.errors[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_shop_the_date_and_the_units_are_found_among_other_columns(seed):
    pick = random.Random(seed)
    shops = pick.choice([["Leeds", "York", "Bath"], [101, 102, 103], [1, 2, 3, 4, 5]])
    form = pick.choice(["%Y-%m-%d", "%d.%m.%Y 09:30", "%m/%d/%y", "%d %b %Y"])
    shop = pick.choice(["Store", "Store ID"] + ["Region", "Şube"] * (shops[0] == "Leeds"))
    date = pick.choice(["Date", "ORDERDATE", "Data", "Invoice date"])
    units = pick.choice(["Qty", "QUANTITYORDERED", "Units Sold", "Boxes Shipped", "Qtde", "Menge"])
    titles = [shop, date, units, *pick.sample(sorted(SALES), 5)]
    pick.shuffle(titles)
    rows, totals = [titles], Counter()
    for name, day in [(name, day) for name in shops for day in DAYS for _ in range(2)]:
        own = {shop: name, date: day.strftime(form), units: pick.randint(1, 9)}
        totals[name, day] += own[units]
        rows.append([own[title] if title in own else SALES[title](pick) for title in titles])
    problem = haulage.read([*network(shops), ("export.csv", as_csv(rows))], **SHORTAGE)
    assert samples(problem) == [sorted(totals[name, day] for day in DAYS) for name in shops]


def test_dates_under_an_unknown_title_are_not_dropped():
    rows = "Tarih,Shop,Qty / 2031-01-06,Leeds,1 / 2031-01-06,Leeds,2 / 06/01/2031,York,4"
    assert samples(read(rows)) == [[3], [4]]
    assert samples(read("Tarih,Leeds,York / 2031-01-06,1,2 / 2031-01-07,3,4")) == [[1, 3], [2, 4]]


def test_of_two_dates_the_one_that_is_named_counts():
    rows = "Packed,Left,Shop,Qty / 2031-01-06,2031-01-08,Leeds,1 / 2031-01-06,2031-01-09,Leeds,2"
    rows += " / 2031-01-06,2031-01-08,York,4"
    first, second = refusal(rows)["choices"]
    assert samples(read(rows, columns=first)) == [[3], [4]]
    assert samples(read(rows, columns=second)) == [[1, 2], [4]]
    assert samples(read(rows, columns={"Left": "period"})) == [[1, 2], [4]]


@pytest.mark.parametrize(
    ("titles", "first", "second"),
    [("Amount", "12.25", "14.35"), ("Ventas", "$12", "$14"), ("Sales,Profit", "12,1", "14,2")],
)
def test_what_may_be_money_is_asked_about(titles, first, second):
    rows = f"Date,Shop,{titles} / 2031-01-06,Leeds,{first} / 2031-01-06,York,{second}"
    assert "may be money" in refusal(rows)["message"]


def test_money_alone_is_no_demand():
    rows = "Date,Shop,Turnover / 2031-01-06,Leeds,12 / 2031-01-06,York,14"
    assert "money is no demand" in refusal(rows)["message"]


def test_a_figure_that_is_a_shops_own_is_asked_about():
    rows = "Date,Shop,Qty,Quota / 2031-01-06,Leeds,1,8 / 2031-01-07,Leeds,2,8 / 2031-01-06,York,4,5"
    assert "'Quota'" in refusal(rows)["message"]


def test_a_products_code_and_name_are_one_question():
    rows = "Date,Shop,Product ID,Product Name,Qty / 2031-01-06,Leeds,11,Pear,1"
    rows += " / 2031-01-06,Leeds,12,Fig,2 / 2031-01-06,York,11,Pear,4"
    apart, together = refusal(rows)["choices"]
    assert samples(read(rows, columns=together)) == [[3], [4]]
    assert [row["product"] for row in read(rows, columns=apart)["demands"]] == ["11", "12", "11"]


MONDAY = "Date,Shop,Qty / 2031-01-06,Leeds,1 / 2031-01-06,York,4"
TUESDAY = "Date,Shop,Qty / 2031-01-07,Leeds,2 / 2031-01-07,York,5"


def test_files_with_the_same_titles_are_one_history():
    assert samples(read(TUESDAY, MONDAY)) == [[1, 2], [4, 5]]
    note = refusal(MONDAY, TUESDAY.replace(",5", ",five"))
    assert (note["file"], note["cell"], note["line"]) == ("sales 2.csv", "C3", 3)


def test_a_copy_of_the_sales_is_not_added_and_a_pivot_table_is_left_out():
    assert refusal(MONDAY, MONDAY)["choices"] == ["joined"]
    assert samples(read(MONDAY, MONDAY, layout="joined")) == [[2], [8]]
    pivot = grid("Row Labels,Sum of Qty / Leeds,1 / York,4")
    book = as_xlsx({"Raw": grid(MONDAY), "Sorted": grid(MONDAY), "Pivot": pivot})
    files = [File(*each) for each in (*network(), ("sales.xlsx", book))]
    with pytest.raises(InputError) as caught:
        read_request(files, options=SHORTAGE)
    assert caught.value.errors[0].choices == ["Raw", "Sorted"]
    book = as_xlsx({"Raw": grid(MONDAY), "Pivot": pivot})
    assert samples(haulage.read([*network(), ("s.xlsx", book)], **SHORTAGE)) == [[1], [4]]


def test_shops_without_routes_can_be_skipped():
    rows = f"{MONDAY} / 2031-01-06,Bath,7"
    assert refusal(rows)["choices"] == ["skip"]
    assert samples(read(rows, missing_places="skip")) == [[1], [4]]


def test_rows_without_units_are_told_of():
    with pytest.warns(UserWarning, match="1 of the rows have no units, the first in C4"):
        assert samples(read(f"{MONDAY} / 2031-01-07,York,")) == [[1], [4]]


def test_a_column_for_each_shop_needs_no_known_word_for_the_period():
    assert samples(read("Ay,Leeds,York / 1. ay,1,2 / 2. ay,3,4 / 3. ay,5,6")) == [
        [1, 3, 5],
        [2, 4, 6],
    ]


def test_parts_may_order_their_columns_otherwise_and_have_notes():
    other = "Qty,Note,Shop,Date / 2,ok,Leeds,2031-01-07 / 5,ok,York,2031-01-07"
    assert samples(read(MONDAY, other)) == [[1, 2], [4, 5]]
    assert refusal(MONDAY, other.replace("5,ok", "five,ok"))["cell"] == "A3"


def test_a_file_may_be_named_after_its_shop():
    days = "Date,Units / 2031-01-06,{} / 2031-01-07,{}"
    files = [
        (f"sales_{name}.csv", as_csv(grid(days.format(k, k + 1))))
        for name, k in (("York", 4), ("leeds", 1))
    ]
    assert samples(haulage.read(network() + files, **SHORTAGE)) == [[1, 2], [4, 5]]


def test_a_files_name_must_be_all_of_its_shops():
    days = "Date,Units / 2031-01-06,{0} / 2031-01-07,{0}"
    files = [
        (f"{name}.csv", as_csv(grid(days.format(k)))) for name, k in (("York", 4), ("New York", 1))
    ]
    assert samples(haulage.read(network(["York", "New York"]) + files, **SHORTAGE)) == [
        [4, 4],
        [1, 1],
    ]


def test_the_same_weeks_of_two_years_may_each_be_a_sample():
    years = [f"Week,Shop,Qty / 1,Leeds,{k} / 1,York,{k}" for k in (1, 2)]
    assert {"Week": "ignore"} in refusal(*years, layout="joined")["choices"]
    assert samples(read(*years, layout="joined", columns={"Week": "ignore"})) == [[1, 2], [1, 2]]


def test_a_column_of_returns_is_asked_about():
    rows = "Date,Shop,Units sold,Units returned / 2031-01-06,Leeds,5,2 / 2031-01-06,York,4,"
    choices = refusal(rows)["choices"]
    assert [samples(read(rows, columns=each)) for each in choices] == [[[3], [4]], [[5], [4]]]


def test_versions_of_one_history_are_not_added():
    rows = "Date,Shop,Qty,Version / 2031-01-06,Leeds,1,{0} / 2031-01-06,York,4,{0}"
    rows += " / 2031-01-07,York,4,{0}"
    assert refusal(rows.format("draft"), rows.format("final"))["choices"] == ["joined"]


def test_a_total_at_the_end_is_no_sale():
    rows = "No,Date,Shop,Qty,Tax / A,2031-01-06,Leeds,1,2 / B,2031-01-06,York,4,2 / Total,,,5,4"
    assert samples(read(rows)) == [[1], [4]]
