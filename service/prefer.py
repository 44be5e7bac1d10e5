"""The header `Prefer: wait`."""

import re

from flask import Response, after_this_request, request

LONGEST_WAIT = 60

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:[,;]|$)', re.I | re.ASCII)


def preferred_wait() -> float | None:
    match = _WAIT.search(request.headers.get("Prefer", ""))
    return min(float(match[1]), LONGEST_WAIT) if match else None


def confirm_wait(seconds: float) -> None:
    @after_this_request
    def confirm(response: Response) -> Response:
        response.headers["Preference-Applied"] = f"wait={seconds:g}"
        return response
