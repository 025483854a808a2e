"""`tsp4d evaluate`, and rules from a file on the command line."""

import json
from pathlib import Path

import pytest

RULES = """
import attrs
from tsp4d_core import option
from tsp4d_core.rules import Rule

@attrs.define
class Toll(Rule):
    toll: float = option(0.0, "What each leg pays.", metavar="C", at_least=0)

    def tables(self, instance):
        return self.toll

    @staticmethod
    def extend(tables, memory, step):
        return tables, 0.0

class Nothing(Rule):
    extend = staticmethod(lambda tables, memory, step: (0.0, 0.0))
"""


def tour(*cities):
    Path("p.tour").write_text(f"TYPE: TOUR\nTOUR_SECTION\n{' '.join(map(str, cities))} -1\nEOF\n")
    return "p.tour"


def test_a_saved_plan_scores_as_it_was_found_and_its_file_is_safe(tsp4d):
    found = tsp4d("solve paper-5-s1 --preset exact --json --out r.json --out r.tour").json
    for file in ("r.json", "r.tour"):
        scored = tsp4d(f"evaluate paper-5-s1 {file} --preset fast --json --bound").json
        assert scored["value"] == pytest.approx(found["value"])
        assert scored["bound"] >= scored["value"]
    assert "overwrite the input" in tsp4d("evaluate paper-5-s1 r.json --out r.json").error()


def test_a_plan_that_breaks_rules_shows_its_schedule_and_each_fault(tsp4d):
    Path("legs.csv").write_text("from,to,cost,time (h)\nA,B,1,2\nB,C,1,2\nA,C,1,2\nA,D,1,1\n")
    Path("towns.csv").write_text("city,opens,closes\nA,,\nB,0,9\nC,0,3\nD,,\n")
    data = "legs.csv --cities towns.csv --both-ways --horizon 5"
    ran = tsp4d(f"evaluate {data}", tour(1, 2, 3))
    faults = [line for line in ran.out.splitlines() if line.startswith("Fault: ")]
    assert (ran.status, len(faults), "Arrival" in ran.out) == (3, 3, True)
    assert "leaves out 'D'" in faults[0]
    assert all(words in faults[1] for words in ("'C'", "1 hour"))
    assert "ends 1 hour after the horizon" in faults[2]
    assert "'C' to 'D' does not exist" in tsp4d(f"evaluate {data}", tour(1, 2, 3, 4)).notes[-1]
    assert "p.tour: unknown city '7'" in tsp4d(f"evaluate {data}", tour(1, 7)).error()


def test_an_itinerary_is_read_back_after_an_edit(tsp4d):
    found = tsp4d("solve paper-5-s1 --preset exact --json --out p.xlsx --out p.csv").json
    for file in ("p.xlsx", "p.csv"):
        scored = tsp4d(f"evaluate paper-5-s1 {file} --json").json
        assert scored["value"] == pytest.approx(found["value"], abs=1e-9)
    header, *rows = Path("p.csv").read_text(encoding="utf-8-sig").splitlines()
    Path("p.csv").write_text("\n".join([header, rows[0], *rows[2:]]))
    (fault,) = tsp4d("evaluate paper-5-s1 p.csv --horizon 999 --json").json["details"]["faults"]
    assert fault["city"] == found["plan"][1]["city"]
    assert tsp4d("solve paper-5-s1 --iterations 1 --warm-start p.csv").status == 0


def test_a_rule_from_a_file_brings_its_flags_and_is_recorded(tsp4d):
    Path("mine.py").write_text(RULES)
    data, rules = "paper-4-s1", "--use rule=mine.py:Toll+mine.py:Nothing"
    assert "What each leg pays" in tsp4d(f"solve {rules} --help").out
    assert "no such option: --toll" in tsp4d("solve --toll 5").error()
    assert "--toll must be at least 0" in tsp4d(f"solve {rules} --toll -1").error()
    plain = tsp4d(f"solve {data} --preset fast --json").json["value"]
    tolled = tsp4d(f"solve {data} --preset fast {rules} --toll 5 --json --out r.json").json
    assert (tolled["value"], tolled["problem"]["toll"]) == (pytest.approx(plain - 20), 5)
    assert "'Toll'; name that with --use rule=" in tsp4d(f"verify {data} r.json").error()
    assert tsp4d(f"verify {data} r.json {rules}").status == 0
    Path("c.toml").write_text('rule = "mine.py:Toll"\ntoll = 5\n')
    scored = tsp4d(f"evaluate {data} r.json --config c.toml --toll 1 --json").json
    assert scored["value"] == pytest.approx(plain - 4)
    swept = tsp4d(f"sweep {data} --horizons {tolled['problem']['horizon']} {rules} --toll 5 --json")
    assert swept.json["runs"][0]["value"] == pytest.approx(plain - 20)
    assert tsp4d(f"front {data} {rules} --toll 5 --iterations 2 --out f.json").status == 0
    assert json.loads(Path("f.json").read_text())["problem"]["toll"] == 5
    assert tsp4d(f"verify {data} f.json {rules}").status == 0
