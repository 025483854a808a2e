"""Files that are known by their content, packed, or in another encoding."""

import csv
import gzip
import json
import math

import numpy as np
import pytest

from tsp4d_core import InputError, load
from tsp4d_core.formats import text as text_files

pytestmark = pytest.mark.filterwarnings("error::tsp4d_core.InputWarning")

POINTS = "1 0 0\n2 3 0\n3 3 4\n"
TSP = f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{POINTS}"
SAMPLES = {
    "a.tsp": TSP,
    "a.csv": "from,to,cost\nA,B,1\nB,A,2",
    "a.tsv": "from to cost\nA B 1\nB A 2",
    "b.csv": "0 1 2\n3 0 4\n5 6 0",
    "a.json": "[[0, 1], [2, 0]]",
}
OPLIB = TSP + "NODE_SCORE_SECTION\n1 5\n2 6\n3 7\nDEPOT_SECTION\n2\n-1\nEOF"
TSPTW = "2\n0 5.5\n7 0\n0 100\n10 20\n# Sum of service times: 2"
OPTW = "4 1 1 1\n0 200\n0 0 0 0 0 0 0 0 90\n1 1 1 10 30 1 1 1 5 20\n"


@pytest.mark.parametrize("name", SAMPLES)
def test_packed_and_plain_text_files(write, name):
    expected, packed = load(write(name, SAMPLES[name])), gzip.compress(SAMPLES[name].encode())
    for path in (
        write(f"{name}.gz", packed),
        write("a.txt", SAMPLES[name]),
        write("a.TXT.GZ", packed),
    ):
        assert (load(path).digest, len(load(path).name)) == (expected.digest, 1)


def test_a_packed_table_finds_its_cities(write):
    write("a.cities.csv.gz", gzip.compress(b"city,a\nB,1\nA,2"))
    assert load(write("a.csv.gz", gzip.compress(SAMPLES["a.csv"].encode()))).cities == ("B", "A")


def test_a_packed_file_keeps_to_the_limit_and_must_be_whole(write, monkeypatch):
    packed = gzip.compress(TSP.encode() + b" " * 5000)
    with pytest.raises(InputError, match=r"cut off, damaged or not a \.gz"):
        load(write("a.tsp.gz", packed[:-9]))
    monkeypatch.setattr(text_files, "MAX_FILE_BYTES", 5000)
    with pytest.raises(InputError, match="too large"):
        load(write("a.tsp.gz", packed))


@pytest.mark.parametrize("name", ["a.tsp", "a.txt"])
@pytest.mark.parametrize("text", [f"NODE_COORD_SECTION\n{POINTS}EOF", TSP.partition("\n")[2]])
def test_tsplib_with_an_incomplete_header(write, name, text):
    assert load(write(name, text)).digest == load(write("b.tsp", TSP)).digest


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("UPPER_ROW", "3 5 4"),
        ("LOWER_DIAG_ROW", "0 3 0 5 4 0"),
        ("FULL_MATRIX", "0 3 5 3 0 4 5 4 0"),
    ],
)
def test_explicit_weights_give_the_dimension(write, layout, weights):
    text = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    assert (load(write("a.tsp", text + weights)).cost == load(write("b.tsp", TSP)).cost).all()


def test_another_encoding_can_be_named(write):
    path = write("a.csv", "from,to,cost\nŁódź,B,1\nB,Łódź,2".encode("cp1250"))
    assert load(path, encoding="cp1250").cities == ("Łódź", "B")
    with pytest.raises(InputError, match="unknown encoding 'hex'"):
        load(path, encoding="hex")
    with pytest.raises(InputError, match="not text in utf-8"):
        load(path, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["city,a\nA,€5\nB,£6", "Orléans\n", "½;°;§\n1;2;3\n"])
def test_text_that_is_no_prose_is_decoded(write, text, encoding):
    assert text_files.read_text(write("a.txt", text.encode(encoding))) == text


def test_an_osrm_table(write):
    points = [{"name": "", "location": [13.4, 52.5]}, {"name": "", "location": [13.5, 52.6]}]
    table = {"code": "Ok", "durations": [[0, 60], [90, 0]], "distances": [[0, 700], [800, 0]]}
    instance = load(
        write("a.json", json.dumps(table | {"sources": points, "destinations": points}))
    )
    assert (instance.cost[1, 0].item(), instance.time[1, 0].item()) == (800, 90)
    assert instance.city_attributes["y"].tolist() == [52.5, 52.6]
    for change, message in (
        ({"sources": points, "destinations": points[::-1]}, "sources and destinations differ"),
        ({"code": "NoTable"}, "answered 'NoTable'"),
        ({"durations": [[0, 1, 2], [3, 0, 4]]}, "durations is not square"),
        ({"durations": [[0, "x"], [3, 0]]}, r"durations\[0\]\[1\] is 'x'"),
        ({"durations": [[0, -2], [3, 0]]}, r"durations\[0\]\[1\]: .* the time -2"),
    ):
        with pytest.raises(InputError, match=message):
            load(write("a.json", json.dumps(table | change)))


def test_json_legs_under_other_titles_or_with_no_vehicle(write):
    legs = [{"origin": a, "destination": b, "price": 1, "duration": 2} for a, b in ("AB", "BA")]
    legs[0]["mode"] = "bus"
    with pytest.raises(InputError, match=r"legs\[1\].vehicle: it is empty"):
        load(write("a.json", json.dumps(legs)))
    legs[1]["mode"] = "car"
    instance = load(write("a.json", json.dumps(legs)))
    assert (instance.vehicles, instance.time.min()) == (("bus", "car"), 2)


def test_oplib_begins_at_its_depot(write):
    instance = load(write("a.oplib", "TYPE : OP\nCOST_LIMIT : 9\n" + OPLIB))
    assert (instance.cities, instance.horizon) == (("2", "3", "1"), 9)
    assert instance.city_attributes["a"].tolist() == [6, 7, 5]
    assert instance.rules.optional.tolist() == [False, True, True]
    assert (instance.cost[0, 1].item(), instance.time[0, 1].item()) == (0, 4)


def test_the_window_suites(write):
    tsptw, optw = load(write("rc201.0", TSPTW)), load(write("a.txt", OPTW))
    assert (tsptw.name, tsptw.horizon, tsptw.rules.hours.opens[1, 0]) == ("rc201.0", 100, 10)
    assert tsptw.cost[0, 1].item() == tsptw.time[0, 1].item() == 5.5
    assert (optw.horizon, optw.rules.hours.closes[1, 0], optw.rules.max_stay[1]) == (90, 30, 10)
    assert optw.time[0, 1].item() == 1.4
    assert load(write("a.txt", OPTW.replace("\n1 1 1", "\n1 1 1.5"))).time[0, 1].item() == 1.8


@pytest.mark.parametrize(
    "text", [TSPTW.replace("10 20", ""), OPTW[:-4], OPTW.replace("4 1 1", "4 1 2")]
)
def test_a_suites_file_that_is_cut_off(write, text):
    with pytest.raises(InputError, match=r"cut off|announce"):
        load(write("a.txt", text))


def test_published_tours_keep_their_windows_and_cost_what_is_published(suites):
    with (suites / "tsptw" / "best-known.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[::20]
    for row in rows:
        instance = load(suites / "tsptw" / row["name"])
        order, clock = [0, *map(instance.city_index, row["tour"].split())], 0
        legs = order, np.roll(order, -1)
        for city, time in zip(legs[1], instance.time[legs].ravel(), strict=True):
            clock = max(clock + time, instance.rules.hours.opens[city, 0])
            assert clock <= min(instance.rules.hours.closes[city, 0], instance.horizon) + 1e-9
        assert math.isclose(instance.cost[legs].sum(), float(row["value"]), abs_tol=0.011)
