"""Write docs/reference.md from the declarations of the options and of the built-in components."""

import itertools
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from tsp4d_core.cli.inventory import Offer, collect, preset_settings, setting, summary
from tsp4d_core.cli.parsing import SolveOptions, flag_rows
from tsp4d_core.options import Option, options_of
from tsp4d_core.registry import catalog
from tsp4d_core.study.keys import ProgramOptions, StudyOptions
from tsp4d_core.tuning.definition import TuningOptions

PAGE = Path(__file__).with_suffix(".md")
_INTRODUCTION = """\
# Options and components

`python docs/reference.py` writes this page from the code. `tsp4d solve --help` and
`tsp4d plugins list` print the same, with your installed plugins. Values after `=` are defaults.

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


def _parts(settings: Iterable[str]) -> str:
    return ", ".join(f"`{part.replace('|', '`/`')}`" for part in settings)


def _preset_blocks(offers: Sequence[Offer]) -> Iterator[str]:
    """The choice of stays that most presets share is given once."""
    parts = Counter(part for offer in offers for part in preset_settings(offer))
    usual = next(part for part, _ in parts.most_common() if part.startswith("stay="))
    yield "## Presets\n"
    yield (
        "Of several choices, the first that accepts the problem is used. A solver that needs a\n"
        f"stay optimizer has {_parts([usual])}, unless another is named.\n"
    )
    yield _bullets(
        f"**`{offer['name']}`**: {summary(offer)} "
        + _parts(part for part in preset_settings(offer) if part != usual)
        for offer in offers
    )


def _components(offers: Iterable[Offer]) -> Iterator[str]:
    """A parameter that several components share is explained once."""
    explained = set()
    for offer in offers:
        parameters = []
        for each in offer["parameters"]:
            help = "" if (each["name"], each["help"]) in explained else each["help"]
            explained.add((each["name"], each["help"]))
            parameters.append(f"`{setting(each)}` {help}".strip())
        yield f"**`{offer['name']}`**: {summary(offer)} {'; '.join(parameters)}".strip()


def _component_blocks() -> Iterator[str]:
    offers = [offer for offer in collect(None)[0] if offer["package"] == "tsp4d"]
    for kind, group in itertools.groupby(offers, lambda offer: catalog().kind(offer["role"])):
        if kind == "preset":
            yield from _preset_blocks(list(group))
        else:
            yield f"## {kind}\n\n{catalog().role(kind).help}\n"
            yield _bullets(_components(group))


def text() -> str:
    return "\n".join([_INTRODUCTION, *_option_blocks(), *_key_blocks(), *_component_blocks()])


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
