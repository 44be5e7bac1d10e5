"""What may be posted, how it is refused, and the forms in which answers come."""

import csv
import gzip
import io
import json

import numpy as np
import openpyxl
import pytest

from formats import MEDIA_TYPES
from jobs.settings import Settings
from service.documents import shown_history
from solvers.engine.registry import ALGORITHMS
from solvers.model.kinds import TABLEAU_KINDS
from tests.support.cases import CASES, QI
from tests.support.files import npz
from tests.support.service import check_verified, checked, refused, to_json

WAIT = {"Prefer": "wait=60"}
DANTZIG = CASES["dantzig"][0]
SHEET = """,New York,Chicago,Topeka,Supply
Seattle,0.225,0.153,0.162,350
San Diego,0.225,0.162,0.126,600
Demand,325,300,275,
"""
ARRAYS = {key: np.array(DANTZIG[key]) for key in ("kind", "supply", "demand", "cost")}
UNEVEN = {"distribution": "discrete", "values": [1, 2], "probabilities": [0.5, 0.4]}


def changed(problem=DANTZIG, **fields):
    return to_json({"problem": problem | fields})


def options(**fields):
    return to_json({"problem": DANTZIG} | fields)


BODIES = {
    "request": (to_json({"problem": DANTZIG}), 153.675),
    "bare problem": (to_json(DANTZIG), 153.675),
    "padded past a small body": (to_json(DANTZIG) + b" " * 100_000, 153.675),
    "csv": (SHEET.encode(), 153.675),
    "npz": (npz(ARRAYS), 153.675),
    "dimacs": (b"p min 2 1\r\nn 1 4\r\nn 2 -4\r\na 1 2 0 9 3\r\n", 12),
}


@pytest.mark.parametrize("way", ["raw", "gzip", "chunked", "multipart"])
@pytest.mark.parametrize("form", BODIES)
def test_the_content_decides_the_format(api, form, way):
    body, objective = BODIES[form]
    sent = {
        "raw": {"content": body, "headers": WAIT | {"Content-Type": "image/png"}},
        "gzip": {"content": gzip.compress(body), "headers": WAIT | {"Content-Encoding": "gzip"}},
        "chunked": {"content": iter([body[:9], body[9:]]), "headers": WAIT},
        "multipart": {"files": {"file": ("problem.txt", body)}, "headers": WAIT},
    }[way]
    job = checked(api.post("/v1/jobs?name=mine&time_limit=50&priority=high", **sent))
    assert (job["name"], job["time_limit"], job["priority"]) == ("mine", 50, "high")
    assert job["objective"] == pytest.approx(objective)


def test_several_files_and_form_fields_make_one_request(api):
    tables = {
        "routes": "source,destination,cost\nHull,York,2\nHull,Bath,5\nCrewe,Bath,3\n",
        "sources": "source,supply\nHull,10\nCrewe,4\n",
        "destinations": "destination,demand\nYork,5\nBath,6\n",
    }
    files = {name: (f"{name}.csv", text.encode()) for name, text in tables.items()}
    job = checked(api.post("/v1/jobs", files=files, data={"name": "long"}, headers=WAIT))
    assert (job["name"], job["objective"]) == ("long", 32)


def test_kind_overrides_the_guess(api):
    assert (
        checked(api.post("/v1/jobs?kind=single_source", content=SHEET))["kind"] == "single_source"
    )


@pytest.mark.parametrize(
    ("body", "query", "status", "pointer"),
    [
        (changed(cost=[[1, 2, 3], [1, 2]]), "", 422, "/problem/cost/1"),
        (changed(cost=[[1, 2, 3], [1, float("nan"), 3]]), "", 422, "/problem/cost/1/1"),
        (changed(cost=[[1, "2", 3], [1, 2, 3]]), "", 422, "/problem/cost/0/1"),
        (changed(supply=[350, -1]), "", 422, "/problem/supply/1"),
        (changed(suply=[1, 2]), "", 422, "/problem/suply"),
        (changed(QI, demand=[1, UNEVEN, 1, 1, 1]), "", 422, "/problem/demand/1/probabilities"),
        (options(time_limt=1), "", 422, "/time_limt"),
        (options(time_limit=-1), "", 422, "/time_limit"),
        (options(iteration_limit=1.5), "", 422, "/iteration_limit"),
        (options(relative_gap=True), "", 422, "/relative_gap"),
        (options(algorithm="signature"), "", 422, "/algorithm"),
        (options(priority=["high"]), "", 422, "/priority"),
        (options(name="a\0b"), "", 422, "/name"),
        (options(warm_start=7), "", 422, "/warm_start"),
        (options(time_limit=1), "time_limit=2", 422, "/time_limit"),
        (options(), "time_limit=soon", 422, "/time_limit"),
        (options(), "time_limit=nan", 422, "/time_limit"),
        (options(), "algoritm=auto", 422, "/algoritm"),
        (options(), "kind=lorry", 422, "/kind"),
        (b"{}", "", 422, "/problem"),
        (options()[:-9], "", 400, None),
        (gzip.compress(options())[:-9], "", 400, None),
        (b"", "", 400, None),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "", 415, None),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_bad_input_is_pointed_at_and_nothing_is_queued(api, body, query, status, pointer):
    newest = checked(api.get("/v1/jobs?limit=1"))["jobs"]
    error = refused(api.post(f"/v1/jobs?{query}", content=body), status)
    assert error["code"] and error["message"]
    assert pointer in (None, error["pointer"])
    now = checked(api.get("/v1/jobs?limit=1"))["jobs"]
    assert [job["id"] for job in now] == [job["id"] for job in newest]


def test_a_fault_in_a_file_is_given_its_cell_or_line(api):
    sheet = SHEET.replace("0.153", "cheap")
    assert refused(api.post("/v1/jobs", content=sheet), 422)["cell"] == "C2"
    assert refused(api.post("/v1/jobs", content="p min 2 1\na 1 7 0 9 3\n"), 422)["line"] == 2


def test_a_large_body_is_refused_in_the_same_words(api):
    body = changed(supply=[350, -1])
    small, large = (api.post("/v1/jobs", content=each) for each in (body, body + b" " * 100_000))
    assert refused(large, 422) == refused(small, 422)


def test_a_broken_multipart_body_is_refused(api):
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    response = api.post("/v1/jobs", content=b"--b\r\nContent-Disp", headers=headers)
    assert refused(response, 400)["code"] == "invalid_multipart"


def test_other_mistakes_are_problem_documents_too(api):
    for query in ("status=done", "limit=0", "limit=x", "cursor=1"):
        assert refused(api.get(f"/v1/jobs?{query}"), 422)["pointer"] == f"/{query.split('=')[0]}"
    for path in ("/v1/jobs/7", "/v1/jobs/%00", "/v2", "/v1/templates/min_cost_flow"):
        refused(api.get(path), 404)
    refused(api.get("/v1/templates/assignment?format=pdf"), 422)
    response = api.put("/v1/jobs")
    refused(response, 405)
    assert "POST" in response.headers["Allow"]


def test_a_result_comes_as_csv_or_xlsx(api):
    job = api.ended(api.submit(DANTZIG, name='May "plan"\r\nX-Evil: 1'))
    url = job["links"]["result"]
    as_csv = api.get(url, params={"format": "csv"})
    assert (
        as_csv.headers["Content-Disposition"] == 'attachment; filename="May-plan-X-Evil-1-plan.csv"'
    )
    assert api.get(url, headers={"Accept": "text/csv"}).content == as_csv.content
    rows = list(csv.reader(io.StringIO(as_csv.content.decode("utf-8-sig"))))
    assert sum(float(row[2]) for row in rows[1:]) == 900
    assert "Seattle" in api.get(url, params={"format": "csv", "table": "prices"}).text

    workbook = api.get(url, headers={"Accept": MEDIA_TYPES["xlsx"]})
    assert len(openpyxl.load_workbook(io.BytesIO(workbook.content)).sheetnames) >= 3
    assert api.get(url, headers={"Accept": "text/html, */*;q=0.8"}).json()["status"] == "optimal"
    assert refused(api.get(url, params={"format": "pdf"}), 422)["pointer"] == "/format"


def test_a_download_gives_its_slot_back(api):
    url = api.ended(api.submit(DANTZIG))["links"]["result"]
    for method in ["GET", "HEAD"] * (Settings.max_transfers + 1):
        assert api.request(method, url, params={"format": "xlsx"}).status_code == 200


def test_a_large_problem_and_its_result_come_back_whole(api):
    rng = np.random.default_rng(0)
    demand, cost = rng.integers(1, 9, 20_000), rng.random((3, 20_000))
    problem = {"kind": "transportation", "supply": [40_000] * 3, "demand": demand, "cost": cost}
    job_id = api.ended(api.submit(problem))["id"]
    assert api.job(job_id, "problem").items() >= json.loads(to_json(problem)).items()
    result = api.job(job_id, "result")
    check_verified(problem, result)
    assert api.solve(None, warm_start=job_id)["objective"] == pytest.approx(result["objective"])


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("kind", TABLEAU_KINDS)
def test_a_template_can_be_posted_as_it_is(api, kind, format):
    template = api.get(f"/v1/templates/{kind}", params={"format": format})
    assert template.headers["Content-Disposition"] == f'attachment; filename="{kind}.{format}"'
    job = checked(api.post("/v1/jobs", content=template.content, headers=WAIT))
    assert (job["kind"], job["result_status"]) == (kind, "optimal")


def test_each_algorithm_is_listed_with_its_kinds_and_limits(api):
    listed = {each["name"]: each for each in checked(api.get("/v1/algorithms"))["algorithms"]}
    assert listed.keys() == ALGORITHMS.keys()
    assert listed["signature"]["kinds"] == ["assignment"]
    assert "capacities" in listed["dual_stages"]["limits"]


def test_a_long_history_keeps_its_first_hundred_points_and_its_last():
    points = [{"iteration": n, "lower_bound": n, "upper_bound": None} for n in range(5000)]
    shown = [point["iteration"] for point in shown_history(points)]
    assert (len(set(shown)), shown[:101], shown[-1]) == (1000, list(range(101)), 4999)
    assert shown == sorted(shown)
