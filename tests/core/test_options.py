"""An option is declared once, as a field of a record."""

from __future__ import annotations

from pathlib import Path

import attrs
import pytest

from tsp4d_core import InputError
from tsp4d_core.options import files_of, listed, option, read_options, stored_options


@attrs.frozen
class Sample:
    cost: float = option(0.0, "A cost.", at_least=0)
    wait: float | str | None = option(None, "A time.")
    table: Path | None = option(None, "A file.")
    name: str | None = option(None, "A name.")
    strict: bool = option(False, "A flag.")
    skip: tuple[str, ...] = option((), "Names.", repeat=True, read=lambda x: tuple(listed(x)))


def test_text_and_objects_give_the_same_record_and_it_survives_storing():
    typed = {"cost": "2.5", "wait": "1 h", "table": "a.csv", "skip": "x", "name": "None"}
    record = read_options(Sample, typed | {"strict": None, "other": 1})
    assert record == Sample(cost=2.5, wait="1 h", table=Path("a.csv"), skip=("x",), name="None")
    assert stored_options(record) == typed | {"cost": 2.5, "skip": ["x"]}
    assert read_options(Sample, stored_options(record)) == record
    assert files_of(record) == [Path("a.csv")]


@pytest.mark.parametrize("given", [{"cost": -1}, {"cost": "nan"}, {"strict": 7}, {"table": 3}])
def test_a_bad_value_names_its_flag(given):
    with pytest.raises(InputError, match=f"--{next(iter(given))} must be"):
        read_options(Sample, given)
