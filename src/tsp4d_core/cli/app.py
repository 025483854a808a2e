"""The tree of commands."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from tsp4d_core.cli import compile, experiments, front, instances, plugins, solve, study
from tsp4d_core.cli.console import say, write
from tsp4d_core.cli.messages import messages_as_lines
from tsp4d_core.cli.parsing import Signature, UsageError, help_page
from tsp4d_core.cli.status import Status, report_fault
from tsp4d_core.errors import unknown_name

# In a group of commands, the key "" holds the group's help.
COMMANDS: dict[str, Any] = {
    "": "Plan tours that choose the order, the route and vehicle of each leg, and the stays.\n\n"
    "Try: tsp4d solve paper-20-s1 --preset fast\n\n"
    "tsp4d COMMAND --help explains a command, and tsp4d --version shows the version.",
    "solve": solve.solve,
    "evaluate": solve.evaluate,
    "verify": solve.verify,
    "front": front.front,
    "pick": front.pick,
    "sweep": experiments.sweep,
    "paper": experiments.paper,
    "generate": instances.generate,
    "convert": instances.convert,
    "tune": study.tune,
    "compile": compile.compile_kernels,
    "study": {
        "": "Run an ablation study and report on it.",
        "run": study.run,
        "report": study.report,
        "export": study.export,
    },
    "plugins": {
        "": "List, create and check components.",
        "list": plugins.list_plugins,
        "new": plugins.new,
        "check": plugins.check,
    },
}
_HELP = {"-h", "--help"}


def run(words: Sequence[str]) -> int:
    with messages_as_lines():
        try:
            return int(_dispatch("tsp4d", COMMANDS, words or ["--help"]) or Status.OK)
        except Exception as error:
            return int(report_fault(error))


def _dispatch(name: str, group: Mapping[str, Any], words: Sequence[str]) -> int | None:
    commands = {key: command for key, command in group.items() if key}
    if not words:
        raise UsageError(name, "a command is missing")
    word, rest = words[0], words[1:]
    if word in _HELP:
        rows = [(key, _summary(command)) for key, command in commands.items()]
        write(help_page(f"{name} COMMAND [ARGS]", group[""], {"Commands": rows}))
    elif word == "--version":
        import importlib.metadata

        say(f"tsp4d {importlib.metadata.version('tsp4d')}")
    elif word not in commands:
        raise UsageError(name, str(unknown_name("command", word, commands)))
    elif isinstance(commands[word], Mapping):
        return _dispatch(f"{name} {word}", commands[word], rest)
    else:
        signature = Signature(f"{name} {word}", commands[word], rest)
        if not _HELP.intersection(rest):
            status: int | None = commands[word](**signature.read())
            return status
        write(signature.help())
    return None


def _summary(command: Any) -> str:
    about = command[""] if isinstance(command, Mapping) else inspect.getdoc(command)
    return str(about).partition("\n")[0]
