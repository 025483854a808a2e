"""What JSON instances and results share."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.limits import FORMAT_VERSION, check_version

_encode = json.JSONEncoder(allow_nan=False).encode


def checked_document(document: object, kind: str) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f'expected an object that begins {{"format": "{kind}"')
    if document.get("format", kind) != kind:
        raise InputError(f"format is {quoted(document['format'])}, but {kind!r} is needed here")
    check_version(document.get("version", FORMAT_VERSION))
    return document


def document_text(kind: str, fields: Mapping[str, Any]) -> str:
    """Strict ASCII JSON with one field per line, and one line for each object in a list."""
    lines = []
    for key, value in {"format": kind, "version": FORMAT_VERSION, **fields}.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines.append(f'"{key}": [\n  ' + ",\n  ".join(map(_encode, value)) + "\n ]")
        else:
            lines.append(f'"{key}": {_encode(value)}')
    return "{\n " + ",\n ".join(lines) + "\n}"


def parse_json(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is empty or cut off" if cut_off else error.msg.removesuffix(" at")
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
        ) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        values = " and ".join([quoted(value) for other, value in pairs if other == key][:2])
        raise InputError(f"the key {quoted(key)} occurs twice in one object, with {values}")
    return fields
