import contextlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tsp4d_core.study import load_runs, run_study

HEAD = """
instances = ["paper-6-s1"]
objective = "cost"
solver = "plugin.py:Shuffle"
"""


class Lab:
    """A folder with a plugin, a study file and the study's output."""

    def __init__(self, folder):
        self.folder, self.file, self.out = folder, folder / "study.toml", folder / "out"
        self.plugin, self.log, self.cure = folder / "plugin.py", folder / "log", folder / "cure"
        self.processes = []
        shutil.copy(Path(__file__).with_name("sample_plugin.py"), self.plugin)

    def write(self, rest="", seeds=3, head=HEAD):
        logging = f"'solver.log' = '{self.log}'\n'solver.cure' = '{self.cure}'\n"
        self.file.write_text(f"{head}{logging}seeds = {seeds}\n{rest}\n[budget]\niterations = 3\n")

    def run(self, **keywords):
        return run_study(self.file, self.out, **{"report": False} | keywords)

    def values(self):
        return {(run.instance, run.arm, run.seed): run.value for run in load_runs(self.out)}

    def logged(self):
        """The seed, process and parent process of each run that has begun."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def spawn(self, *words, **keywords):
        keywords = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True} | keywords
        self.processes.append(subprocess.Popen([sys.executable, *map(str, words)], **keywords))
        return self.processes[-1]

    def start(self, *options, before=""):
        """`tsp4d study run` in a process of its own."""
        program = f"{before}\nfrom tsp4d_core.cli import main\nraise SystemExit(main())"
        return self.spawn("-c", program, "study", "run", self.file, "--out", self.out, *options)

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    @staticmethod
    def is_alive(pid):
        with contextlib.suppress(OSError):
            return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
        return False


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    lab = Lab(tmp_path)
    yield lab
    for process in lab.processes:
        with process:  # closes its pipes, and waits
            process.kill()
