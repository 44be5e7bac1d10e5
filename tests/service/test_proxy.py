"""What a proxy or a load balancer in front needs. No worker is needed."""

import http.client
import socket
from contextlib import closing

import pytest

from jobs.settings import Settings
from service.listening import listen
from tests.support.cases import CASES
from tests.support.processes import PATIENCE
from tests.support.service import Api, Cluster, checked

DANTZIG = CASES["dantzig"][0]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxy")
    settings = {"path_prefix": "/tools/haulage/", "keep_alive_seconds": 1, "api_processes": 1}
    with Cluster(folder, f"sqlite:///{folder}/jobs.db", **settings) as cluster:
        cluster.start_api().close()
        yield cluster


def check_links(api, asked, prefix, **details):
    response = api.post(
        f"{asked}/v1/batches", json={"problem": DANTZIG, "scenarios": [{}]}, **details
    )
    batch = checked(response)
    links = [response.headers["Location"], *batch["jobs"][0]["links"].values()]
    assert all(link.startswith(f"{prefix}/v1/") for link in links), links
    assert checked(api.get(f"{asked}/openapi.json", **details))["servers"] == [
        {"url": prefix or "/"}
    ]
    assert api.delete(asked + links[0].removeprefix(prefix)).status_code == 204


@pytest.mark.parametrize("asked", ["", "/tools/haulage"], ids=["taken off", "passed on"])
def test_links_have_the_prefix_of_the_setting(cluster, asked):
    with Api(cluster.url) as api:
        check_links(api, asked, "/tools/haulage")
        for path in ("/", "/docs", "/docs/css/swagger-ui.css", "/static/main.js"):
            assert api.get(asked + path).status_code == 200


@pytest.mark.parametrize(
    ("header", "prefix"), [("/a/b/", "/a/b"), ("//other.example", ""), ("/..", "")]
)
def test_links_have_the_prefix_of_the_header(api, header, prefix):
    check_links(api, "", prefix, headers={"X-Forwarded-Prefix": header})


def test_an_idle_connection_is_closed_as_the_setting_says(cluster):
    assert Settings().keep_alive_seconds > 60
    connection = http.client.HTTPConnection(cluster.url.removeprefix("http://"), timeout=PATIENCE)
    with closing(connection):
        connection.request("GET", "/healthz")
        connection.getresponse().read()
        connection.sock.settimeout(Settings().keep_alive_seconds - 15)
        assert connection.sock.recv(1) == b""


def test_a_connection_that_comes_before_the_server_sends_without_delay():
    with (
        listen(Settings(), "127.0.0.1", 0) as listener,
        socket.create_connection(listener.getsockname()),
        listener.accept()[0] as accepted,
    ):
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
