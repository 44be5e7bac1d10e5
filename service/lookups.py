"""Finding a job and its stored parts under the request's key, or refusing."""

from flask import g

from jobs.blobs import Role
from jobs.job import Job
from jobs.stored_problem import StoredProblem
from service.errors import RETRY_SOON, Refusal
from service.parts import parts


def find_job(job_id: str, pointer: str = "") -> Job:
    return _found(parts().store.find(g.owner, job_id), pointer)


def find_with_answer(job_id: str) -> tuple[Job, bytes | None]:
    """The answer is `None` unless it is small."""
    job, answer = parts().store.find_with_answer(g.owner, job_id)
    return _found(job), answer


def _found(job: Job | None, pointer: str = "") -> Job:
    if job is None:
        raise _not_found(pointer)
    g.setdefault("job_id", job.id)
    return job


def with_result(job: Job, pointer: str = "") -> Job:
    if not job.ended:
        message = f"The job is still {job.status}. Wait for it, or interrupt it."
        raise Refusal(409, "job_not_ended", message, pointer, RETRY_SOON)
    if not job.has_result:
        why = job.error_message or "It was cancelled before anything was computed."
        raise Refusal(410, "no_result", f"The job ended without a result. {why}", pointer)
    return job


def answer_of(job: Job) -> bytearray:
    return _read(job, "answer")


def problem_of(job: Job) -> StoredProblem:
    return StoredProblem.of(job, _read(job, "problem"))


def _read(job: Job, role: Role) -> bytearray:
    if (packed := parts().store.read(job, role)) is None:
        raise _not_found()
    return packed


def _not_found(pointer: str = "") -> Refusal:
    return Refusal(404, "job_not_found", "There is no such job.", pointer)
