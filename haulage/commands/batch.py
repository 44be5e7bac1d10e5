"""`haulage batch`: solve scenarios on a service, and list how each came out."""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from haulage.batch import Batch
from haulage.client import Client
from haulage.commands.files import read_file
from haulage.commands.remote import connected, submit
from haulage.commands.report import listing, percent
from haulage.commands.solve import in_terms_of_flags
from haulage.commands.terminal import Console, write
from haulage.errors import InputError, ServiceError
from haulage.job import Job


def run(
    paths: Sequence[str], options: dict[str, Any], url: str, api_key: str | None, as_json: bool
) -> Batch:
    files, console = [read_file(path) for path in paths], Console()
    with console.stoppable():
        console.show("Sending...")
        try:
            with connected(url, api_key) as client:
                batch = submit(client.batch, files, options)
        except InputError as error:
            raise in_terms_of_flags(error, options) from None
        try:
            batch.wait(progress=_follower(console))
        except ServiceError as error:
            raise ServiceError(f"Batch {batch.id}: {error}") from None
    write(json.dumps(batch.to_dict()) if as_json else _outcomes(batch, _base_of(batch, client)))
    return batch


def _follower(console: Console) -> Callable[[Batch], None]:
    began = time.monotonic()

    def follow(batch: Batch) -> None:
        if not console.interrupted:
            ended = f"{sum(job.ended for job in batch.jobs)} of {len(batch.jobs)} have ended"
            console.show(f"{time.monotonic() - began:.0f} s", ended, "(Ctrl-C stops)")
        elif not batch.ended:
            batch.interrupt()

    return follow


def _base_of(batch: Batch, client: Client) -> float | None:
    """The objective of the job that its jobs are based on, if there is one."""
    with suppress(ServiceError):
        if batch.jobs and (based_on := batch.jobs[0].based_on):
            return client.job(based_on).objective
    return None


def _outcomes(batch: Batch, base: float | None) -> str:
    columns: dict[str, list[Any]] = {
        "Scenario": [job.name or str(at) for at, job in enumerate(batch.jobs)],
        "Status": list(map(_status, batch.jobs)),
        "Objective": [job.objective for job in batch.jobs],
    }
    if base is not None:
        columns["Change"] = [None if each is None else each - base for each in columns["Objective"]]
    columns["Job"] = [job.id for job in batch.jobs]
    return listing(list(columns), list(zip(*columns.values(), strict=True)))


def _status(job: Job) -> str:
    if job.result_status == "feasible":
        return f"feasible, gap {percent(job.gap)}"
    return job.result_status or job.status
