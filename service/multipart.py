"""Taking a multipart body apart, into its files and its plain fields."""

from collections.abc import Iterator

from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.sansio import multipart

from formats import File
from formats.archive import gunzip
from solvers.model.limits import Limits
from solvers.model.notes import Note, UnreadableError

MOST_PARTS = 64
_BLOCK = 2**20


def split_parts(
    body: bytes, boundary: str, limits: Limits
) -> tuple[list[File], list[tuple[str, str]]]:
    """A file goes by its field's name (such as `routes`) or, if that is `file`, by its own."""
    if body.startswith(b"\x1f\x8b"):
        body = gunzip(body, limits, 0)
    files, form = [], []
    try:
        for part, content in _parts(body, boundary):
            name, filename = part.name or "file", getattr(part, "filename", None)
            if name == "file":
                files.append(File(filename or "", content))
            elif filename is not None:
                files.append(File(name, content))
            else:
                form.append((name, content.decode(errors="replace")))
    except (ValueError, RequestEntityTooLarge):
        message = f"The multipart body is damaged, cut short, or has over {MOST_PARTS} parts."
        raise UnreadableError(Note("invalid_multipart", message)) from None
    return files, form


def _parts(body: bytes, boundary: str) -> Iterator[tuple[multipart.Field | multipart.File, bytes]]:
    decoder = multipart.MultipartDecoder(boundary.encode("latin-1"), max_parts=MOST_PARTS)
    blocks = (body[start : start + _BLOCK] for start in range(0, len(body), _BLOCK))
    pieces: list[bytes] = []
    while not isinstance(event := decoder.next_event(), multipart.Epilogue):
        if isinstance(event, multipart.NeedData):
            decoder.receive_data(next(blocks, None))
        elif isinstance(event, multipart.Field | multipart.File):
            part, pieces = event, []
        elif isinstance(event, multipart.Data):
            pieces.append(event.data)
            if not event.more_data:
                yield part, b"".join(pieces)
