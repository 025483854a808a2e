"""Which runs are made, stored and reused."""

import csv
import itertools
import sqlite3
import sys
import textwrap

import attrs
import numpy as np
import pytest

from tsp4d_core import InputError, InputWarning, Solver, Tours, generate, save, solve, verify
from tsp4d_core.cli import main
from tsp4d_core.study import Study, load_runs, load_study, report_study, run_study
from tsp4d_core.study.planning import Design

pytestmark = pytest.mark.usefixtures("unsaved_figures")

FACTOR = '[factors]\n"solver.extra" = [0, 1]'


def keys(study):
    return [task.key for task in Design(study).tasks]


def test_stored_runs_equal_those_of_solve_with_any_number_of_jobs(lab):
    lab.write(FACTOR, seeds=[4, 9])
    seen = []
    lab.run(jobs=2, progress=seen.append)
    assert (seen[0].total, seen[0].made, seen[-1].made) == (4, 0, 4)
    for run in load_runs(lab.out):
        spec = f"{lab.plugin}:Shuffle:extra={run.levels['solver.extra']}"
        direct = solve("paper-6-s1", objective="cost", solver=spec, iterations=3, seed=run.seed)
        assert (run.value, run.tours, run.result.plan) == (direct.value, direct.tours, direct.plan)
        assert [at.value for at in run.result.improvements] == [
            at.value for at in direct.improvements
        ]
        assert run.problem["hash"] == generate("paper-6-s1").digest
        assert run.config["solver"]["parameters"]["extra"] == int(run.levels["solver.extra"])
        assert {"python", "tsp4d", "numpy"} <= run.versions.keys()
        verify(generate("paper-6-s1"), run.result)


def test_only_new_seeds_arms_and_edits_are_run_and_old_runs_stay_stored(lab):
    lab.write(seeds=2)
    assert lab.run().made == 2
    assert len({process for _, process, _ in lab.logged()}) == 1
    assert lab.run().made == 0
    lab.write(FACTOR, seeds=3)
    status = lab.run()
    assert (status.total, status.reused, status.made, len(lab.logged())) == (6, 2, 4, 6)
    lab.write(seeds=[1])
    assert lab.run().made == 0
    assert (len(load_runs(lab.out)), len(load_runs(lab.out, everything=True))) == (1, 6)

    original, before = lab.plugin.read_text(), lab.values()
    lab.plugin.write_text(original.replace("BATCH = 2", "BATCH = 5"))
    assert (lab.run().made, [run.tours for run in load_runs(lab.out)]) == (1, [15])
    lab.plugin.write_text(original)
    assert (lab.run().made, lab.values()) == (0, before)


def test_the_key_follows_the_data_and_the_budget_but_no_name(lab):
    def key(instance, **options):
        solver = f"{lab.plugin}:Shuffle"
        return keys(Study([instance], solver=solver, **{"objective": "cost", "tours": 5} | options))

    save(generate("paper-6-s1"), lab.folder / "copy.npz")
    assert key(lab.folder / "copy.npz") == key("paper-6-s1")
    changes = [{}, {"tours": 6}, {"route": 1}, {"threads": 2}, {"objective": "time"}]
    others = [key("paper-6-s2"), *(key("paper-6-s1", **change) for change in changes)]
    assert len({found for [found] in others}) == len(others)


def test_the_key_follows_a_files_helpers_but_not_its_neighbours(lab):
    lab.plugin.write_text(lab.plugin.read_text() + "\ndef late():\n    import near_helper\n")
    (lab.folder / "near_helper.py").write_text("from far.kernels import step\n")
    (lab.folder / "far").mkdir()
    kernels = lab.folder / "far" / "kernels.py"
    kernels.write_text("step = 1\n")
    lab.write()
    before = keys(load_study(lab.file))
    (lab.folder / "unrelated.py").write_text("x = 1\n")
    assert keys(load_study(lab.file)) == before
    kernels.write_text("step = 2\n")
    assert keys(load_study(lab.file)) != before


def test_a_copied_plugin_runs_with_its_own_helper_but_not_beside_the_other(lab):
    text = lab.plugin.read_text().replace("BATCH = 2", "from twin_helper import BATCH")
    for name, batch in (("a", 3), ("b", 4)):
        folder = lab.folder / name
        folder.mkdir()
        (folder / "own.py").write_text(text)
        (folder / "twin_helper.py").write_text(f"BATCH = {batch}")
        study = Study("paper-6-s1", objective="cost", solver=f"{folder}/own.py:Shuffle", tours=1)
        run_study(study, lab.out, report=False)
        assert [run.tours for run in load_runs(lab.out)] == [batch]
    (folder / "own.py").write_text(text + "# edited")
    both = {"solver": ["a/own.py:Shuffle", "b/own.py:Shuffle"]}
    with pytest.raises(InputError, match="each have their own twin_helper"):
        keys(Study("paper-6-s1", objective="cost", factors=both, folder=lab.folder))


@pytest.mark.parametrize("spec", ["reuse_package.deep.own:Own", "loose.py:Own"])
def test_the_key_follows_imports_and_base_classes_within_a_package(lab, spec):
    for name in [name for name in sys.modules if name.startswith("reuse_package")]:
        del sys.modules[name]
    package = lab.folder / "reuse_package"
    (package / "deep").mkdir(parents=True)
    files = {
        "__init__.py": "",
        "deep/__init__.py": "",
        "base.py": lab.plugin.read_text(),
        "deep/own.py": "from .. import base, steps\nclass Own(base.Shuffle): pass\n",
        "loose.py": "from reuse_package import base, steps\nclass Own(base.Shuffle): pass\n",
        "steps.py": "import reuse_package.kernels\n",
        "kernels.py": "",
        "other.py": "",
    }
    for name, text in files.items():
        (package / name).write_text(text)
    sys.path.append(str(lab.folder))
    study = Study("paper-6-s1", objective="cost", solver=spec, folder=package)
    for name, matters in [("other.py", False), ("kernels.py", True), ("base.py", True)]:
        before = keys(study)
        (package / name).write_text(files[name] + "\nedited = True\n")
        assert (keys(study) != before) == matters


SCRIPT = """
import sys
import attrs, numpy as np
from tsp4d_core import Solver, Tours, generate, parameter
from tsp4d_core.study import Study, load_runs, run_study

SIZES = {"few": np.array([2]), "kinds": {"a", "b", "c"}}

def batch():
    return int(SIZES["few"][0])

@attrs.define
class Mine(Solver):
    extra: int = parameter(0, at_least=0)

    def solve(self, run):
        super().start(run)
        count = batch() + self.extra + self.bonus
        run.score(Tours([run.rng.permutation(6) for _ in range(count)]))

class Plain(Mine):
    def __init__(self, bonus):
        super().__init__()
        self.bonus = bonus

Mine.bonus = 0
levels = [Mine, Mine(extra=1), Plain(5)]
study = Study([generate("paper-6-s1")], seeds=1, objective="cost", factors={"solver": levels})
status = run_study(study, sys.argv[1], report=False)
print(status.made, *(f"{run.arm}/{run.tours}" for run in load_runs(sys.argv[1])))
"""


def test_a_script_needs_no_main_guard_and_reruns_only_for_edits_to_its_components(lab):
    def run(text):
        script = lab.folder / "script.py"
        script.write_text(text)
        output, errors = lab.spawn(script, lab.out, stdout=-1).communicate()
        assert not errors
        return output.split()

    assert run(SCRIPT) == ["3", "solver=Mine/2", "solver=Mine:extra=1/3", "solver=Plain/7"]
    assert run("# moved down\n" + SCRIPT.replace("Plain(5)", "Plain(6)"))[0] == "1"


@pytest.mark.parametrize("module", ["__main__", "gone"])
def test_a_class_from_a_notebook_cell_is_known_by_its_code(module):
    def key(cell):
        namespace = {"__name__": module, "Solver": Solver, "attrs": attrs, "np": np}
        exec(textwrap.dedent(cell), namespace)
        return keys(Study("paper-6-s1", objective="cost", solver=namespace["Mine"]()))

    cell = """
        SIZES = {"few": np.array([5])}
        def helper(scale=1):
            return lambda: scale + 2 + SIZES["few"][0]
        @attrs.define
        class Mine(Solver):
            @property
            def size(self):
                return 3
            @staticmethod
            def other():
                return 4
            def solve(self, run):
                return helper()
    """
    edits = [cell, *(cell.replace(digit, "9") for digit in "12345")]
    assert key(cell) == key("\n" + cell)
    assert len({found for [found] in map(key, edits)}) == len(edits)


class Straight(Solver):
    def solve(self, run):
        run.score(Tours([range(run.instance.size)]))


def test_a_class_from_a_module_off_the_path_runs_and_a_missing_plan_is_stored(lab):
    dead_end = generate("paper-3-s1").replace(
        cost=[[0, 1, 1], [1, 0, 1], [1e999] * 3], time=None, routes=None, vehicles=None
    )
    run_study(Study(dead_end, objective="cost", solver=Straight), lab.out, report=False)
    [run] = load_runs(lab.out)
    assert (run.status, run.value, run.error) == ("infeasible", None, "")


def test_twin_arms_are_pointed_out_and_share_their_runs(lab):
    lab.write('[arms.a]\n[arms.b]\n"solver.extra" = 0')
    with pytest.warns(InputWarning, match="arms 'a', 'b' resolve to the same"):
        assert lab.run().made == 3
    assert len(lab.values()) == 6


def test_a_reference_is_proven_once_for_each_instance_and_problem(lab):
    lab.write(f'reference = "exact"\n{FACTOR}', seeds=2)
    status = lab.run(report=True)
    assert (status.total, status.references, status.failed, lab.run().made) == (5, 1, 0, 0)
    cost = generate("paper-6-s1").cost.min(axis=(2, 3))
    optimum = min(cost[tour, np.roll(tour, -1)].sum() for tour in itertools.permutations(range(6)))
    rows = list(csv.DictReader((lab.out / "runs.csv").read_text().splitlines()))
    assert [float(row["target"]) for row in rows] == pytest.approx([optimum] * 4)
    assert all("optimum" in row["gap_to"] for row in rows)


def test_the_report_needs_only_the_folder_and_shows_failures(lab, capsys):
    lab.write('[factors]\n"solver.fault" = ["print", "raise"]')
    assert main(["study", "run", str(lab.file), "--out", str(lab.out)]) == 0
    errors = capsys.readouterr().err
    assert "The study has 6 runs" in errors
    assert "1 of 6 runs failed" in errors
    assert "ZeroDivisionError" in errors
    moved = lab.out.rename(lab.folder / "moved #1?")
    for file in (lab.file, moved / "report.html", moved / "runs.csv"):
        file.unlink()
    lab.plugin.write_text("raise SystemExit('loaded')")
    assert main(["study", "report", str(moved)]) == 0
    rows = list(csv.DictReader((moved / "runs.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["feasible"] * 4 + ["failed", "feasible"]
    assert "ZeroDivisionError" in (moved / "report.html").read_text()


def test_a_store_that_is_later_foreign_or_damaged_is_refused_untouched(lab):
    with pytest.raises(InputError, match="no study has been run here"):
        report_study(lab.folder)
    lab.write(seeds=1)
    lab.run()
    store = lab.out / "study.sqlite"
    whole = store.read_bytes()

    def changed(statement):
        store.write_bytes(whole)
        connection = sqlite3.connect(store, isolation_level=None)
        connection.execute(statement)
        connection.close()
        return store.read_bytes()

    for content, message in [
        (changed("PRAGMA user_version = 2"), "schema version 2"),
        (changed("PRAGMA application_id = 1"), "not the store of a study"),
        (b"something else" * 100, "not a database"),
        (whole[: len(whole) // 2], "malformed"),
    ]:
        store.write_bytes(content)
        for attempt in (lab.run, lambda: report_study(lab.out)):
            with pytest.raises(InputError, match=message):
                attempt()
        assert store.read_bytes() == content
    changed("UPDATE runs SET result = '{'")
    with pytest.raises(InputError, match="damaged"):
        report_study(lab.out)
