"""Tables with one row per arm."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import get_args

import numpy as np

from tsp4d_core.display import NOTHING, counted, in_quotes, share, shortened, significant
from tsp4d_core.model import FloatArray
from tsp4d_core.report import inference
from tsp4d_core.report.analysis import Analysis, Comparison
from tsp4d_core.report.groups import Group
from tsp4d_core.report.records import RunRecord, RunStatus, StudyData
from tsp4d_core.report.tables import TextTable, bold_if, gap_cell, p_cell

_LONGEST_ERROR = 400


def arm_table(group: Group) -> TextTable:
    """Feasibility, gaps and effort of each arm."""
    baselines, rows = [0, *group.outside] if len(group.arms) > 1 else [], []
    for arm in group.best_first:
        gaps, medians = group.gaps[:, arm], group.medians[:, arm]
        interval = inference.bootstrap_interval(medians[np.isfinite(medians)])
        spent = (each[:, arm].ravel() for each in group.spent.values())
        rows.append(
            [
                group.arm_labels[arm] + (" (baseline)" if arm in baselines else ""),
                share(np.isfinite(gaps).sum(), np.sum(~np.isnan(gaps))),
                *_gap_summary(medians),
                NOTHING if interval is None else " to ".join(map(significant, interval)),
                *(significant(float(inference.median_of_known(each, 0)) or None) for each in spent),
            ]
        )
    caption = (
        f"Arms by mean rank, with the {group.gap_name} in percent. The mean gap covers the "
        "instances on which the arm's median run has a plan. Effort is the median."
    )
    headings = [group.arm_heading, "Feasible", "Instances", "Median gap", "Mean gap"]
    headings += ["95% interval", "Seconds", "Tours", "Evaluations"]
    return TextTable("arms", caption, headings, rows)


def rank_table(group: Group) -> TextTable | None:
    """Friedman's mean ranks."""
    if (ranking := group.ranking) is None:
        return None
    rows = []
    for arm in group.best_first:
        place = 1 + np.count_nonzero(ranking.ranks < ranking.ranks[arm])
        cells = [group.arm_labels[arm], f"{ranking.ranks[arm]:.2f}", str(place)]
        rows.append(bold_if(bool(place == 1 and np.ptp(ranking.ranks)), cells))
    test = "" if ranking.p is None else f" The p of Friedman's test is {p_cell(ranking.p)}."
    caption = (
        f"Friedman's mean ranks over {counted(ranking.instances, 'instance')}; 1 is best.{test} "
        f"Nemenyi's critical difference at 5% is {ranking.critical_difference:.2f}."
    )
    return TextTable("ranks", caption, [group.arm_heading, "Mean rank", "Place"], rows)


def subset_table(analysis: Analysis, comparison: Comparison) -> TextTable:
    """Every arm on each family, size or label."""
    group, shown, rows = comparison.group, analysis.shown_groupings(comparison), []
    for subset in comparison.subsets:
        medians = group.medians[[*subset.instances]]
        complete = medians[~np.isnan(medians).any(axis=1)]
        if subset.grouping in shown and complete.size:
            ranks = inference.mean_ranks(complete)
            for label, rank, own in zip(group.arm_labels, ranks, medians.T, strict=True):
                cells = [str(subset), label, f"{rank:.2f}", *_gap_summary(own)]
                rows.append(bold_if(rank == ranks.min() < ranks.max(), cells))
    caption = f"Results by group, with the {group.gap_name} in percent. The best mean rank is bold."
    headings = ["Group", group.arm_heading, "Mean rank", "Instances", "Median gap", "Mean gap"]
    return TextTable("groups", caption, headings, rows, 2)


def _gap_summary(medians: FloatArray) -> list[str]:
    planned = medians[np.isfinite(medians)]
    median = gap_cell(float(inference.median_of_known(medians, axis=0)))
    return [str(planned.size), median, significant(planned.mean() if planned.size else None)]


def metric_tables(group: Group) -> Iterator[TextTable]:
    """One table per metric."""
    names = group.study.metrics
    stems = [re.sub(r"[^a-z0-9_]+", "-", name.lower())[:40] for name in names]
    for place, (name, stem) in enumerate(zip(names, stems, strict=True), 1):
        values = group.array(lambda run: run.metrics.get(name))  # noqa: B023
        rows = [[label, *_spread(values[:, arm])] for arm, label in enumerate(group.arm_labels)]
        caption = f"The metric {in_quotes(name)}, over all runs of an arm that have a value."
        headings = [group.arm_heading, "Runs", "Least", "Median", "Mean", "SD", "Greatest"]
        unique = stem if stems.count(stem) == 1 else f"{stem}-no{place}"
        yield TextTable(f"metric-{unique}", caption, headings, rows)


def _spread(values: FloatArray) -> list[str]:
    if not (values := values[np.isfinite(values)]).size:
        return ["0", *[NOTHING] * 5]
    deviation = values.std(ddof=1) if values.size > 1 else None
    figures = values.min(), np.median(values), values.mean(), deviation, values.max()
    return [str(values.size), *(significant(each, 4) for each in figures)]


def outcome_table(study: StudyData) -> TextTable:
    """How the runs of every arm ended."""
    ended, statuses = Counter((run.arm, run.status) for run in study.runs), get_args(RunStatus)
    rows = []
    for arm in study.arms:
        counts = [ended[arm.name, status] for status in statuses]
        missing = len(study.instances) * len(study.seeds) - sum(counts)
        rows.append([arm.name, *map(str, counts), str(missing)])
    caption = "How runs ended. Optimal and infeasible are proven; unknown means no plan was found."
    return TextTable("outcomes", caption, ["Arm", *map(str.capitalize, statuses), "To run"], rows)


def failure_table(study: StudyData) -> TextTable:
    """The failed runs, gathered by arm and message."""
    failures: dict[tuple[str, str], list[RunRecord]] = defaultdict(list)
    for run in study.runs:
        if run.status == "failed":
            lines = run.error.strip().splitlines() or [""]
            # A traceback ends in its cause; any other message begins with it.
            cause = lines[-1] if lines[0].startswith("Traceback") else lines[0]
            failures[run.arm, shortened(cause, _LONGEST_ERROR)].append(run)
    rows = []
    for (arm, error), runs in sorted(failures.items()):
        instance, seed = min((run.instance, run.seed) for run in runs)
        rows.append([arm, error, f"{instance}, seed {seed}", str(len(runs))])
    caption = "Failed runs. runs.csv has each one with its whole message."
    return TextTable("failures", caption, ["Arm", "Error", "For example", "Runs"], rows, 3)


def machine_table(study: StudyData) -> TextTable:
    """Where and when the runs were made."""
    days: dict[str, list[str]] = defaultdict(list)
    for run in study.runs:
        if run.machine or run.finished:
            days[run.machine or "not recorded"].append(run.finished[:10] or NOTHING)
    rows = [[name, min(on), max(on), str(len(on))] for name, on in sorted(days.items())]
    caption = "The machines that made the runs, and the dates in UTC."
    return TextTable("machines", caption, ["Processor and system", "First", "Last", "Runs"], rows)
