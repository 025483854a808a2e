"""Reading the tour that an outside program wrote. Any value that it claims is ignored."""

from __future__ import annotations

import re
from pathlib import Path

from tsp4d_core.errors import InputError
from tsp4d_core.formats import load_result, load_tour, read_text
from tsp4d_core.formats.messages import quoted
from tsp4d_core.formats.plans import PlannedStop
from tsp4d_core.interfaces import Run
from tsp4d_core.model import Tours
from tsp4d_core.solving.completion import complete_tour
from tsp4d_core.solving.plans import planned


def read_answer(file: Path, run: Run) -> Tours:
    """From a TSPLIB tour, a list of numbers or a result. An order alone gets the best legs."""
    if not file.is_file():
        raise InputError("the program wrote no tour")
    try:
        text, instance = read_text(file), run.instance
        if text.lstrip().startswith("{"):
            return complete_tour(run, planned(load_result(file).plan or ()))
        words = load_tour(file) if "TOUR_SECTION" in text.upper() else re.findall(r"[^\s,]+", text)
        places = _positions(words, instance.size)
        if places and not 0 <= min(places) <= max(places) < instance.size:
            raise InputError(f"it has a city outside 1 to {instance.size}")
        return complete_tour(run, [PlannedStop(instance.cities[at]) for at in places])
    except InputError as error:
        cause = str(error).removeprefix(f"{file}: ")
        raise InputError(f"the program's tour is invalid: {cause}") from None


def _positions(words: list[str], size: int) -> list[int]:
    """Cities count from 1 or, if there is a 0, from that. Concorde puts their number first."""
    while words and words[-1] in ("-1", "EOF"):
        words.pop()
    for word in words:
        if not re.fullmatch("[0-9]{1,9}", word):
            raise InputError(f"{quoted(word)} is not the number of a city")
    numbers = list(map(int, words))
    if 0 not in numbers:
        return [number - 1 for number in numbers]
    return numbers[1:] if numbers[0] == size == len(numbers) - 1 else numbers
