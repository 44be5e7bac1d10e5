"""`/v1/previews`."""

from functools import partial
from typing import Any

from flask import Blueprint, request

from service import transfers
from service.access import identify
from service.parts import parts
from service.submission import read_preview

routes = Blueprint("previews", __name__, url_prefix="/v1/previews")
routes.before_request(identify)


@routes.post("")
def preview() -> dict[str, Any]:
    multipart = request.mimetype == "multipart/form-data"
    boundary = request.mimetype_params.get("boundary") if multipart else None
    query = list(request.args.items(multi=True))
    return transfers.receive(partial(read_preview, boundary, query, parts().settings))
