"""Delivering webhooks. Each API process does, in one thread, so no receiver can hold up a solve."""

import asyncio
import json
import logging
import ssl
from datetime import UTC, datetime

import httpx
from standardwebhooks import Webhook

from jobs import deliveries
from jobs.database import Database, Unavailable
from jobs.deliveries import Delivery
from jobs.job import Job
from jobs.settings import Settings
from jobs.webhook_urls import is_allowed
from service.documents import job_document

log = logging.getLogger("haulage.webhooks")

LOOK_SECONDS = 0.2
MOST_AT_ONCE = 64
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 3600.0
MOST_TRIES = 84
"""With pauses that double up to an hour, these take three days."""
SPARE_SECONDS = 5.0
"""Beyond a try's time limit, before another process takes it that the one who tried has died."""


def pause_after(tries: int) -> float:
    return min(FIRST_PAUSE * 2.0 ** (tries - 1), LONGEST_PAUSE)


class Courier:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._signers = [Webhook(secret) for secret in settings.webhook_secret]
        # It follows no redirect, and takes no proxy or password from the environment.
        self._http = httpx.AsyncClient(verify=ssl.create_default_context(), trust_env=False)

    def run(self) -> None:
        asyncio.run(self._deliver_for_ever())

    async def _deliver_for_ever(self) -> None:
        under_way: set[asyncio.Task[None]] = set()
        while True:
            for delivery in await asyncio.to_thread(self._claim, MOST_AT_ONCE - len(under_way)):
                under_way.add(task := asyncio.create_task(self._deliver(delivery)))
                task.add_done_callback(under_way.discard)
            await asyncio.sleep(LOOK_SECONDS)

    def _claim(self, most: int) -> list[Delivery]:
        seconds = self._settings.webhook_seconds + SPARE_SECONDS
        try:
            return deliveries.claim(self._database, most, seconds)
        except Exception as fault:
            if not isinstance(fault, Unavailable):
                log.exception("cannot look for webhooks")
            return []

    async def _deliver(self, delivery: Delivery) -> None:
        try:
            async with asyncio.timeout(self._settings.webhook_seconds):
                failure = await self._post(delivery.job)
        except Exception as fault:
            failure = type(fault).__name__  # Its text may quote the URL, and a secret in that.
        await asyncio.to_thread(self._record, delivery, failure)

    async def _post(self, job: Job) -> str | None:
        """Why the receiver did not take it, if it did not."""
        if not job.webhook or not is_allowed(job.webhook, self._settings.webhook_urls):
            return "its URL is no longer under HAULAGE_WEBHOOK_URLS"
        body = json.dumps(job_document(job, self._settings.path_prefix))
        message_id, now = f"msg_{job.id}", datetime.now(UTC)
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "Haulage",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(s.sign(message_id, now, body) for s in self._signers),
        }
        request = httpx.Request("POST", job.webhook, headers=headers, content=body)
        response = await self._http.send(request, stream=True)
        await response.aclose()
        return None if response.is_success else f"status {response.status_code}"

    def _record(self, delivery: Delivery, failure: str | None) -> None:
        """If this is not stored, the delivery falls due again by itself."""
        facts = {"job_id": delivery.job.id, "tries": delivery.tries}
        try:
            if failure is None:
                deliveries.remove(self._database, delivery)
                log.info("webhook delivered", extra=facts)
            elif delivery.tries < MOST_TRIES:
                deliveries.postpone(self._database, delivery, pause_after(delivery.tries))
                log.warning("webhook not taken", extra=facts | {"cause": failure})
            else:
                deliveries.remove(self._database, delivery)
                log.error("webhook given up", extra=facts | {"cause": failure})
        except Unavailable as fault:
            log.warning("database unavailable", extra={"cause": str(fault)})
