"""`tsp4d plugins new` writes packages that install, run and pass their own tests."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from support import ROOT
from tsp4d_core import Study, solve
from tsp4d_core.cli import main
from tsp4d_core.registry import catalog
from tsp4d_core.scaffold import write_package
from tsp4d_core.study.planning import Design

ROLES = ["objective", "constructor", "stay", "pheromone", "local-search", "solver", "preset"]
KINDS = [kind.replace("_", "-") for kind in catalog().kinds]
LONGEST_NAME = "Averylongnamethatfillsalllines"


@pytest.fixture
def create(install, monkeypatch, capfd):
    """Write a package, and make it look installed from what its pyproject.toml declares."""

    def create(name, role):
        assert main(["plugins", "new", name, "--role", role]) == 0
        install_line, usage = capfd.readouterr().out.splitlines()[1:3]
        assert install_line.strip() == f"pip install -e ./{name}"
        project = tomllib.loads(Path(name, "pyproject.toml").read_text())["project"]
        monkeypatch.syspath_prepend(Path(name, "src").resolve())
        install(project["name"], *project["entry-points"]["tsp4d"].values())
        return usage.split()[1:]

    return create


def solved_with(role, name, capfd):
    assert main(["solve", f"--{role}", name, "--iterations", "5", "--json"]) == 0
    chosen = json.loads(capfd.readouterr().out)["config"][role.replace("-", "_")]
    return chosen if role == "preset" else chosen["name"]


@pytest.mark.parametrize("role", ROLES)
def test_each_role_runs_by_its_name_and_conforms(create, capfd, role):
    create("my-idea", role)
    assert solved_with(role, "my-idea", capfd) == "my-idea"
    assert main(["plugins", "check", "my-idea"]) == 0, capfd.readouterr().out


@pytest.mark.parametrize("kind", sorted({*KINDS} - {*ROLES, "reader", "metric", "leg-choice"}))
def test_each_further_kind_runs_as_advised_and_conforms(create, capfd, kind):
    usage = create("my-idea", kind)
    assert main([*usage, "--iterations", "3", "--json"]) == 0
    result = json.loads(capfd.readouterr().out)
    if kind == "family":
        assert result["problem"]["name"] == "my-idea-20-s1"
    else:
        assert result["config"][kind.replace("-", "_")]["name"] == "my-idea"
    assert main(["plugins", "check", "my-idea"]) == 0, capfd.readouterr().out


def test_a_new_rule_keeps_its_name_and_its_tests_once_it_has_a_column(create, capfd):
    usage = create("cold-chain", "rule")
    source = Path("cold-chain/src/tsp4d_cold_chain/rule.py")
    text = source.read_text().replace("columns = ()", 'columns = ("cold",)')
    source.write_text(text.replace("self.share", 'float(instance.city_attributes["cold"][0])'))
    tests = ["--import-mode=importlib", "-k", "finds or valid_output", "cold-chain"]
    assert pytest.main(["-q", *tests]) == 0
    assert main([*usage[:2], "--ignore", "cold-chain", "--iterations", "1"]) == 0


def test_a_new_reader_reads_files_of_its_extension(create, capfd):
    create("arrows", "reader")
    Path("trip.arrows").write_text("X -> Y 1\nY -> New York 2\nNew York -> X 4\n")
    assert solve("trip.arrows", iterations=3).value == 7
    assert main(["plugins", "check", "arrows"]) == 0, capfd.readouterr().out


def test_a_new_leg_choice_completes_a_plan(create, capfd):
    usage = " ".join(create("my-idea", "leg-choice"))
    solve_it = "solve paper-6-s1 --objective cost --iterations 1 --out order.tour"
    assert main(solve_it.split()) == 0
    words = usage.replace("INSTANCE PLAN", "paper-6-s1 order.tour --objective cost").split()
    assert main(words) == 0
    assert main(["solve", *words[-2:]]) == 2  # there it would have no effect
    assert main(["plugins", "check", "my-idea"]) == 0
    assert "passed  keeps_to_allowed_legs" in capfd.readouterr().out


def test_a_new_metric_conforms(create, capfd):
    create("fleet", "metric")
    assert main(["plugins", "check", "fleet"]) == 0, capfd.readouterr().out


@pytest.mark.parametrize(("name", "role"), [("my-climb", "my_climb"), ("2opt", "my_2opt")])
def test_a_new_role_takes_a_component_from_a_second_package(create, capfd, name, role):
    assert main([*create(name, "role"), "--iterations", "3"]) == 0
    capfd.readouterr()
    assert main([*create("second", role), "--iterations", "3", "--json"]) == 0
    config = json.loads(capfd.readouterr().out)["config"]
    assert (config["solver"]["name"], config[role]["name"]) == (name, "second")
    for plugin in (name, "second"):
        assert main(["plugins", "check", plugin]) == 0, capfd.readouterr().out
    assert "passed  changes_the_order" in capfd.readouterr().out


@pytest.mark.parametrize(
    "name",
    ["my_rule", "MyRule", "2opt", "x", "class", "None", "json", "numpy", "trails", "test", "kkt"],
)
def test_awkward_names_work(create, capfd, name):
    create(name, "pheromone")
    assert solved_with("pheromone", name, capfd) == name


def test_the_packages_pass_their_own_tests_and_ruff(site, monkeypatch):
    for role in [*KINDS, "role"]:
        write_package(f"my-{role}", role.replace("-", "_"), Path())
        Path(f"long-{role}").mkdir()
        write_package(LONGEST_NAME, role, Path(f"long-{role}"))
    rules = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["ruff"]["lint"]["select"]
    for command in (
        ["ruff", "check", "--select", ",".join(rules), "."],
        ["ruff", "format", "--diff", "."],
    ):
        done = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    for role in KINDS:
        monkeypatch.syspath_prepend(Path(f"my-{role}", "src").resolve())
    tests = ["--import-mode=importlib", "-k", "finds or valid_output", *(f"my-{r}" for r in KINDS)]
    assert pytest.main(["-q", *tests]) == 0


def test_pip_installs_a_package(site, monkeypatch):
    assert main(["plugins", "new", "my-swaps", "--role", "local_search"]) == 0
    offline = ("--no-index", "--no-build-isolation", "--disable-pip-version-check")
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", site, "./my-swaps"]
    subprocess.run(pip, check=True)
    monkeypatch.syspath_prepend(site)
    catalog.cache_clear()
    result = solve("paper-6-s1", local_search="my-swaps:tries=4", iterations=3)
    assert result.config["local_search"] == {"name": "my-swaps", "parameters": {"tries": 4}}


@pytest.mark.parametrize(
    ("name", "role", "words"),
    [
        ("mmas", "pheromone", "the package tsp4d already has the pheromone 'mmas'"),
        ("core", "stay", "the module tsp4d_core already exists"),
        ("Plugins", "stay", "the module tsp4d_plugins already exists"),
        ("idea", "feromone", "did you mean 'pheromone'"),
        *(
            (name, "stay", "no valid name")
            for name in ("", "a b", "../a", "a.py", "a:b", "é", "a_")
        ),
        (LONGEST_NAME + "s", "stay", "up to 30"),
    ],
)
def test_bad_usage_writes_nothing(site, capfd, name, role, words):
    assert main(["plugins", "new", name, "--role", role]) == 2
    assert words in capfd.readouterr().err
    assert list(Path.cwd().iterdir()) == [site]


def test_an_existing_folder_is_left_alone(site, capfd):
    Path("idea").mkdir()
    Path("idea", "README.md").write_text("mine")
    assert main(["plugins", "new", "idea", "--role", "stay"]) == 2
    assert "idea already exists" in capfd.readouterr().err
    assert [file.read_text() for file in Path("idea").iterdir()] == ["mine"]


def test_a_failed_write_leaves_no_half_package(site, monkeypatch, capfd):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full_disk)
    assert main(["plugins", "new", "idea", "--role", "stay"]) == 2
    assert "No space left" in capfd.readouterr().err
    assert not Path("idea").exists()


def test_the_templates_ship_in_the_wheel():
    shipped = {Path(file.path) for file in WheelBuilder(str(ROOT)).recurse_included_files()}
    templates = set((ROOT / "src/tsp4d_core/scaffold/templates").rglob("*.template"))
    assert len(templates) > len(ROLES)
    assert templates <= shipped


def test_an_export_would_hold_the_family_and_the_reader_that_a_study_uses(create):
    create("maker", "family")
    create("arrows", "reader")
    Path("trip.arrows").write_text("X -> Y 1\nY -> Z 2\nZ -> X 4\n")
    design = Design(Study(["maker-5-s1", "trip.arrows"], objective="cost"))
    packages = design.description()["manifest"]["modules"]  # an archive holds each of them whole
    assert {"tsp4d_maker", "tsp4d_arrows"} <= packages.keys()
