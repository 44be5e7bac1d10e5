"""`haulage solve` and `haulage verify`, as a script sees them."""

import json
import os
import re

import openpyxl
import pytest

from haulage.commands.report import number, percent
from solvers.engine.registry import ALGORITHMS
from tests.support.cases import CASES, QI
from tests.support.fixtures import KEYS
from tests.support.planning import SHOPS, SHOPS_COST, SHOPS_SHEET

SHOPS_TABLES = """\
From   To     Amount
Hull   Leeds      60
Hull   York       40
Crewe  Leeds      20
Crewe  Bath       70

Source  Price
Hull       -2
Crewe       0

Destination  Price
Leeds            6
York             5
Bath             7
"""


@pytest.fixture(params=["here", "on a service"])
def solve(request, run):
    where = "" if request.param == "here" else f"--url {request.getfixturevalue('served').url}"
    return lambda line, *arguments, **options: run(f"solve {line} {where}", *arguments, **options)


def one_line(done):
    assert done.stdout == ""
    assert re.fullmatch(r"Error: .*\n", done.stderr), done.stderr
    return done.stderr


@pytest.mark.parametrize("file", ["shops.json", "shops.csv", "-"])
def test_a_plan_is_printed(solve, file):
    printed = solve(file, input=SHOPS_SHEET).stdout
    assert printed.startswith("This plan is optimal")
    assert re.search(rf"Objective +{SHOPS_COST}\n", printed)
    assert printed.endswith(SHOPS_TABLES)


def test_a_stopped_plan_comes_with_its_bounds_and_service_levels(solve):
    printed = solve("qi.json --algorithm dual_forest --iteration-limit 1").stdout
    assert re.match(r"Stopped at the iteration limit. .* by more than 8.5\.\n", printed)
    assert re.search(r"Lower bound +909.75\nGap +0.93%\n", printed)
    assert "expected shortage" in printed and "Service level" in printed


def test_a_network_names_its_arcs(solve):
    assert "Well  Pump       2    1\n" in solve("pipes.json").stdout


def test_no_plan_exits_with_1_and_says_why(solve):
    assert re.match("Infeasible. .*Leeds and York", solve("cut-off.json", 1).stdout)
    assert json.loads(solve("cut-off.json --json", 1).stdout)["status"] == "infeasible"


def test_each_output_format(solve, folder):
    done = solve("shops.csv --json -o a.json -o a.csv -o a.XLSX -o a.txt")
    assert json.loads(done.stdout) == json.loads((folder / "a.json").read_text())
    assert "Crewe,Bath,70" in (folder / "a.csv").read_text()
    with (folder / "a.XLSX").open("rb") as workbook:
        assert len(openpyxl.load_workbook(workbook).sheetnames) >= 3
    assert (folder / "a.txt").read_text().endswith(SHOPS_TABLES)
    assert "Wrote a.txt." in done.stderr


def test_warnings_go_to_standard_error(solve, folder):
    (folder / "big-m.json").write_text(json.dumps(CASES["big-m"][0]))
    done = solve("big-m.json")
    assert "1e20" in done.stderr and "1e20" not in done.stdout
    assert solve("shops.csv").stderr.startswith("Note: Read as transportation")


def test_a_flag_overrides_the_option_in_a_file(solve, folder):
    request = {"problem": QI, "algorithm": "dual_forest", "iteration_limit": 1, "name": "Qi"}
    (folder / "request.json").write_text(json.dumps(request))
    for flags, iterations in (("", 1), ("--iteration-limit 2", 2)):
        result = json.loads(solve(f"request.json --json {flags}").stdout)
        assert (result["algorithm"], result["iterations"]) == ("dual_forest", iterations)


def test_a_name_cannot_command_the_terminal(solve, folder):
    names = ["\x1b]0;title\x07\x1b[2J", "two\nlines\u202e"]
    problem = SHOPS | {"sources": names, "destinations": ["東京", "York", "Bath"]}
    (folder / "odd.json").write_text(json.dumps(problem))
    printed = solve("odd.json", color=True).stdout
    assert "\\x1b]0;title\\x07\\x1b[2J  東京      60\n" in printed
    assert "two\\nlines\\u202e         Bath      70\n" in printed
    assert solve("odd.json --json").stdout.isascii()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "Name the problem's file"),
        ("absent.csv", "absent.csv cannot be read: No such file"),
        (".", "is a folder. Name its files"),
        ("empty.csv", "empty"),
        ("broken.json", "Line 2"),
        ("typo.csv", "C3"),
        ("negative.json", "/problem/supply/1: "),
        ("shops.json --algorithm signature", "--algorithm: .*These can: auto"),
        ("shops.json --time-limit -1", "--time-limit: "),
        ("shops.json --time-limit nan", "--time-limit: "),
        ("shops.json --time-limit soon", "'soon' is not a valid float"),
        ("shops.json --timelimit 1", "--time-limit"),
        ("shops.csv --kind transport", "--kind: .*transportation"),
        ("shops.json --warm-start absent", "absent cannot be read|--warm-start: There is no such"),
        ("shops.json -o plan.pdf", "must end in .json, .csv, .xlsx or .txt"),
        ("shops.json -o absent/plan.csv", "no folder absent"),
        ("shops.csv -o ./shops.csv", "it holds the problem"),
    ],
)
def test_bad_input_is_one_line_and_exits_with_2(solve, folder, line, words):
    (folder / "empty.csv").touch()
    (folder / "broken.json").write_text('{"kind":\n')
    (folder / "typo.csv").write_text(SHOPS_SHEET.replace("6,8,7", "6,eight,7"))
    (folder / "negative.json").write_text(json.dumps(SHOPS | {"supply": [1, -1]}))
    assert re.search(words, one_line(solve(line, 2)))
    assert (folder / "shops.csv").read_text() == SHOPS_SHEET


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_does_not_lose_the_plan(run, folder):
    (folder / "plan.csv").symlink_to("/dev/full")
    done = run("solve shops.json -o plan.csv", 2)
    assert done.stdout.endswith(SHOPS_TABLES) and "No space left" in done.stderr


def test_resuming_from_a_saved_result(run):
    run("solve qi.json --algorithm dual_forest --iteration-limit 1 -o plan.json")
    start = json.loads(
        run("solve qi.json --warm-start plan.json --iteration-limit 0 --json").stdout
    )
    assert start["lower_bound"] > 909.74 and start["upper_bound"] < 918.26
    assert "optimal" in run("solve qi.json --warm-start plan.json -o plan.json").stdout
    assert "--warm-start: " in one_line(run("solve shops.json --warm-start plan.json", 2))


def test_resuming_a_job(run, served):
    job = served.api.ended(served.api.submit(QI, algorithm="dual_forest", iteration_limit=1))
    done = run(f"solve --url {served.url} --warm-start {job['id']} --name again --priority low")
    assert "916.5416667" in done.stdout
    newest = served.api.get("/v1/jobs").json()["jobs"][0]
    assert (newest["name"], newest["priority"]) == ("again", "low")


def test_a_job_is_named_after_its_file(run, served):
    run(f"solve shops.csv --url {served.url}")
    assert served.api.get("/v1/jobs").json()["jobs"][0]["name"] == "shops.csv"


def test_keys(run, served_with_keys):
    line = f"solve shops.json --url {served_with_keys.url}"
    assert "HAULAGE_API_KEY" in one_line(run(line, 2))
    assert "did not accept the key" in one_line(run(f"{line} --api-key wrong", 2))
    run(line, env={"HAULAGE_API_KEY": KEYS["sales"]})


@pytest.mark.parametrize("name", ["qi", "tall-maximum", "gain-cycle", "cut-off", "no-packing"])
def test_a_true_result_is_verified(run, folder, name):
    problem, _, objective = CASES[name]
    (folder / "case.json").write_text(json.dumps(problem))
    saved = run("solve case.json --json", int(objective is None)).stdout
    printed = run("verify case.json -", input=saved).stdout
    assert printed.startswith("The result holds")
    bounds = [float(each) for each in re.findall(r"bound +([\d.]+)\n", printed)]
    assert bounds == ([] if objective is None else pytest.approx([objective] * 2))
    assert ("search" in printed) == (json.loads(saved)["proof"] == "search")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda result: result.update(objective=960), "The plan costs 970"),
        (lambda result: result["flows"].pop(), "not feasible"),
        (lambda result: result["prices"].update(sources=[0, 0]), "The prices prove 930"),
    ],
)
def test_a_false_result_exits_with_1(run, change, words):
    result = json.loads(run("solve shops.json --json").stdout)
    change(result)
    printed = run("verify shops.csv -", 1, input=json.dumps(result)).stdout
    assert printed.startswith("The result does not hold.") and words in printed


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("shops.json", "Missing argument"),
        ("shops.json shops.csv", "shops.csv is not JSON"),
        ("shops.json qi.json", "qi.json is not a result"),
        ("plan.json shops.json", "shops.json is not a result"),
        ("qi.json plan.json", "/result/"),
    ],
)
def test_verify_refuses_what_is_no_result_of_the_problem(run, line, words):
    run("solve shops.json -o plan.json")
    assert words in one_line(run(f"verify {line}", 2))


def test_help_names_every_algorithm(run):
    assert set(ALGORITHMS) <= set(re.findall(r"\w+", run("solve --help").stdout))


def test_numbers_and_gaps_in_words():
    numbers = [6000000048000000.0, -0.0, 0.1 + 0.2, 1234.5, 12345678901.25, None]
    assert (
        " ".join(map(number, numbers))
        == "6,000,000,048,000,000 0 0.3 1,234.5 12,345,678,901 unknown"
    )
    gaps = [0, 0.01, 0.009211, 1.0, 3.01e-9]
    assert [*map(percent, gaps)] == ["0%", "1.0%", "0.93%", "100%", "0.00000031%"]
