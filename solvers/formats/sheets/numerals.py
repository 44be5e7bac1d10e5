"""What a cell holds: nothing, a mark that closes a route, text, or a number as people write it."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Codes, Floats

Texts = NDArray[Any]

ABSENT, EMPTY, MARK, TEXT = 0, 1, 2, 3
"""`ABSENT` is past the end of a line of text."""
STORED, WHOLE, POINT, COMMA, POINT_OR_THOUSANDS, COMMA_OR_THOUSANDS = 4, 5, 6, 7, 8, 9
"""Numbers: one that a workbook stores as such, and written ones by their decimal mark.
The last two are like 1.234 and 1,234. Their value is that of the decimal reading.
"""
NUMBER = STORED
"""The least code of a number."""

_MARK = re.compile(r"[-‐‑‒–—―−]{1,3}|[xm×✗∞]|\+?inf(?:inity)?|big[- ]?m", re.I)
_CURRENCY = (
    r"(?:(?:US|R|A|C|NZ|HK)?\$|[€£¥₹₽₩₺₪₴¢]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN"
    r"|CZK|BRL|RUB|kr\.?|zł|Kč|Rs\.?|Fr\.|руб\.?|円|元)"
)
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<later_sign>[-+(])?"
    rf"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>e[-+]?[0-9]+)?"
    rf" ?(?P<after>%|{_CURRENCY})?(?P<close>\))?",
    re.I,
)
_PLAIN_SIGNS = str.maketrans("−–’", "--'")


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?=.*\d)(?P<whole>\d*|{grouped})(?:[{decimal}](?P<fraction>\d*))?")


_WITH_POINT, _WITH_COMMA = _digits(".", ","), _digits(",", ".")


def classify(texts: Texts) -> tuple[Codes, Floats]:
    """The code and the value of each cell. Plain numbers, the bulk, never reach Python."""
    length, rest = np.strings.str_len(texts), np.strings.strip(texts, "0123456789")
    whole, decimal = (rest == "") & (length > 0), (rest == ".") & (length > 1)
    point = np.strings.find(texts, ".")
    groups = (length - point == 4) & (point >= 1) & (point <= 3)
    groups &= ~np.strings.startswith(texts, "0")
    codes = np.select([whole, decimal & groups, decimal], [WHOLE, POINT_OR_THOUSANDS, POINT], EMPTY)
    values = np.zeros(len(texts))
    plain = (whole | decimal) & (length < 100)
    values[plain] = texts[plain].astype(np.float64)
    if (others := ~plain & (length > 0)).any():
        codes[others], values[others] = zip(*map(read_cell, texts[others].tolist()), strict=True)
    return codes.astype(np.int8), values


def read_cell(text: str) -> tuple[int, float]:
    return _read_short(text) if len(text) < 100 else (TEXT, 0.0)


@lru_cache(1 << 14)
def _read_short(text: str) -> tuple[int, float]:
    if not (text := tidy(text)):
        return EMPTY, 0.0
    if _MARK.fullmatch(text):
        return MARK, 0.0
    if not text.isascii():
        text = "".join(map(_narrow, text)).translate(_PLAIN_SIGNS)
    if not (parts := _DRESSED.fullmatch(text)):
        return TEXT, 0.0
    signs = "".join(parts[name] or "" for name in ("open", "sign", "later_sign", "close"))
    point, comma = (form.fullmatch(parts["digits"]) for form in (_WITH_POINT, _WITH_COMMA))
    if signs not in ("", "+", "-", "()") or not (number := point or comma):
        return TEXT, 0.0
    code = POINT if point else COMMA
    if point and comma:
        number = comma if comma["fraction"] else point
        unsure = COMMA_OR_THOUSANDS if comma["fraction"] else POINT_OR_THOUSANDS
        code = unsure if number["fraction"] else WHOLE
        if number["fraction"] and (parts["exponent"] or parts["after"] == "%"):
            code = COMMA if comma["fraction"] else POINT
    exponent = int((parts["exponent"] or "e0")[1:]) - 2 * (parts["after"] == "%")
    value = float(f"0{re.sub(r'[^0-9]', '', number['whole'])}.{number['fraction'] or 0}e{exponent}")
    return code, min(value, 1e308) * (-1 if signs in ("-", "()") else 1)


def _narrow(letter: str) -> str:
    """Full-width forms as ASCII. A raised ² is no digit, so this is less than NFKC does."""
    return unicodedata.normalize("NFKC", letter) if "！" <= letter <= "￦" else letter


_UNSEEN = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufeff]")


def tidy(text: str) -> str:
    """Without stray spaces and unseen characters, and with accents composed."""
    return unicodedata.normalize("NFC", " ".join(_UNSEEN.sub("", text).split()))
