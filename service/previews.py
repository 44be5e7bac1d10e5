"""`/v1/previews`."""

from typing import Any

from flask import Blueprint

from service import orders
from service.access import identify
from service.submission import read_preview

routes = Blueprint("previews", __name__, url_prefix="/v1/previews")
routes.before_request(identify)


@routes.post("")
def preview() -> dict[str, Any]:
    return orders.receive(read_preview)
