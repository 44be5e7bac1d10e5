"""What the service offers: algorithms and spreadsheet templates."""

from typing import Any

from flask import Blueprint, Response, request

from formats import MEDIA_TYPES, TEMPLATES, template
from service.access import identify
from service.errors import Refusal
from solvers.engine.registry import ALGORITHMS

routes = Blueprint("catalogue", __name__, url_prefix="/v1")


@routes.get("/algorithms")
def algorithms() -> dict[str, Any]:
    identify()
    described = [
        {"name": name, "summary": each.summary, "kinds": [*each.searches], "limits": each.limits}
        for name, each in ALGORITHMS.items()
    ]
    return {"algorithms": described}


@routes.get("/templates/<kind>")
def download_template(kind: str) -> Response:
    """Open to all, like the page that links to it."""
    if kind not in TEMPLATES:
        raise Refusal(404, "not_found", f"There are templates for {', '.join(TEMPLATES)}.")
    format = request.args.get("format", "xlsx")
    response = Response(template(kind, format), mimetype=MEDIA_TYPES[format])
    response.headers["Content-Disposition"] = f'attachment; filename="{kind}.{format}"'
    return response
