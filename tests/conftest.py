import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Seeded, and without deadlines: the first example may have to compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws numbers that it finds in the modules loaded so far. The examples would then
# depend on the order of the tests, and on every edit to the source.
providers.is_local_module_file = lambda _: False

# A shell's background job ignores Ctrl-C, and the tests that send one would then fail.
signal.signal(signal.SIGINT, signal.default_int_handler)

# These save seconds in a long run of many short processes. No core is free to compile ahead.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("NUMBA_NUM_THREADS", "1")
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="module")
def unsaved_figures():
    """A report's figures are built but not laid out and saved, which takes most of its time."""
    from tsp4d_core.report import writing

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writing, "figure_bytes", lambda *_: b"")
        yield


def _shared(name):
    folder = Path(__file__).parents[2] / "shared" / name
    if not folder.is_dir():
        pytest.skip(f"needs ../shared/{name}")
    return folder


@pytest.fixture(scope="session")
def tsplib():
    return _shared("tsplib")


@pytest.fixture(scope="session")
def reference():
    return _shared("reference")


@pytest.fixture(scope="session")
def suites():
    return _shared("suites")
