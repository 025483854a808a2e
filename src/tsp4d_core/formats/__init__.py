"""Reading and writing instances and results, and generating instances."""

from tsp4d_core.formats.loading import Source, generate, load
from tsp4d_core.formats.results import front_json, load_front, load_result, result_json
from tsp4d_core.formats.saving import check_saveable, paths_written, save
from tsp4d_core.formats.text import read_text
from tsp4d_core.formats.tsplib import load_tour
from tsp4d_core.generation import is_generated_name
from tsp4d_core.load_options import Reading

__all__ = [
    "Reading",
    "Source",
    "check_saveable",
    "front_json",
    "generate",
    "is_generated_name",
    "load",
    "load_front",
    "load_result",
    "load_tour",
    "paths_written",
    "read_text",
    "result_json",
    "save",
]
