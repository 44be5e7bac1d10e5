"""Bodies in and documents out. Large ones take a slot, pass through a file and are offloaded."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from flask import Response, request
from werkzeug.wsgi import wrap_file

from service import rendering
from service.errors import RETRY_SOON, Refusal
from service.parts import parts
from solvers.formats import MEDIA_TYPES

Value = TypeVar("Value")

SMALL_BYTES = 2**16
_BLOCK = 2**20
_COMPRESSED = (b"\x1f\x8b", b"PK\x03\x04")


@contextmanager
def _slot() -> Iterator[None]:
    if not parts().transfers.acquire(blocking=False):
        most = parts().settings.max_transfers
        message = f"{most} large uploads or downloads are under way (HAULAGE_MAX_TRANSFERS)."
        raise Refusal(503, "too_many_transfers", message, headers=RETRY_SOON)
    try:
        yield
    finally:
        parts().transfers.release()


def call(large: bool, function: Callable[..., Value], *arguments: Any) -> Value:
    if not large:
        return function(*arguments)
    with _slot():
        return parts().offloader.call(function, *arguments)


def is_large_upload() -> bool:
    """As far as the headers tell."""
    return "Transfer-Encoding" in request.headers or (request.content_length or 0) > SMALL_BYTES


def receive(read: Callable[..., Value], *arguments: Any) -> Value:
    """Give the request's body, as bytes or as a path, to `read`."""
    parts().settings.limits.check("body_bytes", request.content_length or 0)
    if not is_large_upload():
        body = b"".join(_blocks())
        # What is compressed may be large inside; in a multipart body that can stand anywhere.
        return call(any(mark in body for mark in _COMPRESSED), read, body, *arguments)
    with _slot(), tempfile.NamedTemporaryFile(prefix="haulage-") as file:
        file.writelines(_blocks())
        file.flush()
        return parts().offloader.call(read, Path(file.name), *arguments)


def _blocks() -> Iterator[bytes]:
    size = 0
    while True:
        try:
            block = request.stream.read(_BLOCK)
        except TimeoutError:
            raise Refusal(408, "upload_stalled", "The body stopped arriving.") from None
        except Exception:  # Each server has its own errors for a broken connection or chunk.
            block, size = b"", -1
        if not block:
            break
        parts().settings.limits.check("body_bytes", size := size + len(block), so_far=True)
        yield block
    if size < (request.content_length or 0):
        raise Refusal(400, "incomplete_body", "The body was cut short.")


def send(format: str, render: rendering.Render, packed: bytearray, *arguments: Any) -> Response:
    media_type = MEDIA_TYPES[format]
    if len(packed) <= SMALL_BYTES and format != "xlsx":
        return Response(b"".join(render(packed, *arguments)), mimetype=media_type)
    with tempfile.NamedTemporaryFile(prefix="haulage-") as file:
        call(True, rendering.into_file, Path(file.name), render, packed, *arguments)
        size = os.path.getsize(file.name)
        body = wrap_file(request.environ, open(file.name, "rb"))  # noqa: SIM115
    headers = {"Content-Length": str(size)}
    return Response(body, headers=headers, mimetype=media_type, direct_passthrough=True)
