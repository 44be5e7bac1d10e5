"""What the client sends, and what it does when the way to the service fails."""

import io
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import haulage
from tests.support.planning import SHOPS, SHOPS_COST

LOSE_THE_ANSWER = "lose the answer"
PREFIX = "/haulage"


class Relay(BaseHTTPRequestHandler):
    """A proxy that serves the service under a prefix, and first plays out its `faults`."""

    def relay(self):
        server = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.requests.append((self.command, self.headers, body))
        fault = server.faults.pop(0) if server.faults else None
        if isinstance(fault, tuple):
            return self.answer(*fault)
        assert self.path.startswith(PREFIX)
        path = self.path.removeprefix(PREFIX)
        answer = server.api.request(self.command, path, content=body, headers=dict(self.headers))
        if fault != LOSE_THE_ANSWER:
            self.answer(answer.status_code, {}, answer.content)

    do_GET = do_POST = do_DELETE = relay

    def answer(self, status, headers, content=b"<h1>From the proxy</h1>"):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy(served):
    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        server.api, server.requests, server.faults = served.api, [], []
        server.url = f"http://127.0.0.1:{server.server_port}{PREFIX}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_a_repeated_submission_makes_one_job(proxy):
    client = haulage.Client(proxy.url)
    proxy.faults += [(503, {}), LOSE_THE_ANSWER, (502, {}), LOSE_THE_ANSWER]
    job = client.submit(SHOPS, name="sent five times")
    assert len(proxy.requests) == 5
    assert [each.id for each in client.jobs() if each.name == job.name] == [job.id]
    assert client.submit(SHOPS, name=job.name).id != job.id


def test_waiting_and_deleting_outlast_an_outage(proxy, served):
    job = haulage.Client(proxy.url).submit(SHOPS)
    proxy.faults += [(504, {}), LOSE_THE_ANSWER]
    assert job.result().objective == SHOPS_COST
    proxy.faults += [LOSE_THE_ANSWER]
    job.delete()
    assert served.api.get(f"/v1/jobs/{job.id}").status_code == 404


def test_retry_after_is_honoured(proxy):
    proxy.faults += [(429, {"Retry-After": 1})]
    began = time.monotonic()
    haulage.Client(proxy.url).jobs(limit=1)
    assert time.monotonic() - began >= 1


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ((429, {"Retry-After": 3600}), "answered 429"),
        ((500, {}), "answered 500"),
        ((301, {"Location": "/moved"}), "301 Moved Permanently, to /moved"),
        ((200, {}), "not answer as a Haulage service"),
        ((200, {}, b"{}"), "not answer as a Haulage service"),
    ],
)
@pytest.mark.parametrize("call", [lambda client: client.submit(SHOPS), haulage.Client.jobs])
def test_what_will_not_pass_is_not_repeated(proxy, fault, words, call):
    proxy.faults.append(fault)
    with pytest.raises(haulage.ServiceError, match=words):
        call(haulage.Client(proxy.url))
    assert len(proxy.requests) == 1


@pytest.mark.parametrize("listening", [False, True])
def test_a_closed_or_silent_port_is_given_up_on(listening):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        address = f"127.0.0.1:{own.getsockname()[1]}"
        client = haulage.Client(f"sales:password@{address}", timeout=0.1, retry_seconds=0.2)
        with pytest.raises(haulage.ServiceError, match=f"at http://{address} cannot be reached"):
            client.jobs()


@pytest.mark.parametrize("url", ["", "ftp://localhost", "http://", "localhost:port", None])
def test_what_is_not_an_address_is_refused(url):
    with pytest.raises(haulage.InputError, match="not an address"):
        haulage.Client(url)


def test_large_arrays_go_as_npz_and_small_ones_as_json(proxy):
    rng, client = np.random.default_rng(5), haulage.Client(proxy.url)
    cost = rng.random((120, 30)).T[:, ::2]
    cost[rng.random(cost.shape) < 0.2] = np.inf
    problem = {
        "kind": "transportation",
        "destinations": np.array([f"Straße {at}" for at in range(60)]),
        "supply": np.full(30, 10, np.uint8),
        "demand": rng.integers(1, 5, 60),
        "cost": cost,
    }
    result = client.solve(problem)
    assert result.flows == haulage.solve(problem).flows
    archive = np.load(io.BytesIO(proxy.requests[0][2]), allow_pickle=False)
    assert sorted(archive) == ["json", "problem/cost"]
    assert np.array_equal(archive["problem/cost"], cost)

    client.submit(SHOPS | {"supply": np.array([100, 120])})
    assert proxy.requests[-1][1]["Content-Type"] == "application/json"
