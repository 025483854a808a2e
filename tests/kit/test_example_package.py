"""examples/paco installs and runs, and is what docs/plugins.md builds."""

import re
import shutil
from pathlib import Path

import pytest

from support import ROOT
from tsp4d_core import evaluate, load_runs, load_study, run_study, solve, verify
from tsp4d_core.cli import main

EXAMPLE = ROOT / "examples" / "paco"
TUTORIAL = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")


def test_the_example_installs_runs_and_passes_its_tests(install_wheel):
    install_wheel(shutil.copytree(EXAMPLE, "paco"))
    result = solve("paper-20-s1", preset="paco", tours=500)
    assert (result.config["pheromone"]["name"], result.status) == ("paco", "feasible")
    assert pytest.main(["-q", "--import-mode=importlib", "paco"]) == 0


def test_the_package_of_rules_installs_and_passes_its_tests(install_wheel):
    install_wheel(shutil.copytree(ROOT / "examples" / "more-rules", "more-rules"))
    assert pytest.main(["-q", "--import-mode=importlib", "more-rules"]) == 0
    Path("trip.csv").write_text("from,to,cost\nA,B,10\nB,A,10\n")
    Path("trip.cities.csv").write_text("city,pickup\nA,0\nB,5\n")
    result = evaluate("trip.csv", "AB", load_rate=0.1)
    assert (result.value, result.problem["rules"]) == (25, ["load"])
    assert verify("trip.csv", result).value == 25
    assert evaluate("trip.csv", "AB", ignore="pickup").value == 20


def test_a_study_varies_a_role_of_one_package_with_a_component_of_another(install_wheel, capfd):
    shutil.copytree(ROOT / "examples" / "annealing", ".", dirs_exist_ok=True)
    install_wheel("tsp4d-anneal")
    install_wheel("tsp4d-lundy")
    run_study(load_study("study.toml"), "results", jobs=1, report=False)
    runs = load_runs("results")
    assert {run.config["cooling"]["name"] for run in runs} == {"geometric", "lundy"}
    assert {(run.status, run.evaluations) for run in runs} == {("feasible", 400)}
    assert solve("road-20-s1", preset="anneal").status == "feasible"  # from an infeasible start
    assert main(["plugins", "check", "lundy"]) == 0
    assert "passed  never_heats" in capfd.readouterr().out


def test_the_tutorial_builds_the_example(site):
    command = re.search(r"^tsp4d (plugins new .*)$", TUTORIAL, re.MULTILINE)[1]
    assert main(command.split()) == 0
    for path, text in re.findall(r'title="(paco/[^"]+)"\n(.*?)^```', TUTORIAL, re.S | re.M):
        Path(path).write_text(text, encoding="utf-8")

    def code(folder):
        files = [folder / "pyproject.toml", *folder.rglob("*.py")]
        return {file.relative_to(folder): file.read_text(encoding="utf-8") for file in files}

    assert code(Path("paco")) == code(EXAMPLE)
