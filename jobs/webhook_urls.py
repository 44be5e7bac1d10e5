"""Where a webhook may go. A URL is read by the library that will send to it."""

import re
from collections.abc import Iterable

import httpx

LONGEST_URL = 2000
_WAY_UP = re.compile(r"\\|%|/\.\.")
"""In a decoded path: what some receivers would take for a step out of it."""


def parse(text: str) -> httpx.URL | None:
    """`None` unless it is a plain http or https URL, without a user or a password."""
    try:
        url = httpx.URL(text)
        is_plain = url.host and not url.userinfo and not _WAY_UP.search(url.path)
    except (httpx.InvalidURL, ValueError):
        return None
    fits = len(text) <= LONGEST_URL and (url.port or 0) < 2**16
    return url if is_plain and fits and url.scheme in ("http", "https") else None


def is_allowed(text: str, allowed: Iterable[str]) -> bool:
    """Whether it has the scheme, host and port of one of these, and a path at or below its path."""
    url = parse(text)
    return url is not None and any(_lies_under(url, httpx.URL(each)) for each in allowed)


def _lies_under(url: httpx.URL, base: httpx.URL) -> bool:
    steps = _path(base).rstrip(b"/").split(b"/")
    return _origin(url) == _origin(base) and _path(url).split(b"/")[: len(steps)] == steps


def _origin(url: httpx.URL) -> tuple[str, bytes, int]:
    usual = 443 if url.scheme == "https" else 80
    return url.scheme, url.raw_host, usual if url.port is None else url.port


def _path(url: httpx.URL) -> bytes:
    return url.raw_path.partition(b"?")[0]
