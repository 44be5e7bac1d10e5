"""Bodies in and documents out. Large ones take a slot, pass through a file and are offloaded."""

import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from flask import Response, request
from werkzeug.wsgi import wrap_file

from formats import MEDIA_TYPES
from service import rendering
from service.errors import RETRY_SOON, Refusal
from service.offload import ClientGone
from service.parts import Parts, parts
from solvers.model.limits import Limits
from solvers.model.notes import LimitError

Value = TypeVar("Value")

SMALL_BYTES = 2**16
_BLOCK = 2**20
_SIZES = ("body_bytes", "cells", "arcs", "nodes")


@contextmanager
def _slot(shared: Parts) -> Iterator[None]:
    if not shared.transfers.acquire(blocking=False):
        most = shared.settings.max_transfers
        message = f"{most} large uploads or downloads are under way (HAULAGE_MAX_TRANSFERS)."
        raise Refusal(503, "too_many_transfers", message, headers=RETRY_SOON)
    try:
        yield
    finally:
        shared.transfers.release()


def call(large: bool, function: Callable[..., Value], *arguments: Any) -> Value:
    if not large:
        return function(*arguments)
    with _slot(parts()):
        return parts().offloader.call(function, *arguments)


def is_large(chunked: bool, length: int) -> bool:
    """Of a body, as far as the headers tell."""
    return chunked or length > SMALL_BYTES


def is_large_upload() -> bool:
    return is_large("Transfer-Encoding" in request.headers, request.content_length or 0)


def receive(read: Callable[[bytes | Path, Limits], Value], is_slow: bool = False) -> Value:
    """Give the request's body, as bytes or as a path, to `read`, which may be slow at any size."""
    limits = parts().settings.limits
    limits.check("body_bytes", request.content_length or 0)
    if not (is_slow or is_large_upload()):
        body = b"".join(_blocks())
        # A small body may unpack to a large one, or claim a large problem: low limits find out.
        low = {name: min(getattr(limits, name), SMALL_BYTES) for name in _SIZES}
        try:
            return read(body, replace(limits, **low))
        except LimitError:
            with _slot(parts()):
                return _read_aside(read, body, limits)
    with _slot(parts()), tempfile.NamedTemporaryFile(prefix="haulage-") as file:
        file.writelines(_blocks())
        file.flush()
        return _read_aside(read, Path(file.name), limits)


def _read_aside(read: Callable[..., Value], body: bytes | Path, limits: Limits) -> Value:
    try:
        client = request.environ.get("gunicorn.socket")
        return parts().offloader.call(read, body, limits, client=client)
    except ClientGone:
        raise Refusal(
            400, "incomplete_body", "The client hung up before the body was read."
        ) from None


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


class _Download(io.FileIO):
    """A file that keeps its slot until the client has taken all of it, or is gone."""

    def __init__(self, path: Path, held: ExitStack) -> None:
        self._held = ExitStack()
        super().__init__(path)
        self._held = held.pop_all()

    def close(self) -> None:
        super().close()
        self._held.close()


def send(format: str, size: int, render: rendering.Render, *arguments: Any) -> Response:
    """`size` is that of the stored bytes from which the document is rendered."""
    media_type = MEDIA_TYPES[format]
    if size <= SMALL_BYTES and format != "xlsx":
        return Response(b"".join(render(*arguments)), mimetype=media_type)
    with ExitStack() as held, tempfile.NamedTemporaryFile(prefix="haulage-") as file:
        held.enter_context(_slot(parts()))
        path = Path(file.name)
        parts().offloader.call(rendering.into_file, path, render, *arguments)
        headers = {"Content-Length": str(path.stat().st_size)}
        body = wrap_file(request.environ, _Download(path, held))
    return Response(body, headers=headers, mimetype=media_type, direct_passthrough=True)
