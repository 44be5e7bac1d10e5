"""HiGHS, in a process of its own.

HiGHS cannot be interrupted during its presolve, and its library clashes with the copy inside
OR-Tools. Another process can be ended at once, and keeps the two apart. One that has answered is
kept for a few seconds, for the next solve.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from solvers.algorithms.supply_chain import highs_process
from solvers.model.arrays import Floats, Ints
from solvers.primitives.budget import ITERATIONS, LIMIT, WORK, Steps

_WAIT_SECONDS, _IDLE_SECONDS = 0.02, 5.0
_LARGEST_IDLE = 2**24
"""A process that was sent more bytes than this is not kept: it would hold on to their memory."""


class Answer(NamedTuple):
    status: str
    """The name of HiGHS's model status, such as `kOptimal`."""
    values: Floats | None
    duals: Floats | None
    objective: float
    bound: float
    iterations: int
    """Pivots, or the nodes of a search."""


class Highs:
    """Calls are queued and return at once. Whoever takes one must `close` it."""

    def __init__(self) -> None:
        shared = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", highs_process.__file__],
            env=os.environ | shared,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        self._calls: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._busy, self._sent = False, 0
        self._memory: int | None = None
        _started.add(self)
        for work in (self._write, self._read):
            threading.Thread(target=work, daemon=True).start()

    @classmethod
    def take(cls) -> "Highs":
        with contextlib.suppress(KeyError):
            highs, expiry = _idle.popitem()
            expiry.cancel()
            if highs._process.poll() is None:
                return highs
            highs._end()
        return cls()

    def close(self) -> None:
        if self._busy or self._sent > _LARGEST_IDLE or _idle:
            self._end()
            return
        expiry = _idle[self] = threading.Timer(_IDLE_SECONDS, self._expire)
        expiry.daemon, self._sent = True, 0
        expiry.start()

    def _expire(self) -> None:
        if _idle.pop(self, None):
            self._end()

    def _end(self) -> None:
        _started.discard(self)
        self._process.kill()
        self._calls.put(None)

    def reset(self) -> None:
        """Forget the model and the options."""
        self._memory = _memory_left()
        self.call("reset", self._memory)

    def call(self, method: str, *arguments: Any) -> None:
        message = pickle.dumps((method, arguments), pickle.HIGHEST_PROTOCOL)
        self._busy, self._sent = True, self._sent + len(message)
        self._calls.put(message)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            self.call("setOptionValue", name, value)

    def run(self, budget: Ints, hear: Callable[[str, Any], None] | None = None) -> Steps[Answer]:
        """`hear` is told of each better `plan`, and of the `bound`, while HiGHS branches."""
        self.call("run")
        before = int(budget[ITERATIONS])

        def count(iterations: int) -> None:
            reached = max(before + iterations, budget[ITERATIONS])
            budget[ITERATIONS] = min(reached, budget[LIMIT])

        while True:
            try:
                sort, content = self._messages.get(timeout=_WAIT_SECONDS)
            except queue.Empty:
                sort = "silence"
            if sort == "answer":
                break
            if sort == "fault":
                raise self._failure(content)
            if sort == "nodes":
                count(content)
            elif hear and sort != "silence":
                hear(sort, content)
            budget[WORK] = 0
            yield
        answer, self._busy = Answer(**content), False
        if answer.status == "kMemoryLimit":
            self._busy = True
            raise MemoryError("HiGHS ran out of memory.")
        count(max(answer.iterations, 1))
        budget[WORK] = 0
        return answer

    def _failure(self, cause: str) -> Exception:
        code = self._process.poll()
        # Where an allocation fails deep inside HiGHS, its process aborts.
        aborted = self._memory is not None and code is not None and code < 0
        if code == highs_process.OUT_OF_MEMORY or aborted or "MemoryError" in cause:
            return MemoryError("HiGHS ran out of memory.")
        return RuntimeError(f"HiGHS failed: {cause}")

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._calls.get()) is not None:
                rest = memoryview(message)
                while rest:
                    rest = rest[pipe.write(rest) :]

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as raw, open(raw.fileno(), "rb", closefd=False) as pipe:
            try:
                while True:
                    self._messages.put(pickle.load(pipe))
            except MemoryError:
                self._messages.put(("fault", "MemoryError"))
            except (EOFError, OSError, pickle.UnpicklingError):
                pass
        self._messages.put(("fault", f"its process ended with code {self._process.wait()}"))


_started: set[Highs] = set()
_idle: dict[Highs, threading.Timer] = {}


def _memory_left() -> int | None:
    """Under this process's own limit, which a worker sets for its jobs. HiGHS may take that."""
    if (taken := highs_process.data_bytes()) is None:
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_DATA)
    return None if limit == resource.RLIM_INFINITY else max(limit - taken, 0)


def _disown() -> None:
    """A forked child must not use its parent's processes, or keep their input open."""
    for highs in _started:
        assert highs._process.stdin is not None
        highs._process.stdin.close()
    _started.clear()
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
