"""Instances as CSV, TSV, workbooks and JSON. Importing this package loads pyarrow.

Reading takes these steps:

1. `delimited`, `workbook` or `records` turns a file into grids of text.
2. `reader` chooses the grids with the legs, the cities and the modes.
3. `table` finds a grid's columns by their titles, or `matrix` finds a square in it.
4. `numbers` and `spans` read a column, with the cell parser in `formats.quantities`.
5. `leg_table`, `city_table` and `place_table` give the columns their meaning, and `building`
   brings them to common units and makes the instance.

A new title belongs in `formats.titles`, and a new way to write a value in `formats.quantities`.
"""

from tsp4d_core.formats.tables.reader import read_table, read_tables
from tsp4d_core.formats.tables.records import read_json
from tsp4d_core.formats.tables.table import Table

__all__ = ["Table", "read_json", "read_table", "read_tables"]
