import pytest

from solvers.model.notes import InputError
from tests.support.files import WRITERS, as_csv, check_reads_as, flipped, grid, read, refusal

NAMES = {"sources": ["Hull", "Crewe"], "destinations": ["Leeds", "York", "Bath"]}
COSTS = {"cost": [[4, 3, 7], [6, 8, 5]]}
BARE = {"kind": "transportation", "supply": [120, 150], "demand": [80, 40, 110]} | COSTS
PLAIN = BARE | NAMES
MATCH = {"kind": "assignment"} | COSTS | NAMES
RANDOM = PLAIN | {
    "kind": "stochastic_transportation",
    "demand": [
        {"distribution": "normal", "mean": mean, "std": std}
        for mean, std in ((80, 9), (40, 5), (110, 20))
    ],
    "shortage_cost": 30,
}
NUMBERED = {"sources": ["1", "2"], "destinations": ["1", "2", "3"]}

TOP = ",Leeds,York,Bath,Supply"
BODY = "Hull,4,3,7,120 / Crewe,6,8,5,150"
DEMAND = "Demand,80,40,110"
TABLEAU = f"{TOP} / {BODY} / {DEMAND}"
MOMENTS = f"{TOP} / {BODY} / Mean,80,40,110 / Std,9,5,20"
SHORTAGE = "Shortage cost,30,30,30"
PAIRS = ",Leeds,York,Bath / Hull,4,3,7 / Crewe,6,8,5"

EITHER_WAY = {
    "plain": (TABLEAU, PLAIN),
    "profits": (f"Profit{TABLEAU}", PLAIN | {"maximize": True}),
    "total in the corner": (f"{TABLEAU},270", PLAIN),
    "total demand in the corner": (f"{TABLEAU},230", PLAIN),
    "both totals in the corner": (f"{TABLEAU},230/270", PLAIN),
    "corner with a label": (f"From\\To{TABLEAU}", PLAIN),
    "demand under the names": (f"{TOP} / {DEMAND} / {BODY}", PLAIN),
    "demand over the names": (f"{DEMAND} / {TOP} / {BODY}", PLAIN),
    "supply after the names": (
        ",Supply,Leeds,York,Bath / Hull,120,4,3,7 / Crewe,150,6,8,5 / Demand,,80,40,110",
        PLAIN,
    ),
    "supply before the names": (
        "Supply,,Leeds,York,Bath / 120,Hull,4,3,7 / 150,Crewe,6,8,5 / ,Demand,80,40,110",
        PLAIN,
    ),
    "both before the names": (
        ",Demand,80,40,110 / Supply,,Leeds,York,Bath / 120,Hull,4,3,7 / 150,Crewe,6,8,5",
        PLAIN,
    ),
    "both after the names": (
        ",Supply,Leeds,York,Bath / Demand,270,80,40,110 / Hull,120,4,3,7 / Crewe,150,6,8,5",
        PLAIN,
    ),
    "other words": (
        f"Plant,Leeds,York,Bath,CAPACITY (t) / {BODY} / requirement:,80,40,110",
        PLAIN,
    ),
    "longer words": (
        f",Leeds,York,Bath,Plant supply / {BODY} / Demand d_j,80,40,110",
        PLAIN,
    ),
    "spacers": (
        ",,Leeds,York,Bath,,Supply / , / Hull,,4,3,7,,120 / Crewe,,6,8,5,,150 / , / "
        "Demand,,80,40,110",
        PLAIN,
    ),
    "sums beside": (
        f"{TOP},Total / Hull,4,3,7,120,14 / Crewe,6,8,5,150,19 / {DEMAND} / Total,10,11,12",
        PLAIN,
    ),
    "numbers as names": (
        f",1,2,3,Supply / 1,4,3,7,120 / 2,6,8,5,150 / {DEMAND}",
        BARE | NUMBERED,
    ),
    "names like marks": (
        f",X,Y,Z,Supply / M,4,3,7,120 / N,6,8,5,150 / {DEMAND}",
        BARE | {"sources": ["M", "N"], "destinations": ["X", "Y", "Z"]},
    ),
    "names like labels": (
        f",Week 1,Store,Surplus,Supply / Month 1,4,3,7,120 / Inventory,6,8,5,150 / {DEMAND}",
        BARE
        | {"sources": ["Month 1", "Inventory"], "destinations": ["Week 1", "Store", "Surplus"]},
    ),
    "labels without names": (f",,,,Supply / ,4,3,7,120 / ,6,8,5,150 / {DEMAND}", BARE),
    "closed routes": (
        f"{TOP} / Hull,,x,7,120 / Crewe,M,8,-,150 / {DEMAND}",
        PLAIN | {"cost": [[None, None, 7], [None, 8, None]]},
    ),
    "a destination that none reaches": (
        f"{TOP} / Hull,4,3,,120 / Crewe,6,8,,150 / {DEMAND}",
        PLAIN | {"cost": [[4, 3, None], [6, 8, None]]},
    ),
    "one route": (
        ",Leeds,Supply / Hull,4,120 / Demand,80",
        PLAIN
        | {"sources": ["Hull"], "destinations": ["Leeds"], "cost": [[4]]}
        | {"supply": [120], "demand": [80]},
    ),
    "mean and std": (f"{MOMENTS} / {SHORTAGE}", RANDOM),
    "longer labels": (
        f"{TOP} / {BODY} / Mean demand,80,40,110,230 / Std. dev.,9,5,20 / "
        "Shortage_Cost ($/t),30,30,30 / Holding cost,1,2,-3",
        RANDOM | {"surplus_cost": [1, 2, -3]},
    ),
    "mixed distributions": (
        f"{TOP} / {BODY} / Distribution,Poisson,uniform,fixed / Mean,80,-,110 / Min,,30 / "
        f"Max,,50 / {SHORTAGE}",
        RANDOM
        | {
            "demand": [
                {"distribution": "poisson", "mean": 80},
                {"distribution": "uniform", "low": 30, "high": 50},
                110,
            ]
        },
    ),
    "samples": (
        f"{TOP} / {BODY} / Week 1,80,40,110 / Week 2,70,,90 / {SHORTAGE}",
        RANDOM
        | {
            "demand": [
                {"distribution": "empirical", "samples": samples}
                for samples in ([80, 70], [40], [110, 90])
            ]
        },
    ),
    "all or nothing": (
        f"{TOP},All or nothing / Hull,4,3,7,120,Yes / Crewe,6,8,5,150,no / {DEMAND}",
        PLAIN | {"kind": "single_source", "all_or_nothing": [True, False]},
    ),
}

UPRIGHT = {
    "names on the right": (
        "Supply,Leeds,York,Bath / 120,4,3,7,Hull / 150,6,8,5,Crewe / ,80,40,110,Demand",
        PLAIN,
    ),
    "titles": (f"Shipping plan 2031 / Week,12 / , / {TABLEAU}", PLAIN),
    "a title like a label": (f"Distribution / Capacity planning / {TABLEAU}", PLAIN),
    "captions": (
        ",,Destinations,,,Supply / ,,Leeds,York,Bath / Sources,Hull,4,3,7,120 / "
        f",Crewe,6,8,5,150 / ,{DEMAND}",
        PLAIN,
    ),
    "units": (f"{TOP} / ,$/t,$/t,$/t,t / {BODY} / {DEMAND}", PLAIN),
    "notes beside": (
        f"{TOP},Notes / Hull,4,3,7,120,shut in May / Crewe,6,8,5,150 / {DEMAND}",
        PLAIN,
    ),
    "numbers beside": (
        f"{TOP},,Fuel price,2 / Hull,4,3,7,120,,Trucks,14 / Crewe,6,8,5,150 / {DEMAND}",
        PLAIN,
    ),
    "notes below": (f"{TABLEAU} / Prices of March / , / Version,3 / Total cost,1210", PLAIN),
    "regions": (
        f"{TOP} / North / Hull,4,3,7,120 / , / South / Crewe,6,8,5,150 / {DEMAND}",
        PLAIN,
    ),
    "counted rows": (
        f"No.,Plant{TOP} / 1,Hull,4,3,7,120 / 2,Crewe,6,8,5,150 / ,{DEMAND}",
        PLAIN,
    ),
    "names again on a new page": (
        f"{TOP} / Hull,4,3,7,120 / {TOP} / Crewe,6,8,5,150 / {DEMAND}",
        PLAIN,
    ),
    "margins without labels": (f",Leeds,York,Bath / {BODY} / ,80,40,110", PLAIN),
    "supply without a label": (f",Leeds,York,Bath / {BODY} / {DEMAND}", PLAIN),
    "margins called total": (f",Leeds,York,Bath,Total / {BODY} / Total,80,40,110,270", PLAIN),
    "one shortage cost": (f"{MOMENTS} / , / Shortage cost,30", RANDOM),
    "one shortage cost above": (f"Shortage cost:,30 / , / {MOMENTS}", RANDOM),
    "capacities below": (
        f"{TABLEAU} / , / Capacity of each route / ,york,Leeds,Bath / Crewe,10,M,30 / Hull,40,50",
        PLAIN | {"capacity": [[50, 40, None], [None, 10, 30]]},
    ),
    "gains beside": (
        f"{TOP},,Gain,Leeds,York,Bath / Hull,4,3,7,120,,Hull,1,1,2 / "
        f"Crewe,6,8,5,150,,Crewe,3,1,1 / {DEMAND}",
        PLAIN | {"kind": "generalized_transportation", "gain": [[1, 1, 2], [3, 1, 1]]},
    ),
    "a spreadsheet solver's model": (
        f"Unit cost{PAIRS} / , / Shipments,Leeds,York,Bath,Total out,,Supply / "
        f"Hull,0,0,0,0,<=,120 / Crewe,0,0,0,0,<=,150 / Total in,0,0,0 / {DEMAND}",
        PLAIN,
    ),
    "assignment": (PAIRS, MATCH),
    "assignment with notes": (f"Rota for May / {PAIRS} / , / Version:,3", MATCH),
    "assignment with sums": (
        ",Leeds,York,Bath,Total / Hull,4,3,7,14 / Crewe,6,8,5,19 / Total,10,11,12,33",
        MATCH,
    ),
    "assignment of profits": (f"Profit{PAIRS}", MATCH | {"maximize": True}),
    "a worker called Max": (PAIRS.replace("Hull", "Max"), MATCH | {"sources": ["Max", "Crewe"]}),
    "a worker without work": (
        f"{PAIRS} / Dover",
        MATCH | {"sources": ["Hull", "Crewe", "Dover"], "cost": [*COSTS["cost"], [None] * 3]},
    ),
    "the last pair closed": (PAIRS[:-1], MATCH | {"cost": [[4, 3, 7], [6, 8, None]]}),
    "numbered jobs": (
        "Worker,11,12,14 / Hull,4,3,7 / Crewe,6,8,5",
        MATCH | {"destinations": ["11", "12", "14"]},
    ),
    "numbered workers": (
        ",Leeds,York,Bath / 17,4,3,7 / 9,6,8,5",
        MATCH | {"sources": ["17", "9"]},
    ),
    "numbers all round": (",1,2,3 / 1,4,3,7 / 2,6,8,5", MATCH | NUMBERED),
    "numbers alone": ("4,3,7 / 6,8,5", {"kind": "assignment"} | COSTS),
    "numbers under a title": ("Rota / 4,3,7 / 6,8,5", {"kind": "assignment"} | COSTS),
    "names on the side only": ("Hull,4,3,7 / Crewe,6,8,5", MATCH | {"destinations": None}),
    "names on top only": ("Leeds,York,Bath / 4,3,7 / 6,8,5", MATCH | {"sources": None}),
    "an empty diagonal": (
        ",3,7 / 6,,5 / 2,9",
        {"kind": "assignment", "cost": [[None, 3, 7], [6, None, 5], [2, 9, None]]},
    ),
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("layout", EITHER_WAY | UPRIGHT)
def test_a_layout_gives_its_problem_in_every_form(layout, form):
    text, document = (EITHER_WAY | UPRIGHT)[layout]
    for rows in [grid(text), flipped(grid(text))] if layout in EITHER_WAY else [grid(text)]:
        check_reads_as(WRITERS[form](rows), document)
        padded = [["", "", *row, ""] for row in [[], [], *rows, []]]
        check_reads_as(WRITERS[form](flipped(flipped(padded))), document)


TYPED = {
    "single spaces": "Leeds York Bath Supply\nHull 4 3 7 120\nCrewe 6 8 5 150\nDemand 80 40 110",
    "no corner": "Leeds,York,Bath,Supply\nHull,4,3,7,120\nCrewe,6,8,5,150\nDemand,80,40,110",
    "stray spaces": " , Leeds ,York\xa0, Bath, SUPPLY \nHull , 4, 3 ,7,120\n Crewe,6,8,5,150 \n"
    "demand, 80, 40, 110,\n\n",
    "markdown": "| | Leeds | York | Bath | Supply |\n|---|--:|--:|--:|--:|\n"
    "| Hull | 4 | 3 | 7 | 120 |\n| Crewe | 6 | 8 | 5 | 150 |\n| Demand | 80 | 40 | 110 | |\n",
    "ruled": "       Leeds York Bath | Supply\n-----------------------+-------\n"
    "Hull       4    3    7 |    120\nCrewe      6    8    5 |    150\n"
    "-----------------------+-------\nDemand    80   40  110 |\n",
    "a stated separator": "sep=;\r\n" + TABLEAU.replace(",", ";").replace(" / ", "\r\n"),
    "a title with commas": "Costs, supply, and demand\n"
    + TABLEAU.replace(",", "\t").replace(" / ", "\n"),
    "a code fence": "```csv\n" + TABLEAU.replace(" / ", "\n") + "\n```\n",
    "old line ends": TABLEAU.replace(" / ", "\r"),
    "comments": "# 2 plants, 3 towns\n" + TABLEAU.replace(" / ", "\n"),
    "every other line": TABLEAU.replace(" / ", "\r\r\n"),
    "a title in brackets": "[Draft]\n" + TABLEAU.replace(" / ", "\n"),
}


@pytest.mark.parametrize("style", TYPED)
def test_typed_text_gives_the_same_problem(style):
    check_reads_as(TYPED[style], PLAIN)


def test_names_with_single_spaces_are_kept_whole_or_refused():
    names = {"sources": ["Van 1", "Van 2"], "destinations": ["Job 1", "Job 2", "Job 3"]}
    check_reads_as("Job 1 Job 2 Job 3\nVan 1 4 3 7\nVan 2 6 8 5\n", MATCH | names)
    assert refusal("Leeds New York Bath\nHull 4 3 7\nCrewe 6 8 5\n").code == "ambiguous_layout"
    assert read('Leeds "New York" Bath\nHull 4 3 7\nCrewe 6 8 5\n').destinations[1] == "New York"


def test_decimal_commas_between_spaces_are_no_separators():
    text = "Plant    D1      D2\nHull    2,5  154,75\nCrewe  48,5  217,75\n"
    assert read(text).cost.tolist() == [[2.5, 154.75], [48.5, 217.75]]


FAULTS = [
    (TABLEAU.replace(",8,", ",eight,"), "C3", "'eight' is no number"),
    (TABLEAU.replace(",8,", ",NaN,"), "C3", "'NaN' is no number"),
    (TABLEAU.replace("150", ""), "E3", "supply, but the cell is empty"),
    (TABLEAU.replace("150", "lots"), "E3", "'lots' is no number"),
    (TABLEAU.replace("150", "-150"), "E3", "cannot be negative"),
    (TABLEAU.replace("40", ""), "C4", "demand, but the cell is empty"),
    (TABLEAU.replace("110", ""), "D4", "demand, but the cell is empty"),
    (TABLEAU.replace("40", "x"), "C4", "'x' is no number"),
    (TABLEAU.replace("Crewe", "Hull"), "A3", "stands in A2 already"),
    (TABLEAU.replace("Crewe", ""), "A3", "name belongs here"),
    (TABLEAU.replace("York", ""), "C1", "name belongs here"),
    (TABLEAU.replace("Supply", "Suply"), "E1", "Did you mean 'supply'"),
    (TABLEAU.replace("Demand", "Demnad"), "A4", "Did you mean 'demand'"),
    (TABLEAU.replace("4,3,7", "4,5,3,7"), "F2", "outside the tableau"),
    (f"{TABLEAU},300", "E4", "add up to 270 and the demands to 230"),
    (f"{TABLEAU} / {DEMAND}", "A5", "again, after A4"),
    (f"{TABLEAU} / Variance,1,2,3", "A5", "no known label"),
    (f"{TABLEAU} / Shortage cots,1,2,3", "A5", "Did you mean 'shortage cost'"),
    (f"{TABLEAU} / , / {TABLEAU.replace('6', '7')}", "B7", "second tableau"),
    (f"{TABLEAU} / , / Capacty{PAIRS}", "B7", "second tableau"),
    (f"{TABLEAU} / , / Capacity{PAIRS.replace('York', 'Yrok')}", "C6", "Did you mean 'York'"),
    (f"{TABLEAU} / , / Capacity{PAIRS.replace('8', '-')}", "C8", "may mean 0 or no capacity"),
    (f"{TABLEAU} / , / Gain{PAIRS.replace('8', '0')}", "C8", "must be a positive number"),
    (",Leeds,Supply / Hull,tbd,120 / Crewe,6,150 / Demand,80", "B2", "'tbd' is no number"),
    (",Leeds,York / Hull,tbd,n/a / Crewe,6,8", "B2", "'tbd' is no number"),
    (f"{TOP} / {BODY}", "E1", "needs the demand"),
    (f"{PAIRS} / {DEMAND}", "A4", "needs the supply"),
    (f"{PAIRS} / , / Supply,270", "A5", "needs the demand"),
    ("4,3,7,120 / 6,8,5,150 / 9,9,9,Supply", "D3", "'Supply' is no number"),
    (f"{TABLEAU} / , / Std,5", "A6", "labels a part of the problem"),
    (f"{PAIRS} / , / Mill,Tonnes / Hull,1 / Crewe,2", "B6", "neither supply nor demand"),
    (f"{PAIRS} / , / Version,3", "A5", "may be a place or a note"),
    (f"{PAIRS} / Dover,tbd,tbd,tbd", "B4", "'tbd' is no number"),
    (f",Leeds,York,Bath,Kínálat / {BODY} / Kereslet,80,40,110", "E4", "may be supply and demand"),
    ("4,3,7,120 / 6,8,5,150 / 80,40,110", "D3", "may be supply and demand"),
    (",101,205 / 7,4,3 / 9,2,1", "A1", "may be names or costs"),
    ("4,,7 / 6,,5", "C1", "padding or closed routes"),
    (MOMENTS, "A4", "needs the shortage cost"),
    (f"{MOMENTS} / Shortage cost,30", "C6", "the cell is empty"),
    (f"{MOMENTS.replace('9,5', '9,-5')} / {SHORTAGE}", "C5", "cannot be negative"),
    (f"{MOMENTS.replace('9,5', '9,')} / {SHORTAGE}", "C1", "'York' has mean"),
    (f"{MOMENTS} / {SHORTAGE} / Distribution,gamma,weibull,gamma", "C7", "Unknown distribution"),
    (f"{MOMENTS} / {SHORTAGE} / Distribution,gamma,poisson,gamma", "C5", "and no std"),
    (f"{MOMENTS} / {SHORTAGE} / Surplus cost,1,-31,1", "C7", "cannot be negative"),
]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize(("text", "cell", "cause"), FAULTS)
def test_a_fault_is_named_with_its_cell_and_its_cause(text, cell, cause, form):
    note = refusal(WRITERS[form](grid(text)), InputError)
    assert (note.cell, cause in note.message) == (cell, True), note.message
    assert note.message.startswith(f"Cell {cell}")


@pytest.mark.parametrize(
    "text", [",A,B,C\nP,4,3,7\nQ,6,8\nR,1,2,3\n", "A B C\nP 4 3 7\nQ 6 8\nR 1 2 3\n"]
)
def test_a_short_line_does_not_close_a_route(text):
    note = refusal(text)
    assert (note.code, note.line) == ("wrong_length", 3)


def test_the_kind_overrides_the_guess():
    check_reads_as(as_csv(grid(TABLEAU)), PLAIN | {"kind": "single_source"}, kind="single_source")
    unlabelled = as_csv(grid("4,3,7,120 / 6,8,5,150 / 80,40,110"))
    check_reads_as(unlabelled, BARE, kind="transportation")
    assert read(unlabelled, kind="assignment").shape == (3, 4)
    shortage = as_csv(grid(f"{TABLEAU} / {SHORTAGE}"))
    assert read(shortage).kind == "stochastic_transportation"
    check_reads_as(shortage, PLAIN | {"shortage_cost": 30}, kind="transportation")
    assert refusal(as_csv(grid(MOMENTS)), kind="transportation").code == "conflict"
    assert refusal(as_csv(grid(TABLEAU)), kind="assignment").code == "conflict"
    assert refusal(as_csv(grid(TABLEAU)), kind="min_cost_flow").code == "conflict"
    assert refusal(as_csv(grid(PAIRS)), kind="transportation").code == "missing"


def test_warnings_say_how_the_file_was_read():
    text = "Spring plan\n;Zürich;Genève;Supply\nBâle;4,5;x;1.200\nDemand;80;0\n"
    assert {note.code: note.message for note in read(text.encode("cp1252")).warnings} == {
        "read_as": "Read as transportation with 1 source and 2 destinations: cost in B3:C3, "
        "sources in A3, destinations in B2:C2, supply in D3, demand in B4:C4. Closed: 1 route.",
        "code_page": "The file is not UTF-8, and was read in the code page cp1252. "
        "If names look wrong, save it as UTF-8.",
        "text_style": "Read semicolons as separators and 1.200 as 1200.",
        "ignored": "Left out, as titles, totals or notes: A1 'Spring plan'.",
    }


def test_a_warning_of_validation_names_its_cell():
    warning = read(as_csv(grid(TABLEAU.replace(",8,", ",1e30,")))).warnings[-1]
    assert (warning.code, warning.cell) == ("closed_route", "C3")
