"""Serving under a proxy's path, such as `/haulage`."""

from collections.abc import Callable, Iterable
from typing import Any

from jobs.settings import PATH_PREFIX

Application = Callable[..., Iterable[bytes]]


def under_prefix(application: Application, setting: str) -> Application:
    """The setting holds whether or not the proxy takes the prefix off the path.

    Without it, a proxy that does so can name the prefix in `X-Forwarded-Prefix`. That needs no
    trust: it changes only the paths in the answer to that same request.
    """

    def serve(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if setting:
            environ["SCRIPT_NAME"] = setting
            if f"{environ['PATH_INFO']}/".startswith(f"{setting}/"):
                environ["PATH_INFO"] = environ["PATH_INFO"].removeprefix(setting)
        elif PATH_PREFIX.fullmatch(given := environ.get("HTTP_X_FORWARDED_PREFIX", "")):
            environ["SCRIPT_NAME"] = given.rstrip("/")
        return application(environ, start_response)

    return serve
