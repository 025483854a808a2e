"""The presets sa, tabu, vns and swarm on one thread, and sa's speed beside simanneal's."""

import csv
import random
import statistics
import time

from harness import arguments, print_table, verdict

from tsp4d_core import load, solve

TSPLIB = ("kroA100", "kroB100", "kroC100", "kroD100", "kroE100", "rd100")
GENERATED = ("paper-30-s1", "paper-60-s1", "paper-60-s2", "road-30-s1", "road-60-s1")
TIGHT = [f"{kind}-{size}-s1-tight" for kind in ("paper", "road") for size in (20, 40, 60)]


def tsp(options, name):
    return load(options.data / "tsplib" / "tsp" / f"{name}.tsp")


def gap_rows(options, cases, target):
    """`cases` holds instances with their optima."""
    for preset in ("sa", "tabu", "vns", "swarm"):
        gaps = []
        for instance, best in cases:
            budget = {"seconds": 0.2 if options.quick else 2, "target": best}
            result = solve(instance, preset=preset, seed=options.seed, **budget)
            gaps.append(100 * (best - result.value) / (result.ideal - best) + 0.0)
        aim = "" if preset == "swarm" else f"≤ {target}%: {verdict(max(gaps) <= target)}"
        yield preset, f"{statistics.mean(gaps):.2f}%", f"{max(gaps):.2f}%", aim


def tsplib(options):
    with (options.data / "tsplib" / "optima.csv").open() as file:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}
    rows = gap_rows(options, [(tsp(options, name), optima[name]) for name in TSPLIB], 1)
    print_table("TSPLIB's 100-city files in 2 s", ["preset", "mean gap", "worst", "target"], rows)


def generated(options):
    cases = [(name, solve(name, preset="exact").value) for name in GENERATED]
    header = ["preset", "mean loss gap", "worst", "target"]
    print_table("Generated instances in 2 s", header, gap_rows(options, cases, 3))


def tight_rows(options):
    names = [*TIGHT, *(f"{name}-windows" for name in TIGHT)]
    for preset in ("sa", "tabu", "vns", "swarm"):
        runs = [
            solve(name, preset=preset, seconds=2, target=-1e18, seed=options.seed) for name in names
        ]
        found = sum(run.plan is not None for run in runs)
        slowest = f"{max(run.seconds for run in runs):.2f}"
        yield preset, f"{found} of {len(runs)}", slowest, verdict(found == len(runs))


def tight(options):
    header = ["preset", "plans", "slowest, s", "target: all"]
    print_table("A first plan on tight instances", header, tight_rows(options))


def simanneal_rate(simanneal, distances, steps, *, gives_change):
    """Its moves a second, with swaps as in its own example of a TSP."""

    class Tour(simanneal.Annealer):
        copy_strategy, updates = "slice", 0

        def move(self):
            one, other = random.randrange(len(self.state)), random.randrange(len(self.state))
            places = {place % len(self.state) for place in (one, one + 1, other, other + 1)}
            before = self.length(places) if gives_change else 0
            self.state[one], self.state[other] = self.state[other], self.state[one]
            return self.length(places) - before if gives_change else None

        def length(self, places):
            return sum(distances[self.state[at - 1]][self.state[at]] for at in places)

        def energy(self):
            return self.length(range(len(self.state)))

    annealer = Tour(list(range(len(distances))))
    annealer.steps, began = steps, time.process_time()
    annealer.anneal()
    return steps / (time.process_time() - began)


def speed(options):
    try:
        import simanneal
    except ImportError:
        print("\nSpeed against simanneal: not measured. Install it with pip.")
        return
    instance = tsp(options, "kroA100")
    solve(instance, preset="sa", iterations=1)
    began = time.process_time()
    own = solve(instance, preset="sa", iterations=2000).evaluations / (time.process_time() - began)
    rows, distances = [], instance.cost[:, :, 0, 0].tolist()
    for use, gives_change in (("scores each tour", False), ("is given the change", True)):
        peer = simanneal_rate(simanneal, distances, 100_000, gives_change=gives_change)
        ratio = own / peer
        rows.append([use, f"{own:,.0f}", f"{peer:,.0f}", f"{ratio:.0f}", verdict(ratio >= 100)])
    header = ["simanneal", "`sa`", "simanneal", "ratio", "target: 100"]
    print_table("Moves a second on kroA100", header, rows)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (tsplib, generated, tight, speed)}
    parser = arguments(__doc__, sections)
    parser.add_argument("--seed", type=int, default=1)
    chosen = parser.parse_args()
    for name in chosen.only:
        sections[name](chosen)
