"""One arm on one instance: what identifies its runs, and what a child needs to make them."""

from __future__ import annotations

import numbers
import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.code_hash import digest_of
from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Budget, Team
from tsp4d_core.model import Instance
from tsp4d_core.registry import parse_spec
from tsp4d_core.roles import Metric
from tsp4d_core.solving import Setup
from tsp4d_core.solving.problem import instance_options, posed_instance
from tsp4d_core.solving.setup import bounding_team
from tsp4d_core.study.arms import label
from tsp4d_core.study.fingerprints import Fingerprinter

REFERENCE_SEED = 0
NARROWING_OPTIONS = ("route", "vehicle")


@attrs.frozen(kw_only=True)
class Cell:
    """One arm on one instance. Runs with the same `key` and seed are the same run.

    Attributes:
        arm: None for a reference.
        problem, config: as in a result.
        sources: the hash of each component's source, by role, and of each observer's.
        goal: in words, what the value measures.
        recipe: a pickled `Recipe`.
    """

    instance: str
    arm: str | None
    key: str
    problem: Mapping[str, Any]
    config: Mapping[str, Any]
    sources: Mapping[str, str]
    goal: str
    maximize: bool
    recipe: bytes


@attrs.frozen
class Recipe:
    """A setup without its instance, and `how`: further keywords of `execute`.

    `data` holds the hashes of each role's data files, and `metrics` the metrics by their keys.
    """

    team: Team
    budget: Budget
    preset: str | None
    problem: Mapping[str, Any]
    how: Mapping[str, Any]
    data: Mapping[str, list[str]]
    metrics: Mapping[str, Metric]

    def setup(self, instance: Instance) -> Setup:
        posed = posed_instance(instance, self.problem, self.team)
        return Setup(instance, posed, self.team, self.budget, self.preset, options=self.problem)


def make_cell(
    instance: str,
    arm: str | None,
    setup: Setup,
    how: Mapping[str, Any],
    hasher: Fingerprinter,
    metrics: Mapping[str, Metric] | None = None,
) -> Cell:
    """The cell of a setup. Metrics are no part of its key, since they cannot change a run."""
    team, problem = setup.team, setup.description()
    del problem["name"]
    axes = setup.options.get("axes")
    sources, parts = {}, {}
    for role, component in team.components.items():
        try:
            sources[role] = hasher.fingerprint(type(component), team.label(role))
            parts[role] = hasher.fingerprint(component, team.label(role))
        except RecursionError:
            raise InputError(f"{team.label(role)} refers to data nested too deeply") from None
    if how["bound"]:
        parts["bound"] = hasher.fingerprint(bounding_team(setup).solver, "the bounding solver")
    sources |= hasher.observers
    parts |= hasher.observers
    first_plan = how["warm_start"] and [attrs.astuple(stop) for stop in how["warm_start"].plan]
    identity = problem, parts, setup.budget.limits, int(how["threads"]), how["bound"], first_plan
    return Cell(
        instance=instance,
        arm=arm,
        key=digest_of(identity),
        problem=problem,
        config=setup.config() | {"threads": int(how["threads"])},
        sources=sources,
        goal=_goal(setup),
        maximize=axes is not None or team.objective.sense.sign > 0,
        recipe=_pickled_recipe(setup, how, metrics or {}, hasher),
    )


def _pickled_recipe(
    setup: Setup, how: Mapping[str, Any], metrics: Mapping[str, Metric], hasher: Fingerprinter
) -> bytes:
    problem = instance_options(setup.options)
    data = hasher.data_files.of_team(setup.team)
    recipe = Recipe(setup.team, setup.budget, setup.preset, problem, how, data, metrics)
    try:
        return hasher.pickled(recipe)
    except (pickle.PickleError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"a component cannot be sent to another process: {error}") from error


def _goal(setup: Setup) -> str:
    """The objective, and the options that change what its value means.

    A route or a vehicle only narrows the choice, so such arms are ranked with the full model.
    """
    options, words = setup.options, [label(setup.team.objective)]
    given = options.get("objective")
    if isinstance(given, str) and (file := parse_spec(given).file):
        words[0] += f" of {Path(file).name}"
    if "axes" in options:
        words[0] = f"hypervolume of {' and '.join(options['axes'])}".replace("profit", words[0])
    # The rules are in one spelling, so that `cap = "co2=5"` and `cap = {co2 = 5}` share a goal.
    given_rules = setup.instance.rule_options.keywords()
    for key, value in (instance_options(options) | given_rules).items():
        if key not in NARROWING_OPTIONS and value is not False:
            words.append(
                key.replace("_", " ") + ("" if value is True else f" {_amount(key, value)}")
            )
    return ", ".join(words)


def _amount(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return " and ".join(f"{name}={limit:.12g}" for name, limit in value.items())
    if isinstance(value, list):
        return " and ".join(value)
    is_number = isinstance(value, numbers.Real) and key != "start"
    return f"{float(value):.12g}" if is_number else label(value)
