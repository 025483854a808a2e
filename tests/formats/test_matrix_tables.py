import numpy as np
import pytest
from formats.workbooks import workbook

from tsp4d_core import InputError, InputWarning, Instance, load

pytestmark = pytest.mark.filterwarnings("error::tsp4d_core.InputWarning")

COST = [[0, 5, np.inf], [0, 0, 7.5], [8, 9, 0]]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0,5,\n0,0,7.5\n8,9,0", "123"),
        (",5,inf\n0,,7.5\n8,9,", "123"),
        ("-;5;\n0;-;7,5\n8;9;-", "123"),
        ("Fares, spring\n\n;;;;\n;9999;5;;\n;0;9999;7,5;\n\n;8;9;9999;", "123"),
        (",A,B,C\nA,0,5,\nB,0,0,7.5\nC,8,9,0", "ABC"),
        ("city,A,B,C\nA,0,5,\nB,0,0,7.5\nC,8,9,0", "ABC"),
        ("city,a,b,c\na,0,5,\nb,0,0,7.5\nc,8,9,0", "abc"),
        ("Fares\nfrom/to\tA\tB\tC\nC\t8\t9\tx\nA\tx\t5\t\nB\t0\tx\t7.5\n\nIn euros", "ABC"),
        ("A,B,C\n0,5,\n0,0,7.5\n8,9,0", "ABC"),
        ("CITY,ULM,KÖLN,ZUG\nZug,8,9,0\nUlm,0,5,\nKöln,0,0,7.5", ["Ulm", "Köln", "Zug"]),
        (",ulm,köln,zug\nUlm,0,5,\nKöln,0,0,7.5\nZug,8,9,0", ["Ulm", "Köln", "Zug"]),
        (",A,B,C,note\nA,0,5,,far\nB,0,0,7.5,\nC,8,9,0,near", "ABC"),
        ("A,0,5,\nB,0,0,7.5\nC,8,9,0", "ABC"),
        ("A,B,C\nA,0,5,\nB,0,0,7.5\nC,8,9,0", "ABC"),
        (",0,1,2\n0,0,5,\n1,0,0,7.5\n2,8,9,0", "012"),
        ("0,1,2\n0,5,\n0,0,7.5\n8,9,0", "012"),
        ("city,7,3,5\n7,,5,\n3,0,,7.5\n5,8,9,", "735"),
        (",São Paulo,NA,007\nSão Paulo,,5,\nNA,0,,7.5\n007,8,9,", ["São Paulo", "NA", "007"]),
        ("São Paulo,NA,007\n0,5,\n0,0,7.5\n8,9,0", ["São Paulo", "NA", "007"]),
    ],
)
def test_an_empty_cell_is_a_missing_leg_and_zero_a_free_one(write, text, names):
    assert load(write("a.csv", text)).digest == Instance(COST, cities=names).digest


@pytest.mark.parametrize(
    "text",
    [
        ",4,5\n,,6\n,,",
        ",,\n4,,\n5,6,",
        "0\n4,0\n5,6,0",
        "0;4;5\n;0;6\n;;0",
        "city,1,2,3\n1\n2,4\n3,5,6",
    ],
)
def test_triangles(write, text):
    path = write("a.csv", text)
    assert load(path, both_ways=True).digest == load([[0, 4, 5], [4, 0, 6], [5, 6, 0]]).digest
    with pytest.warns(InputWarning, match="--both-ways"):
        load(path)


def test_a_symmetric_matrix_with_an_empty_diagonal_is_not_taken_for_names(write):
    assert load(write("a.csv", ",4.5,5\n4.5,,6\n5,6,")).size == 3
    with pytest.raises(InputError, match="could be names or costs"):
        load(write("a.csv", ",4,5\n4,,6\n5,6,"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n1,0,3", "rows 1 to 2: .*not square: it has 2 rows and 3 columns"),
        (",A,B,C\nA,0,1,2\nB,1,0,3", "not square: it has 2 rows and 3 columns"),
        ("0,1,2\n1,0,3\n2,3,0\n4,5,6", "not square"),
        ("0,1,2\n1,0,3\n2,3", "row 3: .*cut off"),
        ("0,1,2\n1,0,x\n2,3,0", "row 2, column C: 'x' is not a number"),
        ("0,x,2\n1,0,3\n2,3,0", "row 1, column B: 'x' is not a number"),
        ("0,1,2\n1,0,NaN\n2,3,0", "row 2, column C: 'NaN' is not a number"),
        ("0;1,234\n1;0", "row 1, column B: '1,234' is ambiguous"),
        (",Rome,Oslo\nRome,0,1\nOlso,1,0", "row 3, column A: .*did you mean 'Oslo'"),
        (",A,A\nA,0,1\nA,1,0", "row 1, column C: the name 'A' is repeated"),
        (",1,2\n1,,3\n2,3,", "row 1, column A: .*names or costs"),
        ("4\n5,6\n7,8,9", "needs its diagonal"),
    ],
)
def test_matrix_faults(write, text, message):
    with pytest.raises(InputError, match=rf"a\.csv: .*{message}"):
        load(write("a.csv", text))


def test_a_city_table_names_a_bare_matrix(tmp_path):
    cities = [["city", "a", "e"], ["A", 1, 2], ["B", 3, 4]]
    instance = load(workbook(tmp_path / "a.xlsx", one=[[0, 1.234], [2, 0]], two=cities))
    assert (instance.cities, instance.cost[0, 1].item()) == (("A", "B"), 1.234)
    assert instance.has_returns


def test_names_that_differ_only_in_case_are_refused(write):
    path = write("a.csv", ",Ulm,ULM,Zug\nULM,0,0,7.5\nUlm,0,5,\nZug,8,9,0")
    with pytest.raises(InputError, match="'Ulm' and 'ULM' could be one name or two"):
        load(path)


def test_several_mistyped_names_do_not_make_a_city_table(write):
    with pytest.raises(InputError, match=r"row 2, column A.*did you mean 'Bern'"):
        load(write("a.csv", "city,Bern,Oslo,Zug\nBerne,0,1,2\nOsloo,3,0,4\nZug,5,6,0"))
