import re
import subprocess
import sys

import jsonschema_rs
import pytest

from service.app import create_app
from service.openapi.problems import REQUEST_EXAMPLES
from tests.support.cases import CASES
from tests.support.service import checked


@pytest.fixture(scope="module")
def spec(served):
    return checked(served.api.get("/openapi.json"))


def check_fits(spec, name, document):
    schema = {"$ref": f"#/components/schemas/{name}", "components": spec["components"]}
    jsonschema_rs.Draft202012Validator(schema).validate(document)


@pytest.mark.parametrize("kind", REQUEST_EXAMPLES)
def test_each_example_is_solved(api, spec, kind):
    body = spec["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
    request = body["examples"][kind]["value"]
    check_fits(spec, "JobRequest", request)
    assert api.solve(**request)["status"] == "optimal"


@pytest.mark.parametrize("name", CASES)
def test_the_spec_describes_each_known_case_and_its_answers(api, spec, name):
    check_fits(spec, "Problem", CASES[name][0])
    job = api.ended(api.submit(CASES[name][0]))
    check_fits(spec, "Job", job)
    for part in ("Result", "Bounds", "Problem"):
        check_fits(spec, part, api.job(job["id"], part.lower()))


def test_the_spec_has_every_route(spec):
    rules = [rule for rule in create_app(None).url_map.iter_rules() if "/v1/" in rule.rule]
    routes = {
        (re.sub(r"<(?:job_|batch_)?(\w+)>", r"{\1}", rule.rule), method.lower())
        for rule in rules
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    routes |= {(path, "get") for path in ("/healthz", "/readyz", "/metrics")}
    assert {(path, method) for path, each in spec["paths"].items() for method in each} == routes


def test_the_browser_needs_no_other_host(api):
    links = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(links) == 3
    for link in links:
        assert "//" not in link and api.get(f"/{link}").status_code == 200


@pytest.mark.timeout(1000)
@pytest.mark.parametrize(
    "routes",
    [
        ["--exclude-path-regex=^/v1/(batches|previews)"],
        ["--include-path-regex=^/v1/(batches|previews)", "--phases=examples,fuzzing,stateful"],
    ],
    ids=["jobs", "batches and previews"],
)
def test_schemathesis_finds_no_fault(routes, served_on_postgres, tmp_path):
    """With all its checks but one: no schema can say that a matrix must fit the supplies.

    Three routes take a problem, whose thousands of boundary cases are sent to just one of them.
    """
    options = ["--seed=1", "--max-examples=20", "--exclude-checks=positive_data_acceptance"]
    options += ["--suppress-health-check=all", "--request-timeout=120", "--no-color"]
    url = f"{served_on_postgres.url}/openapi.json"
    command = [sys.executable, "-m", "schemathesis.cli", "run", url, *options, *routes]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stdout + run.stderr
    assert re.search(r"(\d+) generated, \1 passed", run.stdout), run.stdout
