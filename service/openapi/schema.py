"""Short ways to write JSON Schema."""

from collections.abc import Iterable
from typing import Any

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
NUMBER: Schema = {"type": "number"}
AMOUNT: Schema = {"type": "number", "minimum": 0}
COUNT: Schema = {"type": "integer", "minimum": 0}
FLAG: Schema = {"type": "boolean"}
PLACE: Schema = {"type": ["string", "integer"], "description": "A name, or a position from 0."}


def named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def about(schema: Schema, description: str) -> Schema:
    return schema | {"description": description}


def one_of(values: Iterable[str]) -> Schema:
    return {"type": "string", "enum": list(values)}


def growing(values: Iterable[str]) -> Schema:
    """An enumeration that later releases may add to, so that no client is built to refuse more."""
    return {"type": "string", "description": f"Today one of: {', '.join(values)}."}


def or_null(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def record(required: Schema, optional: Schema | None = None) -> Schema:
    """An object of a response, which may gain fields."""
    return {"type": "object", "required": [*required], "properties": required | (optional or {})}


def closed(required: Schema, optional: Schema | None = None) -> Schema:
    """An object of a request, where an unknown field is an error."""
    return record(required, optional) | {"additionalProperties": False}
