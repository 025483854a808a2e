"""Rules that a researcher writes: how they are switched on, and how their faults are named."""

import attrs
import numpy as np
import pytest

from tsp4d_core import (
    InputError,
    Instance,
    PluginError,
    RefusalError,
    Solver,
    evaluate,
    option,
    solve,
    verify,
)
from tsp4d_core.kernels import kernel
from tsp4d_core.rules import ALL_RULES, Cut, Rule, Structure
from tsp4d_core.testing import checks_for
from tsp4d_plugins import Precedence

DISTANCES = np.abs(np.arange(4.0) - np.arange(4.0)[:, None])


def line(after=None, **columns):
    texts = {} if after is None else {"after": after}
    return Instance(DISTANCES, DISTANCES, cities="ABCD", city_attributes=columns, city_texts=texts)


@attrs.define
class Toll(Rule):
    """Each city's toll is paid on the way in, times the legs so far."""

    columns = ("toll",)
    factor: float = option(1.0, "What multiplies the tolls.")

    def tables(self, instance):
        return instance.city_attributes["toll"], self.factor

    @staticmethod
    def extend(tables, memory, step):
        tolls, factor = tables
        return factor * tolls[step.head] * step.position, 0


class TollByZone(Toll):
    columns = ("toll", "zone")


class TooShort(Toll):
    def tables(self, instance):
        return np.zeros(2), 1.0


def test_a_rules_cost_counts_as_money_and_its_option_is_recorded():
    instance = line(toll=[0, 1, 2, 3])
    result = evaluate(instance, "ABCD", rule=Toll, factor=2)
    assert (result.value, result.travel_cost) == (6 + 2 * (2 + 6), 6)
    assert (result.problem["factor"], result.problem["rules"]) == (2, ["toll"])
    assert verify(instance, result, rule=Toll).value == result.value
    with pytest.raises(InputError, match="Toll"):
        verify(instance, result)
    assert evaluate(instance, "ABCD", rule=Toll, objective="time").value == 6


@kernel
def earliness(step):
    return max(0.0, 20 - step.arrival) * (step.head == 2)


class SoftOpening(Rule):
    @staticmethod
    def extend(tables, memory, step):
        return earliness(step), 0.0


def test_a_helper_that_gets_the_step_sees_the_clock():
    assert evaluate(line(), "ABCD", rule=SoftOpening).value == 6 + 18
    assert not Toll.uses_clock


@pytest.mark.parametrize(("columns", "value"), [({}, 27 - 6), ({"max_stay": [4] * 4}, 21 - 10)])
def test_a_stay_that_earns_nothing_avoids_a_charge_for_being_early(columns, value):
    instance = line(a=[0, 9, 9, 9], **columns)
    assert evaluate(instance, "ABCD", rule=SoftOpening, horizon=40).value == pytest.approx(value)


def test_rounding_is_no_violation():
    class Load(Rule):
        def memory(self, instance):
            return [0.0]

        @staticmethod
        def extend(tables, memory, step):
            memory[0] += 0.1 * (step.head != step.home)
            return 0.0, max(memory[0] - 0.3, 0.0)

    assert evaluate(line(), "ABCD", rule=Load).value == 6


def test_a_plugin_of_the_released_rules_is_refused_a_new_one():
    class Old(Solver):
        supports = ALL_RULES

        def solve(self, run):
            raise NotImplementedError

    with pytest.raises(RefusalError, match=r"Old.*column after.*--ignore after"):
        solve(line(["", "C", "", ""]), solver=Old())


def forgetting(tables, memory, step):
    step.visited[step.tail] = False
    return 0.0, 0.0


def rule_with(**members):
    return type("Faulty", (Rule,), members)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (Toll(factor=-1), "^rule 'toll' failed: at 'B' -> 'C'.*both 0 or more"),
        (TooShort(), "'too_short' failed: IndexError: index 2 is out of bounds"),
        (rule_with(extend=lambda self, tables, memory, step: (0, 0)), "without self"),
        (rule_with(extend=lambda tables, memory, step: step.nothing), "cannot compile extend"),
        (rule_with(extend=forgetting), "cannot compile extend.*readonly"),
        (rule_with(tables=lambda *_: {}["x"], extend=Toll.extend), "'faulty' failed: KeyError"),
        (rule_with(tables=lambda *_: ["x"], extend=Toll.extend), "expected arrays of numbers"),
        (rule_with(extends=Toll.extend), "it does nothing"),
        (rule_with(structure=lambda *_: Structure(before=[(1, 2)])), "enforce them in extend"),
    ],
)
def test_a_rule_that_raises_or_breaks_its_contract_is_named(rule, words):
    with pytest.raises(PluginError, match=words):
        evaluate(line(toll=[1, 1, 1, 1]), "ABCD", rule=rule)


@pytest.mark.parametrize(
    ("instance", "options", "words"),
    [
        (line(["", "D", "B", "C"]), {}, "cycle: '.' before '.' before '.' before '.'"),
        (line(["", "B", "", ""]), {}, "cycle: 'B' before 'B'"),
        (line(["", "C; E", "", ""]), {}, "'B', column after: unknown city 'E'"),
        (line(["B", "", "", ""]), {}, "'A' is home"),
        (line(), {"rule": Toll}, "needs the column toll"),
        (line(zone=[1, 1, 2, 2]), {"rule": TollByZone}, "needs values in the column 'toll'"),
        (line(), {"own": "car"}, "no vehicle 'car'"),
        (line(), {"workday": "18:00-8:00"}, "must end after it starts"),
        (line(), {"workday": "8.30-17"}, "as in 8:00-18:00"),
        (line(stay=[0, 0, 3, 0]), {"workday": "8 am - 10 am"}, "stay in 'C'.*8:00-10:00"),
    ],
)
def test_bad_input_names_the_cities(instance, options, words):
    with pytest.raises(InputError, match=words):
        evaluate(instance, "ABCD", **options)


def test_a_working_day_that_no_departure_fits_names_the_city(tmp_path):
    trains = tmp_path / "trains.csv"
    trains.write_text("from,to,departs,arrives\nA,B,7:00,9:00\nA,B,17:00,19:00\nB,A,8:00,18:00\n")
    options = {"workday": "8:00-18:00", "daily": True, "preset": "exact"}
    assert "no leg leaves 'A'" in solve(trains, **options).message
    assert solve(trains, **options | {"workday": "7:00-18:00"}).value == 12
    assert solve(trains, workday="8:00-18:00", ignore="departs", preset="exact").value == 12


def test_a_working_day_that_no_leg_fits_names_the_city():
    times = DISTANCES + 9 * (np.arange(4) == 2)
    result = solve(Instance(times, times, cities="ABCD"), workday="8:00-16:00")
    assert result.status == "infeasible"
    assert "working day 8:00-16:00, no leg leads to 'C'" in result.message


def test_a_subclass_with_other_kernels_inherits_no_claims():
    class Reversed(Precedence):
        @staticmethod
        def extend(tables, memory, step):
            return 0, step.head == 2 and not step.visited[1]

    instance = line(["", "C", "", ""])
    rules = instance.posed(rule=Reversed()).rules
    assert (len(rules.before), rules.complete, Reversed().cuts(instance, None)) == (0, False, ())


class WrongStructure(Toll):
    def structure(self, instance):
        return Structure(before=[(1, 2)])


class WrongCut(Toll):
    def cuts(self, instance, flows):
        yield Cut(flows, 1.0)


class WronglyComplete(Toll):
    def structure(self, instance):
        return Structure(complete=True)


class MoreIsBetter(Rule):
    less_is_better = True

    def memory(self, instance):
        return [0]

    @staticmethod
    def extend(tables, memory, step):
        memory[0] += step.cost
        return 1 / (1 + memory[0]), 0


class Overtakes(Rule):
    @staticmethod
    def delay_leg(tables, tail, head, option, leaves, arrival):
        return leaves, arrival if leaves > 10 else max(arrival, 1000)


class WrongJoin(Rule):
    segment_size = 1

    @staticmethod
    def extend(tables, memory, step):
        return step.cost, 0.0

    @staticmethod
    def join(tables, left, step, right, joined):
        joined[0] = left[0] + step.cost
        return joined[0], 0.0


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        (WrongCut, "cuts_keep_valid_plans"),
        (WrongJoin, "join_agrees"),
        (WrongStructure, "structure_agrees"),
        (WronglyComplete, "structure_agrees"),
        (MoreIsBetter, "less_is_better"),
        (Overtakes, "delays_never_fall"),
    ],
)
def test_the_kit_catches_a_wrong_claim(rule, name):
    (check,) = (check for check in checks_for(rule) if check.name == name)
    assert check.run().status == "failed"
