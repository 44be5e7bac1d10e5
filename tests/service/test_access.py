import pytest

from jobs.settings import Settings, SetupError
from service.listening import listen
from tests.support.cases import CASES
from tests.support.fixtures import KEYS
from tests.support.processes import eventually
from tests.support.service import Api, Cluster, checked, refused

DANTZIG = CASES["dantzig"][0]
ON_A_JOB = [
    *(("GET", part) for part in ("", "/result", "/incumbent", "/bounds", "/problem")),
    ("POST", "/interrupt"),
    ("DELETE", ""),
]


@pytest.fixture
def sales(served_with_keys):
    with Api(served_with_keys.url, KEYS["sales"]) as api:
        yield api


@pytest.fixture
def depot(served_with_keys):
    with Api(served_with_keys.url, KEYS["depot"]) as api:
        yield api


@pytest.mark.parametrize(
    "header",
    [None, "Bearer", "Bearer wrong", f"Basic {KEYS['sales']}", f"Bearer sales:{KEYS['sales']}"],
)
def test_jobs_and_metrics_need_a_key(served_with_keys, sales, header):
    job_id = sales.submit(DANTZIG)
    routes = [(method, f"/v1/jobs/{job_id}{part}") for method, part in ON_A_JOB]
    routes += [
        ("POST", "/v1/jobs"),
        *(("GET", p) for p in ("/v1/jobs", "/v1/algorithms", "/metrics")),
    ]
    for method, path in routes:
        headers = {"Authorization": header} if header else {}
        response = served_with_keys.api.request(method, path, headers=headers)
        refused(response, 401)
        assert response.headers["WWW-Authenticate"] == "Bearer"


def test_health_the_spec_and_the_page_need_none(served_with_keys):
    for path in ("/healthz", "/readyz", "/openapi.json", "/docs", "/", "/v1/templates/assignment"):
        assert served_with_keys.api.get(path).status_code == 200


def test_another_keys_job_is_not_found_on_any_route(sales, depot):
    job = sales.ended(sales.submit(DANTZIG))
    absent = refused(depot.get(f"/v1/jobs/{'0' * 32}"), 404)
    for method, part in ON_A_JOB:
        assert refused(depot.request(method, f"/v1/jobs/{job['id']}{part}"), 404) == absent
    for request in ({}, {"problem": DANTZIG}):
        refused(depot.post("/v1/jobs", json=request | {"warm_start": job["id"]}), 404)
    assert job["id"] not in depot.get("/v1/jobs").text
    assert job in checked(sales.get("/v1/jobs"))["jobs"]


def test_each_name_has_its_own_idempotency_keys(sales, depot):
    key = {"Idempotency-Key": "shared"}
    made = [
        checked(api.post("/v1/jobs", json=DANTZIG, headers=key))["id"] for api in (sales, depot)
    ]
    assert made[0] != made[1]


def test_no_secret_is_logged(served_with_keys, sales):
    sales.solve(DANTZIG)
    sales.get(
        f"/v1/jobs?key={KEYS['sales']}", headers={"Authorization": f"Bearer {KEYS['depot']}x"}
    )
    sales.get("/v1/algorithms", headers={"X-Request-Id": "last"})
    eventually(lambda: '"request_id": "last"' in served_with_keys.output)
    assert not [secret for secret in KEYS.values() if secret in served_with_keys.output]


def test_jobs_stay_with_the_name_when_its_secret_changes(tmp_path):
    with Cluster(tmp_path, f"sqlite:///{tmp_path}/jobs.db") as cluster:
        with cluster.start_api(allow_anonymous=True) as anonymous:
            job_id = anonymous.submit(DANTZIG)
            for host, status in (("api:8000", 200), ("192.0.2.1", 200), ("site.example", 403)):
                assert anonymous.get("/v1/jobs", headers={"Host": host}).status_code == status
        cluster.start_api(api_keys="default:old,default:new").close()
        for secret in ("old", "new"):
            with Api(cluster.url, secret) as api:
                assert api.job(job_id)["status"] == "queued"


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "site.example"}, "foreign_host"),
        ({"Host": "localhost.site.example:8000"}, "foreign_host"),
        ({"Host": "site.example", "Origin": "http://site.example"}, "foreign_host"),
        ({"Origin": "https://site.example"}, "foreign_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
    ],
)
def test_without_keys_other_sites_are_refused(api, headers, code):
    assert refused(api.post("/v1/jobs", json=DANTZIG, headers=headers), 403)["code"] == code
    assert refused(api.get("/v1/jobs", headers=headers), 403)["code"] == code


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:9000"])
def test_without_keys_its_own_page_is_served(api, host):
    assert api.get("/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"}).is_success


def test_with_keys_any_host_will_do(sales):
    assert sales.get("/v1/jobs", headers={"Host": "haulage.example"}).is_success


def test_without_keys_only_loopback_is_bound():
    with pytest.raises(SetupError, match=r"HAULAGE_API_KEYS.*HAULAGE_ALLOW_ANONYMOUS"):
        listen(Settings(), "0.0.0.0", 0)
    with listen(Settings(), "localhost", 0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"
