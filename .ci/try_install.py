"""Install tsp4d in a new environment outside the checkout, and use it as a new user would."""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STUDY = """
instances = ["paper-6-s1", "road-6-s1"]
seeds = 2
[budget]
iterations = 5
[factors]
stay = ["pso", "kkt"]
"""
TUNING = """
instances = ["road-6-s1", "road-6-s2"]
test_instances = ["road-6-s3"]
runs = 20
seeds = 1
ablation = false
[budget]
iterations = 2
"""


def built(kind, folder):
    command = [sys.executable, "-m", "build", f"--{kind}", "--no-isolation", "--outdir", folder]
    subprocess.run([*command, ROOT], check=True, stdout=subprocess.DEVNULL)
    return str(next(Path(folder).glob("tsp4d-*")))


def requirements(way, folder):
    tested = ["--constraint", ROOT / "constraints.txt"]
    if way == "git":
        return [f"git+{ROOT.as_uri()}", *tested]
    if way in ("wheel", "sdist"):
        return [built(way, folder), *tested]
    if way == "newest":
        return [built("wheel", folder)]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return [built("wheel", folder), *(line.replace(">=", "==") for line in wanted)]


def try_install(way, folder, python):
    def run(program, *arguments):
        command = [folder / "env" / "bin" / program, *arguments]
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout

    subprocess.run([python, "-m", "venv", folder / "env"], check=True)
    run("pip", "install", "--quiet", *requirements(way, folder))
    assert json.loads(run("tsp4d", "solve", "--json", "--plot", "plan.png"))["status"] == "feasible"
    proof = run("tsp4d", "solve", ROOT / "examples/trip/trip.xlsx", "--preset", "exact", "--json")
    assert json.loads(proof)["status"] == "optimal"
    (folder / "study.toml").write_text(STUDY)
    run("tsp4d", "study", "run", "study.toml", "--out", "study")
    with (folder / "study" / "runs.csv").open(encoding="utf-8-sig") as runs:
        assert [row["status"] for row in csv.DictReader(runs)] == ["feasible"] * 8
    front = run("tsp4d", "front", "road-5-s1", "--preset", "exact", "--json")
    assert json.loads(front)["complete"]
    (folder / "tuning.toml").write_text(TUNING)
    run("tsp4d", "tune", "tuning.toml", "--out", "tuned")
    run("tsp4d", "solve", "road-6-s4", "--config", "tuned/best.toml")
    run("tsp4d", "plugins", "new", "my-rule", "--role", "rule")
    run("pip", "install", "--quiet", "./my-rule")
    ruled = json.loads(run("tsp4d", "solve", "--use", "rule=my-rule", "--json"))
    assert ruled["parts"]["rule_cost"] >= 0
    print(f"{way}: installs and runs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    ways = ["wheel", "sdist", "git", "oldest", "newest"]
    meaning = "oldest and newest: the wheel, with those versions of the dependencies"
    parser.add_argument("ways", nargs="+", choices=ways, help=meaning)
    parser.add_argument("--python", default=sys.executable, help="the interpreter to install for")
    given = parser.parse_args()
    for way in given.ways:
        with tempfile.TemporaryDirectory() as temporary:
            try_install(way, Path(temporary), given.python)
