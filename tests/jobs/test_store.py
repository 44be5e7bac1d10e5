import os
from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import func, select

from jobs.blobs import PART_BYTES
from jobs.census import take_census
from jobs.store import QueueFull
from jobs.tables import blobs, points


def test_a_job_is_announced_once_and_found_only_by_its_owner(room):
    job = room.submit(owner="sales")
    assert (job.status, job.attempts, room.messages()) == ("queued", 0, 1)
    assert room.store.find("sales", job.id) == job
    assert room.store.find("depot", job.id) is None
    assert room.store.newest("depot", None, None, 10) == []


def test_any_number_of_jobs_can_be_looked_at_again(room):
    made = [room.submit() for _ in range(5)]
    for count in range(1, 6):
        wanted = {job.id: job for job in made[:count]}
        assert room.store.look_again([*wanted, "0" * 32]) == wanted


def test_a_problem_of_several_parts_comes_back_whole(room):
    for size in (PART_BYTES, 2 * PART_BYTES + 1):
        problem = os.urandom(size)
        assert room.store.read(room.submit(problem=problem), "problem") == problem


def test_submits_at_once_with_one_idempotency_key_make_one_job(room):
    with ThreadPoolExecutor(8) as pool:
        made = list(pool.map(lambda _: room.submit(idempotency_key="k").id, range(8)))
    assert (len(set(made)), room.messages()) == (1, 1)
    assert room.submit(owner="depot", idempotency_key="k").id != made[0]


def test_submits_at_once_cannot_pass_the_limit_of_queued_jobs(room_with):
    room = room_with(max_queued_jobs=3)
    with ThreadPoolExecutor(8) as pool:
        faults = [each.exception() for each in [pool.submit(room.submit) for _ in range(8)]]
    assert faults.count(None) == 3
    assert sum(isinstance(fault, QueueFull) for fault in faults) == 5
    assert room.submit(owner="depot").status == "queued"


def test_a_full_queue_still_answers_a_repeated_request(room_with):
    room = room_with(max_queued_jobs=1)
    assert room.submit(idempotency_key="k") == room.submit(idempotency_key="k")


def test_an_interrupt_cancels_a_queued_job_once(room):
    job = room.submit()
    ended = room.store.interrupt(job)
    assert (ended.status, ended.stop_reason) == ("cancelled", "request")
    assert room.store.interrupt(job) == ended
    assert room.attempts.claim(job.id, "worker") is None
    assert [(t.status, t.jobs) for t in take_census(room.database).ended] == [("cancelled", 1)]


def test_an_interrupt_only_asks_a_running_job_to_stop(room):
    job = room.claimed()
    assert room.attempts.stop_requested(job) is False
    assert room.store.interrupt(job).status == "running"
    assert room.attempts.stop_requested(job) is True


def test_an_interrupted_job_that_waits_for_another_try_keeps_its_checkpoint(room):
    job = room.claimed()
    room.attempts.hand_back(job, room.progress(7.0))
    ended = room.store.interrupt(job)
    assert (ended.status, ended.objective) == ("interrupted", 7.0)
    assert room.store.read(job, "answer") == b"plan of 7.0"


def test_a_deleted_job_leaves_nothing_and_its_worker_can_add_nothing(room):
    job = room.claimed()
    room.attempts.checkpoint(job, room.progress(7.0))
    room.store.delete(job)
    assert room.attempts.stop_requested(job) is None
    assert room.attempts.finish(job, room.progress(5.0, "finished")) is None
    with room.database.connect() as connection:
        for table in (blobs, points):
            assert connection.scalar(select(func.count()).select_from(table)) == 0
