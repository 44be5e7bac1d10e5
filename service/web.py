"""The web page: static files that use the API as any client does, and the example problems."""

from pathlib import Path
from urllib.parse import urlsplit

from flask import Blueprint, Response, send_from_directory

from formats import EXAMPLES
from service.parts import parts

_STATIC = Path(__file__).with_name("static")

_POLICY = "; ".join(
    [
        "default-src 'none'",
        "script-src 'self'",
        "style-src 'self'",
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


@page.get("/static/map.json")
def map_background() -> dict[str, str]:
    settings = parts().settings
    return {"tiles": settings.map_tiles, "credit": settings.map_credit}


@page.get("/static/examples/<path:name>")
def example(name: str) -> Response:
    return send_from_directory(EXAMPLES, name, as_attachment=True)


@page.after_request
def protect(response: Response) -> Response:
    tiles = urlsplit(parts().settings.map_tiles)
    images = f"img-src 'self' {tiles.scheme}://{tiles.netloc}" if tiles.netloc else "img-src 'self'"
    response.headers["Content-Security-Policy"] = f"{_POLICY}; {images}"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "no-referrer"
    return response
