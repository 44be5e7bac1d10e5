"""The program that runs HiGHS. It is started by its path, and imports nothing of Haulage's.

It reads pickled `(method, arguments)` from its input, and writes `(sort, content)` to its output.
It ends when its input closes, as it does if its parent dies.
"""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import Any, BinaryIO

PROGRESS_SECONDS = 0.1


class Server:
    def __init__(self, output: BinaryIO) -> None:
        import highspy

        self._highspy, self._output = highspy, output
        self._highs: Any = None
        self._told = 0.0

    def send(self, sort: str, content: Any) -> None:
        pickle.dump((sort, content), self._output, pickle.HIGHEST_PROTOCOL)
        self._output.flush()

    def call(self, method: str, arguments: tuple[Any, ...]) -> None:
        if method in ("reset", "run"):
            getattr(self, method)(*arguments)
        elif getattr(self._highs, method)(*arguments) == self._highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS refused {method}.")

    def reset(self, memory: int | None) -> None:
        """Begin anew, with so many more bytes to take."""
        self._highs = None
        _limit_memory(memory)
        self._highs = highs = self._highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.cbMipImprovingSolution += self._tell_plan
        highs.cbMipInterrupt += self._tell_bound

    def run(self) -> None:
        import numpy as np

        self._highs.run()
        solution, info = self._highs.getSolution(), self._highs.getInfo()
        steps = max(info.simplex_iteration_count, 0) + max(info.ipm_iteration_count, 0)
        answer = {
            "status": self._highs.getModelStatus().name,
            "values": np.array(solution.col_value) if solution.value_valid else None,
            "duals": np.array(solution.row_dual) if solution.dual_valid else None,
            "objective": info.objective_function_value,
            "bound": info.mip_dual_bound,
            "iterations": steps if info.mip_node_count < 0 else info.mip_node_count,
        }
        self.send("answer", answer)

    def _tell_plan(self, event: Any) -> None:
        self.send("plan", event.data_out.mip_solution.copy())

    def _tell_bound(self, event: Any) -> None:
        if time.monotonic() > self._told + PROGRESS_SECONDS:
            self._told = time.monotonic()
            self.send("bound", event.data_out.mip_dual_bound)
            self.send("nodes", event.data_out.mip_node_count)


def data_bytes() -> int | None:
    """What counts against this process's limit on memory. Only Linux says."""
    with contextlib.suppress(OSError, ValueError), open("/proc/self/statm") as file:
        return int(file.read().split()[5]) * os.sysconf("SC_PAGE_SIZE")
    return None


def _limit_memory(more_bytes: int | None) -> None:
    if more_bytes is not None and (taken := data_bytes()) is not None:
        import resource

        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        with contextlib.suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (taken + more_bytes, hard))


OUT_OF_MEMORY = 3
"""The exit code."""


def main() -> None:
    # A signal to the whole group is the parent's to act on: it may want to keep its plan.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    server = Server(output)
    calls: queue.SimpleQueue[tuple[str, tuple[Any, ...]]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        except MemoryError:
            os._exit(OUT_OF_MEMORY)
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            server.call(*calls.get())
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
    except Exception as fault:
        server.send("fault", repr(fault))
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
