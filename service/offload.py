"""Reading and writing large documents in other processes.

That work holds Python's lock for seconds, and may run out of memory. Done aside and at a low
priority, it can neither slow a poll nor end the API.
"""

import contextlib
import importlib
import os
import pickle
import queue
import selectors
import signal
import socket
import subprocess
import sys
import traceback
from collections.abc import Callable
from typing import IO, Any, TypeVar, cast

from solvers.model.notes import InputError

Value = TypeVar("Value")

PROCESSES = 2
_HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
"""Each large document takes fresh memory, which Linux hands out faster in huge pages."""


class OffloadLost(Exception):
    """The other process died, most likely for want of memory."""


class ClientGone(Exception):
    """Nobody waits for the answer any more."""


class Offloader:
    def __init__(self) -> None:
        self._idle: queue.LifoQueue[subprocess.Popen[bytes] | None] = queue.LifoQueue()
        for _ in range(PROCESSES - 1):
            self._idle.put(None)
        self._idle.put(_start())  # One is ready for the first upload; the rest start when needed.

    def call(
        self, function: Callable[..., Value], *arguments: Any, client: socket.socket | None = None
    ) -> Value:
        """Call a module's function in another process, as soon as one is free.

        If the `client` that waits for it hangs up, that process is ended.
        """
        process = self._idle.get()
        try:
            if process is None or process.poll() is not None:
                process = _start()
            _send(cast(IO[bytes], process.stdin), (function, arguments))
            if client is not None and _hangs_up_first(client, cast(IO[bytes], process.stdout)):
                process.kill()
                process.wait()
                raise ClientGone
            value, fault = pickle.load(cast(IO[bytes], process.stdout))
        except (OSError, EOFError, MemoryError, pickle.UnpicklingError) as lost:
            if process is not None:
                process.kill()
                process.wait()
            raise OffloadLost from lost
        finally:
            self._idle.put(process)
        if fault is not None:
            raise fault
        return cast(Value, value)


def _hangs_up_first(client: socket.socket, answers: IO[bytes]) -> bool:
    """Wait for an answer. A client that sends its next request meanwhile is still there."""
    with selectors.DefaultSelector() as selector:
        for each in (client, answers):
            selector.register(each, selectors.EVENT_READ)
        if any(key.fileobj is answers for key, _ in selector.select()):
            return False
    try:
        return not client.recv(1, socket.MSG_PEEK)
    except OSError:
        return True


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as this; this.answer_calls()"],
        env=_HUGE_PAGES | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        pipesize=2**20,
    )


def _send(pipe: IO[bytes], value: Any) -> None:
    pickle.dump(value, pipe, protocol=5)
    pipe.flush()


def answer_calls() -> None:
    """The other process. It ends when its parent does, which closes the pipes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(5)
    importlib.import_module("service.submission")
    calls, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            _send(answers, _outcome(*pickle.load(calls)))
    os._exit(0)


def _outcome(function: Callable[..., Any], arguments: Any) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments), None
    except (InputError, OSError) as fault:
        return None, fault
    except MemoryError:
        return None, OffloadLost()
    except Exception:
        return None, RuntimeError(traceback.format_exc())
