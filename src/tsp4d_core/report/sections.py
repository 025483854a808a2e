"""Which tables and figures the report has, and in what order."""

from collections.abc import Iterable, Iterator, Sequence

import attrs

from tsp4d_core.display import in_quotes, joined
from tsp4d_core.plots.canvas import house_style
from tsp4d_core.report import fronts
from tsp4d_core.report.analysis import Analysis, Comparison
from tsp4d_core.report.figures import Picture, curves, parameters, rows
from tsp4d_core.report.records import TuningRecord
from tsp4d_core.report.tables import TextTable, arms, effects, instances


def _present(items: Iterable[TextTable | Picture | None]) -> Sequence[TextTable | Picture]:
    return [item for item in items if isinstance(item, Picture) or (item is not None and item.rows)]


@attrs.frozen
class Section:
    """A heading and what stands under it. `suffix` keeps the files of different subjects apart."""

    title: str
    items: Sequence[TextTable | Picture] = attrs.field(converter=_present)
    introduction: str = ""
    subject: str = ""
    suffix: str = ""


def make_sections(analysis: Analysis) -> list[Section]:
    """All sections that have something to show."""
    study = analysis.study
    with house_style():
        tunings = [(each.arm, [_tuning_section(each)]) for each in study.tunings]
        groups = [(each.group.label, [*_sections(analysis, each)]) for each in analysis.comparisons]
    runs = [arms.outcome_table(study), arms.failure_table(study), arms.machine_table(study)]
    sections = [*_numbered(tunings), *_numbered(groups), Section("Runs", runs)]
    return [section for section in sections if section.items]


def _numbered(subjects: Sequence[tuple[str, list[Section]]]) -> Iterator[Section]:
    for place, (subject, sections) in enumerate(subjects, 1):
        names = {"subject": subject, "suffix": f"-{place}"} if len(subjects) > 1 else {}
        yield from (
            Section(each.title, each.items, each.introduction, **names) for each in sections
        )


def _tuning_section(record: TuningRecord) -> Section:
    search = parameters.progress_figure(record), effects.importance_table(record)
    ablation = parameters.ablation_figure(record), effects.ablation_table(record)
    introduction = (
        f"{in_quotes(record.arm)} was tuned with seed {record.seed} on {joined(record.instances)}. "
        "No run saw the test instances before the choice was final."
    )
    return Section("Tuning", [*search, *ablation], introduction)


def _sections(analysis: Analysis, comparison: Comparison) -> Iterator[Section]:
    group, both = comparison.group, (analysis, comparison)
    yield Section("Fronts", curves.attainment_figures(group), fronts.DEFINITION)
    sizes = rows.effect_figure(*both), *effects.effect_tables(*both)
    yield Section("Effects", [*sizes, parameters.sensitivity_figure(group)])
    yield Section(
        "Interactions", [rows.interaction_figure(group), effects.interaction_table(*both)]
    )
    yield Section("Groups", [effects.subset_effect_table(*both), arms.subset_table(*both)])
    ranks = arms.rank_table(group), rows.rank_figure(group)
    yield Section("Arms", [arms.arm_table(group), *ranks, rows.distribution_figure(group)])
    yield Section("Anytime", curves.anytime_figures(group))
    yield Section("Profiles", [*curves.ecdf_figures(group), *curves.profile_figures(group)])
    yield Section("Measurements", [*curves.recorded_figures(group), *arms.metric_tables(group)])
    details = instances.summary_table(group), instances.target_table(group)
    yield Section("Instances", [*instances.wide_tables(group), *details])
