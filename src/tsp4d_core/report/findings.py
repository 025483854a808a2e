"""The report's opening sentences. A difference is called only through `Analysis.headline`."""

import enum
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from tsp4d_core.display import counted, in_quotes, joined, signed, significant, visible
from tsp4d_core.report import cautions
from tsp4d_core.report.analysis import Analysis, Comparison, SubsetEffect
from tsp4d_core.report.effects import Effect
from tsp4d_core.report.records import TuningRecord

_CALLED = ("better", "worse")
_MOST_OF_A_FACTOR, _MOST_OF_A_KIND = 5, 3


class Kind(enum.StrEnum):
    """What sort of statement a finding is."""

    DIFFERENCE = "difference"
    UNDECIDED = "undecided"
    DESCRIPTION = "description"
    CAUTION = "caution"


@attrs.frozen
class Finding:
    """A short claim and the figures behind it."""

    kind: Kind
    claim: str = attrs.field(converter=visible)
    evidence: str = attrs.field(converter=visible)

    def __str__(self) -> str:
        return f"{self.claim} {self.evidence}".strip()


def find(analysis: Analysis) -> list[Finding]:
    """Which choices mattered, by how much, which cannot be told apart, and what limits that."""
    study = analysis.study
    findings = _cautions(cautions.beaten_references(study), cautions.limits_of_design(analysis))
    for comparison in analysis.comparisons:
        prefix = f"Under {comparison.group.label}: " if len(analysis.comparisons) > 1 else ""
        own = [*_cautions(cautions.identical_runs(comparison)), *_compare(analysis, comparison)]
        findings += [attrs.evolve(finding, claim=prefix + finding.claim) for finding in own]
    findings += map(_tuning, study.tunings)
    return findings + _cautions(cautions.without_plans(study), study.cautions)


def _cautions(*sources: Iterable[tuple[str, str]]) -> list[Finding]:
    return [Finding(Kind.CAUTION, *each) for each in itertools.chain(*sources)]


def _compare(analysis: Analysis, comparison: Comparison) -> Iterator[Finding]:
    group = comparison.group
    if not np.isfinite(group.gaps).any():
        yield Finding(Kind.CAUTION, "No run found a plan.", "There is nothing to compare.")
        return
    if len(group.arms) == 1:
        claim = f"{in_quotes(group.arms[0].name)} has no other arm to be compared with."
        yield Finding(Kind.DESCRIPTION, claim, "See the results by instance.")
    reversals = analysis.reversals(comparison)
    yield from itertools.starmap(_reversal, reversals[:_MOST_OF_A_KIND])
    told = {better.whole for better, _ in reversals[:_MOST_OF_A_KIND]}
    choices = [e for e in comparison.choices if e not in told or analysis.headline(e) in _CALLED]
    yield from _verdicts(analysis, comparison, choices)
    yield from _interactions(analysis, comparison.interactions)
    local = [part for part in comparison.by_subset if part.whole not in told]
    yield from itertools.islice(_local_differences(analysis, local), _MOST_OF_A_KIND)
    if comparison.main_effects and {*map(analysis.headline, comparison.arm_effects)} & {*_CALLED}:
        yield _against_baseline(analysis, comparison.arm_effects, group.arms[0].name)
    for name, same in itertools.groupby(comparison.outside_effects, lambda e: e.change.control):
        if len(effects := list(same)) > _MOST_OF_A_KIND:
            yield _against_baseline(analysis, effects, name)
        else:
            yield from _verdicts(analysis, comparison, effects)
    if comparison.pair_effects:
        yield _all_pairs(analysis, comparison)


def _verdicts(
    analysis: Analysis, comparison: Comparison, effects: Sequence[Effect]
) -> Iterator[Finding]:
    """A finding for each of a factor's largest differences, then one for each other verdict."""
    shown = Counter[str | None]()
    rest = defaultdict(list)
    for effect in sorted(effects, key=lambda each: -abs(each.fair.size or 0.0)):
        factor, verdict = effect.change.factor, analysis.headline(effect)
        if verdict in _CALLED and shown[factor] < _MOST_OF_A_FACTOR:
            shown[factor] += 1
            yield _verdict(analysis, comparison, [effect])
        else:
            rest[verdict, factor, effect.fair.is_cut].append(effect)
    for alike in rest.values():
        yield _verdict(analysis, comparison, sorted(alike, key=effects.index))


def _verdict(analysis: Analysis, comparison: Comparison, effects: Sequence[Effect]) -> Finding:
    """One finding on effects of one factor that have the same verdict."""
    first, verdict = effects[0], analysis.headline(effects[0])
    subject, control = _treated(*effects), in_quotes(first.change.control)
    if verdict == "unequal":
        claim = f"{subject} cannot be compared with {control} at equal effort."
        why = "The runs do not say what they had found earlier. Give both the same seconds."
        return Finding(Kind.UNDECIDED, claim, f"{_effort(analysis, effects)} {why}")
    if verdict in _CALLED:
        kind = Kind.DIFFERENCE
        claim = f"{subject} {'is' if len(effects) == 1 else 'are'} {verdict} than {control}."
        evidence = _sizes(effects) if effects[1:] else _gain(first.fair, comparison.group.gap_name)
    else:
        kind, scope = Kind.UNDECIDED, " on average" if len(first.arms) > 1 else ""
        claim = f"{subject} cannot be told apart from {control}{scope}."
        evidence = f"{_sizes(effects)} The corrected test does not rule out chance."
        if all(map(comparison.changes_nothing, effects)):
            evidence = "Their runs are identical."
        elif not any(each.fair.differences.any() for each in effects):
            evidence = "They tie on every instance."
        elif verdict == "too few":
            evidence = f"{_sizes(effects)} There are too few instances to test that."
    return Finding(kind, _at(first, claim), f"{evidence} {_effort(analysis, effects)}".strip())


def _gain(effect: Effect, measure: str) -> str:
    tested, (before, after) = effect.differences.size, effect.means
    if not before.size:
        return f"It {_score(effect)}. On none do both have a plan."
    scope = "The" if before.size == tested else f"On the {before.size} where both have a plan, the"
    if len(effect.arms) > 1:
        measure += ", over all levels of the other factors,"
    return (
        f"It {_score(effect)}. {scope} mean {measure} goes from {significant(before.mean())}% "
        f"to {significant(after.mean())}%, a change of {_size(effect)}."
    )


def _sizes(effects: Sequence[Effect]) -> str:
    sizes, unmeasured = [], []
    for effect in (each.fair for each in effects):
        name = in_quotes(effect.change.treated)
        if effect.size is None:
            unmeasured.append(name)
        else:
            sizes.append(
                f"{signed(effect.size)} points with {name}" if effects[1:] else _size(effect)
            )
    sentences = [f"The mean gap changes by {joined(sizes)}."] if sizes else []
    if unmeasured:
        sentences.append(f"With {joined(unmeasured)}, on no instance do both have a plan.")
    return " ".join(sentences)


def _effort(analysis: Analysis, effects: Sequence[Effect]) -> str:
    """What a finding adds if the sides of its effects did not spend the same."""
    unequal = [effect for effect in effects if effect.ratios]
    if len(unequal) != 1:
        return (
            f"The effort is unequal in {len(unequal)} of these; see its table." if unequal else ""
        )
    (effect,) = unequal
    sentences = ["The effort is unequal."]
    for measure, ratio in effect.ratios.items():
        less, more = effect.change.control, effect.change.treated
        if ratio < 1:
            less, more, ratio = more, less, 1 / ratio
        times = significant(ratio, 2)
        sentences.append(
            f"{in_quotes(more)} used {times} times the {measure} of {in_quotes(less)}."
        )
    name, verdict = in_quotes(effect.change.treated), in_quotes(analysis.verdict(effect))
    return " ".join([*sentences, f"As run, {name} {_score(effect)}, with the verdict {verdict}."])


def _interactions(analysis: Analysis, effects: Sequence[Effect]) -> Iterator[Finding]:
    """The largest for each two factors."""
    called = [each.fair for each in effects if analysis.headline(each) in _CALLED]
    told = set()
    for effect in sorted(called, key=lambda each: -abs(each.size or 0.0)):
        change, under, (before, after) = effect.change, effect.under, effect.means
        if under is None or (change.factor, under.factor) in told:
            continue
        told.add((change.factor, under.factor))
        yield Finding(
            Kind.DIFFERENCE,
            _at(effect, f"The effect of {change.factor} depends on {under.factor}."),
            f"Going from {in_quotes(change.control)} to {in_quotes(change.treated)} changes the "
            f"mean gap by {signed(before.mean())} points with {under.factor} = "
            f"{in_quotes(under.control)}, and by {signed(after.mean())} with "
            f"{in_quotes(under.treated)}, on {counted(before.size, 'instance')}.",
        )


def _against_baseline(analysis: Analysis, effects: Sequence[Effect], baseline: str) -> Finding:
    better, worse = map([*map(analysis.headline, effects)].count, _CALLED)
    scope = "At equal effort, " if any(each.ratios for each in effects) else ""
    return Finding(
        Kind.DIFFERENCE if better or worse else Kind.UNDECIDED,
        f"{scope}{better + worse} of {len(effects)} combinations can be told apart from the "
        f"baseline {in_quotes(baseline)}.",
        f"Of these, {better} did better and {worse} worse." if better or worse else "",
    )


def _all_pairs(analysis: Analysis, comparison: Comparison) -> Finding:
    pairs = comparison.between_arms
    called = [each for each in pairs if analysis.headline(each) in _CALLED]
    others = [_claim(each.fair) for each in called if each in comparison.pair_effects]
    scope = "At equal effort, " if any(each.ratios for each in pairs) else ""
    return Finding(
        Kind.DIFFERENCE if called else Kind.UNDECIDED,
        f"{scope}{len(called)} of all {len(pairs)} pairs of arms can be told apart.",
        f"Apart from the comparisons with a baseline, {joined(others or ['none can'])}.",
    )


def _reversal(better: SubsetEffect, worse: SubsetEffect) -> Finding:
    claim = (
        f"The effect changes sign with the {better.subset.grouping}: {_claim(better.effect)} on "
        f"{in_quotes(better.subset.label)}, and worse on {in_quotes(worse.subset.label)}."
    )
    evidence = f"{_on(better)} {_on(worse)} A result over all instances depends on their mix."
    return Finding(Kind.DIFFERENCE, _at(better.effect, claim), evidence)


def _local_differences(analysis: Analysis, parts: Sequence[SubsetEffect]) -> Iterator[Finding]:
    """Differences on a subset that was asked for, which do not hold for all instances."""
    for part in parts:
        subset, verdict = part.subset, analysis.headline(part.effect)
        is_new = verdict in _CALLED and verdict != analysis.headline(part.whole)
        if is_new and subset.grouping in analysis.study.group_by:
            claim = f"On the {subset.grouping} {in_quotes(subset.label)}, {_claim(part.effect)}."
            yield Finding(Kind.DIFFERENCE, _at(part.effect, claim), _on(part))


def _tuning(tuning: TuningRecord) -> Finding:
    name, most = in_quotes(tuning.arm), max(tuning.importance, key=tuning.importance.__getitem__)
    claim, evidence = f"The tuning of {name} kept the default.", []
    if not tuning.is_default:
        claim = f"The tuning of {name} changed the default."
    if not tuning.is_default and tuning.importance[most]:
        evidence.append(
            f"In its search, {most} mattered most, with an importance of "
            f"{tuning.importance[most]:.0%}, which is a description and no test."
        )
    evidence.append(
        f"The tuner spent {counted(len(tuning.run_gaps), 'run')} on "
        f"{counted(tuning.candidates, 'candidate')} and "
        f"{counted(len(tuning.instances), 'other instance')}."
    )
    if tuning.evaluations:
        evidence.append(f"Each run had {tuning.evaluations} evaluations, for equal work.")
    return Finding(Kind.DESCRIPTION, claim, " ".join(evidence))


def _at(effect: Effect, claim: str) -> str:
    """The claim, with the effort at which it holds."""
    if not effect.fair.is_cut:
        return claim
    first, space, rest = claim.partition(" ")
    return f"At equal seconds, {first.lower() if first in ('The', 'On') else first}{space}{rest}"


def _treated(*effects: Effect) -> str:
    factor, names = effects[0].change.factor, joined(in_quotes(e.change.treated) for e in effects)
    return f"{factor} = {names}" if factor else names


def _claim(effect: Effect) -> str:
    verdict = "better" if effect.improves else "worse"
    return f"{_treated(effect)} is {verdict} than {in_quotes(effect.change.control)}"


def _score(effect: Effect) -> str:
    wins, ties, losses = effect.tally
    return f"wins on {wins} and loses on {losses} of {counted(wins + ties + losses, 'instance')}"


def _on(part: SubsetEffect) -> str:
    size = part.effect.size
    change = "" if size is None else f", and the mean gap changes by {signed(size)} points"
    return f"On {in_quotes(part.subset.label)} it {_score(part.effect)}{change}."


def _size(effect: Effect) -> str:
    if effect.interval is None:
        return f"{signed(effect.size)} points"
    return (
        f"{signed(effect.size)} points (95% interval {' to '.join(map(signed, effect.interval))})"
    )
