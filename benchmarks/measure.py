"""One measurement at a time, each in a fresh process."""

import multiprocessing
import re
import signal
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import haulage
from benchmarks.shapes import Document
from benchmarks.workloads import Recipe

Answer = TypeVar("Answer")

MOST_RUNS, ENOUGH_SECONDS = 5, 3.0
"""A time is the best of this many runs, or of as many as first add up to these seconds."""


class Timing(NamedTuple):
    seconds: float
    objective: float
    array_bytes: int = 0
    peak_bytes: int = 0


def isolated(task: Callable[..., Answer], *arguments: Any) -> Answer:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(task, *arguments).result()


def _best_of(prepare: Callable[[], Callable[[], float]], patience: float = 0.0) -> Timing:
    times: list[float] = []
    while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
        solve = prepare()
        signal.setitimer(signal.ITIMER_REAL, 0.0 if times else patience)  # ends the process
        began = time.perf_counter()
        objective = solve()
        times.append(time.perf_counter() - began)
        signal.setitimer(signal.ITIMER_REAL, 0.0)
    return Timing(min(times), objective)


def _array_bytes(value: Any) -> int:
    if isinstance(value, dict | list):
        return sum(map(_array_bytes, value.values() if isinstance(value, dict) else value))
    return int(getattr(value, "nbytes", 0))


def _time_haulage(recipe: Recipe, seed: int) -> Timing:
    problem = recipe(np.random.default_rng(seed))
    status = Path("/proc/self/status")
    if status.exists():
        status.with_name("clear_refs").write_text("5")  # forget the generator's peak

    def solve() -> float:
        result = haulage.solve(problem)
        if result.status != "optimal" or result.objective is None:
            raise RuntimeError(f"Haulage ended with the status {result.status}")
        return float(result.objective)

    solve()  # loads the kernels, as a user's first solve does
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    peak_bytes = 1024 * int(peak[1]) if peak else 0
    return _best_of(lambda: solve)._replace(
        array_bytes=_array_bytes(problem), peak_bytes=peak_bytes
    )


def _time_peer(peer: str, recipe: Recipe, seed: int, patience: float) -> Timing:
    from benchmarks.peers import PEERS

    problem: Document = recipe(np.random.default_rng(seed))
    return _best_of(lambda: PEERS[peer](problem), patience)


def time_haulage(recipe: Recipe, seed: int) -> Timing:
    """`haulage.solve` with `auto`, validation and proof included; the first solve's peak memory."""
    return isolated(_time_haulage, recipe, seed)


def time_peer(peer: str, recipe: Recipe, seed: int, patience: float) -> Timing | None:
    """The peer's solve without its model building; `None` if it takes longer than `patience`."""
    began = time.perf_counter()
    try:
        return isolated(_time_peer, peer, recipe, seed, patience)
    except BrokenProcessPool:
        if time.perf_counter() - began < patience:
            raise
        return None
