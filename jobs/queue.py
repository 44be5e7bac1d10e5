"""The broker. A message holds a job's id, and may be lost or repeated: the row is the truth."""

import logging
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import redis
from celery import Celery

from jobs.job import PRIORITIES
from jobs.settings import Settings, SetupError

log = logging.getLogger("haulage.jobs")

TASK = "haulage.solve"
QUEUES = {priority: f"haulage.{rank}.{priority}" for rank, priority in enumerate(PRIORITIES)}
"""Workers empty these in the order of their names."""

TIMEOUT_SECONDS = 2.0

_SCHEMES = {"valkey": "redis", "valkeys": "rediss", "redis+socket": "unix"}


class Queue:
    def __init__(self, settings: Settings) -> None:
        url = _redis_url(settings.broker_url)
        self.celery = _celery(url)
        self._redis = redis.Redis.from_url(
            url, socket_timeout=TIMEOUT_SECONDS, socket_connect_timeout=TIMEOUT_SECONDS, retry=None
        )
        self._sender = ThreadPoolExecutor(1, "sender")

    def send(self, job_id: str, priority: str) -> None:
        """Announce a committed job. It returns at once, and the sweep makes up for a failure."""
        self.send_all([job_id], priority)

    def send_all(self, job_ids: Sequence[str], priority: str) -> None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        published = (self.publish(job_id, priority) for job_id in job_ids)
        self._sender.submit(lambda: time.monotonic() < deadline and all(published))

    def publish(self, job_id: str, priority: str) -> bool:
        """Announce a job, and say whether the broker took the message."""
        try:
            self.celery.send_task(TASK, [job_id], task_id=job_id, queue=QUEUES[priority])
        except Exception as fault:
            log.warning("job not announced yet", extra={"job_id": job_id, "cause": str(fault)})
            return False
        return True

    def flush(self, seconds: float) -> None:
        """Wait, at most this long, for what `send` was given."""
        wait([self._sender.submit(lambda: None)], seconds)

    def lengths(self) -> dict[str, int] | None:
        """How many messages wait at each priority; `None` if the broker does not answer."""
        try:
            with self._redis.pipeline(transaction=False) as pipeline:
                for name in QUEUES.values():
                    pipeline.llen(name)
                return dict(zip(QUEUES, pipeline.execute(), strict=True))
        except (redis.RedisError, OSError):
            return None


def _redis_url(url: str) -> str:
    scheme, _, rest = url.partition("://")
    scheme = _SCHEMES.get(scheme, scheme)
    try:
        if scheme in ("redis", "rediss", "unix") and rest:
            redis.ConnectionPool.from_url(f"{scheme}://{rest}")
            return f"{scheme}://{rest}"
    except ValueError:
        pass
    raise SetupError(
        "Set HAULAGE_BROKER_URL to redis://HOST:PORT/NUMBER, rediss://… or unix:///SOCKET, "
        "or run `haulage serve`, which brings its own broker."
    )


def _celery(url: str) -> Celery:
    # Celery lets these variables, perhaps meant for another program, override what it is given.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    if url.startswith("unix:"):
        number = redis.ConnectionPool.from_url(url).connection_kwargs.get("db", 0)
        url = f"{url.partition('?')[0].replace('unix', 'redis+socket', 1)}?virtual_host={number}"
    app = Celery("haulage", broker=url, fixups=[])
    app.conf.update(
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        broker_transport_options={
            "ack_emulation": False,
            "queue_order_strategy": "sorted",
            "priority_steps": [0],
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "socket_timeout": 2 * TIMEOUT_SECONDS,
            "socket_keepalive": True,
            "max_retries": 0,
        },
        task_ignore_result=True,
        task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
    )
    if url.startswith("rediss:") and "ssl_cert_reqs" not in url:
        app.conf.broker_url = f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"
    return app
