"""Write docs/reference.md from the declarations of the options and of the built-in components."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsp4d_core.cli.inventory import Offer, collect, setting, summary
from tsp4d_core.cli.parsing import SolveOptions, flag_rows
from tsp4d_core.options import Option, options_of
from tsp4d_core.registry import catalog
from tsp4d_core.study.keys import ProgramOptions, StudyOptions
from tsp4d_core.tuning.definition import TuningOptions

PAGE = Path(__file__).with_suffix(".md")
_INTRODUCTION = """\
# Options and components

`python docs/reference.py` writes this page from the code. Values after `=` are defaults.

## Options

Each flag is also a keyword of `solve` and a key of a study or a config file, with `_` for `-`.
"""


def _bullets(items: Iterable[str]) -> str:
    return "".join(f"- {item}\n" for item in items).replace("<", "&lt;")


def _option_blocks() -> Iterator[str]:
    for title, flags in SolveOptions().groups([]).items():
        yield f"**{title}**\n"
        yield _bullets(f"`{lead}`: {text}" for lead, text in flag_rows(flags))


def _key(name: str, option: Option) -> str:
    if option.default:
        return f"`{name}={json.dumps(option.default)}`: {option.help}"
    return f"`{name}`: {option.help}"


def _key_blocks() -> Iterator[str]:
    records = {"a study": StudyOptions, "a program": ProgramOptions, "a tuning": TuningOptions}
    for owner, record in records.items():
        yield f"## Keys of {owner}\n"
        yield _bullets(itertools.starmap(_key, options_of(record).items()))


def _entry(offer: Offer) -> str:
    """Its name, the first sentence of its help, and its parameters."""
    sentence = re.split(r"(?<=\.) (?=[A-Z])", summary(offer))[0]
    settings = ", ".join(f"`{setting(parameter)}`" for parameter in offer["parameters"])
    return f"**`{offer['name']}`**: {sentence} {settings}".strip()


def _component_blocks() -> Iterator[str]:
    offers = [offer for offer in collect(None)[0] if offer["package"] == "tsp4d"]
    yield "## Presets\n"
    yield "`tsp4d plugins list --role preset` shows the parts and the budget of each.\n"
    yield _bullets(_entry(offer) for offer in offers if offer["role"] == "preset")
    yield "## Components\n"
    yield "`tsp4d plugins list --role ROLE` explains each parameter.\n"
    for role, group in itertools.groupby(offers, lambda offer: catalog().kind(offer["role"])):
        if role != "preset":
            yield f"### {role}\n\n{catalog().role(role).help}\n"
            yield _bullets(map(_entry, group))


def text() -> str:
    return "\n".join([_INTRODUCTION, *_option_blocks(), *_key_blocks(), *_component_blocks()])


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
