"""The web page: static files that use the API as any client does, and the example problems."""

from pathlib import Path

from flask import Blueprint, Response, send_from_directory

from formats import EXAMPLES

_STATIC = Path(__file__).with_name("static")

_POLICY = "; ".join(
    [
        "default-src 'none'",
        "script-src 'self'",
        "style-src 'self'",
        "img-src 'self'",
        "connect-src 'self'",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
        "require-trusted-types-for 'script'",
    ]
)

page = Blueprint("page", __name__)


@page.get("/")
def index() -> Response:
    return send_from_directory(_STATIC, "index.html")


@page.get("/static/<name>")
def asset(name: str) -> Response:
    # A browser runs a module only under this type, and the system's own table may give another.
    media_type = "text/javascript" if name.endswith(".js") else None
    return send_from_directory(_STATIC, name, mimetype=media_type)


@page.get("/static/examples/<path:name>")
def example(name: str) -> Response:
    return send_from_directory(EXAMPLES, name, as_attachment=True)


@page.after_request
def protect(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "no-referrer"
    return response
