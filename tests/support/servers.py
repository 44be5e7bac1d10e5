"""A private PostgreSQL and a private broker, each on a socket in a folder of its own."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
import redis

from tests.support.processes import Process, eventually
from worker.broker import broker_command

NOBODY = 65534


def postgres_programs() -> Path | None:
    """The folder of the server's programs. Debian keeps them off the PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = shutil.which("initdb") or (debian and debian[-1])
    return Path(initdb).resolve().parent if initdb else None


class Postgres:
    def __init__(self, durable: bool = False) -> None:
        """Unless `durable`, it skips fsync: that only matters if the machine itself goes down."""
        if (programs := postgres_programs()) is None:
            raise RuntimeError("Install PostgreSQL's server, or put its initdb on the PATH.")
        self._programs, self.folder = programs, Path(tempfile.mkdtemp(prefix="haulage-pg-"))
        self._durable, self._numbers = durable, itertools.count(1)
        self._as_user: dict[str, Any] = {"cwd": self.folder}
        if os.geteuid() == 0:
            self._hand_to_nobody()
        options = ["--auth=trust", "--encoding=utf8", "--no-locale", "--no-sync", "-U", "haulage"]
        command = [str(self._programs / "initdb"), *options, "data"]
        subprocess.run(command, check=True, capture_output=True, **self._as_user)
        self.start()

    def _hand_to_nobody(self) -> None:
        """PostgreSQL will not run as root."""
        os.chown(self.folder, NOBODY, NOBODY)
        self._as_user |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}

    def start(self) -> None:
        options = ["-D", "data", "-h", "", "-k", self.folder, "-c", f"fsync={self._durable}"]
        command = [self._programs / "postgres", *options]
        self._server = Process(command, self.folder / "log", **self._as_user)
        self._server.await_output("ready to accept connections")

    def crash(self) -> None:
        """Stop without a checkpoint or a farewell, so that the next start is a recovery."""
        self._server.popen.send_signal(signal.SIGQUIT)
        self._server.wait()

    @contextmanager
    def down(self) -> Iterator[None]:
        self.crash()
        try:
            yield
        finally:
            self.start()

    def url(self, name: str) -> str:
        return f"postgresql://haulage@/{name}?host={self.folder}"

    def new_database(self) -> str:
        name = f"jobs_{next(self._numbers)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def close(self) -> None:
        self.crash()
        shutil.rmtree(self.folder)


class Broker:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="haulage-broker-"))
        self.url = f"unix://{self.folder}/socket"
        self.client = redis.Redis.from_url(self.url, retry=None)
        self.start()

    def start(self) -> None:
        self.server = Process(broker_command(self.folder / "socket"), self.folder / "log")
        eventually(self._answers)

    def _answers(self) -> bool:
        try:
            return bool(self.client.ping())
        except redis.ConnectionError:
            return False

    def kill(self) -> None:
        self.server.kill()

    def close(self) -> None:
        self.client.close()
        self.kill()
        shutil.rmtree(self.folder)
