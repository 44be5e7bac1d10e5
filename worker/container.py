"""The defaults that follow the limits of the container, or other control group, that we run in."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from jobs.settings import Settings

FEWEST_WORKERS, MOST_WORKERS = 2, 8
SHARED_BYTES = 512 * 2**20
"""What the libraries and the kernels take, for all the processes of a container together."""
LEAST_JOB_BYTES = 128 * 2**20


def usual_workers(root: Path = Path("/")) -> int:
    """One for each core that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = [float(cores or 1)]
    for group in _groups(root, "cpu"):
        quota = _numbers(group, "cpu.max") or _numbers(
            group, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        shares += [quota[0] / quota[1]] if quota else []
    return min(max(math.ceil(min(shares)), FEWEST_WORKERS), MOST_WORKERS)


def usual_job_memory(workers: int, root: Path = Path("/")) -> int:
    """An equal share, so that a job which takes too much fails, and no other is killed for it."""
    shares = [Settings.max_job_memory_bytes]
    for group in _groups(root, "memory"):
        for limit in _numbers(group, "memory.max") + _numbers(group, "memory.limit_in_bytes"):
            shares.append((limit - SHARED_BYTES) // workers)
    return max(min(shares), LEAST_JOB_BYTES)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, in version 2 or version 1."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top = root / "sys/fs/cgroup" / (controller if controllers else "")
            steps = Path(path).parts[1:]
            yield from (top.joinpath(*steps[:depth]) for depth in range(len(steps) + 1))


def _numbers(group: Path, *files: str) -> list[int]:
    """None where a file is missing, or says `max` or -1 for no limit."""
    try:
        words = [word for file in files for word in (group / file).read_text().split()]
    except OSError:
        return []
    return list(map(int, words)) if all(map(str.isdecimal, words)) else []
