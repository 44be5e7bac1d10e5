"""Changes, comparisons and batches on a service, from the client and from the command line."""

import json
import shlex

import numpy as np
import pytest

import haulage
from tests.support.cases import QI
from tests.support.long_jobs import endless_problem
from tests.support.planning import SHOPS, SHOPS_SHEET

LESS = [{"field": "supply", "source": "Hull", "set": 80}]
SCENARIOS = {"less": LESS, "none": [{"field": "supply", "scale": 0}], "same": []}


@pytest.fixture
def client(served):
    with haulage.Client(served.url) as client:
        yield client


@pytest.mark.parametrize("problem", [SHOPS, SHOPS_SHEET.encode()], ids=["dict", "file"])
def test_changes_and_scenarios_of_any_length(client, problem):
    many = [{"field": "cost", "source": np.array([0, 1]), "add": np.int64(1)}] * 200
    assert client.solve(problem, changes=many).objective == 970 + 200 * 190
    closed = [{"field": "cost", "source": "Crewe", "destination": "York", "set": np.inf}]
    batch = client.batch(problem, SCENARIOS | {"closed": closed}, name="four")
    assert [result.objective for result in batch.results()] == [1010, None, 970, 970]
    assert batch.jobs[3].changes[0]["set"] is None
    assert (batch.name, [job.name for job in batch.jobs[:3]]) == ("four", list(SCENARIOS))
    assert client.find_batch(batch.jobs[0].batch_id).to_dict() == batch.to_dict()
    for _ in range(2):
        batch.delete()
    with pytest.raises(haulage.ServiceError, match="no such batch"):
        batch.refresh()


def test_the_mean_plan_for_a_dict_and_a_file(client):
    for problem in (QI, json.dumps(QI).encode()):
        assert client.solve(problem, compare_with_mean=True).mean_plan["saving"] > 0


def test_a_service_compares_as_a_result_does(client):
    base = client.submit(SHOPS).wait()
    job = client.submit(warm_start=base, changes=LESS)
    compared = job.compare()
    assert compared["objective"] == {"before": 970, "after": 1010}
    assert compared == job.compare(base.id) == job.result().compare(base.result())
    assert base.compare(job)["objective"] == {"before": 1010, "after": 970}


def test_a_batch_times_out_runs_on_and_is_stopped_from_progress(client):
    batch = client.batch(endless_problem(), [{}] * 3)
    first = batch.jobs[0]
    with pytest.raises(TimeoutError, match=f"Batch {batch.id} is still running"):
        batch.results(timeout=0.1)
    batch.wait(progress=lambda batch: first.objective is not None and batch.interrupt())
    results = batch.results()
    assert (results[0].stop_reason, results[2]) == ("request", None)


def test_the_commands(run, folder, served, client):
    url, base = f"--url {served.url}", client.submit(SHOPS).wait().id
    (folder / "scenarios.json").write_text(json.dumps(SCENARIOS))
    listed = run(f"batch {url} --warm-start {base} --scenarios scenarios.json").stdout
    rows = [line.split() for line in listed.splitlines()]
    assert [row[:-1] for row in rows] == [
        ["Scenario", "Status", "Objective", "Change"],
        ["less", "optimal", "1,010", "40"],
        ["none", "infeasible"],
        ["same", "optimal", "970", "0"],
    ]
    run("solve shops.json -o before.json")
    run(f"solve shops.json {url} --changes {shlex.quote(json.dumps(LESS))} -o after.json")
    texts = set()
    for line in ("before.json after.json", f"{url} {rows[1][-1]}", f"{url} {base} {rows[1][-1]}"):
        texts.add(run(f"compare {line}").stdout)
        run(f"compare {line} -o moved.csv -o moved.xlsx -o moved.json")
        assert "Hull,Leeds,60,40,-20" in (folder / "moved.csv").read_text()
    assert len(texts) == 1
    assert "After: infeasible" in run(f"compare {url} {rows[2][-1]}").stdout
    assert "based on no other" in run(f"compare {url} {base}", exits=2).stderr
    assert "Name two" in run("compare before.json", exits=2).stderr
    assert "/scenarios/0" in run(f"batch shops.csv {url} --scenarios '[1]'", exits=2).stderr


def test_a_flag_overrides_a_files_option_and_its_changes_are_made_once(run, folder, served):
    request = {"problem": SHOPS, "name": "own", "changes": [{"field": "cost", "scale": 2}]}
    (folder / "request.json").write_text(json.dumps(request))
    printed = run(f"solve request.json --url {served.url} --name other --json").stdout
    assert json.loads(printed)["objective"] == 1940
