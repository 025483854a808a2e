"""Files that could pass for something they are not."""

import json

import numpy as np
import pytest
from formats.workbooks import LEGS, SHEET, edited, workbook

from tsp4d_core import InputError, InputWarning, load, load_result

pytestmark = pytest.mark.filterwarnings("error::tsp4d_core.InputWarning")

TWO_LEGS = "from,to,cost\nA,B,1\nB,A,2\n"
MATRIX = ",A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0\n"


@pytest.mark.parametrize("legs", [TWO_LEGS, ",A,B\nA,0,1\nB,2,0", "0,1\n2,0"])
@pytest.mark.parametrize(
    "cities",
    [
        "city,a,e\nA,1,2\nB,3,4\nSource: the tourist office\n",
        "city,a,e\nA,1,2\nfrom last year,,\nB,3,4\n",
        "city,x,y\nA,1,2\nB,3,4\n\nIn degrees\n,Checked in May\n",
    ],
)
def test_a_remark_in_a_city_table_is_no_city(write, legs, cities):
    with pytest.warns(InputWarning, match=r"c\.csv: row \d: ignored as a remark"):
        assert load(write("a.csv", legs), cities=write("c.csv", cities)).cities == ("A", "B")


def test_a_city_with_no_values_stays_if_a_leg_names_it(write):
    cities = write("c.csv", "city,x,y\nA,1,2\n\nB\n")
    assert load(write("a.csv", TWO_LEGS), cities=cities).cities == ("A", "B")


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C,Total\nA,0,1,2,3\nB,3,0,4,7\nC,5,6,0,11\nTotal,8,7,6,21",
        ",A,B,C,Sum\nA,0,1,2,3\nB,3,0,4,7\nC,5,6,0,11",
        MATRIX + "Grand Total,8,7,6",
    ],
)
def test_the_totals_of_a_matrix_are_no_city(write, text):
    with pytest.warns(InputWarning, match="totals are ignored"):
        assert load(write("a.csv", text)).digest == load(write("b.csv", MATRIX)).digest


def test_a_city_may_be_called_sum(write):
    assert load(write("a.csv", MATRIX.replace("C", "Sum"))).cities == ("A", "B", "Sum")


@pytest.mark.parametrize("style", ["%.18e", "%6.1f"])
def test_a_matrix_as_numpy_saves_it(tmp_path, style):
    cost = np.array([[0, 100, np.inf], [200, 0, 300.5], [400, 500, 0]])
    np.savetxt(tmp_path / "a.csv", cost, fmt=style)
    assert load(tmp_path / "a.csv").digest == load(cost).digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,cost,time (min)\nA,B,1,45\nB,A,2,1:30", "row 3, column D .*is in hours"),
        ('from,to,cost,km\nA,B,1.200,"12,5"\nB,A,950,3', "row 2, column C .*ambiguous"),
        ("i,j,w\n1,2,5\n2,3,4\n3,1,7", "rows 1 to 4 could be a matrix, points or legs"),
        ("0,1,2\n0,0,3\n0,0,0", "3 of 6 legs are 0.*--both-ways"),
        ("from,to,cost,\nA,B,1,200\nB,A,3,", "row 2, column D: '200' is beyond the last title"),
        ("from,to,Vehicel,cost\nA,B,bus,1\nB,A,car,2", "'Vehicel' could be 'vehicle'"),
        ("von,nach,preis\nA,B,1\nB,A,2", "row 1: .*from, to and cost.*'von'"),
    ],
)
def test_tables_with_no_sure_reading_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write("a.csv", text))


def test_pasted_coordinates_do_not_decide_the_decimal_mark(write):
    cities = write("c.csv", "city;a;x;y\nA;1.200;40.42;3.7\nB;950;41.1;2.2")
    with pytest.raises(InputError, match=r"row 2, column B \(a\): '1.200' is ambiguous"):
        load(write("a.csv", TWO_LEGS), cities=cities)


def test_a_city_file_must_be_a_table(write):
    with pytest.raises(InputError, match=r"c\.json: a city table must be one of \.csv"):
        load(write("a.csv", TWO_LEGS), cities=write("c.json", "{}"))


def test_a_sheet_of_notes_is_no_city_table(tmp_path):
    notes = [["Name", "Anna"], ["Date", "May"]]
    assert load(workbook(tmp_path / "a.xlsx", fares=LEGS, notes=notes)).cities == ("A", "B")


def test_only_a_large_sheet_is_judged_by_the_range_it_declares(tmp_path):
    def declaring(padding):
        def change(xml):
            return xml.replace(b'"A1:C3"', b'"A1:Z1000000"') + b" " * padding

        return edited(workbook(tmp_path / "a.xlsx", legs=LEGS), {SHEET: change})

    assert load(declaring(0)).size == 2
    with pytest.raises(InputError, match="too large: sheet 'legs' reaches row 1000000, column Z"):
        load(declaring(9_000_000))


def test_a_result_cannot_have_a_plan_and_say_that_there_is_none(write):
    result = {"objective": "cost", "status": "infeasible", "plan": [{"city": "A"}, {"city": "B"}]}
    with pytest.raises(InputError, match="'infeasible', but the result has a plan"):
        load_result(write("r.json", json.dumps(result)))
