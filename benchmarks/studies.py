"""Running studies: two jobs against one, the overhead of a run, growth, and open studies."""

import statistics
import tempfile
import time
from pathlib import Path

from harness import arguments, print_table, verdict

from tsp4d_core.study import OpenStudy, Study, load_runs, report_study, run_study

PHEROMONES = ["paper", "corrected", "constant", "frozen", "mmas"]


def timed(study, folder, jobs=1):
    """Seconds from the check of the study to its last stored run, child start-up included."""
    began = time.perf_counter()
    status = run_study(study, folder, jobs=jobs, report=False)
    seconds = time.perf_counter() - began
    assert status.made == status.total
    assert not status.failed, status.errors
    return seconds


def ablation(seeds, iterations):
    """20 runs a seed, of the paper's algorithm."""
    return Study(
        ["paper-20-s1", "road-20-s1"],
        seeds=seeds,
        budget={"iterations": iterations},
        factors={"pheromone": PHEROMONES, "stay": ["pso", "kkt"]},
    )


def tiny_runs(count):
    """Runs so short that the study's own work dominates: 20 instances and 5 arms."""
    return Study(
        [f"paper-20-s{number}" for number in range(20)],
        seeds=count // 100,
        budget={"iterations": 1},
        stay="kkt",
        factors={"pheromone": PHEROMONES},
    )


def job_rows(scratch, quick):
    study = ablation(1, 10) if quick else ablation(30, 100)
    one, two = (timed(study, scratch / f"jobs-{jobs}", jobs) for jobs in (1, 2))
    values = [[run.value for run in load_runs(scratch / f"jobs-{jobs}")] for jobs in (1, 2)]
    assert values[0] == values[1]
    measured = f"{one / two:.2f} times ({one:.1f} s, {two:.1f} s)"
    what = f"2 jobs against 1, on {len(values[0])} runs"
    yield what, measured, "at least 1.7 times", verdict(one / two >= 1.7)


def scale_rows(scratch, quick):
    few, many = (100, 1_000) if quick else (1_000, 10_000)
    seconds = {count: timed(tiny_runs(count), scratch / str(count)) for count in (few, many)}
    for count, total in seconds.items():
        solving = sum(run.seconds for run in load_runs(scratch / str(count)))
        overhead = 1000 * (total - solving) / count
        what = f"Overhead a run, start-up included, in {count:,} runs"
        yield what, f"{overhead:.1f} ms", "under 10 ms", verdict(overhead < 10)
    ratio = seconds[many] / seconds[few]
    measured = f"{ratio:.1f} times ({seconds[many]:.1f} s, {seconds[few]:.1f} s)"
    yield f"{many:,} runs against {few:,}", measured, "at most 12 times", verdict(ratio <= 12)
    began = time.perf_counter()
    report_study(scratch / str(many))
    taken = time.perf_counter() - began
    yield f"Report of {many:,} stored runs", f"{taken:.1f} s", "under 60 s", verdict(taken < 60)


CANDIDATE = """
from tsp4d_core import PheromonePolicy

class Candidate(PheromonePolicy):
    def update(self, run, trails, colony):
        trails.evaporate({rate})
        trails.deposit(run.best.tours, 1 / run.best.loss)
"""


def candidate_rows(scratch, quick):
    """A candidate's whole call, less the seconds that its runs report."""
    instances = [f"road-30-s{number}" for number in range(1, 6)]
    study = Study(instances, preset="mmas", objective="cost", budget={"iterations": 10})
    with OpenStudy(study, scratch / "open") as opened:
        for what, rate in (("5 runs", "0.01 + {} / 1000"), ("an error", "{} / 0")):
            beyond = []
            for number in range(5 if quick else 100):
                began = time.perf_counter()
                runs = opened.evaluate(CANDIDATE.format(rate=rate.format(number))).runs
                solving = sum(run.seconds for run in runs if not run.error)
                beyond.append(1000 * (time.perf_counter() - began - solving))
            mean = statistics.fmean(beyond)
            what = f"A further candidate with {what}, beyond its runs"
            yield what, f"{mean:.1f} ms", "under 50 ms", verdict(mean < 50)


SECTIONS = {
    "jobs": ("Studies: parallel jobs", job_rows),
    "scale": ("Studies: scale", scale_rows),
    "candidates": ("Studies: candidates in an open study", candidate_rows),
}


def main():
    options = arguments(__doc__, list(SECTIONS)).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        timed(ablation(1, 2), Path(folder, "warm-up"))  # compiles the kernels
        for title, rows in map(SECTIONS.get, options.only):
            header = ["What", "Measured", "Target", "Verdict"]
            print_table(title, header, rows(Path(folder), options.quick))


if __name__ == "__main__":
    main()
