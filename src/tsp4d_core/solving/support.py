"""Checking that each component declares the rules in force."""

from __future__ import annotations

from collections.abc import Iterable

from tsp4d_core.errors import RefusalError, unknown_name
from tsp4d_core.interfaces import Team
from tsp4d_core.model import ALL_RULES, Instance
from tsp4d_core.model.rule_options import COLUMN_RULES
from tsp4d_core.model.rules import RULE_SOURCES


class UnawareOfColumnsError(RefusalError):
    """A component lacks a rule that only city columns ask for.

    A program may be older than the meaning of those columns, so the run goes on without them.
    """

    def __init__(self, label: str, columns: tuple[str, ...]) -> None:
        super().__init__(label, columns)
        self.label, self.columns = label, columns

    def __str__(self) -> str:
        return f"{self.label} does not declare that it serves {_column_words(self.columns)}"


def check_support(team: Team, instance: Instance, role: str) -> None:
    """Raise `RefusalError` unless the component in `role` serves every rule that can affect it."""
    component, label = team.components[role], team.label(role)
    for name in sorted(set(component.supports) - ALL_RULES):
        raise RefusalError(f"{label} supports an {unknown_name('rule', name, sorted(ALL_RULES))}")
    needed = instance.rules.names if role == "objective" else _binding_rules(team, instance)
    unserved = needed - component.served_rules()
    if not unserved:
        return
    by_flags = [
        source for name, source in RULE_SOURCES.items() if name in unserved - {*COLUMN_RULES}
    ]
    if by_flags:
        raise RefusalError(f"{label} cannot serve {' and '.join(by_flags)}: {_cause(unserved)}")
    columns = _columns(unserved, instance)
    # A solver that declares any rule was written after these columns, so it is refused instead.
    if role != "solver" or not component.supports:
        raise UnawareOfColumnsError(label, columns)
    flags = " ".join(f"--ignore {column}" for column in columns)
    raise RefusalError(
        f"{label} cannot serve {_column_words(columns)}: {_cause(unserved)}; "
        f"choose another, or solve without that rule with {flags}"
    )


def check_columns_read(team: Team, instance: Instance) -> None:
    """Raise if the objective has read a rule's column itself, and does not declare that rule.

    It may give the column its own meaning, such as a service time that would then count twice.
    """
    undeclared = _columns(instance.rules.names - set(team.objective.supports), instance)
    columns = tuple(column for column in undeclared if column in instance.attributes_read)
    if columns:
        raise UnawareOfColumnsError(team.label("objective"), columns)


def _columns(rules: Iterable[str], instance: Instance) -> tuple[str, ...]:
    """The city columns that put these rules in force."""
    return tuple(
        column
        for name in sorted(rules)
        for column in COLUMN_RULES.get(name, ())
        if column in instance.city_attributes and column not in instance.rule_options.ignore
    )


def _binding_rules(team: Team, instance: Instance) -> frozenset[str]:
    """The instance's rules, less those that can change no plan's score under this objective."""
    names = instance.rules.names
    if not names or team.objective.has_stays:
        return names
    terms = team.objective.terms(instance)
    if terms is None or terms.rules is None or terms.guides_only or terms.duration_legs is not None:
        return names
    return names - {"stay_limits"} - (set() if terms.change_cost else {"changes"})


def _cause(unserved: Iterable[str]) -> str:
    return f"its `supports` lacks {', '.join(sorted(unserved))}"


def _column_words(columns: tuple[str, ...]) -> str:
    return f"the city column{'s' * (len(columns) > 1)} {', '.join(columns)}"
