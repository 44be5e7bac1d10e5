"""How the client waits, against a stand-in for the service that can be old, full or frozen."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import haulage


class StandIn(BaseHTTPRequestHandler):
    """The first poll shows the job running, and later ones show it completed."""

    def do_GET(self):
        server = self.server
        server.asked.append(self.path.rpartition("/")[2])
        if server.frozen and len(server.asked) > 1:
            server.thawed.wait()
        elif server.asked[-1] == "events":
            self.answer(server.stream_status, "".join(map(self.event, server.streamed)))
        else:
            self.answer(200, self.job("running" if len(server.asked) == 1 else "completed"))

    def job(self, status):
        return json.dumps({"id": "job", "status": status, "links": self.server.links})

    def event(self, status):
        return f":\n\nevent: job\ndata: {self.job(status)}\n\nevent: other\ndata: 1\n\n"

    def answer(self, status, text):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def service():
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.asked, server.frozen, server.thawed = [], False, threading.Event()
        server.links, server.stream_status = {"events": "/v1/jobs/job/events"}, 200
        server.streamed = ["running", "completed"]
        server.client = haulage.Client(f"127.0.0.1:{server.server_port}", timeout=3600)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.thawed.set()
        server.shutdown()


@pytest.mark.parametrize(
    ("traits", "asked"),
    [
        ({}, ["events"]),
        ({"links": {}}, ["job"]),
        ({"stream_status": 503}, ["events", "job"]),
        ({"streamed": ["running"]}, ["events", "job"]),
    ],
    ids=["sound", "older", "full", "restarted"],
)
def test_it_follows_the_stream_or_else_polls(service, traits, asked):
    vars(service).update(traits)
    job = service.client.job("job").wait()
    assert (job.status, job.based_on, service.asked[1:]) == ("completed", None, asked)


@pytest.mark.parametrize(("timeout", "links"), [(0, {}), (1.5, {}), (2, {"events": ""})])
def test_it_keeps_to_its_timeout_when_the_service_is_frozen(service, timeout, links):
    """The client's own patience is an hour, so it cannot pass by waiting that out."""
    service.frozen, service.links = True, links
    with pytest.raises(TimeoutError, match=f"still running after {timeout} s"):
        service.client.job("job").wait(timeout)
