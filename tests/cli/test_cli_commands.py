import importlib.metadata
import json
import re
from pathlib import Path

import numpy as np
import pytest

from tsp4d_core import load
from tsp4d_core.registry import Catalog
from tsp4d_core.solving import declared_options


def test_no_arguments_give_the_help(tsp4d):
    ran = tsp4d("")
    assert ran.status == 0
    for command in ("solve", "sweep", "paper", "generate", "convert", "verify", "plugins"):
        assert f"\n  {command} " in ran.out
        assert tsp4d(f"{command} --help").out.isascii()


def test_the_help_of_solve_is_grouped_and_short(tsp4d, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = tsp4d("solve --help").out
    assert len(text.splitlines()) <= 80
    flags = {each.flag for each in declared_options().values()}
    assert set(re.findall(r"--[a-z-]+", text)) == flags | {"--json", "--full", "--out", "--plot"}


def test_compile_solves_with_the_named_preset_in_other_processes(tsp4d, monkeypatch):
    monkeypatch.setattr("tsp4d_core.cli.compile._SAMPLES", [("paper-4-s1", {"objective": "cost"})])
    assert "did you mean 'fast'" in tsp4d("compile paper fsat").error()
    assert tsp4d("compile paper --jobs 1").out == "The kernels are ready for paper.\n"


def test_the_version(tsp4d):
    assert tsp4d("--version").out == f"tsp4d {importlib.metadata.version('tsp4d')}\n"


def test_generate_and_convert_keep_the_data(tsp4d):
    assert tsp4d("generate road-6-s1 --out a.npz").notes == ["Wrote a.npz"]
    assert tsp4d("convert a.npz b.json").status == 0
    assert load("b.json").digest == load("road-6-s1").digest
    assert tsp4d("convert b.json c.json --horizon 77").status == 0
    assert load("c.json").horizon == 77


def test_a_loss_is_one_warning_line(tsp4d):
    Path("legs.csv").write_text("from,to,cost,time\nA,B,1,1\nB,C,2,1\nA,C,3,1\n")
    ran = tsp4d("convert legs.csv t.tsp --both-ways")
    assert (ran.status, len(ran.notes)) == (0, 2)
    assert ran.notes[0].startswith("warning: t.tsp: this format loses")
    assert np.isfinite(load("t.tsp").cost).sum() == 6


def test_tables_go_through_solve_and_verify(tsp4d):
    Path("legs.csv").write_text("from,to,cost,time\nA,B,1,1\nB,C,2,1\nA,C,3,1\n")
    Path("towns.csv").write_text("city,b,c\nA,4,1\nB,4,1\nC,4,1\n")
    data = "legs.csv --cities towns.csv --both-ways"
    assert tsp4d(f"solve {data} --horizon 50 --stay kkt --out r.json").status == 0
    assert "profit 6." in tsp4d(f"verify {data} r.json").out


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda result: result.update(value=result["value"] + 1), "value is reported"),
        (lambda result: result["plan"].pop(), "which is required"),
        (lambda result: result["plan"][0].update(stay=999), "infeasible"),
        (lambda result: result["problem"].update(hash="0"), "other data"),
        (lambda result: result.update(plan=None), "no plan"),
    ],
)
def test_verify_names_what_is_wrong(tsp4d, spoil, cause):
    result = tsp4d("solve --iterations 2 --json").json
    spoil(result)
    Path("r.json").write_text(json.dumps(result))
    line = tsp4d("verify paper-10-s1 r.json").error()
    assert "r.json" in line
    assert cause in line


def test_verify_loads_an_objective_only_when_the_user_names_it(tsp4d):
    source = "from tsp4d_plugins.objectives.travel import Cost\nclass Fare(Cost): pass\n"
    Path("fare.py").write_text(source)
    assert tsp4d("solve --iterations 2 --objective fare.py:Fare --out r.json").status == 0
    assert "--objective" in tsp4d("verify paper-10-s1 r.json").error()
    assert tsp4d("verify paper-10-s1 r.json --objective fare.py:Fare").status == 0


def test_the_list_describes_each_component(tsp4d):
    listed = tsp4d("plugins list --json").json
    offers = {(each["role"], each["name"]): each for each in listed["components"]}
    assert {("preset", "fast"), ("local-search", "none"), ("solver", "exact")} <= set(offers)
    hybrid = offers["solver", "hybrid"]
    ants = next(each for each in hybrid["parameters"] if each["name"] == "ants")
    assert (hybrid["package"], ants["default"]) == ("tsp4d", 20)
    text = " ".join(tsp4d("plugins list --role solver").out.split())
    assert f"ants=20 {ants['help']}" in text
    assert "[tsp4d]" in text
    assert "--pheromone" not in text
    assert "'pheromone'" in tsp4d("plugins list --role feromone").error()


def test_broken_plugins_are_reported_and_the_rest_listed(tsp4d, monkeypatch, tmp_path):
    Path("half_broken.py").write_text(
        "from tsp4d_core import hookimpl\n"
        "@hookimpl\n"
        "def register_components(register):\n"
        "    register('objective', 'lost', 'no_such_module:Lost')\n"
        "    register('objective', 'fine', 'tsp4d_plugins:Cost')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    points = [importlib.metadata.EntryPoint(m, m, "tsp4d") for m in ("absent", "half_broken")]
    broken = Catalog(points)
    monkeypatch.setattr("tsp4d_core.cli.inventory.catalog", lambda: broken)
    ran = tsp4d("plugins list --json")
    objectives = [each["name"] for each in ran.json["components"] if each["role"] == "objective"]
    assert (ran.status, objectives) == (0, ["fine"])
    assert ran.notes == [f"warning: {line}" for line in ran.json["failures"]]
    assert "absent" in ran.notes[0]
    assert "'lost'" in ran.notes[1]
