"""Rules as options of a study."""

import pytest

from tsp4d_core import InputError, InputWarning, Study, load_runs, verify
from tsp4d_core.study.planning import Design
from tsp4d_plugins import NoSearch


class Released(NoSearch):
    """It declares no rules."""


def design(instances, **options):
    return Design(Study(instances=instances, budget={"iterations": 2}, **options))


def test_rules_are_part_of_the_key_and_the_goal():
    arms = {
        "plain": {},
        "open": {"open": True},
        "text": {"cap": "cost=900", "change-cost": 2},
        "table": {"cap": {"cost": 900.0}, "change_cost": 2.0},
    }
    with pytest.warns(InputWarning, match="same configuration"):
        tasks = design(["paper-5-s1"], arms=arms).tasks
    assert len({task.key for task in tasks}) == 3
    assert [task.goal.label for task in tasks] == [
        "profit",
        "profit, open",
        *["profit, change cost 2, cap cost=900"] * 2,
    ]


def test_a_column_that_one_arm_cannot_serve_is_refused():
    arms = {"new": {}, "old": {"local_search": Released()}}
    with pytest.raises(InputError, match=r"arm 'old'.*Released.*--ignore optional"):
        design(["paper-5-s1-optional"], arms=arms)


RULES = """
import attrs
from tsp4d_core import option
from tsp4d_core.rules import Rule

@attrs.define(slots=False)
class Toll(Rule):
    toll: float = option(1.0, "For each leg.")

    def tables(self, instance):
        return self.toll

    def extend(tables, memory, step):
        return tables, 0.0

class Fee(Rule):
    def finish(tables, memory, step):
        return 100.0, 0.0
"""


def test_arms_under_different_rules_solve_different_problems(lab):
    (lab.folder / "rules.py").write_text(RULES)
    (lab.folder / "other.py").write_text(RULES.replace("100.0", "200.0"))
    levels = '["none", "rules.py:Toll+rules.py:Fee", "rules.py:Fee", "other.py:Fee"]'
    head = 'instances = ["paper-6-s1"]\nobjective = "cost"\nsolver = "plugin.py:Shuffle"\n'
    lab.write(
        f'[factors]\nrule = {levels}\n[arms.dear]\nrule = ["rules.py:Toll"]\ntoll = 2', 1, head
    )
    assert lab.run().failed == 0
    runs = load_runs(lab.out)
    assert [run.value - runs[0].value for run in runs] == pytest.approx([0, 106, 100, 200, 12])
    assert len({run.goal for run in runs}) == 5
    assert runs[1].goal.label == "cost, rule Fee, rule Toll"


def test_an_instances_own_horizon_binds_every_objective_but_is_no_other_goal():
    entries = [{"path": "paper-5-s1", "horizon": 90}, "paper-5-s2"]
    tasks = design(entries, objective="cost").tasks
    assert [task.problem["horizon"] for task in tasks] == [90, None]
    assert tasks[0].goal == tasks[1].goal


def test_stored_runs_keep_their_rules(lab):
    head = 'instances = ["paper-5-s1-optional"]\nobjective = "cost"\n'
    lab.write('solver = "plugin.py:Shuffle"\nend = 3\nignore = "optional"', 1, head)
    assert lab.run().failed == 0
    [run] = load_runs(lab.out)
    assert (len(run.result.plan), run.result.plan[-1].city) == (5, "3")
    assert verify(run.instance, run.result).value == run.value
