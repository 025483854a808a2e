import os
import subprocess
import sys

import pytest

CALLER = """
import logging, time
from callee import number
from tsp4d_core import clock
from tsp4d_core.kernels import kernel

@kernel
def doubled():
    return 2 * number()

logging.basicConfig(level=logging.INFO)
wall, solving = time.perf_counter(), clock.now()
print(doubled(), clock.now() - solving < time.perf_counter() - wall)
"""
CALLEE = "from tsp4d_core.kernels import kernel\n@kernel\ndef number():\n    return {}\n"


def test_the_cache_is_reused_until_a_callee_in_another_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run(number):
        (tmp_path / "callee.py").write_text(CALLEE.format(number))
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, "caller.py"], cwd=tmp_path, env=environment, capture_output=True
        )
        return done.stdout.split(), b"Compiling" in done.stderr

    assert run(1) == ([b"2", b"True"], True)
    assert run(1) == ([b"2", b"True"], False)
    assert run(4) == ([b"8", b"True"], True)


def test_the_public_api_loads_nothing_heavy():
    code = (
        "import sys, tsp4d_core; from tsp4d_core import solve, load;"
        "print(*{'numba', 'scipy', 'matplotlib', 'pyarrow', 'jinja2'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


# Each kernel reaches the number in the helper by another way.
HELPER = """
import collections, enum, numba, numpy as np
from numba.extending import overload, overload_method, register_jitable
from tsp4d_core.kernels import kernel

RHO = {0}
TABLE = np.array([{0}])
Level = enum.IntEnum("Level", dict(HIGH={0}))
Pair = collections.namedtuple("Pair", "a b" if RHO == 1 else "b a")

@kernel
def callee(): return {0}
@numba.njit(cache=True)
def cached_by_numba(): return {0}
@register_jitable
def jitable(): return {0}
def stub(): ...
@overload(stub)
def _(): return lambda: {0}
@overload_method(numba.types.Integer, "rho")
def _(number): return lambda number: {0}
@numba.vectorize
def ufunc(x): return {0}
"""
USER = """
import logging, sys, helper
from helper import RHO, TABLE, Level, stub
from tsp4d_core.kernels import kernel

logging.basicConfig(level=logging.INFO)
def closing(inner): return kernel(lambda: inner())
@kernel
def constant(): return RHO
@kernel
def attribute(): return helper.RHO
@kernel
def array(): return TABLE[0]
@kernel
def member(): return Level.HIGH.value
@kernel
def callee(): return helper.callee()
@kernel
def foreign(): return helper.cached_by_numba()
@kernel
def jitable(): return helper.jitable()
@kernel
def overloaded(): return stub()
@kernel
def method(): return (7).rho()
@kernel
def ufunc(): return helper.ufunc(0)
@kernel
def field(pair=helper.Pair(1, 2)): return pair.a
@kernel
def argument(pair): return pair.a
@kernel
def unaffected(): return 0

closure = closing(helper.callee)
for name in sys.argv[1:]:
    one = globals()[name]
    value = one(helper.Pair(1, 2)) if name == "argument" else one()
    print(name, value, bool(one.stats.cache_hits))
"""
WAYS = (
    *("constant", "attribute", "array", "member", "callee", "foreign", "jitable", "overloaded"),
    *("method", "ufunc", "field", "argument", "closure"),
)


def python(folder, *words, **options):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done


def use(folder, number, *names, **options):
    (folder / "user.py").write_text(USER)
    (folder / "helper.py").write_text(HELPER.format(number))
    return python(folder, "user.py", *names, **options)


def test_an_edit_recompiles_the_kernels_that_it_reaches_and_no_other(tmp_path):
    use(tmp_path, 1, "unaffected", *WAYS)
    for is_reused in (False, True):
        lines = use(tmp_path, 2, "unaffected", *WAYS).stdout.splitlines()
        assert lines == ["unaffected 0 True", *(f"{way} 2 {is_reused}" for way in WAYS)]


def test_a_failed_write_or_a_damaged_file_costs_only_a_recompile(tmp_path):
    resource = pytest.importorskip("resource")
    use(tmp_path, 1, "callee")
    cramped = use(
        tmp_path,
        2,
        "callee",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert "reuse" not in cramped.stderr
    assert "cannot be cached: File too large" in cramped.stderr
    assert use(tmp_path, 2, "callee", "constant").stdout == "callee 2 False\nconstant 2 False\n"
    for file in (tmp_path / "__pycache__").iterdir():
        content = bytearray(file.read_bytes())
        content[len(content) // 4] ^= 1
        file.write_bytes(content if "callee" in file.name else b"")
    assert use(tmp_path, 2, "callee", "constant").stdout == "callee 2 False\nconstant 2 False\n"


def test_closures_from_different_processes_and_values_changed_midway_do_not_mix(tmp_path):
    (tmp_path / "script.py").write_text("""
import sys
from tsp4d_core.kernels import kernel

def returning(number): return kernel(lambda: number)
def calling(inner): return kernel(lambda: inner())
@kernel
def inner(): return RHO
@kernel
def outer(): return inner()

if sys.argv[1] == "closures":
    print(*(calling(returning(int(word)))() for word in sys.argv[2:]))
else:
    RHO = int(sys.argv[1]); inner(); RHO = 2
    print(outer())
""")
    python(tmp_path, "script.py", "closures", "1")
    python(tmp_path, "script.py", "closures", "2")
    assert python(tmp_path, "script.py", "closures", "1", "2").stdout == "1 2\n"
    python(tmp_path, "script.py", "1")
    assert python(tmp_path, "script.py", "2").stdout == "2\n"


STEPS = """
import numba, numpy as np, pytest
from tsp4d_core.kernels import kernel

@kernel
def pick(mixed, at): return mixed[at]
@kernel
def even(n): return True if n == 0 else odd(n - 1)
@kernel
def odd(n):
    if n == 0: return False
    return even(n - 1)
@kernel
def factorial(n): return 1 if n < 2 else n * factorial(n - 1)
@kernel
def squares(n):
    for i in range(n): yield i * i
@kernel
def noisy(n, text="step"):
    if n < 0: raise ValueError("negative", n)
    print(text, n)
    return np.arange(n)
@kernel
def in_python(n):
    with numba.objmode(m="int64"): m = len(str(n))
    return m
@kernel
def double(x): return 2.0 * x
@kernel
def apply(function, x): return function(x)
@kernel
def plain(n):
    total = pick((0.5, 3), 1) + noisy(n).sum() + apply(double, 1.0)
    for square in squares(4): total += square
    return total
@kernel
def special(n): return factorial(n), odd(n), in_python(12345)

assert plain(3) == 3 + 3 + 2 + 14
with pytest.raises(ValueError, match="negative"): plain(-1)
assert (double(4.0), noisy(2).tolist(), special(5)) == (8.0, [0, 1], (120, True, 5))
assert numba.njit(lambda: double(1.5))() == 3.0
"""


def test_a_kernel_that_others_call_keeps_all_of_numbas_features(tmp_path):
    (tmp_path / "steps.py").write_text(STEPS)
    for _ in "compiled", "from the cache":
        assert python(tmp_path, "steps.py").stdout == "step 3\nstep 2\n"


def test_a_warm_up_fills_the_cache_only_when_the_run_has_to_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    (tmp_path / "two.py").write_text("""
from tsp4d_core.kernels import kernel
@kernel
def early(): return 1
@kernel
def late(x): return 2 * x
def warm_up(): late(0)
""")
    program = """
import two
from tsp4d_core.kernels import ahead, compile_ahead
compile_ahead(two.warm_up)
two.early()
print([each.wait() for each in ahead._processes], two.late(4), len(two.late.stats.cache_misses))
"""
    assert python(tmp_path, "-c", program).stdout == "[0] 8 0\n"
    assert python(tmp_path, "-c", program).stdout == "[] 8 0\n"


def test_a_kernel_that_unpacks_a_rules_tables_is_cached(tmp_path):
    (tmp_path / "reader.py").write_text("""
from tsp4d_core.kernels import kernel
from tsp4d_core.kernels.native import Packed, unpack
@kernel
def first(tables): return unpack(tables)[0]
print(first(Packed((7, 8))), len(first.stats.cache_misses))
""")
    assert [python(tmp_path, "reader.py").stdout for _ in range(2)] == ["7 1\n", "7 0\n"]
