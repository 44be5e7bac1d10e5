from jobs.queue import QUEUES


def test_a_lease_must_be_overdue_in_two_sweeps(room):
    lost, late, sound = room.claimed(), room.claimed(), room.claimed()
    room.set(lost, lease_until=0)
    room.set(late, lease_until=0)
    room.sweeper.take_back_overdue()
    assert room.now(lost).status == "running"
    room.attempts.renew(late)
    room.sweeper.take_back_overdue()
    assert [room.now(job).status for job in (lost, late, sound)] == ["queued", "running", "running"]


def test_only_messages_that_the_broker_lacks_are_sent_again(room):
    waiting = [room.submit(priority="low") for _ in range(5)]
    for age, job in enumerate(waiting):
        room.set(job, sent_at=age)
    assert room.messages() == 5
    room.sweeper.resend_lost(room.queue.lengths())
    assert room.messages() == 5

    room.broker.client.rpop(QUEUES["low"], 2)
    room.sweeper.resend_lost(room.queue.lengths())
    assert room.messages() == 5
    assert [room.now(job).sent_at > 10 for job in waiting] == [True, True, False, False, False]


def test_only_jobs_that_ended_before_the_retention_time_expire(room, room_with):
    old, recent, running = room.store.interrupt(room.submit()), room.submit(), room.claimed()
    room.store.interrupt(recent)
    room.set(old, finished_at=old.finished_at - 7200)
    room.set(running, created_at=0)
    room.sweeper.expire()
    assert room.now(old)
    room_with(retention_seconds=3600).sweeper.expire()
    assert [bool(room.now(job)) for job in (old, recent, running)] == [False, True, True]


def test_a_sweep_that_cannot_publish_leaves_the_jobs_to_the_next(room):
    lost = [room.submit() for _ in range(2)]
    for job in lost:
        room.set(job, sent_at=5)
    assert room.messages() == 2
    room.broker.client.flushall()
    room.broker.client.config_set("maxmemory", 1)  # It answers reads, and refuses writes.
    try:
        room.sweeper.resend_lost(room.queue.lengths())
        assert room.messages() == 0
    finally:
        room.broker.client.config_set("maxmemory", 0)
    assert [room.now(job).sent_at for job in lost] == [5, 5]
    room.sweeper.resend_lost(room.queue.lengths())
    assert room.messages() == 2
