import csv
import errno
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tsp4d_core import load, solve

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
SHORT = "solve --iterations 3"


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: " ".join([case["file"], *case["args"]]))
def test_the_known_cases(tsp4d, case):
    path = CASES / case["file"]
    has_stays = case["exit"] != 2 and load(path).has_returns and "--objective" not in case["args"]
    ran = tsp4d("solve --json", path, *case["args"], *["--stay", "kkt"] * has_stays)
    if case["exit"] == 2:
        assert case["file"] in ran.error()
    else:
        assert ran.status == case["exit"]
        assert ran.json["value"] == pytest.approx(case.get("value"), abs=1e-6)


def test_the_independent_checker_accepts_a_result(tsp4d, reference):
    Path("result.json").write_text(tsp4d("solve paper-100-s1 --json").out)
    command = [sys.executable, "-B", reference / "check.py", "paper-100-s1", "result.json"]
    assert subprocess.run(command, check=False).returncode == 0


def test_options_reach_the_solver_as_the_keywords_do(tsp4d):
    options = {
        "preset": "mmas",
        "objective": "profit",
        "constructor": "paper",
        "stay": "equal",
        "pheromone": "as:rho=0.3",
        "local_search": "none",
        "solver": "hybrid",
        "ants": 7,
        "iterations": 4,
        "tours": 900,
        "seconds": 99.0,
        "stagnation": 50,
        "target": 1e9,
        "seed": 5,
        "threads": 2,
        "horizon": 300.0,
        "route": "2",
        "vehicle": "3",
        "start": "4",
    }
    words = [word for key, v in options.items() for word in (f"--{key.replace('_', '-')}", v)]
    printed = tsp4d("solve paper-8-s2 --json --spend-all", *words).json
    result = solve("paper-8-s2", spend_all=True, **options)
    assert (printed["config"], printed["problem"]) == (result.config, result.problem)
    assert (printed["value"], printed["seed"]) == (result.value, 5)


def test_the_itinerary_adds_up_to_the_profit(tsp4d):
    ran = tsp4d(f"{SHORT} --seed 7 --out r.json")
    saved = json.loads(Path("r.json").read_text())
    rows = [line.split() for line in ran.out.splitlines() if line.strip()]
    assert " ".join(rows[1]) == "# City Stay Returns Expenditure To Route Vehicle Cost Time"
    stops = [(row[1], row[6], row[7]) for row in rows if row[0].isdigit()]
    assert stops == [(stop["city"], stop["route"], stop["vehicle"]) for stop in saved["plan"]]
    named = {row[0]: row[1:] for row in rows}
    _, returns, expenditure, cost, _ = map(float, named["Total"])
    assert returns - expenditure - cost == pytest.approx(saved["value"], abs=0.02)
    assert float(named["Profit"][0]) == pytest.approx(saved["value"], abs=1e-3)
    assert "seed 7" in ran.out


def test_an_objective_adds_its_own_columns(tsp4d):
    out = tsp4d("solve paper-5-s1-windows --objective windows --stay windowed --iterations 9").out
    assert all(title in out for title in ("Arrival", "Waiting", "Departure", "Value (windows)"))


def test_only_a_person_who_runs_the_paper_preset_hears_of_fast(tsp4d):
    assert tsp4d(SHORT).notes == ["--preset fast usually finds a better plan."]
    Path("best.toml").write_text('"stay.steps" = 3\n')
    assert "fast without --config usually" in tsp4d(f"{SHORT} --config best.toml").notes[0]
    assert tsp4d(f"{SHORT} --json").notes == tsp4d(f"{SHORT} --preset mmas").notes == []


def test_the_bound_and_the_gap_are_printed(tsp4d):
    out = tsp4d(f"{SHORT} --bound --out r.json").out
    saved = json.loads(Path("r.json").read_text())
    bound, gap = re.search(r"Bound +([\d.]+).*\nGap .* ([\d.]+)%", out).groups()
    assert float(bound) == pytest.approx(saved["bound"], abs=1e-3)
    assert float(gap) == pytest.approx(100 * saved["gap"], rel=0.01)


def test_a_long_plan_is_cut_unless_all_is_asked_for(tsp4d):
    command = "solve paper-101-s1 --objective cost --iterations 1"
    for flags, count in (("", 30), ("--full", 101)):
        assert len(re.findall(r"(?m)^ *\d+  ", tsp4d(f"{command} {flags}").out)) == count


@pytest.mark.parametrize("width", [72, 55])
def test_a_narrow_terminal_loses_no_number(tsp4d, monkeypatch, width):
    wide = tsp4d(SHORT).out.partition("Search")[0]
    monkeypatch.setenv("COLUMNS", str(width))
    narrow = tsp4d(SHORT).out
    assert max(map(len, narrow.splitlines()[1:])) <= width
    assert set(re.findall(r"\d+\.\d+", wide)) <= set(narrow.split())


def test_no_plan_is_a_result(tsp4d):
    ran = tsp4d(f"{SHORT} --horizon 1 --json --out r.json")
    assert (ran.status, ran.json["status"], ran.json["plan"]) == (3, "unknown", None)
    assert json.loads(Path("r.json").read_text()) == ran.json
    assert ran.notes == [ran.json["message"] + "; try --preset fast"]
    proven = tsp4d("solve --horizon 1 --preset exact")
    assert (proven.status, len(proven.notes)) == (3, 1)
    assert "none exists" in proven.out
    assert "--preset" not in proven.notes[0]


def test_out_may_be_repeated_and_a_value_may_be_negative(tsp4d):
    assert tsp4d("solve --target -1e9 --out r.json --out r.csv").status == 0
    assert json.loads(Path("r.json").read_text())["stopped_by"] == "target"
    assert len(Path("r.csv").read_text().splitlines()) > 10


def test_a_warm_start_may_be_replaced_by_its_own_result(tsp4d):
    first = tsp4d("solve --iterations 30 --json --out r.json").json
    again = tsp4d("solve --iterations 1 --seed 9 --json --warm-start r.json --out r.json").json
    assert again["value"] >= first["value"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve --sed 1", "--seed"),
        ("solve --seed x", "--seed"),
        ("solve --seed -1", "seed"),
        ("solve --seconds nan", "seconds"),
        ("solve --horizon", "--horizon"),
        ("solve --ants 0", "ants"),
        ("solve --ants 99999999999999", "ants"),
        ("solve a b", "b"),
        ("solve --seed 1 --seed 2", "--seed is given twice"),
        ("solve --preset fast --preset=exact", "--preset is given twice"),
        ("solve --plot a.png --plot b.png", "--plot is given twice"),
        ("solve --stay kkt --use stay=pso", "stay is given twice"),
        ("solve nowhere.json", "nowhere.json: no such file"),
        ("solve paper-1-s1", "paper-1-s1"),
        ("solve --preset fsat", "'fast'"),
        ("solve --pheromone mmas:roh=1", "'rho'"),
        ("solve --objective cost --stay kkt", "--stay does not apply"),
        ("solve --preset fast --use crossover=pmx", "--use crossover does not apply"),
        ("solve --preset ils --pheromone as", "--pheromone does not apply"),
        ("solve --start Atlantis", "Atlantis"),
        ("solve --both-ways", "--both-ways"),
        ("slove", "slove"),
        ("plugins", "command"),
        ("generate paper-5-s1", "--out"),
    ],
)
def test_bad_usage_is_one_line(tsp4d, words, cause):
    ran = tsp4d(words)
    assert cause in ran.error()
    assert not ran.out


def test_bad_input_leaves_old_output_alone(tsp4d):
    Path("cut.json").write_text('{"format": "tsp4d-instance", "legs": [')
    Path("r.json").write_text("old")
    assert "cut.json" in tsp4d("solve cut.json --out r.json").error()
    assert Path("r.json").read_text() == "old"


@pytest.mark.parametrize(
    "flags", ["--out no/r.json", "--out r.txt", "--out .", "--plot no/p.png", "--plot p.gif"]
)
def test_an_unusable_output_is_found_before_solving(tsp4d, plugin, flags):
    spec = plugin("pathlib.Path('solved').touch()")
    assert flags.split()[1] in tsp4d(f"{SHORT} {flags} --local-search", spec).error()
    assert not Path("solved").exists()


def test_output_never_replaces_an_input(tsp4d):
    tsp4d("generate paper-4-s1 --out trip.csv")
    Path("link.csv").symlink_to("trip.csv")
    Path("other.cities.csv").write_bytes(Path("trip.cities.csv").read_bytes())
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for command in (
        "solve trip.csv --out ./trip.csv",
        "solve trip.csv --out link.csv",
        "solve trip.csv --out trip.cities.csv",
        "solve trip.csv --cities other.cities.csv --out other.cities.csv",
        "sweep trip.csv --out trip.csv",
        "convert trip.csv trip.csv",
        "convert trip.csv other.csv --cities other.cities.csv",
    ):
        assert "overwrite the input" in tsp4d(command).error()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_full_disk_loses_neither_the_result_nor_the_old_file(tsp4d, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("r.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    ran = tsp4d(f"{SHORT} --json --out r.json")
    assert "r.json: cannot write: No space left" in ran.error()
    assert ran.json["plan"]
    assert Path("r.json").read_text() == "old"


def test_a_failing_plugin_is_named_in_one_line(tsp4d, plugin, monkeypatch):
    spec = plugin("raise ValueError('two\\nlines')")
    assert re.search(r"'Mine'.*two lines.*mine.py:5", tsp4d("solve --local-search", spec).error(1))
    monkeypatch.setenv("TSP4D_DEBUG", "1")
    assert any("Traceback" in line for line in tsp4d("solve --local-search", spec).notes)


def test_running_out_of_memory_is_one_line(tsp4d, plugin):
    assert "out of memory" in tsp4d("solve --local-search", plugin("raise MemoryError")).error()


def test_ctrl_c_prints_and_saves_the_best_plan(tsp4d, plugin):
    spec = plugin("signal.raise_signal(signal.SIGINT)")
    ran = tsp4d("solve --out r.json --local-search", spec)
    assert (ran.status, ran.notes) == (130, ["Interrupted: this is the best plan so far."])
    assert "Profit" in ran.out
    assert tsp4d("verify paper-10-s1 r.json").status == 0


def test_ctrl_c_before_any_plan_keeps_the_old_result(tsp4d, plugin):
    Path("r.json").write_text("old")
    spec = plugin("signal.raise_signal(signal.SIGINT)")
    assert tsp4d("solve --horizon 1 --out r.json --local-search", spec).status == 130
    assert Path("r.json").read_text() == "old"


@pytest.mark.parametrize("is_disguised", [False, True])
def test_ctrl_c_while_loading_is_silent(tsp4d, monkeypatch, is_disguised):
    def interrupted(*_, **__):
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as error:
            if is_disguised:
                raise ImportError("initialization failed") from error
            raise

    monkeypatch.setattr("tsp4d_core.solving.setup.load", interrupted)
    ran = tsp4d("solve")
    assert (ran.status, ran.out, ran.notes) == (130, "", [])


def test_what_a_plugin_prints_stays_out_of_the_json(tsp4d, plugin):
    spec = plugin("print('from Python'); os.write(1, b'from below\\n')")
    ran = tsp4d(f"{SHORT} --json --local-search", spec)
    assert ran.json["plan"]
    assert sorted(ran.notes) == ["from Python", "from below"]


def test_names_stay_text(tsp4d, odd_names):
    out = tsp4d(f"{SHORT} --out plan.csv", odd_names).out
    for name in ("[red]A[/]", "[/x]", ":smile:", "São Paulo", "e\\x1b[2J\\nf"):
        assert name in out
    assert "\x1b" not in out
    with Path("plan.csv").open(encoding="utf-8-sig", newline="") as file:
        assert "'=1+1" in [row["city"] for row in csv.DictReader(file)]
    assert "[/b]\\x1b.json" in tsp4d("solve", "[/b]\x1b.json").error()


def test_an_ascii_terminal_gets_an_aligned_table(tsp4d, odd_names, monkeypatch):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", screen)
    assert tsp4d(SHORT, odd_names).status == tsp4d("plugins list").status == 0
    lines = screen.buffer.getvalue().decode("ascii").splitlines()
    assert any("S\\xe3o Paulo" in line for line in lines)
    assert len({len(line) for line in lines[4:10]}) == 1
    assert any("Karush-Kuhn-Tucker" in line for line in lines)


@pytest.mark.parametrize("command", ["solve --seconds 0.5", "sweep --steps 2 --no-plot"])
def test_a_terminal_gets_a_bar(tsp4d, monkeypatch, command):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ran = tsp4d(f"{command} --json")
    assert ran.json["seed"] == 0
    assert re.search(r"\d+%  \d+ s  (profit [\d.]+, iteration|1/2 horizon)", "".join(ran.notes))
