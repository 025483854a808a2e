"""`tsp4d tune` beside irace and plain Optuna, its own time, and its gain for MMAS."""

import functools
import shutil
import statistics
import tempfile
import time

from harness import arguments, print_table, verdict
from tuning_peers import by_irace, by_optuna

from tsp4d_core import load, load_runs, solve, tune
from tsp4d_core.study.tasks import Planner
from tsp4d_core.tuning import Tuning
from tsp4d_core.tuning.arm_tuner import ArmTuner

TRAINING, TEST, TEST_SEEDS = range(1, 6), range(11, 21), range(3)
COMPONENTS = {
    "constructor": ["candidates", "acs"],
    "heuristic": ["inverse", "savings", "constant"],
    "pheromone": ["as", "elitist", "rank", "mmas", "acs"],
    "constructor.beta": True,
    "pheromone.rho": True,
}
TASKS = {
    "mmas": {"preset": "mmas", "tours": 500},
    "ga": {"preset": "ga", "evaluations": 1000},
    "components": {"preset": "mmas", "tours": 500, "space": COMPONENTS},
}


@functools.cache
def road(cities, number):
    return load(f"road-{cities}-s{number}")


def loss(options, instance, seed):
    plain = {key: value for key, value in options.items() if "." not in key and key != "space"}
    parameters = {key: value for key, value in options.items() if "." in key}
    result = solve(instance, seed=seed, parameters=parameters, **plain)
    return 1e9 if result.value is None else result.ideal - result.value


@functools.cache
def least_loss(cities, number):
    return loss({"preset": "exact"}, road(cities, number), 0)


def test_gap(options, cities):
    """The mean loss gap to the proven optimum, in percent."""
    return statistics.fmean(
        100 * (loss(options, road(cities, number), seed) / least_loss(cities, number) - 1)
        for number in TEST
        for seed in TEST_SEEDS
    )


def tuning_of(task, cities, runs, seed):
    """With the smallest test of its own, since `test_gap` measures every tuner alike."""
    training = [road(cities, number) for number in TRAINING]
    return Tuning(training, road(cities, 99), runs=runs, seed=seed, seeds=1, ablation=False, **task)


def by_tsp4d(tuning):
    with tempfile.TemporaryDirectory() as out:
        return tune(tuning, out, report=False).changes


def peer_gap(peer, task, runs, seed, **keywords):
    tuning = tuning_of(task, 20, runs, seed)
    space = ArmTuner(tuning.test.arms[0], tuning, Planner(tuning.test)).space
    # One ant per city, the default, as a number that a peer can take.
    default = space.draw(lambda one: 20 if one.default is None else one.default)

    def setting_loss(setting, instance, run_seed):
        return loss(task | space.changes(setting), road(20, TRAINING[instance]), run_seed)

    best = peer(space, default, setting_loss, instances=5, runs=runs, seed=seed, **keywords)
    return test_gap(task | space.changes(best), 20)


def peer_rows(tasks, runs, repeats, rscript):
    for name in tasks:
        task, seeds = TASKS[name], range(repeats)
        ours = [test_gap(task | by_tsp4d(tuning_of(task, 20, runs, at)), 20) for at in seeds]
        optuna = [peer_gap(by_optuna, task, runs, at) for at in seeds]
        irace = [peer_gap(by_irace, task, runs, at, rscript=rscript) for at in seeds if rscript]
        cells = [
            f"{statistics.median(gaps):.2f} ({min(gaps):.2f} to {max(gaps):.2f})" if gaps else "-"
            for gaps in (ours, irace, optuna)
        ]
        best_peer = min(statistics.median(gaps) for gaps in (irace, optuna) if gaps)
        is_met = statistics.median(ours) <= best_peer
        yield name, f"{test_gap(task, 20):.1f}", *cells, verdict(is_met)


def gain_row(runs):
    task = {"preset": "mmas", "tours": 3000}
    default, tuned = test_gap(task, 30), test_gap(task | by_tsp4d(tuning_of(task, 30, runs, 1)), 30)
    return f"{default:.1f}", f"{tuned:.2f}", verdict(tuned <= default / 5)


def overhead_rows(runs):
    """On the space of `mmas`, where each run lasts 0.1 s. Start-up is included."""
    names = [f"road-20-s{number}" for number in (*TRAINING, *TEST)]
    tuning = Tuning(names[:5], names[5:], runs=runs, preset="mmas", seconds=0.1)
    began, ends = time.perf_counter(), {}

    def note(status):
        ends[status.stage] = status.made, time.perf_counter() - began

    with tempfile.TemporaryDirectory() as out:
        tune(tuning, out, progress=note)
        whole = time.perf_counter() - began
        seconds = [run.seconds for run in load_runs(out, everything=True)]
    parts = {"the search": ends["tuning"], "with ablation, test and report": (len(seconds), whole)}
    for name, (made, taken) in parts.items():
        share = 1 - sum(seconds[:made]) / taken
        yield name, made, f"{taken:.1f}", f"{share:.1%}", verdict(share < 0.1)


def main():
    parser = arguments(__doc__, ("peers", "gain", "overhead"))
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--rscript", default=shutil.which("Rscript"), help="with irace installed")
    given = parser.parse_args()
    if "peers" in given.only:
        rows = peer_rows(given.tasks, 300, 1 if given.quick else 5, given.rscript)
        header = ("task", "default", "tsp4d", "irace", "Optuna", "no worse")
        print_table("Test gap (%) after 300 runs: median (least to most)", header, rows)
    runs = 60 if given.quick else 600
    if "gain" in given.only:
        header = ("default", "tuned", "at most a fifth")
        print_table(f"Test gap (%) of mmas on 30 cities, {runs} runs", header, [gain_row(runs)])
    if "overhead" in given.only:
        header = ("part", "runs", "seconds", "outside runs", "under 10%")
        print_table("The tuner's own time", header, overhead_rows(runs))


if __name__ == "__main__":
    main()
