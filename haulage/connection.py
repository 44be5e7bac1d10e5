"""HTTP to a service: the key, retries, and refusals as errors."""

import random
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any
from urllib.parse import quote

import httpx

from haulage.errors import Error, InputError, ServiceError

_PASSING = (429, 502, 503, 504)
_BAD_INPUT = (400, 413, 415, 422)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 3.0
_CONNECT_SECONDS = 10.0
_LEAST_SECONDS = 0.5
"""What a request is given, however near its deadline is."""


def path_of(collection: str, id: str, part: str = "") -> str:
    if not isinstance(id, str) or not id.strip("."):
        raise InputError(f"{id!r} is not an id.")
    return f"v1/{collection}/{quote(id, safe='')}{part}"


class Connection:
    """Every request that goes through here must be harmless to repeat."""

    def __init__(self, url: str, api_key: str | None, timeout: float, retry_seconds: float) -> None:
        address = _checked_url(url)
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self.timeout = timeout
        self.retry_seconds = retry_seconds
        headers = {"Accept": "application/json"}
        if key := (api_key or "").strip():
            if not (key.isascii() and key.isprintable()):
                raise InputError("An API key has only plain letters, digits and signs.")
            headers["Authorization"] = f"Bearer {key}"
        self._http = httpx.Client(base_url=address, headers=headers)

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, field: str, **details: Any) -> dict[str, Any]:
        """An answer without `field` comes from some other server."""
        response = self.send(method, path, **details)
        document = _object_in(response)
        if field not in document:
            message = f"{self.url} does not answer as a Haulage service does."
            raise ServiceError(message, status=response.status_code)
        return document

    def delete(self, path: str) -> None:
        try:
            self.send("DELETE", path)
        except ServiceError as error:
            if error.status != 404:
                raise

    def stream(self, path: str, silence: float) -> AbstractContextManager[httpx.Response]:
        """One try at a stream of events, which may be silent for so many seconds."""
        headers = {"Accept": "text/event-stream"}
        return self._http.stream("GET", path, headers=headers, timeout=silence)

    def send(
        self,
        method: str,
        path: str,
        *,
        wait: int = 0,
        deadline: float = float("inf"),
        headers: Mapping[str, str] | None = None,
        **details: Any,
    ) -> httpx.Response:
        """`wait` asks the service to hold its answer until the job ends, for so many seconds.

        A failure that may pass is retried for `retry_seconds`, but not beyond `deadline`. If the
        service is silent until then, this raises `TimeoutError`.
        """
        headers = {**(headers or {}), **({"Prefer": f"wait={wait}"} if wait else {})}
        pause, asked, last_try = _FIRST_PAUSE, 0.0, deadline
        failure: Error
        while True:
            seconds = min(self.timeout + wait, max(deadline - time.monotonic(), _LEAST_SECONDS))
            timeout = httpx.Timeout(seconds, connect=min(seconds, self.timeout, _CONNECT_SECONDS))
            try:
                response = self._http.request(
                    method, path, headers=headers, timeout=timeout, **details
                )
            except httpx.RequestError as error:
                if isinstance(error, httpx.TimeoutException) and time.monotonic() >= deadline:
                    raise TimeoutError from None
                reason = str(error).rstrip(".") or type(error).__name__
                failure = ServiceError(f"The service at {self.url} cannot be reached: {reason}.")
            else:
                if response.is_success:
                    return response
                failure, asked = self._refusal(response), _retry_after(response)
                if response.status_code not in _PASSING:
                    raise failure
            last_try = min(last_try, time.monotonic() + self.retry_seconds)
            left = last_try - time.monotonic()
            if left <= 0 or asked > left:
                raise failure
            time.sleep(min(max(asked, pause * random.uniform(0.5, 1)), left))
            pause, asked = min(2 * pause, _LONGEST_PAUSE), 0.0

    def _refusal(self, response: httpx.Response) -> Error:
        status, problem = response.status_code, _object_in(response)
        listed = problem.get("errors")
        errors = [e for e in listed if isinstance(e, dict)] if isinstance(listed, list) else []
        message = problem.get("detail") or problem.get("title")
        if message is None:
            moved = f", to {response.headers['Location']}" if response.has_redirect_location else ""
            message = f"{self.url} answered {status} {response.reason_phrase}{moved}."
        if status in _BAD_INPUT:
            return InputError("" if errors else str(message), errors, status)
        return ServiceError(str(message), errors, status)


def _checked_url(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except (httpx.InvalidURL, TypeError):
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65535:
        raise InputError(f"{url!r} is not an address such as http://localhost:8000.")
    return address


def _object_in(response: httpx.Response) -> dict[str, Any]:
    try:
        document = response.json()
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0
