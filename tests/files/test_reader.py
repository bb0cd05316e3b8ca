import csv
import io
import random
from math import inf

import pytest

from robust.case import limits
from robust.case.cells import CellError, parse_number
from robust.case.names import Names
from robust.errors import InputError
from robust.files.reader import read_table


def sheet_of(tmp_path, text, *expect, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return read_table(tmp_path / "t.csv", expect)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("$1,234.50", 1234.5), ("1.234,5 €", 1234.5), ("1\u00a0234,5", 1234.5), ("1'234.5", 1234.5),
        ("85%", 0.85), ("5,7 %", 0.057), ("(12)", -12), ("($12.5)", -12.5), ("12-", -12),
        ("\u221212", -12), ("-$3", -3), ("１２", 12), ("1,5E-3", 0.0015), ("1,234,567", 1234567),
        ("Inf", inf), ("0,125", 0.125), ("+.5", 0.5),
        ("1 238,535", 1238.535), ("1.238,535", 1238.535),
    ],
)  # fmt: skip
def test_numbers_as_people_type_them(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#DIV/0!", "spreadsheet error"), ("=A1*2", "formula"), ("2-Jan", "date"),
        ("1/2/2030", "date"), ("5 kW", "not a number of MW"), ("5%", "percentage"),
        ("NaN", "not a number"), ("-", "not a number"), ("1,23,4", "not a number"),
        ("1 2", "not a number"), ("1e999", "too large"), ("about 5", "not a number"),
        ("1_000", "not a number"), ("5-10", "not a number"),
    ],
)  # fmt: skip
def test_what_is_no_number_is_refused_with_its_cause(text, cause):
    with pytest.raises(CellError, match=cause):
        parse_number(text, unit="MW")


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("a;b\n1.234;0,5\n", [1234]), ("a;b\n1.234;0.5\n", [1.234]), ("a;b\n1,234;7\n", [1.234]),
        ("a;b\n1,234;0.5\n", [1234]), ('a,b\n"1,234",7\n', [1234]), ("a\tb\n1.234\t7\n", [1.234]),
        ("a;b\n1.234;7\n", None), ("a\tb\n1,234\t7\n", None), ('a,b\n"1,234","0,5"\n', None),
        ("a;b;c\n1,234;0.5;0,5\n", None),
    ],
)  # fmt: skip
def test_the_file_settles_its_decimal_mark_or_the_cell_is_called_ambiguous(tmp_path, text, numbers):
    sheet = sheet_of(tmp_path, text, "a", "b")
    found = sheet.numbers("a").tolist()
    if numbers:
        assert (found, sheet.faults) == (numbers, [])
    else:
        (fault,) = sheet.faults
        assert "ambiguous" in fault.problem
        assert (fault.row, fault.column) == (2, "a")


def test_rows_are_numbered_as_in_a_spreadsheet(tmp_path):
    text = 'Fleet, 2030\n\n Name ,Size (MW),,\n"two\nlines",1,,\n,,,\n# a remark, or two\nNA,x,,\n'
    sheet = sheet_of(tmp_path, text, "name", "size_mw")
    assert sheet.text("name").to_dict() == {4: "two\nlines", 7: "NA"}
    sheet.numbers("size_mw")
    assert [(f.row, f.column, f.value) for f in sheet.faults] == [(7, "Size (MW)", "x")]


def test_an_open_quotation_mark_cannot_swallow_rows_unseen(tmp_path):
    with pytest.raises(InputError, match="row 3: A quotation mark"):
        sheet_of(tmp_path, 'name,note\na,b\nc,"d\ne,f\n', "name")


def test_a_code_page_is_read_with_a_warning_that_shows_the_text(tmp_path):
    sheet = sheet_of(tmp_path, "name,mw\nCañon,1\n", "name", encoding="cp1252")
    assert sheet.text("name").tolist() == ["Cañon"]
    assert [(f.warning, f.row, f.value) for f in sheet.faults] == [(True, 2, "Cañon")]


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS", "MAX_UNPACKED_BYTES"])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="the limit is"):
        sheet_of(tmp_path, "a,b,c,d\n" + "1,2,3,4\n" * 9)


def test_names_are_found_after_a_spreadsheet_has_rewritten_them():
    assert Names(["001", "Big  Creek"]).find("1") == "001"
    assert Names(["001", "01"]).find("1") is None
    assert Names(["Big Creek"]).find("BIG\u00a0 creek") == "Big Creek"
    days = Names(["2030-01-15", "2030-07-04"])
    for written in (
        ["1/15/2030", "7/4/2030"],
        ["15/01/30", "04/07/30"],
        ["47498", "47668"],
        ["15-Jan", "4-Jul"],
    ):
        assert days.find_dates(written) == [
            dict(zip(written, ["2030-01-15", "2030-07-04"], strict=True))
        ]
    assert len(Names(["2030-01-02", "2030-02-01"]).find_dates(["1/2/2030", "2/1/2030"])) == 2


@pytest.mark.parametrize("seed", range(60))
def test_any_way_of_saving_a_table_reads_the_same(tmp_path, seed):
    rng = random.Random(seed)
    names = rng.sample(["None", "NA", "001", "Cañon", "a,b", "c;d", 'say "x"', "nan", "1e5"], 6)
    numbers = [
        0.25,
        *(
            round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 7), rng.randint(0, 4))
            for _ in names[1:]
        ),
    ]
    separator = rng.choice(",;\t")
    comma = separator != "," and rng.random() < 0.6
    grouped, currency = rng.random() < 0.5, rng.choice(["", "$"])

    def typed(number):
        text = f"{number:,}" if grouped else str(number)
        return currency + (text.translate(str.maketrans(",.", ".,")) if comma else text)

    rows = [["name", rng.choice(["cost_usd", " Cost USD ", "COST (USD)"])]]
    rows += [
        [rng.choice(["", " "]) + name, typed(x)] for name, x in zip(names, numbers, strict=True)
    ]
    rows.insert(rng.randint(1, 6), [])
    rows = [["Costs, by name"], []] * rng.randint(0, 1) + rows
    out, spare = io.StringIO(), [""] * rng.randint(0, 2)
    ending = rng.choice(["\n", "\r\n", "\r"])
    csv.writer(out, delimiter=separator, lineterminator=ending).writerows(r + spare for r in rows)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    sheet = sheet_of(tmp_path, out.getvalue(), "name", "cost_usd", encoding=encoding)
    assert sheet.text("name").tolist() == names
    assert sheet.numbers("cost_usd").tolist() == numbers
    assert all(fault.warning for fault in sheet.faults)
