"""What a file's name says."""

import os
import re
from pathlib import Path

TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx")


def is_packed(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if is_packed(path) else path


def extension(path: Path) -> str:
    """In lower case, and without .gz."""
    return _unpacked(path).suffix.lower()


def instance_name(path: Path) -> str:
    """The name without its extension. The number that ends "rc201.0" is part of the name."""
    return _unpacked(path).name if extension(path)[1:].isdigit() else _unpacked(path).stem


def is_table(path: Path) -> bool:
    return extension(path) in (*TABLE_EXTENSIONS, ".txt")


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def delimiter_of(path: Path) -> str:
    """The delimiter to write. A reader finds it from the content."""
    return "\t" if path.suffix.lower() == ".tsv" else ","


def city_file_beside(path: Path, table: str = "cities") -> Path | None:
    """trip.cities.csv and trip.modes.csv go with trip.csv. Other formats hold all in one file."""
    if not is_table(path) or is_workbook(path):
        return None
    return path.with_name(f"{_unpacked(path).stem}.{table}{_unpacked(path).suffix}")


def file_read_beside(path: Path, table: str) -> Path | None:
    """The file with the cities or the modes that is read with `path` unless another is named.

    That is trip.cities.csv for trip.csv, and cities.csv for legs.csv, with any ending of a table.
    """
    if is_workbook(path):
        return None
    stem = _unpacked(path).stem
    stems = [f"{stem}{mark}{table}" for mark in "._-"]
    if table == "cities" and re.search(r"(?<![a-z])legs(?![a-z])", stem):
        stems.append(re.sub(r"(?<![a-z])legs(?![a-z])", table, stem))
    endings = (_unpacked(path).suffix, *TABLE_EXTENSIONS, ".txt")
    names = (
        f"{one}{ending}{packed}" for one in stems for ending in endings for packed in ("", ".gz")
    )
    return next((file for file in map(path.with_name, names) if os.path.isfile(file)), None)  # noqa: PTH113
