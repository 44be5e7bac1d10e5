"""Gunicorn's threaded worker, with another way to close a connection.

Gunicorn waits in its main loop, for up to 2 s, until the client has closed too, and then resets a
connection that is still sending. So a few stalled uploads would hold up every other request, and a
client whose upload is refused would never get to read why. Here the rest of what a client sends is
thrown away as it comes, for as long as an idle connection would be kept.
"""

import socket
from concurrent.futures import Future
from functools import partial
from selectors import EVENT_READ
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

from service.transfers import is_large

_BLOCK = 2**18


class Worker(ThreadWorker):
    def handle_request(self, request: Any, connection: Any) -> Any:
        """A large body may be left unread, and no thread should wait for it to pass."""
        headers = dict(request.headers)
        if is_large("TRANSFER-ENCODING" in headers, int(headers.get("CONTENT-LENGTH", 0))):
            request.force_close()
        return super().handle_request(request, connection)

    def finish_request(self, connection: Any, kept_alive: Future[Any]) -> None:
        if kept_alive.cancelled() or kept_alive.exception() or kept_alive.result():
            super().finish_request(connection, kept_alive)
            return
        try:
            connection.sock.setblocking(False)
            connection.sock.shutdown(socket.SHUT_WR)
        except OSError:
            self._close(connection)
            return
        connection.set_timeout()
        self.pending_conns.append(connection)
        self.poller.register(connection.sock, EVENT_READ, partial(self._discard, connection))

    def _discard(self, connection: Any, readable: socket.socket) -> None:
        try:
            if readable.recv(_BLOCK):
                return
        except BlockingIOError:
            return
        except OSError:
            pass
        self.poller.unregister(readable)
        self.pending_conns.remove(connection)
        self._close(connection)

    def _close(self, connection: Any) -> None:
        self.nr_conns -= 1
        connection.close()
