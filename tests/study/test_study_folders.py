"""Stores on network disks, on Windows paths, and beside slow readers."""

import errno
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from tsp4d_core import generate, save
from tsp4d_core.study import Study, load_runs, store

# Makes every request for a lock fail, as on some NFS and Lustre mounts.
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
static int refuse(int file, int command, void *argument) {
    if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) {
        errno = atoi(getenv("LOCK_ERRNO"));
        return -1;
    }
    return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, "fcntl64"))(file, command, argument);
}
int fcntl(int, int, ...) __attribute__((alias("refuse")));
int fcntl64(int, int, ...) __attribute__((alias("refuse")));
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a compiler")
def test_without_locks_a_study_runs_alone_is_read_and_resumes_after_a_kill(lab):
    library = lab.folder / "no_locks.so"
    command = ["cc", "-w", "-shared", "-fPIC", "-xc", "-", "-o", library, "-ldl"]
    subprocess.run(command, input=NO_LOCKS, text=True, check=True)
    mount = os.environ | {"LD_PRELOAD": str(library), "LOCK_ERRNO": str(errno.ENOLCK)}

    def start(call):
        imports = "import sys; from tsp4d_core import load_runs, run_study"
        program = f"{imports}; file, out = sys.argv[1:]; {call}"
        return lab.spawn("-c", program, lab.file, lab.out, env=mount, stdout=subprocess.PIPE)

    run = "print(run_study(file, out, report=False).made)"
    lab.write('"solver.fault" = "hang"')
    first = start(run)
    lab.wait_until(lambda: len(lab.logged()) == 2 or first.poll() is not None)
    assert "running a study here; if that has ended, delete" in start(run).communicate()[1]
    assert start("print(len(load_runs(out)))").communicate() == ("1\n", "")
    first.kill()
    first.wait()
    lab.cure.touch()
    assert start(run).communicate() == ("2\n", "")
    assert [file.name for file in lab.out.glob("study*")] == ["study.sqlite"]


def test_neither_a_long_report_nor_another_reader_stops_a_study(lab, monkeypatch, caplog):
    monkeypatch.setattr(store, "_BUSY_SECONDS", 0.1)
    monkeypatch.setattr(store, "_WRITER_PATIENCE_SECONDS", 0.1, raising=False)
    lab.write(seeds=1)
    lab.run()
    lab.write(seeds=2)
    with store.snapshot(lab.out) as report:
        assert lab.run().made == 1
        assert report.execute("SELECT count(*) FROM current_runs").fetchone()[0] == 1
    assert not caplog.text

    reader = sqlite3.connect(lab.out / "study.sqlite", check_same_thread=False)
    reader.execute("BEGIN").execute("SELECT * FROM runs")
    leave = threading.Thread(target=lambda: (lab.wait_until(lambda: caplog.text), reader.close()))
    leave.start()
    lab.run()
    leave.join()
    assert "Waiting for another process" in caplog.text
    assert len(load_runs(lab.out)) == 2


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\server\share\a b\s.db"), "file:////server/share/a%20b/s.db"),
        (PureWindowsPath(r"C:\out #1\s.db"), "file:///C:/out%20%231/s.db"),
        (PurePosixPath("/é?/s.db"), "file:///%C3%A9%3F/s.db"),
    ],
)
def test_a_store_address_names_no_host(path, address):
    assert store.sqlite_uri(path) == address


def test_files_of_one_name_on_another_drive_go_by_their_whole_paths(tmp_path, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    files = [tmp_path / folder / "x.npz" for folder in "ab"]
    for file in files:
        file.parent.mkdir()
        save(generate("paper-3-s1"), file)
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", across_drives)
        names = [entry.name for entry in Study(files).instances]
    assert names == [file.as_posix() for file in files]
