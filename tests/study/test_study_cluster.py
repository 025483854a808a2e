"""A real Dask scheduler and real workers, all on 127.0.0.1 and with no dashboard."""

import json
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tsp4d_core import InputError, InputWarning, generate, save, tune
from tsp4d_core.study import load_runs, run_study

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_scheduler(lab):
    file = lab.folder / "scheduler.json"
    words = ("scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", file)
    process = lab.spawn("-m", "dask", *words, stderr=subprocess.DEVNULL)
    lab.wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def start_worker(lab, address, name, plugin):
    """A worker in a folder of its own, which holds `plugin` as the module `cluster_plugin`."""
    folder = lab.folder / name
    folder.mkdir()
    if plugin is not None:
        (folder / "cluster_plugin.py").write_text(plugin)
    words = ("worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1", "--name", name)
    words += ("--local-directory", folder)
    return lab.spawn("-m", "dask", *words, cwd=folder, stderr=subprocess.DEVNULL)


def write_study(lab):
    """An importable plugin, a plugin in a file, and an instance in a file."""
    (lab.folder / "cluster_plugin.py").write_text(lab.plugin.read_text())
    sys.path.append(str(lab.folder))
    sys.modules.pop("cluster_plugin", None)
    save(generate("road-7-s1"), lab.folder / "road.npz")
    arms = """
        [arms.module]
        solver = "cluster_plugin:Shuffle:fault=wait"
        [arms.file]
        solver = "plugin.py:Shuffle:extra=1"
    """
    lab.write(arms, seeds=4, head='instances = ["paper-6-s1", "road.npz"]\nobjective = "cost"\n')


def test_a_run_lost_with_its_worker_is_retried_and_the_values_are_those_of_one_job(lab):
    write_study(lab)
    plugin = lab.plugin.read_text()
    _, address = start_scheduler(lab)
    workers = {start_worker(lab, address, name, plugin).pid for name in ("one", "two")}

    def kill_a_hung_worker():
        # Each instance has one run that hangs, so in the end each worker is held by one.
        lab.wait_until(lambda: len(lab.logged()) == 11)
        last_run = {worker: child for _, child, worker in lab.logged()}
        victim = workers.pop()
        os.kill(victim, signal.SIGKILL)
        lab.cure.touch()
        return last_run[victim]

    def hide_the_file(_):
        lab.plugin.unlink(missing_ok=True)

    with ThreadPoolExecutor() as threads:
        killing = threads.submit(kill_a_hung_worker)
        status = lab.run(scheduler=address, progress=hide_the_file)
    assert (status.made, status.failed, len(lab.logged())) == (16, 0, 17)
    assert not lab.is_alive(killing.result())

    lab.plugin.write_text(plugin)
    run_study(lab.file, lab.folder / "local", report=False)
    local = {
        (run.instance, run.arm, run.seed): run.value for run in load_runs(lab.folder / "local")
    }
    assert lab.values() == local
    assert_a_tuning_gives_the_answer_of_one_job(lab, address)  # on the worker that is left


def test_a_worker_whose_plugin_is_missing_or_differs_is_refused_by_name(lab):
    write_study(lab)
    plugin = lab.plugin.read_text()
    scheduler, address = start_scheduler(lab)
    start_worker(lab, address, "bare", None)
    refusal = "worker 'bare' .* solver 'Shuffle' is missing"
    with pytest.warns(InputWarning), pytest.raises(InputError, match=f"no worker can .*{refusal}"):
        lab.run(scheduler=address)

    start_worker(lab, address, "stale", plugin.replace("BATCH = 2", "BATCH = 5"))
    good = start_worker(lab, address, "good", plugin)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(3, timeout=120)
    process = lab.start("--scheduler", address)
    refusals = sorted(process.stderr.readline() for _ in range(3))[1:]
    assert re.search(refusal, refusals[0])
    assert re.search("'stale' .* solver 'Shuffle' differs .* cluster_plugin.py", refusals[1])
    lab.wait_until(lambda: len(lab.logged()) == 3)
    assert {worker for _, _, worker in lab.logged()} == {good.pid}

    # Ctrl-C ends the run on the worker too, and a lost scheduler ends the study.
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait() == 130
    lab.wait_until(lambda: not lab.is_alive(lab.logged()[-1][1]))
    process = lab.start("--scheduler", address)
    lab.wait_until(lambda: len(lab.logged()) == 4)
    scheduler.kill()
    errors = process.communicate()[1]
    assert "was lost" in errors
    assert "Traceback" not in errors
    assert process.returncode == 2
    assert [run.status for run in load_runs(lab.out)] == ["feasible"] * 2


@pytest.mark.parametrize("address", [" ", "nonsense://127.0.0.1:1"])
def test_a_senseless_address_is_refused(lab, address):
    lab.write()
    with pytest.raises(InputError, match="scheduler"):
        lab.run(scheduler=address)


def assert_a_tuning_gives_the_answer_of_one_job(lab, address):
    head = """
        instances = ["paper-6-s1"]
        test_instances = ["paper-6-s2"]
        objective = "cost"
        solver = "plugin.py:Shuffle"
        runs = 20
    """
    lab.write('[space]\n"solver.extra" = { low = 0, high = 50 }', seeds=1, head=head)
    there = tune(lab.file, lab.folder / "there", scheduler=address, report=False)
    assert there.records == tune(lab.file, lab.folder / "here", report=False).records
