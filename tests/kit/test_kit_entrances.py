"""The kit as a call, as a command and as pytest tests."""

from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pytest

from support import CASES
from tsp4d_core import (
    AdditiveObjective,
    InputError,
    Instance,
    LocalSearch,
    RefusalError,
    Terms,
    load,
    parameter,
    save,
)
from tsp4d_core.cli import main
from tsp4d_core.testing import ConformanceError, check_plugin, checks_for, parametrize_with_checks

RULES = """
from tsp4d_core import PheromonePolicy

class Sound(PheromonePolicy):
    def update(self, run, trails, colony):
        print("chatter")

class Faulty(PheromonePolicy):
    def update(self, run, trails, colony):
        trails.levels[0, 2]
        assert run.instance.size > 2

class Unfinished(PheromonePolicy):
    pass

class Stranger:
    pass
"""


class Tolls(AdditiveObjective):
    def describe(self, instance):
        return Terms(instance.require_leg_array("tolls"))


class CompleteOnly(LocalSearch):
    def check(self, instance, objective):
        if not instance.is_complete:
            raise RefusalError("it needs every leg")

    def improve(self, run, tours):
        return tours


class WindowsOnly(CompleteOnly):
    supports = frozenset({"windows"})

    def check(self, instance, objective):
        if type(objective).__name__ != "Windows":
            raise RefusalError("it needs windows")


@attrs.define
class Demanding(CompleteOnly):
    share: float = parameter(above=0, below=1)
    mode: Literal["quick", "slow"] = parameter()


@attrs.define
class NeedsText(CompleteOnly):
    column: str = parameter()


def statuses(plugin, **options):
    return {outcome.check: outcome.status for outcome in check_plugin(plugin, **options)}


def with_tolls():
    cost = np.random.default_rng(0).uniform(1, 9, (9, 9))
    return Instance(cost, leg_attributes={"tolls": cost.T})


@pytest.fixture
def rules(site):
    Path("rules.py").write_text(RULES)


def test_a_refusal_is_a_skip_with_its_reason():
    skipped = [one for one in check_plugin(CompleteOnly()) if one.status == "skipped"]
    assert [one.check for one in skipped] == ["missing_legs"]
    assert "it needs every leg" in skipped[0].detail


def test_a_component_that_serves_one_variant_is_checked_on_it():
    assert set(statuses(WindowsOnly).values()) == {"passed"}


def test_special_data_come_from_the_users_instance():
    with pytest.raises(ConformanceError, match=r"(?s)no 'tolls'.*give the kit an instance"):
        check_plugin(Tolls)
    assert set(statuses(Tolls, instance=with_tolls()).values()) == {"passed"}
    assert statuses("frozen", instance=with_tolls(), objective=Tolls)["two_cities"] == "passed"


@pytest.mark.parametrize("case", ["two-cities", "no-tour", "one-way-ring", "parallel-legs"])
@pytest.mark.parametrize("name", ["cost", "candidates", "hybrid"])
def test_any_instance_can_be_the_base(name, case):
    instance = load(CASES / f"{case}.json")
    digest = instance.digest
    assert statuses(name, instance=instance)["valid_output"] == "passed"
    assert instance.replace().digest == digest


def test_required_parameters_are_assumed_where_that_is_possible():
    assert "(assuming share=0.5, mode=quick)" in checks_for(Demanding)[0].subject
    assert checks_for("capped")[0].subject == "objective 'capped' (assuming limit=100)"
    assert checks_for("capped:limit=90")[0].subject == "objective 'capped'"
    with pytest.raises(InputError, match="the parameter column is required"):
        checks_for(NeedsText)


def test_a_name_is_checked_in_each_role_that_fits():
    def subjects(spec, **options):
        return {check.subject for check in checks_for(spec, **options)}

    assert subjects("acs") == {"constructor 'acs'", "pheromone 'acs'", "preset 'acs'"}
    assert subjects("acs", role="preset") == {"preset 'acs'"}
    assert subjects("acs:q0=0.5") == {"constructor 'acs'"}
    assert subjects("none", role="local-search") == {"local search 'none'"}


@pytest.mark.parametrize(
    ("plugin", "options", "words"),
    [
        (3, {}, "expected a SPEC, a component or a Preset, not int"),
        (Tolls, {"role": "stay"}, "does not have the role stay"),
        ("kkt", {"instnace": "paper-5-s1"}, "did you mean 'instance'"),
    ],
)
def test_a_bad_call(plugin, options, words):
    with pytest.raises(InputError, match=words):
        checks_for(plugin, **options)


def test_the_parametrisation_passes_skips_and_fails(rules):
    mark = parametrize_with_checks("rules.py:Faulty", CompleteOnly)
    tests = dict(zip(mark.kwargs["ids"], mark.args[1], strict=True))
    tests["pheromone-Faulty-valid_output"]()
    with pytest.raises(pytest.skip.Exception, match="it needs every leg"):
        tests["local-search-CompleteOnly-missing_legs"]()
    with pytest.raises(pytest.fail.Exception, match="Return early"):
        tests["pheromone-Faulty-two_cities"]()


def test_the_command_passes_a_sound_plugin(rules, capfd):
    assert main(["plugins", "check", "rules.py:Sound:first_trail=paper"]) == 0
    printed = capfd.readouterr().out
    assert "passed  survives_pickling" in printed
    assert "0 failed, 0 skipped" in printed
    assert "chatter" not in printed


def test_the_command_says_what_to_change(rules, capfd):
    assert main(["plugins", "check", "rules.py:Faulty"]) == 1
    printed = capfd.readouterr().out
    assert "FAILED  two_cities: on an instance of two cities" in printed
    assert "(rules.py:11)" in printed
    assert "Return early" in printed


def test_the_command_takes_an_instance_and_an_objective(site, capfd):
    save(with_tolls(), "tolls.npz")
    assert main(["plugins", "check", "frozen", "--instance", "tolls.npz"]) == 0
    assert main(["plugins", "check", "kkt", "--objective", "windows"]) == 1
    assert "accepts none" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["mmsa"], "did you mean 'mmas'"),
        (["mmas", "--role", "feromone"], "did you mean 'pheromone'"),
        (["mmas", "--role", "stay"], "unknown stay 'mmas'"),
        (["mmas:roh=1"], "did you mean 'rho'"),
        (["fast:ants=1"], "takes no parameters"),
        (["mmas", "--instance", "absent.json"], "no such file"),
        (["absent.py:Rule"], "absent.py: no such file"),
        (["rules.py"], "name the class too"),
        (["rules.py:Suond"], "did you mean 'Sound'"),
        (["rules.py:Stranger"], "not a subclass of any role"),
        (["rules.py:Unfinished"], "update"),
    ],
)
def test_bad_usage_of_the_command(rules, capfd, arguments, words):
    assert main(["plugins", "check", *arguments]) == 2
    printed = capfd.readouterr()
    assert words in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
