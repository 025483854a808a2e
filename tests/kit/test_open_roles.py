"""A role that a package declares is served as the built-in ones are."""

import json
from pathlib import Path

import pytest

from tsp4d_core import InputError, PluginError, Preset, load, solve
from tsp4d_core.cli import main
from tsp4d_core.registry import catalog
from tsp4d_core.solving import prepare
from tsp4d_core.testing import checks_for

OWNER = """
import attrs
from tsp4d_core import *

class Die(Component):
    role = "die"

    def roll(self, run):
        return run.rng.random()

@attrs.define
class Loaded(Die):
    draws: int = parameter(1, at_least=1)

    def roll(self, run):
        return run.rng.random(self.draws)[0]

class Roller(Solver):
    uses = frozenset({"die", "stay"})

    def solve(self, run):
        while not run.finished:
            for key in run.team.members("die"):
                with run.team.acting(key):
                    run.record(key, run.team[key].roll(run))
            run.record("own", run.rng.random())
            run.score(Tours(run.rng.permutation(run.instance.size)))
            run.end_iteration()

def is_a_share(die, run):
    "Return a number below 1."
    assert die.roll(run) < 1, "too high"

CHECKS = (is_a_share,)

@hookimpl
def register_roles(register):
    register("die", Die, default="fair", several=True, checks="dice:CHECKS")

@hookimpl
def register_components(register):
    register("die", "fair", Die)
    register("die", "loaded", Loaded)
    register("solver", "roller", Roller)
"""


def package(hook, call, body=""):
    return f"from tsp4d_core import *\n{body}\n@hookimpl\ndef {hook}(register):\n    {call}\n"


@pytest.fixture
def dice(install):
    install("m-dice", "dice", OWNER)


def rolled(**options):
    return solve("paper-6-s1", solver="roller", iterations=3, **options)


def column(result, name):
    return [row[name] for row in result.history]


@pytest.mark.parametrize(
    "options",
    [
        {"die": "loaded:draws=2"},
        {"components": {"die": "loaded:draws=2"}},
        {"use": ["die=loaded:draws=2"]},
        {"die": "loaded", "parameters": {"die.draws": 2}},
        {"preset": Preset(components={"die": "loaded:draws=2"})},
    ],
)
def test_every_way_to_choose_reaches_the_role(dice, options):
    assert rolled(**options).config["die"] == {"name": "loaded", "parameters": {"draws": 2}}


def test_the_role_draws_from_a_stream_of_its_own(dice):
    fair, loaded = rolled(), rolled(die="loaded:draws=5")
    assert column(fair, "own") == column(loaded, "own") != column(fair, "die")
    assert column(fair, "die") != column(loaded, "die")


def test_several_components_share_a_role(dice, capfd):
    words = "solve --solver roller --use die=fair --use die=loaded:draws=1e+1 --tours 2 --json"
    assert main(words.split()) == 0
    config = json.loads(capfd.readouterr().out)["config"]
    assert (config["die"]["name"], config["die#2"]["parameters"]) == ("fair", {"draws": 10})
    twins = rolled(die=["fair", "fair"])
    assert column(twins, "die") != column(twins, "die#2")


def test_a_package_that_sorts_earlier_adds_a_component(dice, install):
    body = "from dice import Die\nclass High(Die):\n    def roll(self, run): return 6"
    install("a-high", "high", package("register_components", "register('die', 'six', High)", body))
    assert column(rolled(die="six"), "die") == [6, 6, 6]
    failed = [one for check in checks_for("six") if (one := check.run()).status == "failed"]
    assert [(one.check, one.advice) for one in failed] == [
        ("is_a_share", "Return a number below 1.")
    ]


@pytest.mark.parametrize(
    ("hook", "call", "words"),
    [
        ("register_components", "register('dye', 'x', Solver)", "unknown role 'dye'"),
        ("register_roles", "register('die', Solver)", "'die' of the package m-dice again"),
        ("register_roles", "register('stay', Solver)", "'stay' of the package tsp4d again"),
        ("register_roles", "register('x', Solver, defualt='y')", "did you mean 'default'"),
        ("register_roles", "register('seed', Solver)", "'seed' cannot name a role"),
        ("register_components", "register('die', 'x', Hybrid)", "it has the role 'solver'"),
    ],
)
def test_a_faulty_package_is_named_and_the_others_work(dice, install, capfd, hook, call, words):
    install("z-faulty", "faulty", package(hook, call))
    assert main(["plugins", "list"]) == 0
    complaint = capfd.readouterr().err
    assert "z-faulty" in complaint
    assert words in complaint
    assert rolled().plan is not None


def test_two_packages_may_declare_a_role_alike(dice, install):
    call = "register('die', 'dice:Die', default='fair', several=True)"
    install("z-twin", "twin", package("register_roles", call))
    assert catalog().failures == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"use": ["dye=fair"]}, "unknown role 'dye'; did you mean 'die'"),
        ({"use": ["fair"]}, "expected ROLE=SPEC"),
        ({"use": ["stay=kkt"], "stay": "pso"}, "the role stay is given twice"),
        ({"die": "fair"}, "--use die does not apply"),
        ({"use": ["family=road"]}, "takes no part in a run"),
        ({"solver": "roller", "die": "loaded:draws=0"}, "draws must be at least 1"),
        ({"solver": "roller", "die": "fare"}, "did you mean 'fair'"),
        ({"pheromone": "fair"}, "unknown pheromone 'fair'.*package m-dice, its role is die"),
        ({"preset": Preset(components={"dye": "fair"})}, "unknown role 'dye'"),
    ],
)
def test_bad_choices_are_refused_before_a_run(dice, options, words):
    with pytest.raises(InputError, match=words):
        prepare(load("paper-6-s1"), **options)


def test_a_solver_that_uses_an_undeclared_role_is_told_so(dice):
    from dice import Roller

    lost = type("Lost", (Roller,), {"uses": frozenset({"cross"})})
    with pytest.raises(InputError, match="solver 'Lost' uses an unknown role 'cross'"):
        solve("paper-6-s1", solver=lost)


def test_a_solver_given_alone_gets_exact_stays_but_the_hybrid_keeps_its_swarm(dice):
    def stay(**options):
        return prepare(load("paper-6-s1"), **options).team.names["stay"]

    assert [stay(solver=name) for name in ("roller", "ils", "hybrid")] == ["kkt", "kkt", "pso"]
    assert stay(solver="roller", preset="paper") == "pso"


def test_a_preset_takes_the_first_solver_that_fits_the_options(dice):
    def solver(**options):
        preset = Preset(solver=("roller", "hybrid"))
        return prepare(load("paper-6-s1"), preset=preset, **options).team.names["solver"]

    assert [solver(), solver(ants=3), solver(pheromone="as")] == ["roller", "hybrid", "hybrid"]


def test_an_ignored_role_draws_a_warning_but_not_in_a_subclass(dice):
    from dice import Roller

    deaf = type("Deaf", (Roller,), {"ignores": frozenset({"die"})})
    with pytest.raises(InputError, match="die 'loaded' has no effect: solver 'Deaf' ignores it"):
        solve("paper-6-s1", solver=deaf, die="loaded", iterations=1)
    assert type("Heir", (deaf,), {}).ignores == frozenset()


STOP = """
from tsp4d_core.roles import StopRule
class Late(StopRule):
    def should_stop(self, run):
        return run.iteration >= 120
class Mute(StopRule):
    def should_stop(self, run):
        pass
"""


def test_a_stop_rule_replaces_the_presets_budget_and_works_beside_a_limit(site):
    Path("rules.py").write_text(STOP)
    options = {"objective": "cost", "ants": 2, "stop": "rules.py:Late"}
    alone, limited = solve("paper-6-s1", **options), solve("paper-6-s1", iterations=7, **options)
    assert (alone.iterations, alone.stopped_by) == (120, "stop")
    assert (limited.iterations, limited.stopped_by) == (7, "iterations")
    with pytest.raises(PluginError, match="stop 'Mute' failed: should_stop must return True or"):
        solve("paper-6-s1", stop="rules.py:Mute")


@pytest.mark.parametrize("options", [{"evaluations": 47}, {"stop": "evaluations:limit=47"}])
def test_the_limit_on_evaluations_is_kept_exactly(options):
    result = solve("paper-6-s1", objective="cost", **options)
    assert (result.evaluations, result.stopped_by) == (47, "evaluations")


PLAIN_JSON = json.dumps(
    {"cities": [{"name": "a"}, {"name": "b"}], "legs": [{"from": "a", "to": "b", "cost": 1}]}
)
READER = """
import numpy as np
from tsp4d_core.roles import Reader
class Ones(Reader):
    extensions = (".json", ".ones")
    def recognises(self, start):
        return start.startswith('{"ones"')
    def read(self, path, how):
        return Instance(np.ones((3, 3)))
"""


def test_a_reader_takes_from_a_built_in_only_what_it_recognises(install):
    call = "register('reader', 'ones', Ones)"
    install("a-ones", "ones", package("register_components", call, READER))
    Path("my.json").write_text('{"ones": 3}')
    Path("plain.json").write_text(PLAIN_JSON)
    assert (load("my.json").size, load("plain.json").size) == (3, 2)
    install("b-twos", "twos", package("register_components", call.replace("ones", "twos"), READER))
    with pytest.raises(InputError, match=r"package a-ones and .* package b-twos take it"):
        load("my.json")
    assert load("my.json", reader="twos").size == 3


def test_a_broken_reader_harms_no_other_format(install):
    install("a-lost", "lost", package("register_components", "register('reader', 'x', 'gone:X')"))
    Path("plain.json").write_text(PLAIN_JSON)
    assert load("plain.json").size == 2
    Path("trip.x").write_text("?")
    with pytest.raises(InputError, match="package a-lost failed to import"):
        load("trip.x")


FAULTY = """
import numpy as np
from tsp4d_core import Instance
from tsp4d_core.roles import Family, Metric, Reader
class Unseeded(Family):
    def generate(self, random, size, routes, vehicles):
        return Instance(np.random.random((size, size)))
class Constant(Family):
    def generate(self, random, size, routes, vehicles):
        return Instance(np.ones((size, size)))
class Stops(Metric):
    def measure(self, result, instance):
        return len(result.plan)
class Trusting(Reader):
    example = "0 1\\n2 0\\n"
    def read(self, path, how):
        return Instance([list(map(float, line.split())) for line in path.read_text().splitlines()])
"""


@pytest.mark.parametrize(
    ("name", "failing"),
    [
        ("Unseeded", {"same_seed_same_result", "no_global_random_state"}),
        ("Constant", {"seeds_differ"}),
        ("Stops", {"no_feasible_plan"}),
        ("Trusting", {"damaged_files"}),
    ],
)
def test_the_kit_catches_faults_outside_runs(site, name, failing):
    Path("faulty.py").write_text(FAULTY)
    outcomes = [check.run() for check in checks_for(f"faulty.py:{name}")]
    assert {one.check for one in outcomes if one.status == "failed"} == failing
