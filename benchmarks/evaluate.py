"""The work of `evaluate` under changes of vehicle, for ten times the cities.

Target: at most 15 times the work. Run: python benchmarks/evaluate.py [FAMILY...]
"""

import sys
import time
import tracemalloc

from tsp4d_core import evaluate, load, solve

SIZES = (200, 2000)
RULES = {"change_cost": 3, "change_time": 0.2}


def measure(name):
    """CPU seconds and peak megabytes, beyond those for loading and hashing the instance."""
    instance = load(name)
    order = [stop.city for stop in solve(instance, preset="fast", iterations=1).plan]
    evaluate(instance, order, **RULES)
    began = time.process_time()
    result = evaluate(instance, order, **RULES)
    seconds = time.process_time() - began
    tracemalloc.start()
    evaluate(instance, order, **RULES)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"{name}: {seconds:.2f} s, {megabytes:.0f} MB, value {result.value}")
    return seconds


if __name__ == "__main__":
    for family in sys.argv[1:] or ["map", "road"]:
        small, large = (measure(f"{family}-{size}-s1") for size in SIZES)
        print(f"{family}: {large / small:.1f} times the work")
