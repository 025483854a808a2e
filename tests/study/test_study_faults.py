"""Plugins that misbehave, and studies that are stopped."""

import os
import signal
import sqlite3
import sys
import time

import pytest

from tsp4d_core import InputError, generate, save
from tsp4d_core.study import load_runs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and limits")

ERRORS = {
    "raise": "solver 'Shuffle' failed: ZeroDivisionError",
    "quit": "SystemExit: 4",
    "exit": "exit status 7",
    "kill": "signal 9",
    "hang": "time limit of 1 s",
    "freeze": "time limit of 1 s",
    "compile": "",
    "print": "",
}


def test_a_fault_fails_its_run_alone_until_it_is_retried(lab, monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS")  # the study must set it
    lab.write(f'time_limit = 1\n[factors]\n"solver.fault" = {list(ERRORS)}')
    status = lab.run(jobs=2)
    assert (status.made, status.failed) == (24, 6)
    for run in load_runs(lab.out):
        expected = ERRORS[run.levels["solver.fault"]] if run.seed == 1 else ""
        assert expected in run.error
        assert run.status == ("failed" if expected else "feasible")
    assert not any(lab.is_alive(process) for _, process, _ in lab.logged())

    lab.cure.touch()
    status = lab.run()
    assert (status.made, status.failed) == (0, 6)
    status = lab.run(retry_failed=True)
    assert (status.made, status.failed) == (6, 0)
    assert len({(run.seed, run.value) for run in load_runs(lab.out)}) == 3
    assert len(load_runs(lab.out, everything=True)) == 30


def stuck_at_seed_3(lab, fault):
    lab.write(f'"solver.fault" = "{fault}"\n"solver.fault_seed" = 3', seeds=6)
    process = lab.start()
    lab.wait_until(lambda: len(lab.logged()) == 4 and len(load_runs(lab.out)) == 3)
    return process


def assert_resumes(lab):
    child = lab.logged()[-1][1]
    lab.wait_until(lambda: not lab.is_alive(child))
    lab.cure.touch()
    status = lab.run()
    assert (status.reused, status.made, status.failed) == (3, 3, 0)
    assert [seed for seed, _, _ in lab.logged()] == [0, 1, 2, 3, 3, 4, 5]
    assert len(load_runs(lab.out, everything=True)) == 6


def test_ctrl_c_ends_with_130_and_the_study_resumes(lab):
    process = stuck_at_seed_3(lab, "hang")
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate()[1]
    assert process.returncode == 130
    assert "3 of 6 runs stored" in errors
    assert "Traceback" not in errors
    assert_resumes(lab)


def test_a_second_process_is_refused_until_kill_9_ends_the_first_and_its_child(lab):
    process = stuck_at_seed_3(lab, "freeze")
    with pytest.raises(InputError, match="another process is running"):
        lab.run()
    process.kill()
    process.wait()
    assert_resumes(lab)


def test_a_child_loads_no_library_that_only_a_report_or_a_kernel_needs(lab):
    code = "import sys, tsp4d_core.study.child_main; print(*sys.modules)"
    loaded = lab.spawn("-c", code, stdout=-1).communicate()[0].split()
    assert "numpy" in loaded
    assert not {"scipy", "matplotlib", "numba", "sqlite3"} & set(loaded)


def test_no_run_begins_until_the_last_is_stored(lab):
    def wait_for_a_slow_disk(status):
        time.sleep(0.05)
        assert len(lab.logged()) == status.made

    lab.write(seeds=4)
    assert lab.run(progress=wait_for_a_slow_disk).made == 4
    assert sorted(file.name for file in lab.out.glob("study*")) == ["study.lock", "study.sqlite"]


def test_a_full_disk_ends_in_one_line_and_the_study_resumes(lab):
    lab.write(seeds=60)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (110_000, 110_000))"
    process = lab.start(before=limit)
    last_line = process.communicate()[1].splitlines()[-1]
    assert process.returncode == 2
    assert "cannot write" in last_line
    assert "run the same command again" in last_line
    stored = len(load_runs(lab.out))
    assert 0 < stored < 60
    status = lab.run()
    assert (status.reused, status.made, status.failed) == (stored, 60 - stored, 0)
    assert sorted(run.seed for run in load_runs(lab.out, everything=True)) == list(range(60))
    connection = sqlite3.connect(lab.out / "study.sqlite")
    assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    connection.close()


def test_a_file_edited_after_the_check_is_run_as_it_was(lab):
    lab.write(seeds=1)
    edited = lab.plugin.read_text().replace("BATCH = 2", "BATCH = 5")
    lab.run(progress=lambda _: lab.plugin.write_text(edited))
    assert [run.tours for run in load_runs(lab.out)] == [6]


def test_an_instance_edited_after_the_check_stops_the_study(lab):
    file = lab.folder / "data.npz"
    save(generate("paper-6-s1"), file)
    listed = 'instances = ["data.npz", "road-6-s1"]\n'
    lab.write(head=f'{listed}objective = "cost"\nsolver = "plugin.py:Shuffle"\n')
    with pytest.raises(InputError, match="'data' has changed"):
        lab.run(progress=lambda _: save(generate("paper-6-s2"), file))
    assert load_runs(lab.out) == []
