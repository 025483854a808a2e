"""Tables of tested effects, and of what a tuning found."""

from collections.abc import Iterator, Sequence

import numpy as np

from tsp4d_core.display import MINUS, NOTHING, counted, in_quotes, signed, significant
from tsp4d_core.report.analysis import Analysis, Comparison
from tsp4d_core.report.effects import Effect
from tsp4d_core.report.records import TuningRecord
from tsp4d_core.report.tables import TextTable, bold_if, gap_cell, p_cell

# The cells that name an effect, and the effect.
_Rows = Sequence[tuple[Sequence[str], Effect]]
_COLUMNS = ("Change of gap", "95% interval", "Instances", "Win / tie / loss", "A12", "p", "Holm p")


def effect_tables(analysis: Analysis, comparison: Comparison) -> Iterator[TextTable]:
    """The main effects and the pairs of arms as they were run, then those of unequal effort."""
    group = comparison.group

    def table(name: str, caption: str, headings: Sequence[str], rows: _Rows) -> TextTable:
        return _effect_table(analysis, comparison, name, caption, headings, rows)

    def pairs(effects: Sequence[Effect]) -> _Rows:
        return [([group.arm_settings[arm] for arm in e.arms[0, ::-1]], e) for e in effects]

    rows = [([str(each.change)], each) for each in comparison.main_effects]
    yield table("main-effects", "Main effects, averaged over the other factors.", ["Change"], rows)
    caption = f"Each arm against the baseline, {in_quotes(group.arms[0].name)}."
    rows = [([each.change.treated], each) for each in comparison.arm_effects]
    yield table("baseline", caption, [" · ".join(group.factors) or "Arm"], rows)
    caption = "Each combination against the baselines outside the grid."
    yield table("outside-baselines", caption, ["Arm", "Against"], pairs(comparison.outside_effects))
    if analysis.study.all_pairs:
        yield table(
            "pairs", "All pairs of arms.", ["Arm", "Against"], pairs(comparison.between_arms)
        )
    rows = []
    for effect in (*comparison.main_effects, *comparison.between_arms):
        if effect.ratios:
            ratios = [
                significant(effect.ratios.get(each), 2) for each in ("seconds", "evaluations")
            ]
            rows.append(([str(effect.change), *ratios, analysis.verdict(effect)], effect.fair))
    caption = (
        "Comparisons of unequal effort, with the ratios that are beyond twofold, made again at "
        "equal seconds: each pair of runs is cut where the shorter one ended."
    )
    yield table("effort", caption, ["Change", "× seconds", "× evaluations", "As run"], rows)


def subset_effect_table(analysis: Analysis, comparison: Comparison) -> TextTable:
    """The effects on each family, size or label that was asked for, or where one changes sign."""
    shown = analysis.shown_groupings(comparison)
    parts = [part for part in comparison.by_subset if part.subset.grouping in shown]
    rows = [([str(part.effect.change), str(part.subset)], part.effect) for part in parts]
    caption = "Effects by group. A group is tested if it has enough instances to pass."
    return _effect_table(analysis, comparison, "group-effects", caption, ["Change", "Group"], rows)


def interaction_table(analysis: Analysis, comparison: Comparison) -> TextTable:
    """How one change alters the effect of another."""
    rows = []
    for effect in comparison.interactions:
        size, interval, instances, _, _, *tests = _figures(analysis, effect)
        means = map(signed, effect.means.mean(axis=1))
        cells = [str(effect.change), str(effect.under), *means, size, interval, instances, *tests]
        rows.append(bold_if(analysis.significant(effect), cells))
    caption = (
        "Two-way interactions as run: a change's effect before and after a second one, in points "
        "of gap, where all four arms have a plan. Bold rows are significant."
    )
    headings = ["Change", "Second change", "Before", "After", "Difference", "95% interval"]
    return TextTable("interactions", caption, [*headings, "Instances", "p", "Holm p"], rows, 2)


def _effect_table(
    analysis: Analysis,
    comparison: Comparison,
    name: str,
    caption: str,
    headings: Sequence[str],
    effects: _Rows,
) -> TextTable:
    rows = []
    for names, effect in effects:
        verdict = analysis.verdict(effect)
        if effect.ratios or effect.is_cut:
            verdict += " (equal seconds)" if effect.is_cut else " (unequal effort)"
        cells = [*names, *_figures(analysis, effect), verdict]
        rows.append(bold_if(analysis.significant(effect), cells))
    caption += f" Changes are in points of {comparison.group.gap_name}; negative is better."
    if np.isinf(comparison.group.medians).any():
        caption += " Of two counts of instances, the first is where both sides have a plan."
    return TextTable(name, caption, [*headings, *_COLUMNS, "Verdict"], rows, len(headings))


def _figures(analysis: Analysis, effect: Effect) -> list[str]:
    tested, measured = effect.differences.size, effect.means.shape[1]
    return [
        signed(effect.size),
        NOTHING if effect.interval is None else " to ".join(map(signed, effect.interval)),
        str(tested) if measured == tested else f"{measured} of {tested}",
        " / ".join(map(str, effect.tally)),
        f"{effect.a12:.2f}",
        p_cell(effect.p),
        p_cell(analysis.adjusted_p[effect]) if effect in analysis.adjusted_p else NOTHING,
    ]


def importance_table(tuning: TuningRecord) -> TextTable:
    """Each dimension with its range, its tuned value and its importance."""
    rows = [
        [name, tuning.ranges[name], tuning.tuned.get(name, NOTHING), f"{share:.1%}"]
        for name, share in sorted(tuning.importance.items(), key=lambda item: -item[1])
    ]
    caption = (
        "Importance: how far the predicted log gap moves when one value is drawn anew from its "
        "range, as a share of the sum. A Gaussian process, fitted to the tuning's runs, predicts."
    )
    return TextTable("importance", caption, ["Parameter", "Range", "Tuned", "Importance"], rows, 3)


def ablation_table(tuning: TuningRecord) -> TextTable:
    """The path from the default to the tuned configuration."""
    steps = tuning.ablation
    first, last = (steps[0].gap, steps[-1].gap) if steps else (None, None)
    gain = first - last if first is not None and last is not None and first > last else None
    rows = []
    for before, step in zip([None, *steps], steps, strict=False):
        share = NOTHING
        if gain and before and before.gap is not None and step.gap is not None:
            share = f"{round(100 * (before.gap - step.gap) / gain)}%".replace("-", MINUS)
        outcome = gap_cell(step.gap), str(step.without_plan), share
        rows.append([step.key or "default", step.before, step.after, *outcome])
    caption = (
        "Ablation: from the default to the tuned configuration, one change at a time and the most "
        f"valuable first. Each row is the mean of {counted(tuning.ablation_runs, 'run')} on the "
        "test instances, with gaps to the best value on this path. Small steps may be noise."
    )
    headings = ["Change", "From", "To", "Mean gap (%)", "No plan", "Share of the gain"]
    return TextTable("ablation", caption, headings, rows, 3)
