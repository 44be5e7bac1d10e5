"""Writing to a terminal: harmless text, a live line, and Ctrl-C."""

import os
import re
import signal
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

_COMMANDING = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"  # controls, and text direction
)
_CLEAR_LINE = "\r\x1b[K"
_SAME_PRESS_SECONDS = 1.0
"""A wrapper such as `timeout` passes on a signal that this process also gets itself."""


def printable(text: str) -> str:
    """Text in which whatever would command a terminal is spelt out, as in `\\x1b`."""
    return _COMMANDING.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def width(text: str) -> int:
    """How many columns the text takes."""
    if text.isascii():
        return len(text)
    shown = (each for each in text if unicodedata.category(each) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in shown)


def write(text: str, stream: TextIO | None = None) -> None:
    """Print, spelling out any letter that the stream's encoding lacks."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class Console:
    """Standard error: a live line at the bottom, if it is a terminal, and remarks above that."""

    def __init__(self) -> None:
        self.live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._interrupted_at: float | None = None

    @property
    def interrupted(self) -> bool:
        return self._interrupted_at is not None

    def show(self, *parts: str) -> None:
        """Replace the live line with as many of the parts as fit: a wrapped line would pile up."""
        if not self.live:
            return
        room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        while len(parts) > 1 and len("  ".join(parts)) > room:
            parts = parts[:-1]
        self._send(_CLEAR_LINE + "  ".join(parts)[:room])

    def remark(self, text: str) -> None:
        self.show()
        write(printable(text), sys.stderr)

    def _send(self, text: str) -> None:
        # Past Python's buffer, which a signal's handler may not enter.
        with suppress(OSError):
            os.write(sys.stderr.fileno(), text.encode("ascii", "replace"))

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """In here Ctrl-C, or SIGTERM, only sets `interrupted`. Pressed again, it quits at once."""
        usual = {
            each: signal.signal(each, self._interrupt) for each in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            yield
        finally:
            self.show()
            for each, handler in usual.items():
                signal.signal(each, handler)

    def _interrupt(self, *_: Any) -> None:
        if self._interrupted_at is None:
            self._interrupted_at = time.monotonic()
            self.show("Stopping. Ctrl-C again quits without a plan.")
        elif time.monotonic() - self._interrupted_at > _SAME_PRESS_SECONDS:
            self.show()
            self._send("Aborted!\n")
            os._exit(1)  # an exception would be lost inside the compiler
