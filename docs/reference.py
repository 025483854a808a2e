"""Write docs/reference.md from the declarations of the options and of the built-in components."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from tsp4d_core.cli.inventory import Offer, collect, preset_settings, setting, summary
from tsp4d_core.cli.parsing import SolveOptions, flag_rows
from tsp4d_core.options import options_of
from tsp4d_core.registry import catalog
from tsp4d_core.study.keys import ProgramOptions, StudyOptions
from tsp4d_core.tuning.definition import TuningOptions

PAGE = Path(__file__).with_suffix(".md")
_INTRODUCTION = """\
# Options and components

`python docs/reference.py` writes this page from the code. `tsp4d solve --help` and
`tsp4d plugins list` print the same, with your installed plugins.

## Options

Each flag is also a keyword of `solve` and a key of a study or a config file, with `_` for `-`.
"""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", r"\|").replace("<", "&lt;") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def _option_blocks() -> Iterator[str]:
    for title, flags in SolveOptions().groups([]).items():
        yield _table([title, "Meaning"], [(f"`{lead}`", text) for lead, text in flag_rows(flags)])


def _key_blocks() -> Iterator[str]:
    records = {"a study": StudyOptions, "a program": ProgramOptions, "a tuning": TuningOptions}
    for owner, record in records.items():
        yield f"## Keys of {owner}\n"
        rows = [
            (f"`{key}`", f"`{json.dumps(each.default)}`" if each.default else "", each.help)
            for key, each in options_of(record).items()
        ]
        yield _table(["Key", "Default", "Meaning"], rows)


def _preset_row(offer: Offer) -> list[str]:
    parts = (f"`{part.replace('|', '`/`')}`" for part in preset_settings(offer))
    return [f"`{offer['name']}`", summary(offer), ", ".join(parts)]


def _component_rows(offers: Iterable[Offer]) -> Iterator[list[str]]:
    """A parameter that several components share is explained once."""
    explained = set()
    for offer in offers:
        parameters = []
        for each in offer["parameters"]:
            help = "" if (each["name"], each["help"]) in explained else each["help"]
            explained.add((each["name"], each["help"]))
            parameters.append(f"`{setting(each)}` {help}".strip())
        yield [f"`{offer['name']}`", summary(offer), "; ".join(parameters)]


def _component_blocks() -> Iterator[str]:
    offers = [offer for offer in collect(None)[0] if offer["package"] == "tsp4d"]
    for kind, group in itertools.groupby(offers, lambda offer: catalog().kind(offer["role"])):
        if kind == "preset":
            yield "## Presets\n\nOf several choices, the first that accepts the problem is used.\n"
            yield _table(["Name", "Algorithm", "Parts and limits"], map(_preset_row, group))
        else:
            yield f"## {kind}\n\n{catalog().role(kind).help}\n"
            yield _table(["Name", "Does", "Parameters, with defaults"], _component_rows(group))


def text() -> str:
    return "\n".join([_INTRODUCTION, *_option_blocks(), *_key_blocks(), *_component_blocks()])


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
