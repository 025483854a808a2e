"""Check every run against what references and other runs claim to have proven."""

import math
from collections import defaultdict
from collections.abc import Iterator

import attrs

from tsp4d_core.report.gaps import refutes
from tsp4d_core.report.records import Goal, Reference, RunRecord, StudyData


@attrs.frozen
class Contradiction:
    """A run that is better than a proof allows, or than the best known.

    `arm` made the proof; it is None for a reference.
    """

    run: RunRecord
    proof: Reference
    arm: str | None


def contradictions(study: StudyData) -> list[Contradiction]:
    """One for each run that beats a proof, and one for each that beats the best known."""
    claims: dict[tuple[str, Goal | None], dict[object, tuple[Reference, str | None]]]
    claims = defaultdict(dict)
    for proof, arm in _claims(study):
        source = arm, proof.proven, frozenset(proof.only.items())
        claims[proof.instance, proof.goal][source] = proof, arm
    found: list[Contradiction] = []
    for run in sorted(study.runs, key=lambda run: (run.instance, run.arm, run.seed)):
        if (value := run.plan_value) is not None:
            beaten = {
                proof.proven: Contradiction(run, proof, arm)
                for proof, arm in reversed(claims[run.instance, run.goal].values())
                if proof.only.items() <= run.only.items() and refutes(value, proof)
            }
            found += beaten.values()
    return found


def _claims(study: StudyData) -> Iterator[tuple[Reference, str | None]]:
    """Of those from one source for one problem, the last counts."""

    def looseness(proof: Reference) -> float:
        return proof.value if proof.goal.maximize else -proof.value

    # References may leave `only` out, so the loosest is the one that surely holds.
    yield from ((proof, None) for proof in sorted(study.references, key=looseness))
    own = [(proof, run.arm) for run in study.runs if (proof := proof_of(run))]
    yield from sorted(own, key=lambda claim: (claim[1], -looseness(claim[0])))


def proof_of(run: RunRecord) -> Reference | None:
    """What the run proved. With no feasible plan, the optimum is infinitely bad."""
    if run.goal is None or run.status == "failed":
        return None
    value = run.value if run.status == "optimal" else run.bound
    if run.status == "infeasible":
        value = -math.inf if run.goal.maximize else math.inf
    if value is None:
        return None
    optimal = run.status in ("optimal", "infeasible")
    return Reference(
        instance=run.instance, goal=run.goal, value=value, optimal=optimal, only=run.only
    )
