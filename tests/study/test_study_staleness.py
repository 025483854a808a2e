"""No run is stored under the hash of other code or data, or fails for another run's leak."""

import os
import shutil
import sys

import pytest

from tsp4d_core import InputError
from tsp4d_core.study import Study, load_runs, load_study
from tsp4d_core.study.planning import Design

LATE = "        from late_helper import BATCH\n        size = run.instance.size"
DATA = """
class Reading(Shuffle):
    def data_files(self):
        return [Path(__file__).with_name("batch.txt")]

    def start(self, run):
        self.extra = int(self.data_files()[0].read_text())
"""
LEAKS = """
import resource
KEPT = []

class Files(Shuffle):
    def start(self, run):
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
        while True:
            KEPT.append(open(os.devnull))

class Unseen(Shuffle):
    def start(self, run):
        KEPT.append(1)

class Innocent(Shuffle):
    def start(self, run):
        assert not KEPT, "out of memory"

class Folder(Shuffle):
    def start(self, run):
        os.chdir("/")
"""


def tours(lab):
    return [run.tours for run in load_runs(lab.out)]


def keys(study):
    return [task.key for task in Design(study).tasks]


def head(solver):
    return f'instances = ["paper-6-s1"]\nobjective = "cost"\nsolver = "{solver}"\n'


@pytest.mark.parametrize("solver", ["plugin.py:Shuffle", "late_plugin:Shuffle"])
def test_a_helper_that_is_imported_late_and_edited_meanwhile_runs_as_it_was_hashed(lab, solver):
    text = lab.plugin.read_text().replace(
        "        size = run.instance.size", LATE.replace("from", "if run.seed: from")
    )
    for file in (lab.plugin, lab.folder / "late_plugin.py"):
        file.write_text(
            text.replace("        if self.log:", "        BATCH = 3\n        if self.log:")
        )
    sys.path.append(str(lab.folder))
    helper = lab.folder / "late_helper.py"
    helper.write_text("BATCH = 3")
    lab.write(seeds=2, head=head(solver))
    lab.run(progress=lambda status: status.made and helper.write_text("BATCH = 5"))
    assert tours(lab) == [9, 9]


def test_an_edit_that_pythons_byte_code_cache_misses_is_run(lab, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    lab.plugin.write_text(lab.plugin.read_text().replace("BATCH = 2", "from quick import BATCH"))
    helper = lab.folder / "quick.py"
    helper.write_text("BATCH = 3")
    then = helper.stat().st_mtime
    lab.write(seeds=1)
    keys(load_study(lab.file))
    helper.write_text("BATCH = 5")
    os.utime(helper, (then, then))
    lab.run()
    assert tours(lab) == [15]


def test_the_key_follows_late_lazy_and_distant_imports(lab):
    far = lab.folder / "far"
    (far / "lazy_kit").mkdir(parents=True)
    sys.path.append(str(far))
    files = {
        "distant_steps.py": "",
        "script_steps.py": "",
        "lazy_kit/__init__.py": "",
        "lazy_kit/__init__.pyi": "from .used import step as step\nfrom .unused import other",
        "lazy_kit/used.py": "",
        "lazy_kit/unused.py": "",
        "lazy_kit/own.py": lab.plugin.read_text() + "def late(): from lazy_kit import step",
    }
    for name, text in files.items():
        (far / name).write_text(text)
    lab.plugin.write_text(lab.plugin.read_text() + "def late(): import distant_steps")
    cell = {"__name__": "__main__"}
    exec(
        "from tsp4d_core import Solver\nclass S(Solver):\n def solve(*_): import script_steps", cell
    )
    solvers = [f"{lab.plugin}:Shuffle", cell["S"], "lazy_kit.own:Shuffle"]
    study = Study("paper-6-s1", objective="cost", factors={"solver": solvers})
    for name, changes in [
        ("distant_steps.py", [True, False, False]),
        ("script_steps.py", [False, True, False]),
        ("lazy_kit/used.py", [False, False, True]),
        ("lazy_kit/unused.py", [False, False, False]),
    ]:
        before = keys(study)
        (far / name).write_text("edited = True")
        assert [old != new for old, new in zip(before, keys(study), strict=True)] == changes


def test_a_named_data_file_is_in_the_key_and_may_not_change_under_a_study(lab):
    lab.plugin.write_text(lab.plugin.read_text() + DATA)
    lab.write(seeds=2, head=head("plugin.py:Reading"))
    data = lab.folder / "batch.txt"
    with pytest.raises(InputError, match=r"cannot read the data file .*batch\.txt"):
        lab.run()
    data.write_text("1")
    with pytest.raises(InputError, match="data file of solver 'Reading' has changed"):
        lab.run(progress=lambda status: status.made and data.write_text("2"))
    assert tours(lab) == [9]
    assert (lab.run().made, tours(lab)) == (2, [12, 12])


OPENING = """
import functools
from plugin import Path, Shuffle
from shared_table import AT_IMPORT

@functools.cache
def later():
    return int(Path(__file__).with_name("later.txt").read_text())

class Opening(Shuffle):
    def start(self, run):
        self.extra = AT_IMPORT + later()
"""


def test_a_run_is_not_reused_after_an_edit_to_a_file_that_its_code_has_opened(lab):
    (lab.folder / "opening.py").write_text(OPENING)
    (lab.folder / "second.py").write_text(OPENING.replace(" + later()", ""))
    (lab.folder / "apart.py").write_text(lab.plugin.read_text() + "# It shares no source file.")
    (lab.folder / "shared_table.py").write_text(
        "AT_IMPORT = int(open(__file__.replace('shared_table.py', 'early.txt')).read())"
    )
    early, later = lab.folder / "early.txt", lab.folder / "later.txt"
    early.write_text("1")
    later.write_text("2")
    levels = ["opening.py:Opening", "second.py:Opening", "apart.py:Shuffle"]
    lab.write(f"[factors]\nsolver = {levels}", seeds=2, head=head("").replace('solver = ""', ""))
    assert (lab.run().made, lab.run().made) == (6, 0)  # the log that they write does not count
    early.write_text("2")
    assert (lab.run().made, tours(lab)) == (4, [18, 18, 12, 12, 6, 6])
    early.write_text("1")
    assert (lab.run().made, tours(lab)) == (0, [15, 15, 9, 9, 6, 6])
    later.write_text("3")
    lab.folder = shutil.copytree(lab.folder, lab.folder / "copy")  # the copy's files count there
    lab.file, lab.out = lab.folder / "study.toml", lab.folder / "out"
    later.write_text("2")
    assert (lab.run().made, tours(lab)[0]) == (4, 18)


def test_runs_that_an_installed_hook_has_stopped_are_not_reused_without_it(lab, monkeypatch):
    site = lab.folder / "site-packages"
    (about := site / "stopper-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Name: stopper\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[tsp4d]\nstopper = stopper\n")
    (site / "stopper.py").write_text(
        "from tsp4d_core import hookimpl\n@hookimpl\ndef on_iteration(run): run.stop()"
    )
    lab.write(seeds=1)
    program = "import sys, tsp4d_core; tsp4d_core.run_study(*sys.argv[1:], report=False)"
    path = os.pathsep.join([str(site), *sys.path])
    process = lab.spawn("-c", program, lab.file, lab.out, env=os.environ | {"PYTHONPATH": path})
    assert (process.communicate()[1], tours(lab)) == ("", [2])
    assert (lab.run().made, tours(lab)) == (1, [6])

    lab.write(seeds=2)
    sys.path.append(str(site))  # the children find it, but this process has its catalog already
    with pytest.raises(InputError, match="on_iteration of stopper:stopper can alter runs"):
        lab.run()


@pytest.mark.skipif(sys.platform != "linux", reason="needs limits")
def test_a_leak_fails_no_run_of_another_arm(lab):
    lab.plugin.write_text(lab.plugin.read_text() + LEAKS)
    names = ["Files", "Shuffle", "Unseen", "Innocent", "Folder", "Shuffle:extra=1"]
    levels = [f"plugin.py:{name}" for name in names]
    lab.write(f"[factors]\nsolver = {levels}", seeds=1, head=head("").replace('solver = ""', ""))
    lab.run()
    assert [bool(run.error) for run in load_runs(lab.out)] == [True] + [False] * 5
    processes = [process for _, process, _ in lab.logged()]
    assert processes[0] == processes[1] != processes[2] == processes[3] != processes[4]
