"""Reading JSON of any size, with errors that name the place.

A plain recursive parser defines what is read and words every error. It hands the entries of each
list to msgspec in batches, and goes through a batch itself only where that is refused. So long
lists of numbers become arrays without ever being Python objects all at once, limits are met while
reading, and no call keeps other threads waiting for more than a few milliseconds.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from formats.json_lists import Entries, TableRows, numbers_of
from formats.reading import Reading, in_request, split_request
from solvers.model.fields import FIELDS, Axis
from solvers.model.limits import Limits
from solvers.model.notes import InputError, Note, UnreadableError, invalid
from solvers.model.validation.values import child

BATCH_BYTES = 1 << 17
_MOST_FIELDS = 100
"""No object of a request has a tenth as many."""

_SPACE = re.compile(rb"[ \t\r\n]*")
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"', re.DOTALL)
_NUMBER = re.compile(rb"-?(?:0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_WORD = re.compile(rb"true|false|null|NaN|[-+]?Infinity")
_WORDS = {b"true": True, b"false": False, b"null": None}
_CLOSER = {b"[": b"]", b"{": b"}", b'"': b'"'}
_LAST_ENTRY = {
    opener: re.compile(re.escape(closer) + rb"[ \t\r\n]*\]") for opener, closer in _CLOSER.items()
}
_NOT_STRUCTURE = bytes(set(range(256)) - set(b"[]{}:"))
_DEPTH_STEP = np.array([(code in b"[{") - (code in b"]}") for code in range(256)], np.int8)
_PER_PLACE = {"sources", "destinations", "nodes"} | {
    each.name for each in FIELDS if each.axis in (Axis.SOURCE, Axis.DESTINATION, Axis.NODE)
}
_POINTS = ("/problem/locations/sources", "/problem/locations/destinations")
_TABLES = ("/problem/arcs", "/problem/routes")


def read_json(text: bytes, kind: str | None, limits: Limits) -> Reading:
    parser = Parser(text, limits)
    problem, fields = split_request(parser.document(), kind)
    return Reading(problem, fields, place=parser.place, has_positions=True)


def limit_of_list(pointer: str) -> str:
    """The limit that counts the entries of the list at this place in a request."""
    if pointer.removeprefix("/problem/") in _PER_PLACE or lists_points(pointer):
        return "nodes"
    return "arcs" if pointer.startswith(_TABLES) else "cells"


def lists_points(pointer: str) -> bool:
    """Whether the rows here are coordinates, which count as places and not as cells."""
    return pointer in _POINTS


class Parser:
    """Gives plain data, except that lists of numbers are arrays and tables columns."""

    def __init__(self, text: bytes, limits: Limits, allow_infinity: bool = False) -> None:
        self._text, self._limits, self._allow_infinity = text, limits, allow_infinity
        self._at = 0
        self._tables: list[TableRows] = []

    def document(self) -> Any:
        try:
            document = self._value("", 0)
            if self._peek():
                raise self._broken("the end of the text")
        except InputError as error:
            notes = (replace(note, pointer=in_request(note.pointer)) for note in error.errors)
            raise type(error)(*notes) from None
        return document

    def place(self, note: Note) -> Note:
        """The note with its pointer into the document as it was written."""
        for table in self._tables:
            note = replace(note, pointer=table.as_written(note.pointer))
        return note

    def _peek(self) -> bytes:
        """Go past any space, and give the next byte."""
        if space := _SPACE.match(self._text, self._at):
            self._at = space.end()
        return self._text[self._at : self._at + 1]

    def _take(self, *marks: bytes, pointer: str) -> bytes:
        if (mark := self._peek()) not in marks:
            raise self._broken(" or ".join(repr(each.decode()) for each in marks), pointer)
        self._at += 1
        return mark

    def _value(self, pointer: str, depth: int) -> Any:
        mark = self._peek()
        if mark in (b"{", b"["):
            self._limits.check("nesting", depth + 1, pointer)
            self._at += 1
            return (self._object if mark == b"{" else self._list)(pointer, depth + 1)
        if mark == b'"':
            return self._string(pointer)
        if number := _NUMBER.match(self._text, self._at):
            self._at = number.end()
            if number.lastindex is None and len(number[0]) < 300:
                return int(number[0])
            return max(-1e308, min(float(number[0]), 1e308))
        if not (word := _WORD.match(self._text, self._at)):
            raise self._broken("a value", pointer)
        if word[0] not in _WORDS and not (self._allow_infinity and math.isinf(float(word[0]))):
            hint = "" if word[0] == b"NaN" else " Write null for no route or no limit."
            raise self._refusal(
                pointer, "not_a_number", f"{word[0].decode()} is not allowed.{hint}"
            )
        self._at = word.end()
        return _WORDS[word[0]] if word[0] in _WORDS else float(word[0])

    def _string(self, pointer: str) -> str:
        if not (string := _STRING.match(self._text, self._at)):
            raise self._broken("text that ends with a double quote", pointer)
        try:
            text = msgspec.json.decode(string[0], type=str)
        except (msgspec.DecodeError, UnicodeDecodeError):
            wanted = "text in UTF-8 on one line, with valid escapes"
            raise self._broken(wanted, pointer) from None
        self._at = string.end()
        return text

    def _object(self, pointer: str, depth: int) -> dict[str, Any]:
        members: dict[str, Any] = {}
        if self._peek() == b"}":
            self._at += 1
            return members
        while len(members) < _MOST_FIELDS:
            if self._peek() != b'"':
                raise self._broken("a field's name in double quotes", pointer)
            key = self._string(pointer)
            if key in members:
                message = f"The field {key[:60]!r} stands twice."
                raise self._refusal(child(pointer, key), "duplicate_field", message)
            self._take(b":", pointer=pointer)
            members[key] = self._value(child(pointer, key), depth)
            if self._take(b",", b"}", pointer=pointer) == b"}":
                return members
        message = f"This object has over {_MOST_FIELDS} fields. A list is written [1, 2, …]."
        raise invalid(pointer, "unknown_field", message)

    def _list(self, pointer: str, depth: int) -> Any:
        if self._peek() == b"]":
            self._at += 1
            return []
        path = in_request(pointer)
        limit = limit_of_list(path)
        entries = TableRows(path) if path in _TABLES else Entries(path)
        for batch in self._batches(pointer, depth, entries):
            entries.add(batch)
            self._limits.check(limit, len(entries), pointer, so_far=True)
            if entries.cells > 2 * len(entries) * lists_points(path):
                self._limits.check("cells", entries.cells, pointer, so_far=True)
        if isinstance(entries, TableRows):
            self._tables.append(entries)
        return entries.gathered()

    def _batches(self, pointer: str, depth: int, entries: Entries) -> Iterator[Any]:
        """The entries of the list that is open, a few at a time."""
        refused_until = 0
        while True:
            batch = None
            if self._at >= refused_until:
                end = refused_until = self._likely_end_of_batch()
                batch = self._decode(b"[%b]" % self._text[self._at : end], depth)
            if batch is None:
                batch = [self._value(f"{pointer}/{len(entries)}", depth)]
            else:
                self._at = end
            yield batch
            if self._take(b",", b"]", pointer=pointer) == b"]":
                return

    def _likely_end_of_batch(self) -> int:
        """Where an entry seems to end. If the text up to there can be decoded, one does."""
        opener = self._peek()
        text, start, stop = self._text, self._at, self._at + BATCH_BYTES
        if opener in _CLOSER:
            if last := _LAST_ENTRY[opener].search(text, start, stop):
                return last.start() + 1
            return max(start, text.rfind(_CLOSER[opener] + b",", start, stop) + 1)
        end = text.find(b"]", start, stop)
        return end if end >= 0 else max(start, text.rfind(b",", start, stop))

    def _decode(self, batch: bytes, depth: int) -> Any:
        """The entries of a list, or `None` unless they are sure to break no rule."""
        if batch == b"[]":
            return None
        numbers = numbers_of(batch)
        if numbers is not None and depth - 1 + numbers.ndim <= self._limits.nesting:
            return numbers
        structure = batch.translate(None, _NOT_STRUCTURE)
        deepest = _DEPTH_STEP[np.frombuffer(structure, np.uint8)].cumsum().max()
        if depth - 1 + deepest > self._limits.nesting:
            return None
        try:
            entries = msgspec.json.decode(batch)
            return entries if _has_every_field(entries, batch, structure.count(b":")) else None
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            return None

    def _position(self) -> tuple[int, int]:
        line_start = self._text.rfind(b"\n", 0, self._at) + 1
        before = self._text[line_start : self._at]
        column = len(before if before.isascii() else before.decode(errors="replace")) + 1
        return self._text.count(b"\n", 0, self._at) + 1, column

    def _refusal(self, pointer: str, code: str, message: str) -> InputError:
        line, column = self._position()
        message = f"Line {line}, column {column}: {message}"
        return InputError(Note(code, message, pointer, line=line, column=column))

    def _broken(self, wanted: str, pointer: str = "") -> UnreadableError:
        ahead = self._text[self._at : self._at + 20].decode(errors="replace").splitlines()
        found = f"found {ahead[0]!r}" if ahead else "the text ends"
        message = f"This is not valid JSON. Expected {wanted}, but {found}."
        return UnreadableError(*self._refusal(pointer, "invalid_json", message).errors)


def _has_every_field(entries: list[Any], batch: bytes, colons: int) -> bool:
    """Whether no field was lost to a second of its name. Each was written with a colon."""
    if colons == 0 or (set(map(type, entries)) == {dict} and colons == sum(map(len, entries))):
        return True
    return b"\\u003" not in batch and msgspec.json.encode(entries).count(b":") == colons
