from pathlib import Path

import numpy as np
import pytest
from formats.workbooks import LEGS, SHEET, edited, with_rows, workbook

from tsp4d_core import InputError, InputWarning, Instance, load

pytestmark = pytest.mark.filterwarnings("error::tsp4d_core.InputWarning")

TRIP = Path(__file__).parents[2] / "examples" / "trip"
CLEAN = """from,to,vehicle,cost,time
São Paulo,NA,bus,1234.5,1.5
NA,São Paulo,bus,20,2
NA,007,bus,0,0.25
007,São Paulo,bus,-3,26
"""
EXPECTED = Instance(
    [[0, 1234.5, np.inf], [20, 0, 0], [-3, np.inf, 0]],
    [[0, 1.5, 0], [2, 0, 0.25], [26, 0, 0]],
    cities=["São Paulo", "NA", "007"],
    vehicles=["bus"],
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_row(change, text=CLEAN):
    return "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


SPELLINGS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": EUROPEAN,
    "declared delimiter": "sep=;\r\n" + EUROPEAN,
    "thousands with points": EUROPEAN.replace("1234", "1.234"),
    "thousands with spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands with commas": CLEAN.replace("1234.5", '"1,234.50"'),
    "thousands with apostrophes": CLEAN.replace("1234", "1'234"),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
    "currency and true minus": CLEAN.replace(",20,", ",20 €,").replace("-3", "−€3"),
    "clock times": CLEAN.replace("1.5", "1:30").replace("0.25", "0:15:00").replace("26", "26:00"),
    "header": CLEAN.replace("from,to,vehicle,cost,time", " From ,TO,Vehicle,Cost (€),time [h]"),
    "column order": each_row(lambda cells: cells[::-1]),
    "spaces": each_row(lambda cells: [f" {cell}\u00a0" for cell in cells]),
    "quotes": each_row(lambda cells: [f'"{cell}"' for cell in cells]),
    "spaces round quotes": each_row(lambda cells: [f' "{cell}" ' for cell in cells]),
    "titles": 'Fares; spring, 2026\n"from\nto",a,b,c,d,e,f\n\n' + CLEAN,
    "padded title": "Fares,,,,\n,,,,\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n ,,,,\n"),
    "empty columns": each_row(lambda cells: ["", *cells[:2], "", *cells[2:], ""]),
    "text column": CLEAN.replace("time\n", "time,note\n").replace(",2\n", ',2,"a, ""b""\nc"\n'),
    "index column": each_row(lambda cells: ["" if cells[0] == "from" else "7", *cells]),
    "the table twice": CLEAN + CLEAN,
    "units row": CLEAN.replace("time\n", "time\n,,,EUR,h\n"),
    "names that look the same": CLEAN.replace("São ", "Sa\u0303o\u00a0", 1),
    "full-width digits": CLEAN.replace("1234.5", "１２３４．５"),
    "comment": CLEAN.replace("NA,007", "# night\nNA,007"),
    "diagonal": CLEAN + "NA,NA,bus,0,0\n007,007,bus,,\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_ordinary_file_equals_the_clean_one(write, spelling):
    assert load(write("a.CSV", SPELLINGS[spelling])).digest_of_numbers == EXPECTED.digest


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("from,to,cost\nA,B,1.234\nB,A,5.678", 1.234),
        ('from,to,cost\nA,B,"1,234"\nB,A,5.5', 1234),
        ('from,to,cost,time\nA,B,"1,234",1.5\nB,A,5,2', 1234),
        ("from;to;cost\nA;B;1,234\nB;A;5,5", 1.234),
        ("from;to;cost\nA;B;1.234\nB;A;5,5", 1234),
        ("from;to;cost;time\nA;B;1.234;0,125\nB;A;5;2", 1234),
        ("from;to;cost\nA;B;1,234\nB;A;1,000,000", 1234),
    ],
)
def test_other_cells_decide_what_a_mark_means(write, text, cost):
    assert load(write("a.csv", text)).cost[0, 1].item() == cost


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('from,to,cost\nA,B,5\nB,A,"1,234"', r"row 3, column C \(cost\): '1,234' is ambiguous"),
        ("from;to;cost\nA;B;1.234\nB;A;5", "row 2, column C .*be 1234 or 1.2340.*--decimal"),
        ("from;to;cost\nA;B;1,234\nB;A;5.5\nA;C;5,5", "row 2, .*ambiguous"),
        ("Title\n\n" + CLEAN.replace(",20,", ",,"), r"row 5, column D \(cost\): .*has no cost"),
        ("from,to,cost\nA,B,\nB,A,", r"row 2, column C \(cost\): the cell is empty"),
        (CLEAN.replace(",20,", ",NaN,"), "row 3, column D .*'NaN' is not a number"),
        (CLEAN.replace(",20,", ",1:30,"), "row 3, column D .*'1:30' is not a number"),
        (CLEAN.replace(",20,", ',"1,23,4",'), "row 3, column D .*is not a number"),
        (CLEAN.replace(",20,", ",$20,").replace("-3", "€3"), r"row 5, .*mix \$ and EUR"),
        (CLEAN.replace(",26", ",-2"), r"row 5, column E \(time\): .* time -2"),
        (CLEAN.replace(",26", ",1:75"), "row 5, column E .*'1:75' is not a number"),
        (CLEAN.replace("NA,007", ",007"), r"row 4, column A \(from\): the cell is empty"),
        (CLEAN + "NA,007,bus,1,0.25", "row 6, column D .*listed twice.* in row 4, column D"),
        (CLEAN.replace("1.5", "1,5"), "row 2, column F: '5' is beyond the last title"),
        (CLEAN.replace("cost,time", "fee,wait"), "row 1: no column 'cost', only .*'fee'"),
        (CLEAN.replace("time", "Cost"), "row 1, column E: a second column 'cost'"),
        (CLEAN[:-7], "row 5, column D .*has no cost"),
        ('from,to,cost,note\nA,B,1,"open\nB,A,2,x\n', "row 2: a quotation mark is not closed"),
        ('from,to,cost\nA,B,1\nB,A,"2', "row 3: a quotation mark is not closed"),
        ("from,to,cost\n", "there are no rows below the header"),
        ("city,a\nA,1\nB,2", "this is only a city table"),
        (CLEAN.encode() + b"\x81\0", "this is cut off, or is not text"),
        (CLEAN + "007,NA,Bus,1,1", ".*'bus' and 'Bus' could be one name or two"),
        (CLEAN + "007,NA,,1,1", r"row 6, column C \(vehicle\): it is empty"),
        ("from\tto\tcost\nA\tB\t1.234\nB\tA\t1", "row 2, .*ambiguous"),
        ("from,to,cost,time\nA,B,1.200,1.5\nB,A,950,2", "row 2, .*ambiguous"),
    ],
)
def test_faults_name_file_row_column_and_cause(write, text, message):
    with pytest.raises(InputError, match=rf"a\.csv: {message}"):
        load(write("a.csv", text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,cost\nA,B,1\nB,C,2\nA,C,3", "use --both-ways"),
        (CLEAN + "NA,Sao Paulo,bus,1,1", "no leg leaves 'Sao Paulo'.*same city as 'São Paulo'"),
        (CLEAN + "Total,,,1251.5,29.75", "row 6 is ignored, since it holds totals"),
        (CLEAN + "\nSource: the station", "row 7: ignored as a remark"),
    ],
)
def test_hints(write, text, message):
    with pytest.warns(InputWarning, match=message):
        load(write("a.csv", text))


@pytest.mark.parametrize("name", ["C", '"C, D"', '"C\nD"'])
def test_a_long_file_keeps_its_row_numbers(write, name):
    rows = ["Fares", "", "from,to,cost", *["A,B,1", "", "B,A,2"] * 150, "A,B,1", f"A,{name},far"]
    with pytest.raises(InputError, match=r"row 455, column C \(cost\): 'far'"):
        load(write("a.csv", "\n".join(rows)))


def test_both_ways(write):
    text = "from,to,route,cost\nA,B,x,1\nC,B,y,2\nA,C,z,3\n"
    instance = load(write("a.csv", text), both_ways=True)
    assert instance.is_symmetric
    assert instance.is_complete
    assert instance.option_names(*map(instance.city_index, "BC"), 0) == ("y", "1")
    with pytest.raises(InputError, match=r"row 5.*listed twice.*row 2"):
        load(write("a.csv", text + "B,A,x,9"), both_ways=True)


@pytest.mark.parametrize("repeated", [False, True])
def test_thousands_of_route_names_in_any_row_order(write, repeated):
    rng = np.random.default_rng(0)
    pairs = [(a, b) for a in range(25) for b in range(25) if a != b] * 2
    legs = {(*pairs[at], f"Service no. {at}"): float(at) for at in rng.permutation(len(pairs))}
    legs |= {(*pair, "Service no. 5"): 0.5 for pair in pairs[100:102] if repeated}
    text = "from,to,route,cost\n" + "".join(f"{a},{b},{r},{c}\n" for (a, b, r), c in legs.items())
    instance = load(write("a.csv", text))
    assert instance.cost.shape[2] == 2 + repeated
    number = [int(name) for name in instance.cities]
    assert legs == {
        (number[a], number[b], instance.option_names(a, b, r)[0]): instance.cost[a, b, r, 0]
        for a, b, r, _ in np.argwhere(np.isfinite(instance.cost))
    }


def test_the_city_table_gives_order_attributes_and_horizon(write):
    text = "Towns\nA;City;opens;Horizon;country\n1,5;007;8:30;;x\n2;NA;n/a;40;y\n3;São Paulo;;;z"
    instance = load(write("a.csv", CLEAN), cities=write("c.csv", text))
    assert (instance.cities, instance.horizon) == (("007", "NA", "São Paulo"), 40)
    assert instance.cost[2, 1].item() == 1234.5
    expected = {"a": [1.5, 2, 3], "opens": [8.5, np.nan, np.nan]}
    np.testing.assert_equal(dict(instance.city_attributes), expected)


def test_an_empty_coefficient_is_zero(write):
    cities = write("c.csv", "city,a\nSão Paulo,1\nNA,\n007,3")
    assert load(write("a.csv", CLEAN), cities=cities).city_attributes["a"][1] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("city\nSao Paulo\nNA\n007", r"a\.csv: row 2, column A .*did you mean 'Sao Paulo'.*c\.csv"),
        ("city,a\nNA,1\nNA,2", r"c\.csv: row 3, column B .*listed twice.*row 2"),
        ("city,a\nNA,x", r"c\.csv: row 2, column B .*'x' is not a number"),
        ("city,horizon\nNA,1\n007,2", r"c\.csv: row 3, column B .*a trip has one"),
        ("town,a\nNA,1", r"c\.csv: .*the column 'city'"),
    ],
)
def test_city_table_faults(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write("a.csv", CLEAN), cities=write("c.csv", text))


def test_a_workbook_as_people_keep_it(tmp_path):
    legs = [
        ["Fares"],
        [],
        [None, "From", "To", "Vehicle", "Cost", "Time"],
        [None, "São Paulo", "NA", "bus", "1.234,5", (1.5 / 24, "h:mm")],
        [None, "NA", "São Paulo", "bus", (20, "0.00 €"), 2],
        [None, "NA", "007", "bus", 0, 0.25],
        [None, "007", "São Paulo", "bus", -3, (26 / 24, "[h]:mm")],
    ]
    cities = [["City"], ["São Paulo"], ["NA"], ["007"]]
    path = workbook(tmp_path / "a.XLSX", notes=[["hi"]], towns=cities, fares=legs, hidden=LEGS)
    assert load(path).digest == EXPECTED.digest


def test_a_stored_number_is_never_ambiguous_and_settles_nothing(tmp_path):
    rows = [["from", "to", "cost"], [1, 2.5, 1.234], [2.5, 1, 5.5]]
    instance = load(workbook(tmp_path / "a.xlsx", legs=rows))
    assert (instance.cities, instance.cost[0, 1].item()) == (("1", "2.5"), 1.234)
    with pytest.raises(InputError, match=r"sheet 'legs': row 4, column C .*ambiguous"):
        load(workbook(tmp_path / "a.xlsx", legs=[*rows, [1, 3, "1,234"]]))


@pytest.mark.parametrize(
    ("cell", "shown"),
    [(b' t="e"><f>1/0</f><v>#DIV/0!</v>', "#DIV/0!"), (b"><f>B1</f><v/>", "never")],
)
def test_a_formula_without_a_value_is_not_a_missing_leg(tmp_path, cell, shown):
    row = b'<row r="3"><c r="A3"><v>5</v></c><c r="B3"' + cell + b"</c></row>"
    path = edited(workbook(tmp_path / "a.xlsx", m=[[0, 1, 2], [3, 0, 4]]), {SHEET: with_rows(row)})
    with pytest.raises(InputError, match=f"row 3, column B: .*{shown}"):
        load(path)


def test_two_leg_sheets_need_a_name(tmp_path):
    assert load(workbook(tmp_path / "a.xlsx", old=LEGS[:2], Legs=LEGS)).is_complete
    with pytest.raises(InputError, match="'old', 'new' could all hold the legs"):
        load(workbook(tmp_path / "a.xlsx", old=LEGS, new=LEGS))


def test_the_example_is_the_same_trip_in_both_forms():
    trip = load(TRIP / "trip.xlsx")
    assert trip.digest == load(TRIP / "legs.csv", cities=TRIP / "cities.csv").digest
    assert trip.digest == load(TRIP / "legs.csv").digest
    assert (trip.size, trip.horizon, trip.has_returns) == (12, 120, True)


@pytest.mark.parametrize("repeated", [False, True])
def test_a_route_named_again_far_below_is_the_same_route(write, repeated):
    routes = [f"r{number}" for number in range(40_000)]
    routes[-2] = "a name of more words than any in the first rows"
    routes[-1] = routes[0] if repeated else routes[-1]
    rows = [f"{at // 200},{200 + at % 200},{route},1" for at, route in enumerate(routes)]
    with pytest.warns(InputWarning, match="--both-ways"):
        instance = load(write("a.csv", "\n".join(["from,to,route,cost", *rows])))
    assert instance.routes == tuple(dict.fromkeys(routes))
