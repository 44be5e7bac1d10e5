"""From the bytes of a text file to its text."""

import codecs
import re

from formats.reading import unreadable
from solvers.model.notes import Note, UnreadableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ["cp1252", "cp1250"]
_OTHER_SCRIPTS = ["cp1251", "cp932", "cp949", "gbk", "cp950", "cp1253", "cp1255", "cp1256"]
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}+[\x80-\xff][@-\xff]{0,100}")
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{3,}")
_UTF8_ACCENT = re.compile(rb"[A-Za-z][\xc3-\xc5][\x80-\xbf]|[\xc3-\xc5][\x80-\xbf][a-z]")
_ODD = re.compile(r"\ufffd|[£³¹¥¿¯Ÿ¾¼][^\W\d]|[^\W\d][£³¹¥¿¯Ÿ¾¼]")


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


def decode(content: bytes) -> tuple[str, str | None]:
    """The text, and the Windows code page that it was read in if it is not UTF-8."""
    try:
        return content.decode(), None
    except UnicodeDecodeError as error:
        first_fault = error.start
    around = content[max(0, first_fault - 20_000) : first_fault + 50_000]
    words = b" ".join(_FOREIGN_WORD.findall(around))
    as_utf8 = words.decode(errors="replace")
    faults = as_utf8.count("\ufffd")
    is_mostly_utf8 = faults <= sum(not letter.isascii() for letter in as_utf8) - faults
    for code_page in () if is_mostly_utf8 and _UTF8_ACCENT.search(words) else _code_pages(words):
        try:
            return content.decode(code_page), code_page
        except UnicodeDecodeError:
            continue
    line = len(content[: first_fault + 1].splitlines())
    message = (
        f"Line {line}: The byte 0x{content[first_fault]:02X} is not UTF-8, and the file is not "
        "in one Windows code page either. Save it as UTF-8."
    )
    raise UnreadableError(Note("bad_text", message, line=line))


def _code_pages(words: bytes) -> list[str]:
    """The likely ones, best first."""
    # A few names are too little for statistics. But in Latin script accents stand among plain
    # letters, and the right code page is the one that makes letters of them.
    if 2 * sum(map(len, _FOREIGN_RUN.findall(words))) <= sum(byte > 127 for byte in words):
        return sorted(_LATIN, key=lambda page: len(_ODD.findall(words.decode(page, "replace"))))
    from charset_normalizer import from_bytes

    matches = from_bytes(words, cp_isolation=_OTHER_SCRIPTS, threshold=1.0)
    return [match.encoding for match in matches] + _LATIN
