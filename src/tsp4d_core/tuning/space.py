"""The configurations of one arm that a tuner may try."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.interfaces import Component, Team
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.registry import catalog, parameters_of, parse_spec
from tsp4d_core.registry.spec import split_specs
from tsp4d_core.solving import default_preset
from tsp4d_core.study.arms import label
from tsp4d_core.study.keys import at, canonical
from tsp4d_core.tuning.dimensions import Dimension, Setting
from tsp4d_core.tuning.ranges import Values, check_values, declared_values, is_whole
from tsp4d_core.tuning.space_table import SpaceTable, is_tunable


class RefusedError(InputError):
    """Some components do not go together, or do not serve a training instance."""


@attrs.frozen
class _Assembly:
    """The dimensions that are active, once some components are chosen."""

    choices: Sequence[Dimension]
    parameters: Sequence[Dimension]


class Space:
    """The dimensions of an arm, and which of them are active in each configuration.

    A choice is active if the team has its role, and a parameter if the team has its component.

    Args:
        base: the arm's options, which make the default.
        teams_for: gives the team that some options make on each of a few training instances.
    """

    def __init__(
        self,
        base: Mapping[str, Any],
        table: SpaceTable,
        teams_for: Callable[[Mapping[str, Any]], Sequence[Team]],
    ) -> None:
        self.base, self._table, self._teams_for = base, table, teams_for
        self._default_team = teams_for(base)[0]
        self._by_class: dict[tuple[object, ...], list[Dimension]] = {}
        self._unused_keys, self._known_keys = set(table.parameters), set[str]()
        self._begin(table.choices)
        if (usable := self._usable_choices()) != table.choices:
            self._begin(usable)
            self._usable_choices()
        for key in sorted(self._unused_keys):
            raise unknown_name(
                "parameter", canonical(key), sorted(map(canonical, self._known_keys))
            )
        if not any(
            one.is_parameter or len(usable[one.key]) > 1 for one in self.dimensions.values()
        ):
            raise InputError(
                "nothing can vary, since no component declares a range; give a [space]"
            )

    def draw(self, pick: Callable[[Dimension], float]) -> Setting:
        """A setting, with `pick` called for each active dimension. It may raise `RefusedError`."""
        setting: dict[str, float] = {}
        while left := [one for one in self._assemble(setting).choices if one.name not in setting]:
            setting[left[0].name] = pick(left[0])
        return setting | {one.name: pick(one) for one in self._assemble(setting).parameters}

    def changes(self, setting: Setting) -> dict[str, Any]:
        """The options that a setting puts over the base."""
        dimensions = [self.dimensions[name] for name in setting]
        return {one.key: one.option(setting[one.name]) for one in dimensions}

    @property
    def default(self) -> Setting:
        """Those values of the default configuration that lie in the space."""
        start = self._assemble({})
        active = (*start.choices, *start.parameters)
        return {one.name: one.default for one in active if one.default is not None}

    def _begin(self, choices: Mapping[str, tuple[Any, ...]]) -> None:
        self._by_class.clear()
        self._assemblies: dict[frozenset[tuple[str, float]], _Assembly | str] = {}
        self.dimensions: dict[str, Dimension] = {}
        names = {"preset": label(self.base.get("preset", default_preset("solve")))}
        for key, values in choices.items():
            members = (self._default_team.names[one] for one in self._default_team.members(key))
            default = names.get(key) or "+".join(members)
            place = next((at for at, one in enumerate(values) if short(one) == default), None)
            self.dimensions[key] = Dimension(key, key, values, default=place)

    def _usable_choices(self) -> dict[str, tuple[Any, ...]]:
        """Try each choice until it works beside some others. That also finds the parameters."""
        works: set[tuple[str, float]] = set()
        refusals: dict[tuple[str, float], RefusedError] = {}
        settings: list[Setting] = [{}]
        for setting in settings:  # the list grows as choices work
            for one in self._assemble(setting).choices:
                assert isinstance(one.values, tuple)
                for choice in ((one.name, place) for place in range(len(one.values))):
                    if choice not in works and one.name not in setting:
                        try:
                            self._assemble(further := {**setting, one.name: choice[1]})
                        except RefusedError as refusal:
                            refusals.setdefault(choice, refusal)
                        else:
                            works.add(choice)
                            settings.append(further)
        return {key: self._working(key, works, refusals) for key in self._table.choices}

    def _working(
        self, key: str, works: set[tuple[str, float]], refusals: Mapping[Any, RefusedError]
    ) -> tuple[Any, ...]:
        values = self.dimensions[key].values
        assert isinstance(values, tuple)
        working = tuple(one for place, one in enumerate(values) if (key, place) in works)
        for place, one in enumerate(values):
            if (key, place) in works or (working and key in self._table.optional):
                continue
            cause = refusals.get((key, place), "no component uses that role, or one ignores it")
            raise InputError(f"{key} = {short(one)!r}: {cause}")
        return working

    def _assemble(self, choices: Setting) -> _Assembly:
        known = frozenset(choices.items())
        if known not in self._assemblies:
            options = {**self.base, **self.changes(choices)}
            try:
                teams = self._teams_for(options)
            except InputError as refusal:
                self._assemblies[known] = str(refusal)
            else:
                self._assemblies[known] = self._describe(teams, options)
        if isinstance(found := self._assemblies[known], str):
            raise RefusedError(found)
        return found

    def _describe(self, teams: Sequence[Team], options: Mapping[str, Any]) -> _Assembly:
        team, table = teams[0], self._table
        ignored = {role for part in team.components.values() for role in part.ignores}
        # A component comes before those that it uses, since it decides which roles there are.
        keys = [key for key in reversed(team.components) if role_of(key) not in ignored]
        opened = set(table.opened)
        for key in keys:
            is_brought = role_of(key) in opened or table.is_absent or "preset" in opened
            if is_brought and (key in table.opened or key not in table.choices):
                opened |= {role_of(key), *team.components[key].uses}
            else:
                opened.discard(key)
        parameters = []
        for key in filter(is_tunable, keys):
            if all(other.names.get(key) == team.names[key] for other in teams):
                is_given = table.names_parameters_of(key)
                fixed = set() if is_given else set(_fixed_keys(key, options))
                found = self._parameters(team, key) if is_given or role_of(key) in opened else []
                parameters += [one for one in found if one.key not in fixed]
        choices = [self.dimensions[key] for key in ("preset", *keys) if key in table.choices]
        return _Assembly(choices, parameters)

    def _parameters(self, team: Team, key: str) -> list[Dimension]:
        component, name = team.components[key], team.names[key]
        if (key, type(component)) in self._by_class:
            return self._by_class[key, type(component)]
        found = self._by_class[key, type(component)] = []
        varies = role_of(key) in self._table.choices or name != self._default_team.names.get(key)
        parameters = {one.name: one for one in parameters_of(type(component))}
        for parameter, values in self._ranges(component, key, name, team.label(key)).items():
            option = canonical(f"{key}.{parameter}")
            with at(option):
                check_values(component, parameter, values, team.label(key))
            unique = f"{option} ({name})" if varies else option
            while unique in self.dimensions:  # classes of one name from two files
                unique += "'"
            one = Dimension(unique, option, values, is_whole(parameters[parameter]))
            found.append(attrs.evolve(one, default=one.value_of(component.parameters[parameter])))
            self.dimensions[unique] = found[-1]
        return found

    def _ranges(self, component: Component, key: str, name: str, owner: str) -> dict[str, Values]:
        if not self._table.names_parameters_of(key):
            return declared_values(component, owner)
        ranges = {}
        for parameter in component.parameters:
            self._known_keys.add(f"{key}.{parameter}")
            for path in (f"{key}.{parameter}", canonical(f"{key}.{name}.{parameter}")):
                with contextlib.suppress(KeyError):
                    given = self._table.parameters[path]
                    self._unused_keys.discard(path)
                    values = given or declared_values(component, owner).get(parameter)
                    if values is None:
                        raise InputError(f"{path}: {owner} declares no range for it; give one")
                    ranges[parameter] = values
        return ranges


def short(option: Any) -> str:
    """An option's value in words, without the file that a SPEC names."""
    text = label(option)
    with contextlib.suppress(InputError):
        if isinstance(option, str) and (spec := parse_spec(text)).file is not None:
            return spec.name + text.removeprefix(spec.target)
    return text


def _fixed_keys(key: str, options: Mapping[str, Any]) -> Iterator[str]:
    """The keys that the user has set. They stay fixed unless the space names them."""
    yield from options
    role, place = role_of(key), int(key.partition("#")[2] or 1)
    given = options.get(role)
    if isinstance(given, str):
        given = split_specs(given) if catalog().role(role).several else given
    member = given[place - 1] if isinstance(given, list) and place <= len(given) else given
    if isinstance(member, Component):
        member = label(member)
    with contextlib.suppress(InputError):  # the label of an object need not be a SPEC
        if isinstance(member, str):
            yield from (canonical(f"{key}.{name}") for name in parse_spec(member).parameters)
