"""The OpenAPI description at `/openapi.json`, and its browser at `/docs`."""

import importlib.util
from pathlib import Path

from flask import Blueprint, Response, request, send_from_directory

from service.openapi.answers import ANSWER_SCHEMAS
from service.openapi.operations import PATHS
from service.openapi.previews import PREVIEW_SCHEMAS
from service.openapi.problems import REQUEST_SCHEMAS
from service.openapi.schema import Schema
from service.parts import parts

routes = Blueprint("openapi", __name__)

_DESCRIPTION = """\
Submit a problem, watch its two bounds close, and stop it at any moment for a plan and a proof of
how far from the best that can be.

Later releases may add response fields, and values to any enumeration but a job's `status`. They may
also pick another of several tied optima, and count other iterations."""

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Haulage API</title>
<link rel="icon" href="docs/images/swagger.svg">
<link rel="stylesheet" href="docs/css/swagger-ui.css">
<div id="browser"></div>
<script src="docs/js/swagger-ui-bundle.js"></script>
<script>
// The API lies beside this page, also behind a proxy that does not tell the service its path.
fetch("openapi.json").then(answer => answer.json()).then(spec => SwaggerUIBundle({
  spec: {...spec, servers: [{url: new URL(".", location).href.slice(0, -1)}]},
  dom_id: "#browser", validatorUrl: null, deepLinking: true,
}));
</script>
</html>
"""


@routes.get("/openapi.json")
def specification() -> Schema:
    optional: list[Schema] = [] if parts().settings.api_keys else [{}]
    return {
        "openapi": "3.1.0",
        "info": {"title": "Haulage", "version": "1", "description": _DESCRIPTION},
        "servers": [{"url": request.script_root or "/"}],
        "security": [{"key": []}, *optional],
        "paths": PATHS,
        "components": {
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
            "schemas": REQUEST_SCHEMAS | ANSWER_SCHEMAS | PREVIEW_SCHEMAS,
        },
    }


@routes.get("/docs")
def browser() -> Response:
    policy = "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'"
    return Response(_PAGE, headers={"Content-Security-Policy": policy}, mimetype="text/html")


@routes.get("/docs/<path:name>")
def browser_file(name: str) -> Response:
    """Swagger UI, from the package that carries it."""
    package = importlib.util.find_spec("flask_openapi_swagger")
    assert package and package.origin
    return send_from_directory(Path(package.origin).parent / "templates" / "swagger", name)
