"""Cells that calamine alone would misread."""

import re

import pytest
import xlsxwriter
from formats.workbooks import LEGS, SHEET, edited, with_rows, workbook

from tsp4d_core import InputError, load

pytestmark = pytest.mark.filterwarnings("error::tsp4d_core.InputWarning")


def with_merges(path, rows, *ranges):
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges).encode()
    tail = b"</sheetData><mergeCells>" + merges + b"</mergeCells>"
    return edited(workbook(path, s=rows), {SHEET: lambda xml: xml.replace(b"</sheetData>", tail)})


def prefixed(xml):
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")


def test_merged_cells_apply_to_their_range_but_titles_do_not(tmp_path, write):
    rows = [
        ["Fares 2026"],
        ["from", "to", "vehicle", "cost", None],
        [None, None, None, "EUR"],
        ["A", "B", "bus", 5],
        [None, "C"],
        ["B", "A", "car", 7],
        ["C"],
    ]
    merges = (
        "A1:E1",
        "A2:A3",
        "B2:B3",
        "D2:E2",
        "A4:A5",
        "B6:B7",
        "C4:C5",
        "C6:C7",
        "D4:E5",
        "D6:E7",
    )
    plain = "from,to,vehicle,cost\nA,B,bus,5\nA,C,bus,5\nB,A,car,7\nC,A,car,7"
    path = with_merges(tmp_path / "a.xlsx", rows, *merges)
    assert load(path).digest == load(write("a.csv", plain)).digest
    assert load(edited(path, {SHEET: prefixed})).digest == load(write("a.csv", plain)).digest


def test_a_merged_closing_time(tmp_path, write):
    cities = with_merges(
        tmp_path / "c.xlsx", [["city", "closes"], ["A", "17:00"], ["B"]], "B2:B9999"
    )
    instance = load(write("a.csv", "from,to,cost\nA,B,1\nB,A,1"), cities=cities)
    assert instance.city_attributes["closes"].tolist() == [17, 17]


def with_cell(path, cell, spelling=bytes):
    row = b'<row r="3"><c r="A3"><v>5</v></c>' + cell + b'<c r="C3"><v>0</v></c></row>'
    changes = {SHEET: lambda xml: spelling(with_rows(row)(xml))}
    return edited(workbook(path, m=[[0, 1, 2], [3, 0, 4]]), changes)


@pytest.mark.parametrize("spelling", [bytes, prefixed])
@pytest.mark.parametrize(
    "cell",
    [
        b'<c t="e" r="B3"><v>#N/A</v></c>',
        b"<c r='B3' t='e'>\n  <f>1/0</f>\n  <v>#DIV/0!</v>\n</c>",
        b'<c t="e"><v>#REF!</v></c>',
        b'<c r="B3" t="n"><f>B1</f><v></v></c>',
        b'<c r="B3" t="str"><f>B1</f></c>',
        b'<c r="B3" t="str"><f>B1</f><v/></c>',
        b'<c s="0" r="B3">\n  <f t="shared" si="0" />\n  <v />\n</c>',
    ],
)
def test_a_cell_with_no_value_is_caught_in_any_spelling(tmp_path, cell, spelling):
    with pytest.raises(InputError, match=r"row 3, column B: '[#=].* is not a number"):
        load(with_cell(tmp_path / "a.xlsx", cell, spelling))


def test_a_formula_may_give_an_empty_text(tmp_path):
    cell = b'<c r="B3" t="str"><f>IF(B1=1,"",2)</f><v></v></c>'
    assert not load(with_cell(tmp_path / "a.xlsx", cell)).is_complete


@pytest.mark.parametrize("column", [0, 2])
def test_the_zero_that_a_library_saves_for_a_formula_is_no_value(tmp_path, column):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(LEGS):
            sheet.write_row(at, 0, row)
        sheet.write_formula(2, column, "=C2+1")
    with pytest.raises(InputError, match=r"row 3, .*never calculated"):
        load(tmp_path / "a.xlsx")


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm", "h:mm:ss AM/PM"])
@pytest.mark.parametrize(
    ("days", "hours"), [(0, 0), (0.99999999999, 24), (1, 24), (1.25, 30), (61, 1464)]
)
def test_a_time_of_a_day_or_more_is_a_duration(tmp_path, style, days, hours):
    rows = [["from", "to", "cost", "time"], ["A", "B", 1, (days, style)], ["B", "A", 1, 2]]
    assert load(workbook(tmp_path / "a.xlsx", legs=rows)).time[0, 1].item() == hours


def test_merged_words_apply_on_a_sheet_without_numbers(tmp_path):
    path = workbook(tmp_path / "a.xlsx", cities=[["city", "optional"], ["A", "no"], ["B"]], a=LEGS)
    merged = b'</sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>'
    edited(path, {SHEET: lambda xml: xml.replace(b"</sheetData>", merged)})
    assert load(path).city_attributes["optional"].tolist() == [0, 0]


@pytest.mark.parametrize(
    "cell",
    [
        b'<c r="B1" t="str"><f>IF(A1="",3,4)</f><v></v></c>',
        b'<a-1:c xmlns:a-1="a" r="B1"><a-1:f>1+1</a-1:f></a-1:c>',
    ],
)
def test_further_spellings_of_a_formula_with_no_value(tmp_path, cell):
    path = workbook(tmp_path / "a.xlsx", a=[[0, 1, 2], [3, 0, 4], [5, 6, 0]])
    edited(path, {SHEET: lambda xml: re.sub(rb'<c r="B1".*?</c>', cell, xml)})
    with pytest.raises(InputError, match="never calculated"):
        load(path)


def priced(path, first, second, title="cost"):
    rows = [["from", "to", title], ["A", "B", (1.234, first)], ["B", "A", (1200, second)]]
    return workbook(path, legs=rows)


@pytest.mark.parametrize(
    ("style", "unit"),
    [
        ('"$"#,##0.00_);[Red]\\("$"#,##0.00\\)', "$"),
        ("#,##0.00\\ [$€-407]", "EUR"),
        ('_-* #,##0.00\\ "zł"_-;\\-* #,##0.00\\ "zł"_-', "PLN"),
        ("[$CHF-807]\\ #,##0", "CHF"),
        ("[$kr.-406] 0.0", "kr"),
        ('General" km"', "km"),
        ("_-* #,##0.00\\ _€_-", None),  # only as wide as the sign
        ('0.0," km"', None),  # the number is in metres
        ('"S"0', None),
    ],
)
def test_a_unit_that_only_the_format_shows_counts(tmp_path, style, unit):
    instance = load(priced(tmp_path / "a.xlsx", style, style))
    assert (instance.cost[0, 1].item(), instance.cost[1, 0].item()) == (1.234, 1200)
    assert instance.units.get("cost") == unit
    if unit is not None:
        with pytest.raises(InputError, match=r"mix.*GBP"):
            load(priced(tmp_path / "b.xlsx", style, "£0.00"))


def test_formats_give_names_their_zeros_and_times_their_units(tmp_path):
    one, two = (7, "0000"), (42, '"R"0000')
    rows = [["from", "to", "time"], [one, two, (90, '0" min"')], [two, one, (2.5, "0.0\\ \\h")]]
    instance = load(workbook(tmp_path / "a.xlsx", legs=rows))
    assert tuple(instance.cities) == ("0007", "0042")
    assert (instance.time[0, 1].item(), instance.time[1, 0].item()) == (1.5, 2.5)
