"""`fast` under rules on many cities from coordinates. Each case has a process of its own."""

import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import arguments, print_table, verdict

from tsp4d_core import solve
from tsp4d_core.coordinates import CoordinateInstance

MODES = [{"cost_per_distance": 1, "speed": 1}]


def optional_cities(size):
    """Prizes in a square, and time for about a third of a tour."""
    rng = np.random.default_rng(0)
    columns = {"optional": np.ones(size), "a": rng.uniform(0, 4000 / size**0.5, size)}
    points = rng.uniform(0, 1000, (size, 2))
    instance = CoordinateInstance(points, MODES, horizon=250 * size**0.5, city_attributes=columns)
    return instance, "profit"


def windows(size, is_centred=True):
    """Windows of about 40 legs around the arrivals of a rough tour."""
    rng = np.random.default_rng(0)
    plain = CoordinateInstance(rng.uniform(0, 1000, (size, 2)), MODES)
    order = np.roll(plain.geometry.curve_order, -plain.geometry.curve_order.argmin())
    legs, arrivals = plain.geometry.between(order, np.roll(order, -1)), np.zeros(size)
    arrivals[order] = legs.cumsum() - legs
    before, after = rng.uniform(0, 40 * legs.mean(), (2, size))
    after = before if is_centred else after
    columns = {"opens": (arrivals - before).clip(min=0), "closes": arrivals + after}
    return plain.replace(horizon=1.1 * legs.sum(), city_attributes=columns), "cost"


def off_centre_windows(size):
    return windows(size, is_centred=False)


def measure(make, size, seconds):
    instance, objective = make(size)
    result = solve(instance, preset="fast", objective=objective, seconds=seconds)
    first = result.improvements[0].seconds if result.improvements else np.inf
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    cells = f"{first:.1f} s", f"{memory:.0f} MB", f"{result.value} at {result.seconds:.1f} s"
    return make.__name__, size, *cells, verdict(first <= 5 and memory <= 1000)


def rows(args):
    for make, size in ((optional_cities, 50_000), (windows, 10_000), (off_centre_windows, 10_000)):
        with ProcessPoolExecutor(1) as pool:
            yield pool.submit(measure, make, size // 2 if args.quick else size, 10).result()


if __name__ == "__main__":
    header = ["case", "cities", "first plan", "memory", "value", ""]
    print_table("Rules without a matrix", header, rows(arguments(__doc__).parse_args()))
