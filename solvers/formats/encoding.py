"""From the bytes of a text file to UTF-8."""

import codecs

from solvers.formats.reading import unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def from_unicode(content: bytes) -> bytes:
    """UTF-16 and UTF-32 as UTF-8, and anything else as it is, without a byte-order mark."""
    if encoding := _wide_encoding(content):
        try:
            content = content.decode(encoding).encode()
        except UnicodeDecodeError as error:
            message = f"This {encoding.upper()} text is broken at byte {error.start:,}."
            raise unreadable("bad_text", message) from None
    return content.removeprefix(codecs.BOM_UTF8)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, digits and separators give it away: they leave zero bytes on one side.
    start = content[:2000]
    zeros = [start[at::4].count(0) > 0.4 * len(start) / 4 for at in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))
