"""A receiver of webhooks, on loopback."""

import base64
import contextlib
import hmac
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, Self

KEY = b"a key that only the tests sign with"
SECRET = f"whsec_{base64.b64encode(KEY).decode()}"


class Received(NamedTuple):
    path: str
    headers: Any
    body: bytes

    @property
    def job(self) -> Any:
        return json.loads(self.body)

    def is_signed_with(self, key: bytes = KEY) -> bool:
        signed = f"{self.headers['webhook-id']}.{self.headers['webhook-timestamp']}.".encode()
        digest = base64.b64encode(hmac.digest(key, signed + self.body, "sha256")).decode()
        return f"v1,{digest}" in self.headers["webhook-signature"].split(" ")


class Receiver:
    """`answer` gives the status for a request, or `None` to drip out a head that never ends."""

    def __init__(self) -> None:
        self.received: list[Received] = []
        self.answer: Any = lambda received: 204
        self._closed = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                body = self.rfile.read(int(self.headers["Content-Length"]))
                receiver.received.append(received := Received(self.path, self.headers, body))
                with contextlib.suppress(OSError):
                    self._reply(receiver.answer(received))

            def _reply(self, status: int | None) -> None:
                self.send_response(status or 200)
                self.send_header("Location", f"{receiver.url}/hooks/moved")
                while status is None and not receiver._closed.is_set():
                    self.send_header("Still", "here")
                    self.flush_headers()
                    time.sleep(0.1)
                self.end_headers()

            def log_message(self, *_: Any) -> None:
                pass

        class Server(ThreadingHTTPServer):
            request_queue_size = 128

        self._server = Server(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def about(self, job_id: str) -> list[Received]:
        return [each for each in self.received if each.job["id"] == job_id]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()
