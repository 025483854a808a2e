"""What a reader must know before trusting the comparisons. Each is a claim and its evidence."""

import math
from collections import Counter
from collections.abc import Iterator

from tsp4d_core.display import counted, in_quotes, joined, number
from tsp4d_core.report.analysis import Analysis, Comparison
from tsp4d_core.report.inference import instances_needed
from tsp4d_core.report.proofs import Contradiction, contradictions
from tsp4d_core.report.records import StudyData

Cautions = Iterator[tuple[str, str]]


def beaten_references(study: StudyData) -> Cautions:
    """Runs that are better than a proof allows, or than the best value known."""
    found = sorted(contradictions(study), key=_lead)
    if wrong := [each for each in found if each.proof.proven]:
        cases = {(each.run.instance, each.run.arm): _in_words(each) for each in wrong}
        verb = "beats" if len(wrong) == 1 else "beat"
        yield (
            f"{counted(len(wrong), 'run')} {verb} a proven reference, so the proof or the run is "
            "wrong.",
            f"{joined(cases.values())}. Find the fault before you use these results. "
            "No gap is measured to a beaten proof.",
        )
    if records := {each.run.instance: _in_words(each) for each in found if not each.proof.proven}:
        yield (
            f"A run beats the best-known value on {counted(len(records), 'instance')}.",
            f"{joined(records.values())}. Gaps there are to the new value. "
            "Check that the known value is for the same problem.",
        )


def _lead(found: Contradiction) -> float:
    return abs((found.run.value or 0.0) - found.proof.value)


def _in_words(found: Contradiction) -> str:
    run, proof = found.run, found.proof
    claim = f"the proven {'optimum' if proof.optimal else 'bound'} {number(proof.value)}"
    if not proof.proven:
        claim = f"the best known {number(proof.value)}"
    elif math.isinf(proof.value):
        claim = "a proof that there is no plan"
    source = "" if found.arm is None else f" from {in_quotes(found.arm)}"
    return (
        f"{in_quotes(run.arm)} has {number(run.value)} on {run.instance} "
        f"(seed {run.seed}) against {claim}{source}"
    )


def limits_of_design(analysis: Analysis) -> Cautions:
    """What keeps the study from answering its question, or a part of it."""
    study, family = analysis.study, analysis.family
    machines = Counter(run.machine for run in study.runs if run.status != "failed")
    if len(machines) > 1 and (study.is_timed or any(effect.is_cut for effect in family)):
        shares = joined(f"{runs} on {name or 'an unknown one'}" for name, runs in machines.items())
        claim = "Timed runs from different machines are compared."
        yield claim, f"A faster machine does more in a second. The study has {shares}."
    planned = len(study.instances) * len(study.arms) * len(study.seeds)
    if missing := planned - len(study.runs):
        claim = f"The study is unfinished: {missing} of {counted(planned, 'run')} still to make."
        yield claim, "Each test uses the seeds that its own arms have all finished on an instance."
    if len(analysis.comparisons) > 1:
        labels = joined(in_quotes(each.group.label) for each in analysis.comparisons)
        claim = "Arms with different objectives are not ranked against each other."
        yield claim, f"They are compared separately under {labels}."
    if analysis.copies:
        pairs = joined(f"{copy} is {original}" for copy, original in analysis.copies.items())
        yield "Instances with the same data count once.", f"{pairs}."
    if {*map(analysis.verdict, family)} == {"too few"}:
        yield (
            "There are too few instances to reach significance.",
            f"With {counted(len(family), 'test')} that takes at least "
            f"{instances_needed(len(family))} instances, and the comparisons cover "
            f"{max(each.differences.size for each in family)}. More seeds do not help. "
            "See the results by instance.",
        )


def identical_runs(comparison: Comparison) -> Cautions:
    """Arms whose runs are the same."""
    arms = comparison.group.arms
    if sets := [[in_quotes(arms[arm].name) for arm in same] for same in comparison.identical_sets]:
        others = f"So did {joined(map(' = '.join, sets[1:]))}. " if sets[1:] else ""
        yield (
            f"{joined(sets[0])} gave identical runs throughout.",
            f"{others}What sets them apart may have no effect in this algorithm, so this is no "
            "evidence that the choices are equally good.",
        )


def without_plans(study: StudyData) -> Cautions:
    """Runs that failed or found no plan."""
    failed = Counter(run.arm for run in study.runs if run.status == "failed")
    empty = Counter(run.arm for run in study.runs if run.plan_value is None) - failed
    for by_arm, outcome in ((failed, "failed"), (empty, "ended with no feasible plan")):
        if by_arm:
            worst_first = sorted(by_arm.items(), key=lambda item: (-item[1], item[0]))
            arms = joined(f"{amount} in {in_quotes(arm)}" for arm, amount in worst_first)
            claim = f"{by_arm.total()} of {counted(len(study.runs), 'run')} {outcome}."
            yield claim, f"Such a run ranks below every run with a plan: {arms}."
    for tuning in study.tunings:
        if all(gap is None for gap in tuning.run_gaps):
            yield f"No run of the tuning of {in_quotes(tuning.arm)} gave a plan.", ""
