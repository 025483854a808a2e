"""What can go wrong, sorted by whose move it is next."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Any

_MOST_NAMES_LISTED = 15


class InputError(ValueError):
    """Bad data or usage. The message is one line that names the place and the cause."""


class RefusalError(InputError):
    """A component cannot serve this problem. Give the reason; the framework adds the names."""


class PluginError(RuntimeError):
    """A component raised, or returned something invalid. The message names the component."""


class InputWarning(UserWarning):
    """The input was read, but part of it is ignored or looks unintended."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` is the `Result` with the best plan so far."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


def attributed(error: Exception) -> Exception:
    """Mark an error whose origin is settled, so that the roles further out are not blamed."""
    vars(error)["_attributed"] = True
    return error


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if nearest:
        advice = f"did you mean {by_folded[nearest[0]]!r}?"
    elif by_folded:
        listed = list(by_folded.values())[:_MOST_NAMES_LISTED]
        if len(by_folded) > len(listed):
            listed.append("...")
        advice = "choose from " + ", ".join(listed)
    else:
        advice = "there are none"
    return InputError(f"unknown {kind} {name!r}; {advice}")
