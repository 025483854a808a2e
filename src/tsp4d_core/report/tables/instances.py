"""Tables with rows for each instance."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from tsp4d_core.display import MINUS, NOTHING, column, number, share, significant
from tsp4d_core.model import FloatArray
from tsp4d_core.model.gap import gap_unit
from tsp4d_core.report.gaps import GapBasis, Target
from tsp4d_core.report.groups import Group
from tsp4d_core.report.inference import mean_of_known
from tsp4d_core.report.tables import Bold, TextTable, gap_cell

_MOST_ARMS_ACROSS = 5
_ARM_COLUMNS = ("Best", "Mean", "SD", "Error %")
_SMALL_ERROR = 0.1


def wide_tables(group: Group) -> Iterator[TextTable]:
    """The field's usual table: a row per instance, and four columns per arm. It may have parts."""
    values, bases = group.array(lambda run: run.plan_value), group.gap_bases
    targets = {basis.target for basis in bases.values()}
    rows, errors = [], []
    for name, own, gaps in zip(group.study.instances, values, group.gaps, strict=True):
        if name in bases:
            errors.append(_errors(bases[name], own))
            target, *cells = _instance_cells(bases[name], own, gaps, errors[-1])
            kind = f" ({bases[name].target})" if len(targets) > 1 else ""
            rows.append(([name, target + kind], cells))
    if len(rows) > 1:
        means = _best_in_bold(_error_cells(mean := np.mean(errors, axis=0)), mean)
        rows.append((["Mean", ""], [cell for each in means for cell in ("", "", "", each)]))
    title = targets.pop() if len(targets) == 1 else "target"
    caption = (
        "The best value, the mean and the standard deviation over the runs that have a plan, with "
        f"their number if that is not all. The error is the mean's distance from the {title}, in "
        "percent of it. The best of all arms is bold."
    )
    first = ["Instance", "Optimum" if title == Target.OPTIMUM else title.capitalize()]
    parts = np.array_split(range(len(group.arms)), math.ceil(len(group.arms) / _MOST_ARMS_ACROSS))
    for place, arms in enumerate(parts, 1):
        own_columns = slice(len(_ARM_COLUMNS) * arms[0], len(_ARM_COLUMNS) * (arms[-1] + 1))
        yield TextTable(
            "instances" if place == 1 else f"instances-part{place}",
            caption if len(parts) == 1 else f"{caption} Part {place} of {len(parts)}.",
            [*first, *_ARM_COLUMNS * len(arms)],
            [[*names, *cells[own_columns]] for names, cells in rows],
            spans=[("", 2), *((group.arm_settings[arm], len(_ARM_COLUMNS)) for arm in arms)],
        )


def _errors(basis: GapBasis, values: FloatArray) -> FloatArray:
    """Each arm's error. It is the gap without the ceiling, as papers print it."""
    unit = gap_unit(basis.value, None, values[~np.isnan(values)]) or 1.0
    return attrs.evolve(basis, unit=unit).gaps(mean_of_known(values, axis=1))


def _instance_cells(
    basis: GapBasis, values: FloatArray, gaps: FloatArray, errors: FloatArray
) -> list[str]:
    """The target, then each arm's four cells. `values` and `gaps` are (arms, seeds)."""
    sign = -1 if basis.goal.maximize else 1
    plans = [own[~np.isnan(own)] for own in values]
    bests, means = sign * np.fmin.reduce(sign * values, axis=1), mean_of_known(values, axis=1)
    deviations = [round(own.std(ddof=1), 9) if own.size > 1 else math.nan for own in plans]
    target, *best_cells = _value_cells([basis.value, *bests])
    mean_cells, spread_cells = np.reshape(_value_cells([*means, *deviations], 1), (2, -1)).tolist()
    made = np.sum(~np.isnan(gaps), axis=1)
    for arm, own in enumerate(plans):
        if own.size < made[arm]:
            mean_cells[arm] += f" ({own.size} of {made[arm]})"
    # A mean that leaves out runs with no plan must not pass for the best.
    shares = np.array([own.size for own in plans]) / made.clip(min=1)
    ranked = np.where(shares == shares.max(), sign * means, np.nan)
    columns = (
        _best_in_bold(best_cells, sign * bests),
        _best_in_bold(mean_cells, ranked),
        spread_cells,
        _best_in_bold(_error_cells(errors), ranked),
    )
    return [target, *(cell for cells in zip(*columns, strict=True) for cell in cells)]


def _value_cells(values: Sequence[float], decimals: int = 2) -> list[str]:
    cells = column([None if math.isnan(value) else value for value in values], decimals, digits=5)
    return [NOTHING if cell == "-" else cell.replace("-", MINUS) for cell in cells]


def _error_cells(errors: FloatArray) -> list[str]:
    cells = [f"{error:.3f}" if 0 < error < _SMALL_ERROR else f"{error:.2f}" for error in errors]
    return [NOTHING if cell == "nan" else cell for cell in cells]


def _best_in_bold(cells: list[str], losses: FloatArray) -> list[str]:
    """All that print as the least does are bold. NaN takes no part."""
    if len(cells) == 1 or np.isnan(losses).all():
        return cells
    best, ranked = cells[np.nanargmin(losses)], ~np.isnan(losses)
    return [Bold(cell) if cell == best and ranked[at] else cell for at, cell in enumerate(cells)]


def summary_table(group: Group) -> TextTable:
    """The success of each arm on each instance."""
    values, rows = group.array(lambda run: run.plan_value), []
    for instance, arm in dict.fromkeys(key[:2] for key in group.runs):
        name, times = group.study.instances[instance], group.times_to_target[instance, arm]
        made, reached = np.sum(~np.isnan(times)), times[np.isfinite(times)]
        plans = np.sort(values[instance, arm][~np.isnan(values[instance, arm])])
        worst = math.nan
        if plans.size:
            worst = plans[0] if group.goals[name].maximize else plans[-1]
        cells = [name, group.arm_labels[arm], f"{plans.size} of {made}", *_value_cells([worst])]
        cells += [gap_cell(group.medians[instance, arm]), share(reached.size, made)]
        cells.append(significant(reached.mean() if reached.any() else None))
        cells.append(significant(group.expected_times[instance, arm] if reached.any() else None))
        rows.append(cells)
    caption = (
        f"Success on each instance. {group.success_definition} The time to target is the mean in "
        "seconds over the successes. The expected time also counts the runs that missed."
    )
    headings = ["Instance", group.arm_heading, "Feasible", "Worst", "Median gap", "Success rate"]
    return TextTable("summary", caption, [*headings, "Time to target", "Expected time"], rows, 2)


def target_table(group: Group) -> TextTable:
    """What each instance's gaps are measured to."""
    rows = [
        [name, basis.goal.label, basis.target, number(basis.value), number(basis.unit)]
        for name, basis in group.gap_bases.items()
    ]
    caption = "What the gaps are measured to, and the shortfall that counts as 100%."
    return TextTable(
        "targets", caption, ["Instance", "Objective", "Gap to", "Target", "100%"], rows, 3
    )
