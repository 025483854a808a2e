"""`fast` under rules: on many cities from coordinates, and on two threads."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import arguments, print_table, verdict

from tsp4d_core import load, solve
from tsp4d_core.coordinates import CoordinateInstance

MODES = [{"cost_per_distance": 1, "speed": 1}]
# Instances, their options, and iterations that take a few seconds.
THREADED = (
    ("road-100-s1-windows", {"windows": True}, 100),
    ("road-200-s1-optional-stays", {}, 200),
    ("road-1000-s1", {"open": True}, 100),
    ("map-1000-s1", {"objective": "cost", "end": "7"}, 200),
    ("road-100-s1", {"objective": "cost", "workday": "8:00-18:00", "ignore": "horizon"}, 30),
    ("map-150-s1", {"objective": "latency"}, 40),
)


def optional_cities(size):
    """Prizes in a square, and time for about a third of a tour."""
    rng = np.random.default_rng(0)
    columns = {"optional": np.ones(size), "a": rng.uniform(0, 4000 / size**0.5, size)}
    points = rng.uniform(0, 1000, (size, 2))
    instance = CoordinateInstance(points, MODES, horizon=250 * size**0.5, city_attributes=columns)
    return instance, {}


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
    return plain.replace(horizon=1.1 * legs.sum(), city_attributes=columns), {"objective": "cost"}


def off_centre_windows(size):
    return windows(size, is_centred=False)


def capped(size):
    return load(f"map-{size}-s1"), {"cap": {"cost": 1500 * size**0.5}}


def working_day(size):
    options = {"objective": "cost", "workday": "8:00-18:00", "ignore": "horizon"}
    return load(f"map-{size}-s1"), options


def measure(make, size, seconds):
    instance, options = make(size)
    result = solve(instance, preset="fast", seconds=seconds, **options)
    first = result.improvements[0].seconds if result.improvements else np.inf
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    cells = f"{first:.1f} s", f"{memory:.0f} MB", f"{result.value} at {result.seconds:.1f} s"
    return make.__name__, size, *cells, verdict(first <= 5 and memory <= 1000)


def size_rows(args):
    """Each case has a process of its own, for its peak memory."""
    others = (windows, off_centre_windows, capped, working_day)
    for make, size in ((optional_cities, 50_000), *((make, 10_000) for make in others)):
        with ProcessPoolExecutor(1) as pool:
            yield pool.submit(measure, make, size // 2 if args.quick else size, 10).result()


def sizes(args):
    header = ["case", "cities", "first plan", "memory", "value", ""]
    print_table("Rules without a matrix", header, size_rows(args))


def thread_rows(args):
    for name, options, iterations in THREADED:
        instance, count = load(name), iterations // 10 if args.quick else iterations
        solve(instance, preset="fast", iterations=1, **options)
        one = solve(instance, preset="fast", iterations=count, **options)
        own, every = time.thread_time(), time.process_time()
        two = solve(instance, preset="fast", iterations=count, threads=2, **options)
        serial = (time.thread_time() - own) / (time.process_time() - every)
        ratio, is_same = one.seconds / two.seconds, one.plan == two.plan
        cells = f"{one.seconds:.1f} s", f"{ratio:.2f}", f"{serial:.0%}", is_same
        yield name, ", ".join(options), *cells, verdict(ratio >= 1.7 and is_same)


def threads(args):
    header = ["instance", "options", "one thread", "speed on two", "main thread", "same plan", ""]
    print_table("Two threads under rules", header, thread_rows(args))


SECTIONS = {each.__name__: each for each in (sizes, threads)}

if __name__ == "__main__":
    args = arguments(__doc__, SECTIONS).parse_args()
    for name in args.only:
        SECTIONS[name](args)
