"""What a study file may say, and how its mistakes are reported. Nothing is run here."""

import shutil
from pathlib import Path

import pytest

from tsp4d_core import InputError, InputWarning, generate, save
from tsp4d_core.study import Study, load_study
from tsp4d_core.study.planning import Design

CASES = Path(__file__).parents[1] / "cases"
ONE = 'instances = ["paper-6-s1"]\n'
OWN = ONE + 'objective = "cost"\nsolver = "plugin.py:Shuffle"\n'
EXAMPLE = """\
instances = ["paper-20-s1", "road-20-s1", "data/*.json"]
seeds = 10
preset = "paper"
title = "Étude"
[budget]
iterations = 100
[factors]
pheromone = ["paper", "mmas:rho=0.02"]
stay = ["pso", "kkt"]
"""


def design(lab, text):
    lab.file.write_text(text)
    return Design(load_study(lab.file))


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_the_documented_file_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "data").mkdir()
    shutil.copy(CASES / "stay-triangle.json", tmp_path / "data")
    file = tmp_path / "STUDY.TOML"
    file.write_bytes(EXAMPLE.replace("\n", line_end).encode(encoding))
    study = load_study(file)
    assert study.title == "Étude"
    assert [one.name for one in study.instances] == ["paper-20-s1", "road-20-s1", "stay-triangle"]
    assert list(study.seeds) == list(range(10))
    assert [arm.name for arm in study.arms] == [
        "pheromone=paper, stay=pso",
        "pheromone=paper, stay=kkt",
        "pheromone=mmas:rho=0.02, stay=pso",
        "pheromone=mmas:rho=0.02, stay=kkt",
    ]


@pytest.mark.parametrize(
    "levels",
    [
        '"pheromone.first_trail" = ["paper", "uniform"]',
        'pheromone.first-trail = ["paper", "uniform"]',
        'parameters = { "pheromone.first_trail" = ["paper", "uniform"] }',
    ],
)
def test_options_and_parameters_reach_the_components(lab, levels):
    shared = 'pheromone = "mmas"\nlocal-search = "none"\nhorizon = 150\ntours = 9\n'
    tasks = design(lab, f"{ONE}{shared}[factors]\nants = [3, 4]\n{levels}").tasks
    assert [
        (
            task.config["solver"]["parameters"]["ants"],
            task.config["pheromone"]["parameters"]["first_trail"],
        )
        for task in tasks
    ] == [(3, "paper"), (3, "uniform"), (4, "paper"), (4, "uniform")]
    assert {(task.goal.label, task.config["budget"]["tours"]) for task in tasks} == {
        ("profit, horizon 150", 9)
    }
    assert len({task.key for task in tasks}) == 4


@pytest.mark.parametrize(
    "arms",
    [
        '[[arms]]\nname = "all"\n[[arms]]\nname = "one"\nroute = 1\nobjective = "time"',
        '[arms.all]\n[arms.one]\nroute = 1\nobjective = "time"',
    ],
)
def test_named_arms_override_the_shared_options(lab, arms):
    tasks = design(lab, f"{OWN}{arms}").tasks
    found = [(task.arm, task.goal.label, task.problem["route"]) for task in tasks]
    assert found == [("all", "cost", None), ("one", "time", "1")]


def test_a_solver_that_keeps_only_seconds_ignores_the_other_limits(lab):
    arms = '[arms.counted]\n[arms.timed]\nsolver = "plugin.py:Timed"'
    tasks = design(lab, f"{OWN}[budget]\ntours = 5\nseconds = 2\n{arms}").tasks
    assert [task.config["budget"] for task in tasks] == [{"tours": 5, "seconds": 2}, {"seconds": 2}]


def test_instance_entries_take_a_city_table_a_horizon_and_a_name(tmp_path):
    (tmp_path / "legs.csv").write_text("from,to,cost,time\nA,B,1,1\nB,C,2,1\nA,C,3,1\n")
    (tmp_path / "towns.csv").write_text("city,a,b,c,e\nA,1,2,3,1\nB,1,2,3,1\nC,1,2,3,1\n")
    entry = {"path": "legs.csv", "cities": "towns.csv", "both-ways": True, "horizon": 9}
    [found] = Study([entry | {"name": "trip"}], folder=tmp_path).instances
    trip = found.load()
    assert (found.name, trip.horizon, trip.is_symmetric, trip.has_returns) == (
        "trip",
        9,
        True,
        True,
    )


def test_files_of_one_name_go_by_their_paths_and_city_tables_are_no_instances(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        save(generate("paper-4-s1"), tmp_path / folder / "x.csv")
    with pytest.warns(InputWarning, match="'x' is listed 2 times"):
        study = Study(["*/*.csv", "a/x.csv"], folder=tmp_path)
    assert [entry.name for entry in study.instances] == ["a/x.csv", "b/x.csv"]


def test_a_folder_gives_its_instances_but_no_note_tour_or_side_table(tmp_path):
    (data := tmp_path / "data").mkdir()
    for name in ("b.json", "a.csv", ".hidden.json"):
        save(generate("paper-4-s1"), data / name)
    for name in ("SOURCE.txt", "README.md", "b.opt.tour", "a.modes.csv", "optima.csv", "~$c.xlsx"):
        (data / name).write_text("NAME : b\nTYPE : TOUR\n" if "tour" in name else "words")
    study = Study("data", reference="data/optima.csv", folder=tmp_path)
    assert [entry.name for entry in study.instances] == ["a", "b"]


MISTAKES = {
    "": "names no instances",
    "instances = [": "not valid TOML",
    "instances = " + "[" * 5000: "not valid TOML",
    "seeds =\xa03": r"line 1.*'seeds =\\xa03'",
    "instances = []": "instances is empty",
    "instances = [3]": "path must be a file",
    'instances = ["none/*.json"]': "no file matches",
    'instances = ["none.json"]': "none.json: no such file",
    'instances = [{ pth = "a" }]': "did you mean 'path'",
    'instances = ["paper-6-s1", { path = "paper-7-s1", name = "paper-6-s1" }]': "its own name",
    'instances = ["paper-999999-s1"]': "too large",
    ONE + 'plugins = ["tsp4d-absent"]\nstay = "x"': "plugin package tsp4d-absent is not installed",
    ONE + 'reference = ["a.csv", "b.csv"]': 'one file and "exact"',
    ONE + "seed = 3": "did you mean 'seeds'",
    ONE + 'folder = "/"': "unknown key 'folder'",
    ONE + "seeds = 0": "seeds must be a whole number",
    ONE + "seeds = true": "seeds must be a whole number",
    ONE + "seeds = [1, 1]": "listed twice",
    ONE + "seeds = [-1]": "from 0 up",
    ONE + f"seeds = [{2**70}]": "at most",
    ONE + f"seeds = {10**30}": "too large",
    ONE + "seeds = 600000\n[factors]\nants = [1, 2]": "too large",
    ONE + "[factors]\n" + "".join(f"stay.p{n} = [1, 2]\n" for n in range(80)): "too many",
    ONE + "budget = 100": "budget: this must be a table",
    ONE + "[budget]\niteration = 5": "did you mean 'iterations'",
    ONE + "[budget]\ntours = 5\nseeds = 3": "budget: seeds belongs at the top",
    ONE + "[budget]\ntours = 5\npreset = 'as'": "budget: preset belongs at the top",
    ONE + "[factors]\nants = [4]\nseeds = 3": "factors: seeds belongs at the top",
    ONE + "[factors]\nrho = [0.1]": "unknown key 'rho'.*needs its role",
    ONE + "[budget]\nseconds = nan": "finite",
    ONE + "tours = 3\n[budget]\ntours = 5": "tours is given twice",
    ONE + "time_limit = 1\n[budget]\nseconds = 5": "time_limit must be above 5",
    ONE + 'reference = "exct"': "did you mean 'exact'",
    ONE + 'spend_all = "maybe"': "true or false",
    ONE + 'pheromone = ""': "must be a SPEC",
    ONE + 'pheromone = ["as", "mmas"]': "must be a SPEC.*under factors",
    ONE + "threads = 0": "threads must be",
    ONE + 'local-search = "none"\nlocal_search = "none"': "given twice",
    ONE + '[factors]\npheremone = ["as"]': "factors: .*did you mean 'pheromone'",
    ONE + '[factors]\npheromone = "as"': "must be a list",
    ONE + "[factors]\npheromone = []": "is empty",
    ONE + '[factors]\npheromone = ["as", "as"]': "'as' is listed twice",
    ONE + '[factors]\npheromone = ["as", "mmass"]': "on paper-6-s1: .*did you mean 'mmas'",
    ONE + "[factors]\niterations = [1, 2]": "belongs in the budget",
    ONE + "[factors]\nbudget.tours = [1, 2]": "all arms share; the report's anytime curves",
    ONE + "[factors]\n'budget.tours' = [1, 2]": "all arms share; the report's anytime curves",
    ONE + '[factors]\n"ant.rho" = [1]': "unknown role 'ant'",
    ONE + '[factors]\npheromone = ["as"]\npheromone.rho = [0.1]': "needs quotes",
    ONE + '[factors]\npreset = ["paper", "mmas"]': "one budget",
    ONE + 'ants = 3\n[factors]\n"solver.ants" = [4]': "both for all arms and as a factor",
    ONE + 'pheromone = "as:rho=0.1"\n"pheromone.rho" = 0.2': "rho is given both",
    ONE + "[factors]\nants = [4]\n[arms.'ants=4']": "'ants=4' is listed twice",
    ONE + 'group_by = ["terrain"]': "'terrain' is neither family nor size.*paper-6-s1",
    ONE + "group_by = [3]": "group_by must be a list of names",
    ONE + 'metrics = ["none"]': "metrics: unknown metric 'none'",
    ONE + 'metric = "none"': "list it under metrics",
    ONE + "target_gap = -1": "from 0 up",
    ONE + 'reference = "none.csv"': "none.csv: no such file",
    ONE + 'encoding = "cp1250"': "no instance is read from a file",
    ONE + '[arms.a]\nencoding = "cp1250"': "belongs at the top",
    ONE + "[[arms]]\nants = 4": "arm 1: it needs a name",
    ONE + '[[arms]]\nname = "a"\n[[arms]]\nname = "a"': "'a' is listed twice",
    OWN + '"solver.extr" = 1': "did you mean 'extra'",
    OWN + 'pheromone = "as"': "does not apply",
    ONE + 'solver = "absent.py:Solver"': "absent.py: no such file",
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_is_one_line_before_anything_is_written(lab, text, message):
    lab.file.write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        lab.run()
    assert str(caught.value).startswith(f"{lab.file}: ")
    assert "\n" not in str(caught.value)
    assert not lab.out.exists()


@pytest.mark.parametrize(
    "keywords", [{"jobs": 0}, {"jobs": 10**6}, {"jobs": 2, "scheduler": "127.0.0.1:1"}]
)
def test_senseless_jobs_are_refused(lab, keywords):
    lab.write()
    with pytest.raises(InputError, match="jobs"):
        lab.run(**keywords)
