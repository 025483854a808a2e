"""Evolve the formula by which ants judge a leg, and test the winner on other instances."""

import argparse
import random
from pathlib import Path

from tsp4d_core import OpenStudy, Study, run_study

TEMPLATE = """\
import numpy as np

from tsp4d_plugins import Heuristic


class Evolved(Heuristic):
    def desirability(self, run, trails):
        weights = np.where(trails.exists, trails.take(run.weight_legs), np.nan)
        weight = weights / np.nanmean(weights)
        nearest = np.nanmin(weight, axis=1, keepdims=True)
        typical = np.nanmedian(weight, axis=1, keepdims=True)
        rank = 1.0 + weight.argsort(axis=1).argsort(axis=1)
        progress = 1.0 + run.iteration / 10
        return {formula}
"""
TERMS = ["weight", "rank", "(weight / nearest)", "(weight - nearest)", "(weight + typical)"]
POWERS = ["0.5", "1", "2", "progress"]
SETTINGS = {"preset": "mmas", "objective": "cost", "local_search": "none", "iterations": 100}
PARENTS = 3


def propose(history, rng):
    """A new formula, from the earlier ones with their verdicts, best first.

    A language model would go here. Show it TEMPLATE, the best formulas with their mean gaps, and
    the last error with its traceback, and return its answer. A wrong answer does no harm: as
    here, where `weight - nearest` can be 0, it only gets an error and an infinite gap.
    """
    parent, _ = rng.choice(history[:PARENTS])
    factors = parent.split(" * ")
    new = f"{rng.choice(TERMS)} ** -{rng.choice(POWERS)}"
    return " * ".join([*rng.sample(factors, rng.randint(0, min(len(factors), 2))), new])


def evolve(out, candidates):
    training = Study([f"road-40-s{n}" for n in range(1, 5)], seeds=2, time_limit=30, **SETTINGS)
    rng, formula, history = random.Random(0), "weight ** -1", []
    with OpenStudy(training, out / "training") as study:
        for _ in range(candidates):
            verdict = study.evaluate(TEMPLATE.format(formula=formula), name=formula)
            print(f"{verdict.mean_gap:8.2f}%  {formula}  {verdict.error}")
            history.append((formula, verdict))
            history.sort(key=lambda tried: tried[1].mean_gap)
            formula = propose(history, rng)
    return history[0][0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder for the runs and the report")
    parser.add_argument("--candidates", type=int, default=40)
    options = parser.parse_args()
    formula = evolve(options.out, options.candidates)
    winner = options.out / "winner.py"
    winner.write_text(TEMPLATE.format(formula=formula), encoding="utf-8")

    # The winner's gap on the instances that chose it is too good, so only new ones count.
    arms = {"textbook": {}, "evolved": {"heuristic": f"{winner}:Evolved"}}
    test = Study([f"road-40-s{n}" for n in range(101, 111)], seeds=2, arms=arms, **SETTINGS)
    print(f"The winner is {formula}", *run_study(test, options.out / "test").findings, sep="\n")


if __name__ == "__main__":
    main()
