"""What the installed packages offer, as records and as text."""

import inspect
import itertools
import math
from typing import Any

from tsp4d_core.cli.console import say, say_beside
from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Budget, Component
from tsp4d_core.registry import Entry, Parameter, Preset, catalog, parameters_of
from tsp4d_core.solving.options import flag_for, misnamed_roles

Offer = dict[str, Any]


def collect(role: str | None) -> tuple[list[Offer], list[str]]:
    """A record of each entry that loads, and one line for each that does not."""
    kinds = catalog().kinds if role is None else [catalog().kind(role)]
    offers, failures = [], [*catalog().failures, *misnamed_roles().values()]
    for entry in (each for kind in kinds for each in catalog().entries if each.role == kind):
        try:
            offers.append(_offer(entry))
            catalog().find(entry.role, entry.name)  # raises if two packages claim the name
        except InputError as error:
            failures.append(str(error))
    return offers, list(dict.fromkeys(failures))


def _offer(entry: Entry) -> Offer:
    found = entry.load()
    origin = {"package": entry.package, "version": entry.version}
    head = {"role": _option(entry.role), "name": entry.name, **origin}
    if isinstance(found, Preset):
        return head | {"help": found.help, "parameters": [], **_preset_parts(found)}
    parameters = [_parameter(each) for each in parameters_of(found)]
    return head | {"help": inspect.cleandoc(found.__doc__ or ""), "parameters": parameters}


def _preset_parts(preset: Preset) -> dict[str, Any]:
    """By role, the choices in the order that they are tried; the budget, if it is fixed."""
    roles = {}
    for role, wanted in preset.choices.items():
        roles[_option(role)] = list(map(_name, wanted if isinstance(wanted, tuple) else (wanted,)))
    budget = preset.budget.limits if isinstance(preset.budget, Budget) else None
    return {"roles": roles, "budget": budget}


def _name(choice: Any) -> str:
    if isinstance(choice, list):
        return "+".join(map(_name, choice))
    if isinstance(choice, Component):
        return catalog().name_of(choice)
    return str(getattr(choice, "__name__", choice))


def _parameter(parameter: Parameter) -> dict[str, Any]:
    default = parameter.default
    is_plain = default is None or isinstance(default, str | int)
    is_plain |= isinstance(default, float) and math.isfinite(default)
    return {
        "name": parameter.name,
        "default": default if is_plain else str(default),
        "required": parameter.required,
        "help": parameter.help,
    }


def _option(role: str) -> str:
    return role.replace("_", "-")


def print_offers(offers: list[Offer]) -> None:
    for at, (role, group) in enumerate(itertools.groupby(offers, lambda offer: offer["role"])):
        if at:
            say()
        say(_heading(catalog().kind(role)))
        for offer in group:
            say_beside(f"  {offer['name']:<11} ", f"{summary(offer)} [{offer['package']}]")
            if settings := preset_settings(offer):
                say_beside(" " * 16, ", ".join(settings))
            for parameter in offer["parameters"]:
                say_beside(f"{'':16}{setting(parameter):<20}  ", parameter["help"])


def _heading(kind: str) -> str:
    if kind == "preset":
        return "--preset"
    role = catalog().roles[kind]
    return f"{flag_for(kind) if role.in_team else _option(kind)}  {role.help}".strip()


def summary(offer: Offer) -> str:
    """The first paragraph of its help."""
    return " ".join(offer["help"].split("\n\n")[0].split())


def preset_settings(offer: Offer) -> list[str]:
    flags = [f"{role}={'|'.join(names)}" for role, names in offer.get("roles", {}).items()]
    flags += [f"{limit}={value:g}" for limit, value in (offer.get("budget") or {}).items()]
    return flags


def setting(parameter: dict[str, Any]) -> str:
    if parameter["required"]:
        return f"{parameter['name']} (required)"
    default = parameter["default"]
    return f"{parameter['name']}={default if isinstance(default, str) else str(default).lower()}"
