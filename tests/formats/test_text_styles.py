import codecs

import pytest

from formats import File
from formats.sheets.numerals import TEXT, read_cell
from solvers.model.notes import UnreadableError, UnsupportedError
from tests.support.files import as_csv, read, refusal


def tableau(separator, cost, supply, other_supply="800"):
    rows = [["", "Leeds", "Supply"], ["Hull", cost, supply], ["Crewe", "2", other_supply]]
    return as_csv([*rows, ["Demand", "10", ""]], separator)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, 1234.5) for text in ("1,234.5", "1.234,5", "1 234,50", "1'234.50", "1.2345e3")),
        *((text, 1234.5) for text in ("$1,234.50", "1\u202f234,5 €", "EUR 1234,5", "１２３４.５")),
        *((text, -4.5) for text in ("-4.5", "−4,5", "($4.50)", "-£4.50", "£-4.50", "4,5-")),
        ("12,34,567", 1234567),
        ("95%", 0.95),
        (".5", 0.5),
        ("+7", 7),
        ("12,- €", 12),
    ],
)
def test_numbers_as_people_write_them(text, value):
    assert read(tableau(";", text, "9")).cost[0, 0] == value


@pytest.mark.parametrize(
    "text", ["1,23,4", "1.2.3", "12 34", "4-5", "1/2", "3 kg", "5²", "--4", "(4", "1_000", "0x1F"]
)
def test_what_is_nearly_a_number_is_text(text):
    assert read_cell(text)[0] == TEXT


@pytest.mark.parametrize(
    ("separator", "cost", "supply", "value"),
    [
        (";", "4,5", "1.234", 1234),
        (";", "4.5", "1.234", 1.234),
        (";", "4.5", "1,234", 1234),
        (";", "4", "1,234", 1.234),
        (";", "4", "1.200", 1200),
        (",", "4", "1,234", 1234),
        (",", "4", "1.200", 1.2),
        (",", "4,5", "1,234", 1.234),
        ("\t", "4", "1.234", 1.234),
        ("\t", "4", "1,200", 1200),
        ("\t", "1.000.000", "1.234", 1234),
    ],
)
def test_the_rest_of_the_file_settles_three_digits(separator, cost, supply, value):
    assert read(tableau(separator, cost, supply)).supply[0] == value


@pytest.mark.parametrize(
    ("separator", "supply"), [(";", "1.234"), (";", "1,200"), ("\t", "1,234"), ("\t", "1.200")]
)
def test_three_digits_that_nothing_settles_are_refused(separator, supply):
    note = refusal(tableau(separator, "4", supply))
    assert (note.code, note.cell) == ("ambiguous_number", "C2")
    assert f"Write {supply[0]}{supply[2:]} or {supply}0." in note.message


def test_two_decimal_marks_are_refused_at_the_rarer():
    note = refusal(tableau(";", "4,5", "2.5", "7,25"))
    assert (note.code, note.cell) == ("ambiguous_number", "C2")


def test_one_file_settles_the_style_of_another():
    routes = File("routes", b"from;to;cost\nHull;Leeds;4,5\n")
    places = [File("a", b"name;supply\nHull;1.234\n"), File("b", b"name;demand\nLeeds;9\n")]
    assert read([routes, *places]).supply[0] == 1234


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(
            (encoding, ["Łódź", "東京"])
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", ["Zürich", "Besançon"]),
        ("cp1252", ["São Paulo", "Århus"]),
        ("cp1250", ["Łódź", "Wrocław"]),
        ("cp1251", ["Москва", "Новосибирск"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη"]),
        ("cp932", ["東京センター", "大阪"]),
        ("cp949", ["서울", "부산"]),
        ("gbk", ["上海仓库", "深圳工厂"]),
    ],
)
def test_names_survive_their_encoding(encoding, names):
    text = ",Leeds,York\r\n{},4,3\r\n{},6,8\r\n".format(*names)
    assert read(text.encode(encoding)).sources == names


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (",A,B\nKöln,1,2\nMalmö,3,4\n".encode() + b"Li\xe8ge,5,6\n", 4),
        (b',A,B\n"Hull,1,2\nCrewe,3,4\n', 2),
        (codecs.BOM_UTF16_LE + b"a\0b", None),
    ],
)
def test_broken_text_is_unreadable(content, line):
    assert refusal(content, UnreadableError).line == line


@pytest.mark.parametrize(
    "content",
    [
        b"%PDF-1.7 1 2",
        b"\xd0\xcf\x11\xe0",
        b"<html>1 2",
        bytes(range(1, 256)),
        b"hello there",
        b"42",
    ],
)
def test_other_formats_are_unsupported(content):
    assert refusal(content, UnsupportedError).code == "unsupported_format"
