"""Choosing one of the installed readers for a file."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from tsp4d_core.errors import InputError, PluginError
from tsp4d_core.formats.file_names import extension, is_packed
from tsp4d_core.formats.text import read_start
from tsp4d_core.generation import NAME_FORM
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.registry import Entry, build, catalog
from tsp4d_core.registry.hooks import PROJECT
from tsp4d_core.roles import Reader

_PLAIN_TEXT_READER = "table"


class _Offer(NamedTuple):
    entry: Entry
    reader: Reader

    @property
    def is_built_in(self) -> bool:
        return self.entry.package == PROJECT

    def __str__(self) -> str:
        return f"reader {self.entry.name!r} of the package {self.entry.package}"


def reader_for(path: Path) -> tuple[str, Reader]:
    """The reader for a file, and its name: by the extension, or else by the content."""
    ending = extension(path)
    if is_packed(path) and ending in (".npz", ".xlsx"):
        raise InputError("only text formats are read from .gz; unpack this file first")
    offers, failures = _installed()
    found = [offer for offer in offers if ending in map(str.lower, offer.reader.extensions)]
    if len(found) > 1:
        # A plugin takes a file from a built-in reader only if it knows the content.
        knowing = [offer for offer in _recognising(found, path) if not offer.is_built_in]
        found = knowing or [offer for offer in found if offer.is_built_in] or found
    elif not found:
        _require_file(path)
        knowing = _recognising(offers, path)
        found = [offer for offer in knowing if not offer.is_built_in] or knowing[:1]
    if not found and (ending == ".txt" or (is_packed(path) and not ending)):
        found = [offer for offer in offers if offer.entry.name == _PLAIN_TEXT_READER][:1]
    if not found:
        endings = dict.fromkeys(one for offer in offers for one in offer.reader.extensions)
        known = ", ".join([*endings, ".txt"]) + "".join(f" ({line})" for line in failures)
        raise InputError(f"the extension must say which format this is: one of {known}")
    if len(found) > 1:
        raise InputError(f"both {found[0]} and {found[1]} take it; choose with --use reader=NAME")
    return found[0].entry.name, found[0].reader


def _installed() -> tuple[list[_Offer], list[str]]:
    """The readers that load, and a line for each that does not."""
    offers, failures = [], list(catalog().failures)
    for entry in (entry for entry in catalog().entries if entry.role == "reader"):
        try:
            offers.append(_Offer(entry, build(entry.load(), {}, f"reader {entry.name!r}")))
        except InputError as error:
            failures.append(str(error))
    return offers, failures


def _require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError("this is a folder, not a file")
    if not path.exists():
        hint = "" if path.suffix else f", and a generated instance's name is {NAME_FORM}"
        raise InputError(f"no such file{hint}")


def _recognising(offers: list[_Offer], path: Path) -> list[_Offer]:
    start = read_start(path) if path.is_file() else ""
    knowing = []
    for offer in offers:
        try:
            knowing += [offer] if offer.reader.recognises(start) else []
        except Exception as error:
            fault = describe_fault(error, error.__traceback__)
            raise PluginError(f"{offer} failed: {fault}") from error
    return knowing
