"""What is committed with a job's end: its count, and its webhook's delivery."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from jobs import deliveries, tallies
from jobs.census import take_census
from jobs.endings import record_end
from jobs.tables import endings

HOOK = "http://127.0.0.1/hook"


def finish(room):
    return room.attempts.finish(room.claimed(), room.progress(5.0, "finished"))


def test_folding_changes_no_count(room):
    for rounds in (1, 2):
        for _ in range(3):
            room.store.delete(finish(room))
        wanted = [("completed", 1.0, 3 * rounds, 1.5 * rounds)]
        assert take_census(room.database).ended == wanted
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(tallies.fold, [room.database] * 3))
        assert (take_census(room.database).ended, room.rows(endings)) == (wanted, 0)


def test_a_process_that_freezes_before_its_commit_holds_up_no_other(room):
    """On SQLite it would, since that has one lock for all writes."""
    first = finish(room)
    tallies.fold(room.database)
    with ThreadPoolExecutor(1) as pool, room.database.transaction() as frozen:
        record_end(frozen, first._replace(id="0" * 32))
        assert room.database.try_turn(frozen, "tallies")
        other = pool.submit(lambda: (finish(room), tallies.fold(room.database)))
        if not room.database.is_sqlite:
            other.result()
            assert take_census(room.database).ended[0].jobs == 2
    assert take_census(room.database).ended[0].jobs == 3


@pytest.mark.parametrize("how", ["completed", "failed", "cancelled", "in a batch"])
def test_every_way_to_end_leaves_one_delivery(room, how):
    batch = room.submit_batch(1, webhook=HOOK) if how == "in a batch" else None
    job = batch.jobs[0] if batch else room.submit(webhook=HOOK)
    finish(room)
    assert deliveries.claim(room.database, 9, 60) == []
    if how == "completed":
        room.attempts.finish(room.attempts.claim(job.id, "w"), room.progress(5.0, "finished"))
    elif how == "failed":
        room.attempts.fail(room.attempts.claim(job.id, "w"), "solver_error", "It broke.")
    elif batch:
        room.batches.interrupt(batch)
    ended = room.store.interrupt(job)
    room.store.delete(job)
    assert deliveries.claim(room.database, 9, 60) == [(ended, 1)]


def test_a_delivery_is_due_again_until_it_is_removed(room):
    job = room.store.interrupt(room.submit(webhook=HOOK))
    assert deliveries.claim(room.database, 9, -1) == [(job, 1)]  # Its taker dies.
    with ThreadPoolExecutor(4) as pool:
        claims = pool.map(lambda _: deliveries.claim(room.database, 9, 60), range(4))
    (second,) = [each for claim in claims for each in claim]
    deliveries.postpone(room.database, second._replace(tries=1), -1)  # The first taker wakes.
    assert deliveries.claim(room.database, 9, 60) == []
    deliveries.postpone(room.database, second, -1)
    assert deliveries.claim(room.database, 9, -1) == [(job, 3)]
    deliveries.remove(room.database, second)
    assert take_census(room.database).deliveries == 0
