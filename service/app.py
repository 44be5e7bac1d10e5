"""The Flask application."""

import logging
import re
import secrets
import time
from typing import cast

from flask import Flask, Response, g, request
from flask.json.provider import DefaultJSONProvider

from service import batch_routes, catalogue, job_routes, monitoring, openapi, previews
from service.access import refuse_other_sites
from service.errors import register_errors
from service.parts import Parts
from service.web import page

log = logging.getLogger("haulage.api")

STALL_SECONDS = 30
"""A client that neither sends nor takes a byte for this long loses its connection."""

_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")


def create_app(parts: Parts) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.extensions["haulage"] = parts
    app.url_map.merge_slashes = False
    cast(DefaultJSONProvider, app.json).sort_keys = False
    app.before_request(_begin)
    app.before_request(refuse_other_sites)
    app.after_request(_conclude)
    register_errors(app)
    for module in (job_routes, batch_routes, previews, catalogue, monitoring, openapi):
        app.register_blueprint(module.routes)
    app.register_blueprint(page)
    return app


def _begin() -> None:
    given = request.headers.get("X-Request-Id", "")
    g.request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
    g.began = time.monotonic()
    if connection := request.environ.get("gunicorn.socket"):
        connection.settimeout(STALL_SECONDS)


def _conclude(response: Response) -> Response:
    response.headers["X-Request-Id"] = g.request_id
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers.setdefault("Cache-Control", "no-store")
    # Neither headers nor the query are logged, since a secret may stand in either.
    fields = {
        "request_id": g.request_id,
        "method": request.method,
        "path": request.path,
        "status": response.status_code,
        "seconds": round(time.monotonic() - g.began, 4),
    }
    fields |= {name: g.get(name) for name in ("owner", "job_id", "batch_id") if name in g}
    log.log(logging.DEBUG if request.path in _PROBES else logging.INFO, "request", extra=fields)
    return response
