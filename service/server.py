"""`haulage api`: the application behind Gunicorn, with a thread for each request."""

import gc
import logging
import socket
import threading
from pathlib import Path
from typing import Any

from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger

from jobs.queue import Queue
from jobs.schema import check_schema
from jobs.settings import Settings
from jobs.sweep import Sweeper
from service.app import create_app
from service.connections import Worker
from service.listening import local_address
from service.parts import Parts
from service.prefix import Application, under_prefix

log = logging.getLogger("haulage.api")

FREE_THREADS = 64
"""Threads that neither waiting clients nor large transfers can take."""


def run_api(settings: Settings, listener: socket.socket) -> None:
    check_schema(settings)
    Queue(settings).check()
    log.info("listening", extra={"url": f"http://{local_address(listener)}"})
    _Server(settings, listener.detach()).run()


class _SharedLog(Logger):
    """Gunicorn's own messages go the way of all others."""

    def setup(self, cfg: Any) -> None:
        self.error_log.propagate = True


class _Server(BaseApplication):
    def __init__(self, settings: Settings, descriptor: int) -> None:
        self._settings, self._descriptor = settings, descriptor
        super().__init__()

    def load_config(self) -> None:
        settings = self._settings
        threads = settings.max_waiting_clients + settings.max_transfers + FREE_THREADS
        options = {
            "bind": f"fd://{self._descriptor}",
            "workers": settings.api_processes,
            "worker_class": Worker,
            "threads": threads,
            "worker_connections": threads + 500,
            "keepalive": settings.keep_alive_seconds,
            "graceful_timeout": 5,
            "timeout": 60,
            "worker_tmp_dir": "/dev/shm" if Path("/dev/shm").is_dir() else None,
            "control_socket_disable": True,
            "logger_class": _SharedLog,
            "post_worker_init": self._begin,
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Application:
        """Called in each serving process, after the fork."""
        self._parts = Parts(self._settings)
        return under_prefix(create_app(self._parts), self._settings.path_prefix)

    def _begin(self, process: Any) -> None:
        parts = self._parts
        parts.waiting.is_serving = lambda: process.alive
        gc.freeze()  # Or each full collection would walk all the modules, and stall a poll.
        sweeper = Sweeper(parts.database, parts.queue, parts.settings)
        threading.Thread(target=sweeper.run, daemon=True).start()
        if parts.settings.webhook_urls:
            from service.webhooks import Courier

            courier = Courier(parts.database, parts.settings)
            threading.Thread(target=courier.run, daemon=True).start()
