"""Spaces, configurations and bad input. Nothing here makes a run."""

import numpy as np
import pytest

from tsp4d_core import InputError, InputWarning, Range, generate, load, save, tune
from tsp4d_core.registry import catalog, parameters_of
from tsp4d_core.solving import prepare
from tsp4d_core.tuning import Tuning, load_tuning
from tsp4d_core.tuning.arm_tuner import ArmTuner
from tsp4d_core.tuning.ranges import check_values
from tsp4d_core.tuning.runs import Planner
from tsp4d_core.tuning.space_table import is_tunable


def space_of(tuning):
    return ArmTuner(tuning.test.arms[0], tuning, Planner(tuning.test)).space


def space(**keywords):
    return space_of(Tuning("road-6-s1", "road-6-s2", runs=50, tours=100, **keywords))


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ('[space]\n"solver.widht" = [1]', "unknown parameter 'solver.widht'.*solver.width"),
        ('[space]\n"pheromone.rho" = [0.1]', "unknown parameter 'pheromone.rho'"),
        ("[space]\nwidth = [1]", "needs its role"),
        ("[space]\nsolver.width = { low = 0.1, high = 2 }", "width must be at most 1, not 2"),
        ("[space]\nsolver.width = { low = 0, high = 1 }", "width must be above 0"),
        ("[space]\nsolver.count = { low = 1.5, high = 3 }", "count must be a whole number"),
        ("[space]\nsolver.spare = { low = 0, high = 1, log = true }", "must begin above 0"),
        ("[space]\nsolver.spare = { low = 1, high = 0 }", "low below high"),
        ("[space]\nsolver.spare = { low = 1 }", "both low and high"),
        ("[space]\nsolver.spare = 0.5", "or a list"),
        ('[space]\nsolver.mode = ["a", "c"]', "unknown mode 'c'"),
        ('[space]\nsolver = ["hybrd"]', "unknown solver 'hybrd'"),
        ('[space]\npheromone = ["mmas", "rank"]', "no component uses that role"),
        ('[space]\nobjective = ["cost", "time"]', "objective cannot be tuned"),
        ("[space]\nseed = 1", "belongs at the top"),
        ("[space]", "it is empty"),
        ("seed = -1", "seed"),
        ("sede = 1", "unknown key 'sede'"),
    ],
)
def test_a_fault_in_the_file_is_named_before_any_run(write, tmp_path, rest, message):
    with pytest.raises(InputError, match=message):
        tune(write(rest), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_too_few_runs_or_nothing_to_vary_is_refused(write, tmp_path):
    with pytest.raises(InputError, match="too few to race"):
        tune(write("", runs=5), tmp_path / "out")
    with pytest.raises(InputError, match="nothing can vary"):
        tune(write("", solver='solver = "planted.py:Picking"'), tmp_path / "out")


@pytest.mark.parametrize("disguise", ["copy", "horizon", "names", "order", "both"])
def test_an_instance_in_both_sets_is_known_by_its_data(tmp_path, disguise):
    twin = instance = generate("paper-5-s1").replace(cities=list("ABCDE"))
    if disguise == "horizon":
        twin = instance.replace(horizon=instance.horizon + 1)
    elif disguise == "names":
        twin = instance.replace(cities=list("ZYXWV"))
    elif disguise in ("order", "both"):
        twin = instance.replace(
            cities=list("EDCBA" if disguise == "order" else "ABCDE"),
            cost=instance.cost[::-1, ::-1],
            time=instance.time[::-1, ::-1],
            city_attributes={key: each[::-1] for key, each in instance.city_attributes.items()},
        )
    save(twin, tmp_path / "other.npz")
    tuning = Tuning([instance], ["paper-5-s2", tmp_path / "other.npz"], runs=50)
    with pytest.raises(InputError, match="'other' holds the same data as 'paper-5-s1'"):
        tune(tuning, tmp_path / "out")


def test_without_a_space_the_declared_ranges_vary_but_not_what_the_user_has_set():
    found = space(preset="mmas", constructor="candidates:alpha=2", **{"pheromone.p_best": 0.1})
    assert {"ants", "pheromone.rho", "constructor.beta"} <= found.dimensions.keys()
    drawn = found.draw(lambda dimension: dimension.at(0.5))
    assert not drawn.keys() & {"constructor.alpha", "pheromone.p_best"}


def test_a_range_applies_to_the_components_that_have_it_or_to_the_one_that_is_named():
    table = {
        "pheromone": ["mmas", "rank", "frozen"],
        "pheromone.rho": Range(0.1, 0.2),
        "pheromone.rank.rho": [0.5],
    }
    found = space(preset="mmas", space=table)
    settings = [found.draw(lambda dimension, at=at: dimension.at(at)) for at in (0, 0.5, 1)]
    assert list(map(found.changes, settings)) == [
        {"pheromone": "mmas", "pheromone.rho": 0.1},
        {"pheromone": "rank", "pheromone.rho": 0.5},
        {"pheromone": "frozen"},
    ]


def test_every_draw_from_all_installed_parts_is_an_algorithm():
    roles = dict.fromkeys(("solver", "pheromone", "crossover", "local_search"), "all")
    found, rng = space(preset="mmas", space=roles), np.random.default_rng(0)
    instance, seen = generate("road-6-s1"), set()
    for _ in range(40):
        changes = found.changes(found.draw(lambda dimension: dimension.at(rng.random())))
        parameters = {key: changes.pop(key) for key in list(changes) if "." in key}
        setup = prepare(instance, preset="mmas", parameters=parameters, **changes)
        seen |= {role for role in setup.team.components if role in changes}
        assert ("crossover" in changes) == ("crossover" in setup.team.components)
    assert seen == roles.keys()


def test_ranges_are_guessed_for_a_plugin_that_declares_none(write):
    with pytest.warns(InputWarning, match="'share', 'size' are guessed"):
        found = space_of(load_tuning(write("", solver='solver = "planted.py:Undeclared"')))
    assert [one.values for one in found.dimensions.values()] == [
        Range(0.001, 1),
        Range(3, 300, log=True),
    ]


def test_every_built_in_with_numbers_declares_valid_ranges():
    lacking = []
    for entry in catalog().entries:
        if entry.package == "tsp4d" and is_tunable(entry.role):
            parameters = parameters_of(kind := entry.load())
            numbers = [one for one in parameters if type(one.default) in (int, float)]
            if numbers and all(one.tune is None for one in numbers):
                lacking.append(entry.name)
            for one in parameters:
                check_values(kind(), one.name, one.tune or (), entry.name)
    assert lacking == []


def test_other_options_override_a_configuration(tmp_path):
    file = tmp_path / "best.toml"
    file.write_text('preset = "mmas"\nants = 7\n"pheromone.rho" = 0.3\n[budget]\ntours = 70')

    def config(**options):
        found = prepare(load("paper-5-s1"), config=file, **options).config()
        ants, rho = found["solver"]["parameters"]["ants"], found["pheromone"]["parameters"]["rho"]
        return ants, rho, found["budget"]

    assert config() == (7, 0.3, {"tours": 70})
    assert config(ants=9, iterations=2) == (9, 0.3, {"iterations": 2})
    assert config(pheromone="as")[1] == 0.5
    assert config(parameters={"solver.ants": 4, "pheromone.rho": 0.2})[:2] == (4, 0.2)
    with pytest.raises(InputError, match="takes no other preset"):
        config(preset="ils")
    file.write_text("antz = 7")
    with pytest.raises(InputError, match=r"best\.toml: unknown option 'antz'"):
        config()
