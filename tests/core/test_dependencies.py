"""The library behaviour behind the bounds in pyproject.toml."""

import tomllib
from pathlib import Path

import pytest
import xlsxwriter
from packaging.requirements import Requirement

from tsp4d_core import load
from tsp4d_plugins.exact.highs import Highs

# The last version with each fault, and the first numba whose internals are not tested.
UNFIT = {"dask": "2026.8.0", "python-calamine": "0.9.0", "highspy": "1.16.0", "numba": "0.69.0"}


def test_versions_with_known_faults_are_not_allowed():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    needs = map(Requirement, project["dependencies"] + project["optional-dependencies"]["cluster"])
    allowed = {need.name: need.specifier for need in needs}
    assert [name for name, version in UNFIT.items() if version in allowed[name]] == []


@pytest.mark.parametrize("style", [32, 33])
def test_a_clock_time_in_an_east_asian_format_is_read_as_hours(tmp_path, style):
    with xlsxwriter.Workbook(tmp_path / "legs.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["from", "to", "cost", "time"], ["A", "B", 1], ["B", "A", 2]]):
            sheet.write_row(row, 0, cells)
        sheet.write_column(1, 3, [0.0625] * 2, book.add_format({"num_format": style}))
    assert load(tmp_path / "legs.xlsx").time[0, 1, 0, 0] == 1.5


def test_highs_takes_our_options_and_what_it_refuses_is_an_error():
    highs = Highs(must_stop=lambda: False)
    with pytest.raises(RuntimeError, match="refused setOptionValue"):
        highs.call("setOptionValue", "no_such_option", 1)
    with pytest.raises(RuntimeError, match="refused addRow"):
        highs.call("addRow", 0, 1, 1, [0], [1.0])
