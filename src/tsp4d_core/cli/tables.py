"""A front and a sweep as a person reads them."""

from tsp4d_core.cli.console import say, say_beside, say_table
from tsp4d_core.display import column, counted, heading, number
from tsp4d_core.experiments import Sweep
from tsp4d_core.model import Front
from tsp4d_core.model.front import spread
from tsp4d_core.registry import default_preset

_MOST_ROWS = 25
_MOST_STRETCHES = 8


def print_front(front: Front, *, full: bool) -> None:
    count = len(front.points)
    say(f"{front.problem['name']}: {' against '.join(front.axes)}, {counted(count, 'point')}")
    shown = sorted({*spread(front.values, count if full else _MOST_ROWS).tolist(), *front.marks})
    if shown:
        say()
        _print_table(front, shown)
    say()
    facts = [("Proof", _proof(front))]
    if len(shown) < count:
        facts.append(("Shown", f"{len(shown)} of the points, evenly spread; --full prints all"))
    if front.thinned:
        facts.append(("Thinned", "more points were found than are kept"))
    facts += [("Note", note) for note in front.problem.get("notes", ())]
    effort = f"{counted(front.iterations, 'iteration')} in {front.seconds:.3g} s"
    facts.append(("Search", f"{effort}, seed {front.seed}"))
    if count:
        facts.append(("Plans", "save with --out front.json, then: tsp4d pick front.json POINT"))
    for title, text in facts:
        say_beside(f"{title:<9}", text)


def _print_table(front: Front, shown: list[int]) -> None:
    all_rows = front.rows()
    rows = [all_rows[index] for index in shown]
    mix = [key for key in rows[0] if key.startswith("legs by ")]
    keys = ["point", *front.axes, *(mix if len(mix) > 1 else [])]
    columns = [column([row[key] for row in rows]) for key in keys]
    is_partly_proven = bool(front.proven) and not front.complete
    notes = [[row["mark"], "proven" if row["proven"] and is_partly_proven else ""] for row in rows]
    columns.append([", ".join(filter(None, words)) for words in notes])
    say_table([*map(heading, keys), ""], list(zip(*columns, strict=True)), left=(len(keys),))


def _proof(front: Front) -> str:
    if front.complete:
        return "the front is complete" if front.points else "no plan exists"
    if not front.proven:
        prover = default_preset("proof")
        return (
            "none" if front.config.get("preset") == prover else f"none; --preset {prover} gives one"
        )
    stretches = [
        f"at {number(low)}" if low == high else f"from {number(low)} to {number(high)}"
        for low, high in front.proven[:_MOST_STRETCHES]
    ]
    others = len(front.proven) - len(stretches)
    if others:
        stretches.append(f"and in {counted(others, 'more stretch', 'more stretches')}")
    return f"the front is proven for {front.axes[0]} {', '.join(stretches)}"


def print_sweep(found: Sweep) -> None:
    rows = found.rows()
    at_most = [row for row in rows if not row["spend_all"]]
    columns = {"Horizon": column([row["horizon"] for row in at_most])}
    for title, rule in (("At most H", False), ("Exactly H", True)):
        if runs := [row for row in rows if row["spend_all"] == rule]:
            marks = ["*" if row["status"] in ("optimal", "infeasible") else " " for row in runs]
            values = column([row["value"] for row in runs])
            columns[f"{title} "] = [value + mark for value, mark in zip(values, marks, strict=True)]
            columns[f"{title}: travel"] = column([row["travel_time"] for row in runs])
            columns[f"{title}: stays"] = column([row["stay_time"] for row in runs])
    say(f"{found.name}: {found.objective} by horizon H, seed {found.seed}")
    say()
    header = [title.rpartition(": ")[2] for title in columns]
    say_table(header, list(zip(*columns.values(), strict=True)), left=())
    say()
    legend = ["travel and stays are the time that each takes"]
    if any(row["value"] is None for row in rows):
        legend.append("- no plan")
    if any(row["status"] in ("optimal", "infeasible") for row in rows):
        legend.append("* proven")
    say(f"({'; '.join(legend)})")
