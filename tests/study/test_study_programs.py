"""Programs outside Python as arms."""

import itertools
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from support import ROOT
from tsp4d_core import (
    InputError,
    Instance,
    Study,
    evaluate,
    generate,
    load,
    load_runs,
    run_study,
    save,
)
from tsp4d_core.coordinates import CoordinateInstance
from tsp4d_core.study.planning import Design
from tsp4d_core.study.tasks import Planner, with_files

SQUARE = Instance([[0, 1, 5, 1], [1, 0, 1, 5], [5, 1, 0, 1], [1, 5, 1, 0]])
# Like LKH, it takes a file of parameters. The seed decides what it does.
PROGRAM = r"""
import os, sys, time
given = dict(line.split(" = ") for line in open(sys.argv[1]).read().splitlines())
assert "DIMENSION: 4" in open(given["PROBLEM_FILE"]).read() and given["TIME_LIMIT"] == "0.5"
assert sys.argv[2:] == ["$HOME; touch made", "{seed}"]
answer = [
    "COMMENT : Length = 1\nTYPE : TOUR\nDIMENSION : 4\nTOUR_SECTION\n1\n2\n3\n4\n-1\nEOF\n",
    "4\n0 2 1 3\n", "1 2 2 3", "1 2 3", "no tour today", "crash", "hang", "silence",
][int(given["SEED"])]
if answer == "crash":
    sys.exit("out of luck")
if answer == "hang":
    open("pid", "w").write(str(os.getpid()))
    time.sleep(600)
if answer != "silence":
    open(given["TOUR_FILE"], "w").write(answer)
"""
PARAMETERS = "PROBLEM_FILE = {instance}\nTOUR_FILE = {tour}\nSEED = {seed}\nTIME_LIMIT = {seconds}"


def test_a_programs_tour_is_scored_again_and_each_fault_fails_one_run(lab):
    (lab.folder / "program.py").write_text(PROGRAM)
    save(SQUARE, lab.folder / "square.tsp")
    command = [sys.executable, "-S", "program.py", "{parameters}", "$HOME; touch made", "{{seed}}"]
    arms = {"theirs": {"command": command, "files": {"parameters": PARAMETERS}}}
    keywords = {"budget": {"seconds": 0.5}, "time_limit": 1.5, "folder": lab.folder, "arms": arms}
    run_study(Study(["square.tsp"], seeds=8, preset="mmas", **keywords), lab.out, report=False)
    runs = load_runs(lab.out)
    assert [run.value for run in runs] == [4, 12, *[None] * 6]
    causes = [
        *("tour is invalid", "tour is invalid", "'no' is not the number of a city"),
        *("exit status 1: out of luck", "time limit", "wrote no tour"),
    ]
    assert [cause in run.error for cause, run in zip(causes, runs[2:], strict=True)] == [True] * 6
    lab.wait_until(lambda: not lab.is_alive(int((lab.folder / "pid").read_text())))
    assert not (lab.folder / "made").exists()
    assert {(len(run.curve), run.evaluations) for run in runs} == {(0, 0)}


def test_an_order_alone_gets_its_best_legs_and_stays(tmp_path):
    code = "import sys; open(sys.argv[2], 'w').write('1 3 2 4 5')"
    study = Study(["paper-5-s1"], command=[sys.executable, "-Sc", code, "{instance}", "{tour}"])
    run_study(study, tmp_path, report=False)
    [run] = load_runs(tmp_path)
    assert run.value == pytest.approx(evaluate("paper-5-s1", [0, 2, 1, 3, 4]).value)


@pytest.mark.parametrize(
    ("script", "text", "helper"),
    [
        ("run.py", "from kit import steps", "kit/steps.py"),
        ("run.py", "import first", "second.py"),
        ("run.R", 'source("kit/my steps.R")', "kit/my steps.R"),
        ("run.sh", ". ./lib.sh", "lib.sh"),
    ],
)
def test_a_runs_key_follows_the_scripts_helpers_and_not_its_folder(tmp_path, script, text, helper):
    def key(name, **edits):
        files = {script: text, "first.py": "import second", helper: "", "unused.py": ""}
        for file, content in (files | edits).items():
            (tmp_path / name / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name / file).write_text(content)
        command = [sys.executable, script, "{instance}", "{tour}"]
        return Design(Study([SQUARE], command=command, folder=tmp_path / name)).tasks[0].key

    assert key("a") == key("b", **{"unused.py": "x"}) != key("c", **{helper: "x"})


def test_a_run_follows_the_data_that_a_script_names_but_not_what_it_writes(tmp_path):
    (tmp_path / "run.sh").write_text('cp order.txt "$2"; echo done >> log.txt')
    (tmp_path / "log.txt").touch()
    study = Study([SQUARE], command="sh run.sh {instance} {tour}", folder=tmp_path)
    for order, made, value in [("1 2 3 4", 1, 4), ("1 2 3 4", 0, 4), ("1 3 2 4", 1, 12)]:
        (tmp_path / "order.txt").write_text(order)
        assert run_study(study, tmp_path / "out", report=False).made == made
        assert load_runs(tmp_path / "out")[0].value == value


def handed_over(instance, tmp_path, **options):
    """The instance as the program would read it."""
    study = Study([instance], command="sh {instance} {tour}", **options)
    setup = Planner(study).setup(with_files(study.arms[0], study).options, study.instances[0])
    run = SimpleNamespace(instance=setup.instance, objective=setup.team.objective)
    return load(setup.team.solver.given.write(run, tmp_path))


def best_order(weights):
    least, orders = weights.min(axis=(2, 3)), itertools.permutations(range(1, len(weights)))
    return min(orders, key=lambda order: least[(0, *order), (*order, 0)].sum())


@pytest.mark.parametrize("extension", ["tsp", "json"])
@pytest.mark.parametrize("objective", ["cost", "time"])
def test_a_program_gets_the_objectives_own_weights(tmp_path, objective, extension):
    instance = generate("paper-7-s1")
    assert best_order(instance.cost) != best_order(instance.time)
    theirs = handed_over(instance, tmp_path, objective=objective, instance_format=extension)
    assert best_order(theirs.cost) == best_order(getattr(instance, objective))
    assert (theirs.has_returns, theirs.horizon) == (False, None)


@pytest.mark.parametrize("kind", ["small", "negative", "sparse", "huge", "own file"])
def test_tsplib_weights_are_whole_numbers_with_the_same_best_tour(tmp_path, kind):
    costs = np.random.default_rng(1).random((7, 7))
    sparse = np.where(costs < 0.3, np.inf, costs)
    instance = Instance(
        {"negative": costs - 2, "sparse": sparse, "huge": costs * 1e12}.get(kind, costs)
    )
    source = save(instance, tmp_path / "own.atsp")[0] if kind == "own file" else instance
    weights = handed_over(source, tmp_path).cost
    assert best_order(weights) == best_order(instance.cost)
    assert (weights == weights.round()).all()
    assert 0 <= weights.min() < weights[weights < np.inf].max() < 2**31 / 200


def test_points_in_a_plane_are_scaled_and_need_no_matrix(tmp_path):
    points = CoordinateInstance(np.random.default_rng(1).random((50, 2)))
    theirs = handed_over(points, tmp_path)
    ratios = theirs.cost[0, 1:] / points.cost[0, 1:]
    assert theirs.geometry.kind == "EUC_2D"
    assert ratios.max() / ratios.min() < 1.0001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instance_format": "tsp"}, "TSPLIB holds only .* objective 'profit'"),
        ({"instance_format": "atsp", "objective": "cost", "open": True}, "TSPLIB holds only"),
        ({"open": True}, r"no instance's file holds 'open'; give it the file \{problem\}"),
        ({"objective": "makespan"}, "no instance's file holds 'objective'"),
    ],
)
def test_a_problem_that_the_file_cannot_hold_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        handed_over("paper-5-s1", tmp_path, **options)
    if "instance_format" not in options:
        Design(Study(["paper-5-s1"], command="sh {instance} {tour} {problem}", **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "no-such-program {instance} {tour}"}, "'no-such-program' was not found"),
        ({"command": [sys.executable, "{instance}"]}, r"placeholder \{tour\}"),
        ({"command": [sys.executable, "{instance}", "{tuor}"]}, "did you mean 'tour'"),
        ({"command": [sys.executable, "{instance}", "{tour}", "{seconds}"]}, "needs seconds"),
        ({"command": [sys.executable, "{instance}", "{tour}"], "ants": 3}, "ants"),
        ({"command": [sys.executable, "{instance}", "{tour}"], "preset": "as"}, "does not apply"),
        ({"command": []}, "command is empty"),
        ({"command": "x 'y"}, "closing quotation"),
        ({"files": {"a": "b"}}, "only to an arm with a command"),
    ],
)
def test_a_faulty_command_is_refused_before_any_run(options, message):
    with pytest.raises(InputError, match=message):
        Design(Study([SQUARE], arms={"theirs": options}))


def test_a_program_is_not_made_to_guess_the_home_of_a_tour_that_has_none(tmp_path):
    groups = SQUARE.replace(city_texts={"one_of": list("aabb")}, has_home=False)
    with pytest.raises(InputError, match="fixed first city"):
        handed_over(groups, tmp_path)
    Design(Study([groups], command="sh {instance} {tour} {problem}", start=groups.cities[1]))


@pytest.mark.skipif(not shutil.which("LKH"), reason="needs LKH on the PATH")
def test_the_documented_arm_runs_lkh(tmp_path):
    page = (ROOT / "docs/programs.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(
        page.split("```toml")[1].partition("\n")[2].split("```")[0]
    )
    (tmp_path / "tsplib").mkdir()
    points = [(x, y) for x in range(0, 40, 10) for y in range(0, 40, 10)]
    (tmp_path / "tsplib/grid.tsp").write_text(
        "NAME: grid\nTYPE: TSP\nDIMENSION: 16\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        + "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(points, 1))
    )
    (tmp_path / "optima.csv").write_text("name,optimum\ngrid,160\n")
    run_study(tmp_path / "study.toml", tmp_path / "out", report=False)
    assert {run.value for run in load_runs(tmp_path / "out") if run.arm == "LKH"} == {160}
