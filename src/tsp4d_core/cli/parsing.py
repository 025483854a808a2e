"""A command is a function, and its signature gives its arguments, flags and help.

Each parameter is `Annotated` with an `Option`. Those before the `*` are arguments and the others
are flags. `**options` is annotated with `SolveOptions`, and gets the flags of `solve` as text.
"""

from __future__ import annotations

import argparse
import contextlib
import difflib
import inspect
import itertools
import re
import textwrap
import typing
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NoReturn

import attrs

from tsp4d_core.cli.console import stdout_to_stderr, terminal_width
from tsp4d_core.errors import InputError
from tsp4d_core.options import Option

Command = Callable[..., int | None]

_TITLES = {
    "algorithm": "Algorithm",
    "run": "Run",
    "limits": "Limits (the first one reached ends a run; any one replaces the preset's)",
    "problem": "Problem and rules",
    "reading": "Reading files",
}
_FLAG_WIDTH, _WIDEST_HELP = 27, 100
_REQUIRED = inspect.Parameter.empty


@attrs.frozen
class SolveOptions:
    """Which options of `solve` a command takes: whole groups and single ones, less some."""

    taken: Collection[str] = tuple(_TITLES)
    without: Collection[str] = ()

    def groups(self, words: Sequence[str]) -> dict[str, list[Option]]:
        from tsp4d_core.solving.options import option_groups

        with stdout_to_stderr():
            groups = option_groups(_rules_named_in(words))
        return {
            _TITLES[group]: [
                each
                for name, each in options.items()
                if (group in self.taken or name in self.taken) and name not in self.without
            ]
            for group, options in groups.items()
        }


def _rules_named_in(words: Sequence[str]) -> Any:
    """The rules that --use or a config file names, since their options are flags too."""
    from tsp4d_core.solving.options import spread, with_config

    parser = _Parser("tsp4d", [Option("", name="use", repeat=True), Option("", name="config")])
    given = vars(parser.parse_known_args(words)[0])
    config = given["config"][-1] if "config" in given else None
    return with_config(spread({"use": given.get("use"), "config": config})).get("rule")


class UsageError(InputError):
    """The words do not make a command."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{cause} (see {name} --help)")


class _Parser(argparse.ArgumentParser):
    """It keeps every value of a flag, so that a repeated one can be refused."""

    def __init__(self, name: str, flags: Iterable[Option]) -> None:
        super().__init__(
            name, add_help=False, allow_abbrev=False, argument_default=argparse.SUPPRESS
        )
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e3 too
        for flag in flags:
            action = "store_true" if flag.is_switch else "append"
            self.add_argument(flag.flag, dest=flag.name, action=action)

    def error(self, message: str) -> NoReturn:
        raise UsageError(self.prog, message)


class Signature:
    """The arguments and flags of a command, for one command line."""

    def __init__(self, name: str, command: Command, words: Sequence[str]) -> None:
        self._name, self._command, self._words = name, command, words
        self._arguments: list[Option] = []
        self._own: list[Option] = []
        self._shared: Mapping[str, list[Option]] = {}
        hints = typing.get_type_hints(command, include_extras=True)
        for key, parameter in inspect.signature(command).parameters.items():
            kind, declared = typing.get_args(hints[key])
            if parameter.kind is parameter.VAR_KEYWORD:
                self._shared = declared.groups(words)
                continue
            declared = attrs.evolve(declared, name=key, type=kind, default=parameter.default)
            is_flag = parameter.kind is parameter.KEYWORD_ONLY
            (self._own if is_flag else self._arguments).append(declared)

    def read(self) -> dict[str, Any]:
        """The keywords with which to call the command."""
        flags = [*itertools.chain(*self._shared.values()), *self._own]
        found, rest = _Parser(self._name, flags).parse_known_args(self._words)
        keywords = self._read_arguments(rest, [flag.flag for flag in flags])
        for flag in flags:
            value = getattr(found, flag.name, None)
            if value is None and flag.default is _REQUIRED:
                raise UsageError(self._name, f"{flag.flag} is required")
            if isinstance(value, list) and not flag.repeat:
                if len(value) > 1:
                    raise InputError(f"{flag.flag} is given twice, but it takes one value")
                value = value[0]
            if value is not None:
                keywords[flag.name] = flag.checked(value) if flag in self._own else value
        return keywords

    def _read_arguments(self, words: list[str], flags: Sequence[str]) -> dict[str, Any]:
        for word in itertools.takewhile("--".__ne__, words):
            if re.match(r"--?[a-zA-Z]", word):
                nearest = difflib.get_close_matches(word.partition("=")[0], flags, n=1)
                hint = f"; did you mean {nearest[0]}?" if nearest else ""
                raise UsageError(self._name, f"no such option: {word}{hint}")
        with contextlib.suppress(ValueError):
            words.remove("--")
        values = {}
        for argument in self._arguments:
            if argument.repeat:
                values[argument.name], words = words, []
            elif words:
                values[argument.name] = argument.checked(words.pop(0))
            elif argument.default is _REQUIRED:
                raise UsageError(self._name, f"{argument.metavar} is missing")
        if words:
            raise UsageError(self._name, f"unexpected argument {words[0]!r}")
        return values

    def help(self) -> str:
        names = [
            each.metavar if each.default is _REQUIRED else f"[{each.metavar}]"
            for each in self._arguments
        ]
        sections = {"Arguments": [(each.metavar, _described(each)) for each in self._arguments]}
        for title, flags in {**self._shared, "Options": self._own}.items():
            sections[title] = flag_rows(flags)
        usage = " ".join([self._name, "[OPTIONS]", *names])
        return help_page(usage, inspect.getdoc(self._command) or "", sections)


def flag_rows(flags: Iterable[Option]) -> list[tuple[str, str]]:
    """Neighbours with the same help share a row, as in `--route, --vehicle NAME`."""
    rows = []
    for text, group in itertools.groupby(flags, key=_described):
        same = list(group)
        value = "" if same[-1].is_switch else same[-1].metavar or "VALUE"
        rows.append((f"{', '.join(each.flag for each in same)} {value}".strip(), text))
    return rows


def _described(option: Option) -> str:
    if option.repeat and not option.metavar.endswith("..."):
        return f"{option.help.removesuffix('.')} (repeatable)."
    if option.default and option.default is not _REQUIRED:
        return f"{option.help}  [default: {option.default}]"
    return option.help


def help_page(usage: str, about: str, sections: Mapping[str, Sequence[tuple[str, str]]]) -> str:
    width = max(min(terminal_width(), _WIDEST_HELP), 2 * _FLAG_WIDTH)
    blocks = [f"Usage: {usage}"]
    for paragraph in about.split("\n\n"):
        blocks.append(textwrap.indent(textwrap.fill(paragraph, width - 2), "  "))
    for title, rows in sections.items():
        if rows:
            blocks.append("\n".join([f"{title}:", *_aligned(rows, width)]))
    return "\n\n".join(blocks) + "\n"


def _aligned(rows: Sequence[tuple[str, str]], width: int) -> Iterable[str]:
    margin = min(max(len(lead) for lead, _ in rows) + 4, _FLAG_WIDTH)
    for lead, text in rows:
        lead = f"  {lead}  "
        if len(lead) > margin:
            yield lead.rstrip()
            lead = ""
        for line in textwrap.wrap(text, width - margin, break_on_hyphens=False) or [""]:
            yield (lead.ljust(margin) + line).rstrip()
            lead = ""
