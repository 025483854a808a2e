"""Baselines, roles, stop rules, known values, metrics, labels and frames in a study."""

import csv
import shutil
import sqlite3
import warnings
from contextlib import closing

import attrs
import pytest

from support import ROOT
from tsp4d_core import (
    Component,
    Hybrid,
    InputError,
    InputWarning,
    Instance,
    Study,
    generate,
    load_runs,
    load_study,
    runs_frame,
)
from tsp4d_core.load_options import LoadOptions
from tsp4d_core.options import option, options_of
from tsp4d_core.rules import Rule
from tsp4d_core.solving import declared_options
from tsp4d_core.study.known_values import read_known_values
from tsp4d_core.study.planning import Design

pytestmark = pytest.mark.usefixtures("unsaved_figures")

ONE = 'instances = ["paper-6-s1"]\n'
OWN = ONE + 'objective = "cost"\nsolver = "plugin.py:Shuffle"\n'
PLUGINS = """
from plugin import Shuffle
from tsp4d_core.roles import Metric, StopRule

class Recording(Shuffle):
    def solve(self, run):
        run.record("spread", 0.5)
        super().solve(run)

class AfterTwo(StopRule):
    def should_stop(self, run):
        return run.iteration >= 2

class PerCity(Metric):
    def measure(self, result, instance):
        return result.value / instance.size

class Rows(Metric):
    def measure(self, result, instance):
        return len(result.history)

class Broken(Metric):
    def measure(self, result, instance):
        return 1 / result.seed
"""


def design(lab, text):
    (lab.folder / "more.py").write_text(PLUGINS)
    lab.file.write_text(text)
    return Design(load_study(lab.file))


def test_a_baseline_with_its_own_preset_takes_no_algorithm_keys_from_the_top(lab):
    top = 'preset = "mmas"\nants = 7\n"pheromone.rho" = 0.3\nhorizon = 150\ntours = 9\n'
    arms = '[arms.AS]\npreset = "as"\n[arms.few]\nants = 2\n'
    tasks = design(lab, f'{ONE}{top}[factors]\nstay = ["kkt", "equal"]\n{arms}').tasks
    assert [task.arm for task in tasks] == ["stay=kkt", "stay=equal", "AS", "few"]
    assert [task.config["pheromone"]["parameters"]["rho"] == 0.3 for task in tasks] == [1, 1, 0, 1]
    assert [task.config["solver"]["parameters"]["ants"] == 7 for task in tasks] == [1, 1, 0, 0]
    assert {task.goal.label for task in tasks} == {"profit, horizon 150"}
    assert design(lab, f"{ONE}{top}{arms}").tasks[0].config["solver"]["parameters"]["ants"] == 7


def test_every_option_of_solve_is_a_key():
    for key in declared_options().keys() - {"use", "seed", *options_of(LoadOptions)}:
        Study(["paper-6-s1"], **{key: None})
    for table in ({"use": ["stay=kkt"]}, {"components": {"stay": "kkt"}}):
        assert Study(["paper-6-s1"], **table).arms[0].options == {"stay": "kkt"}


def test_a_role_that_a_package_declares_is_a_key_and_a_factor(lab):
    top = 'preset = "ga"\nmutation = "swap"\nevaluations = 50\n'
    tasks = design(lab, f'{ONE}{top}[factors]\ncrossover = ["order", "pmx"]').tasks
    chosen = [(task.config["crossover"]["name"], task.config["mutation"]["name"]) for task in tasks]
    assert chosen == [("order", "swap"), ("pmx", "swap")]


def test_arms_under_other_rules_have_another_goal(lab):
    arms = "[arms.a]\nopen = false\n[arms.b]\nopen = true\n[arms.c]\nchange_cost = 2\n"
    goals = [task.goal.label for task in design(lab, f"{ONE}{arms}").tasks]
    assert goals == ["profit", "profit, open", "profit, change cost 2"]


def test_a_component_with_no_role_is_refused_as_a_level():
    with pytest.raises(InputError, match="pheromone: expected a SPEC or a PheromonePolicy"):
        Study(["paper-6-s1"], factors={"pheromone": ["as", Component()]})


def test_a_run_ends_at_its_stop_rule_or_the_budget_whichever_comes_first(lab):
    levels = '["more.py:AfterTwo", "iterations:limit=3", "iterations:limit=99"]'
    design(lab, f"{OWN}[budget]\nevaluations = 10\n[factors]\nstop = {levels}")
    lab.run()
    assert [run.evaluations for run in load_runs(lab.out)] == [4, 6, 10]


def test_a_warning_about_a_setting_is_given_once():
    class Doubtful(Hybrid):
        def check(self, instance, objective):
            warnings.warn("this looks odd", InputWarning, stacklevel=1)

    study = Study(["paper-6-s1", "paper-7-s1"], solver=Doubtful, factors={"ants": [3, 4]})
    with pytest.warns(InputWarning) as caught:
        Design(study)
    assert [str(one.message) for one in caught] == ["arms 'ants=3', 'ants=4': this looks odd"]


def known(tmp_path, text, name="paper-6-s1"):
    (tmp_path / "known.csv").write_text(text)
    return read_known_values(Study([name], reference=tmp_path / "known.csv"))[name]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,kind,optimum\npaper-6-s1,tsp,3323\nother,,?", (3323, True, 0)),
        ("Our values\nsep=;\nName;Best\r\n paper-6-s1 ;12,50\r\n", (12.5, False, 0.005)),
        ("name,value,proven\npaper-6-s1,1e3,yes\n\n", (1000, True, 0)),
        ("name,optimum,proven\npaper-6-s1,7,no", (7, False, 0)),
    ],
)
def test_known_values_are_read(tmp_path, text, expected):
    assert tuple(known(tmp_path, text).values()) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,best\nother,1", "no row for 'paper-6-s1'"),
        ("", "needs a header with name"),
        ("name,best,optimum\npaper-6-s1,1,2", "could each be the value"),
        ("name,best\npaper-6-s1,", "row 2, .* not a plain number"),
        ('name,best\npaper-6-s1,"7,542"', "7542 or 7.5420"),
        ("name;best\npaper-6-s1;7.542", "7542 or 7.5420"),
        ("name,best\npaper-6-s1,7,542", "beyond the last title"),
        ("name,best\npaper-6-s1,1\npaper-6-s1,2", "different values"),
        ("name,best,proven\npaper-6-s1,1,maybe", "yes or no"),
    ],
)
def test_a_faulty_file_of_known_values_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        known(tmp_path, text)


def test_the_exact_solver_serves_the_instances_that_the_known_values_lack(lab):
    (lab.folder / "known.csv").write_text("name,optimum\npaper-6-s1,10\n")
    two = 'instances = ["paper-6-s1", "paper-6-s2"]\nobjective = "cost"\n'
    found = design(lab, f'{two}reference = ["known.csv", "exact"]')
    assert [task.entry.name for task in found.tasks if task.arm is None] == ["paper-6-s2"]
    assert list(found.known) == ["paper-6-s1"]
    with pytest.raises(InputError, match=r'write reference = \["known.csv", "exact"\]'):
        design(lab, f'{two}reference = "known.csv"')


def test_copies_of_an_instance_are_known_as_such_under_any_name_or_order():
    one, order = generate("paper-5-s1"), [3, 1, 4, 0, 2]
    shuffled = one.replace(
        cost=one.cost[order][:, order],
        time=one.time[order][:, order],
        city_attributes={key: values[order] for key, values in one.city_attributes.items()},
    )
    others = [shuffled, one.replace(horizon=one.horizon + 1), "paper-5-s2"]
    entries = [{"path": each, "name": f"i{at}"} for at, each in enumerate([one, one, *others])]
    digests = Design(Study(entries)).description()["digests"]
    assert list(digests.values()) == ["i0", "i0", "i0", "i3", "i4"]


def test_copies_of_a_plain_tsp_need_only_the_same_weights():
    one = generate("paper-5-s1")
    others = [one.replace(horizon=one.horizon + 1), one.replace(time=2 * one.time)]
    others.append(Instance(one.cost.min(axis=(2, 3))))
    entries = [{"path": each, "name": f"i{at}"} for at, each in enumerate([one, *others])]

    def originals(**keys):
        return list(Design(Study(**keys)).description()["digests"].values())

    assert originals(instances=entries, objective="cost") == ["i0"] * 4
    both = {"objective": ["cost", "time"]}
    assert originals(instances=entries[:3], factors=both) == ["i0", "i0", "i2"]


def test_a_plugins_option_cannot_be_taken_for_a_key_of_the_study():
    @attrs.define
    class Late(Rule):
        time_limit: float = option(9.0, "The longest trip.")

    with pytest.raises(InputError, match="time_limit is both"):
        Study("paper-5-s1", rule=Late, time_limit=5)


def test_known_values_labels_metrics_and_machines_reach_the_report(lab):
    (lab.folder / "known.csv").write_text("name,best\npaper-6-s1,10\nroad-6-s1,1e9\n")
    design(
        lab,
        'instances = [{ path = "paper-6-s1", land = "flat" },'
        '{ path = "road-6-s1", land = "hilly" }]\n'
        'objective = "cost"\nsolver = "more.py:Recording"\nseeds = 2\niterations = 3\n'
        'reference = "known.csv"\ngroup_by = ["land", "size"]\n'
        'metrics = ["more.py:PerCity", "more.py:Broken"]\n',
    )
    status = lab.run(report=True)
    text = " ".join(status.findings)
    assert "A run beats the best-known value on 1 instance" in text
    assert "The metric “Broken” failed on 2 of the runs" in text
    assert "<li>A run beats" in status._repr_html_()
    with (lab.out / "runs.csv").open(encoding="utf-8") as file:
        first, second, *_ = csv.DictReader(file)
    value = float(first["value"])
    assert (first["gap_to"], first["Broken"], second["Broken"]) == ("best known", "", "1.0")
    assert float(first["gap_percent"]) == pytest.approx(10 * (value - 10))
    assert float(first["PerCity"]) == pytest.approx(value / 6)
    assert first["machine"] == load_runs(lab.out)[0].machine != ""
    assert "land hilly" in (lab.out / "tables/groups.tex").read_text()
    assert (lab.out / "figures/recorded.pdf").is_file()
    assert (lab.out / "tables/metric-percity.tex").is_file()


def test_a_metric_that_is_added_later_repeats_runs_only_if_it_needs_their_history(lab):
    for metrics, made in (
        ("", 1),
        ('"more.py:PerCity"', 0),
        ('"more.py:PerCity", "more.py:Rows"', 1),
    ):
        design(lab, f"{OWN}iterations = 3\nmetrics = [{metrics}]")
        assert lab.run().made == made
        [run] = load_runs(lab.out)
        assert run.metrics.get("PerCity") == (run.value / 6 if "PerCity" in metrics else None)
    assert run.metrics["Rows"] == 3
    assert lab.run().made == 0


@pytest.mark.filterwarnings("ignore:.*no leg has one back")
def test_keywords_of_load_hold_for_all_files_or_for_one(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("from,to,cost\nA,B,1\nB,C,2\nC,A,3\n")
    entries = ["a.csv", {"path": "b.csv", "both-ways": False}, "paper-6-s1"]
    study = Study(entries, both_ways=True, folder=tmp_path)
    assert [entry.load().is_symmetric for entry in study.instances] == [True, False, False]


@pytest.fixture
def first_release(tmp_path):
    return shutil.copytree(ROOT / "tests/promises/stored/1", tmp_path / "old")


def test_reading_a_store_of_the_first_release_leaves_it_as_it_was(first_release):
    before = (first_release / "study.sqlite").read_bytes()
    runs = load_runs(first_release)
    assert [(run.machine, run.metrics) for run in runs] == [("", {})] * 8
    assert runs._repr_html_().count("<tr>") == 9
    assert (first_release / "study.sqlite").read_bytes() == before


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_studys_runs_become_a_frame_with_gaps(first_release, library):
    module = pytest.importorskip(library)
    frame = runs_frame(first_release, library)
    assert isinstance(frame, module.DataFrame)
    with closing(sqlite3.connect(first_release / "study.sqlite")) as store:
        values = [row[0] for row in store.execute("SELECT value FROM runs WHERE arm IS NOT NULL")]
    assert sorted(frame["value"]) == sorted(values)
    assert 0 <= frame["gap_percent"].min() < frame["gap_percent"].max()


def test_a_study_shows_its_arms_in_a_notebook_with_names_as_text():
    shown = Study(["paper-6-s1"], arms={"<b>": {"ants": 3}})._repr_html_()
    assert "<td>&lt;b&gt;</td><td>3</td>" in shown
