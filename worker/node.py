"""`haulage worker`: load the kernels once, then keep several worker processes going.

Each process is a Celery worker with the solo pool, in place of one worker with a pool of children.
So no message waits behind a long job, and whoever replaces a dead process knows how it died.
"""

import gc
import logging
import secrets
import socket
import time
from collections.abc import Callable

from jobs.queue import Queue
from jobs.schema import check_schema
from jobs.settings import Settings
from solvers.engine.precompile import precompile
from worker.process import HAND_BACK_SECONDS, WorkerProcess
from worker.supervisor import Child, supervise

log = logging.getLogger("haulage.worker")


def run_node(settings: Settings, processes: int, report: Callable[[int, int], None]) -> None:
    check_schema(settings)
    Queue(settings).check()
    began = time.monotonic()
    precompile(report)
    log.info("kernels loaded", extra={"seconds": round(time.monotonic() - began, 2)})
    gc.freeze()  # No collection then walks the kernels, or unshares their pages after the fork.

    def work(child: Child) -> None:
        WorkerProcess(settings, child.name).run(None if child.exit_code is None else child.fate)

    node = f"{socket.gethostname()}-{secrets.token_hex(4)}"
    children = [Child(f"{node}-{number}", work) for number in range(1, processes + 1)]
    supervise(children, HAND_BACK_SECONDS + 1.5)
