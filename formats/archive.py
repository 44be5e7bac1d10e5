"""Unpacking gzip and zip, never past the limit on a body's size."""

import gzip
import io
import zipfile
import zlib

from formats.reading import unreadable
from solvers.model.limits import Limits

ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
"""What `zipfile` raises on a damaged, encrypted or strangely packed archive."""

_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_USUAL_RATIO = 20
"""What unpacks to more than this many times its size is measured before it is kept."""


def gunzip(content: bytes, limits: Limits, besides: int) -> bytes:
    """`besides` is the size of the request's other files."""
    try:
        size = 0
        unpacked = io.BytesIO()
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            while block := packed.read(1 << 20):
                size += len(block)
                limits.check("body_bytes", besides + size, so_far=True)
                if size <= _USUAL_RATIO * len(content):
                    unpacked.write(block)
            if unpacked.tell() < size:
                packed.seek(unpacked.tell())
                while block := packed.read(1 << 20):
                    unpacked.write(block)
    except (OSError, EOFError, zlib.error) as error:
        raise unreadable("invalid_gzip", f"This gzip file is damaged: {error}.") from None
    return unpacked.getvalue()


def open_zip(content: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except ZIP_FAULTS as error:
        message = f"This xlsx, npz or zip file is damaged or cut short: {error}."
        raise unreadable("invalid_archive", message) from None
    # Only these two are unpacked a block at a time, and no further than the size they state.
    if any(e.compress_type not in _METHODS for e in archive.infolist()):
        raise unreadable("invalid_archive", "A zip file's entries must be stored or deflated.")
    return archive


def unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(entry.file_size for entry in archive.infolist())


def refuse_entities(archive: zipfile.ZipFile) -> None:
    """They would unpack once more, past the limit on the body. No spreadsheet writes them."""
    for entry in archive.infolist():
        with archive.open(entry) as part:
            if (
                b"<!ENTITY" in part.read(1 << 16).replace(b"\0", b"")
                and "media" not in entry.filename
            ):
                raise ValueError(f"{entry.filename} declares XML entities.")
