import math
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import LineCollection

from tsp4d_core import Instance, evaluate, load, solve
from tsp4d_core.display import column, number
from tsp4d_core.plots import plot_result

TRIP = Path(__file__).parents[2] / "examples" / "trip" / "trip.xlsx"


def legs_of(figure):
    return [each for each in figure.axes[0].collections if isinstance(each, LineCollection)]


def on_points(x, y):
    data = Instance(np.ones((len(x), len(x))), city_attributes={"x": x, "y": y})
    return plot_result(data, evaluate(data, range(len(x)))).axes[0]


def test_the_panels_show_the_plan():
    result = solve("paper-12-s1", iterations=5)
    figure = plot_result("paper-12-s1", result)
    (legs,) = legs_of(figure)
    marks = {
        "vehicle": [tuple(colour) for colour in legs.get_colors()],
        "route": [str(line) for line in legs.get_linestyles()],
    }
    for kind, drawn in marks.items():
        names = [getattr(stop, kind) for stop in result.plan]
        assert len(set(zip(names, drawn, strict=True))) == len(set(names)) == len(set(drawn)) > 1
    _, stays, convergence = figure.axes
    assert [bar.get_height() for bar in stays.patches] == [stop.stay for stop in result.plan]
    assert convergence.lines[0].get_ydata()[-1] == pytest.approx(result.value)


def test_towns_lie_on_a_map_with_a_true_aspect():
    trip = load(TRIP)
    result = solve(trip, iterations=2, horizon=500)
    figure = plot_result(trip, result)
    order = [trip.city_index(stop.city) for stop in result.plan]
    places = np.column_stack([trip.city_attributes[key][order] for key in "xy"])
    assert np.allclose([path[0] for path in legs_of(figure)[0].get_segments()], places)
    assert figure.axes[0].get_aspect() == pytest.approx(1 / math.cos(math.radians(40)), rel=0.02)


def test_other_coordinates_are_not_taken_for_degrees():
    assert on_points([40, 50, 60], [40, 60, 45]).get_aspect() == 1
    assert on_points([0.5, 50.1, 80.2], [70.3, 2.2, 45.9]).get_aspect() == 1
    assert "not a map" in on_points([1, np.nan, 2], [1, 2, 3]).get_title("left")
    assert "not a map" in on_points([0, 0, 0], [0, 0, 0]).get_title("left")


def test_names_stay_text_whatever_the_users_settings(odd_names, tmp_path):
    with matplotlib.rc_context({"text.usetex": True}):
        plot_result(odd_names, solve(odd_names, iterations=1), tmp_path / "p.svg")
        assert matplotlib.rcParams["text.usetex"]
    texts = set(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())
    assert {"$\\frac$", "vehicle: $v^$", "São Paulo", "e\\x1b[2J\\nf"} <= texts


@pytest.mark.parametrize(
    ("size", "name", "mark"), [(2, "p.PNG", b"\x89PNG"), (1000, "p.pdf", b"%PDF")]
)
def test_the_smallest_and_a_large_tour(tmp_path, size, name, mark):
    data = Instance(np.ones((size, size)))
    figure = plot_result(data, evaluate(data, range(size)), tmp_path / name)
    assert len({tuple(path[8].round(9)) for path in legs_of(figure)[0].get_segments()}) == size
    assert (tmp_path / name).read_bytes().startswith(mark)


def test_no_plan_is_drawn_with_its_reason(tsp4d):
    assert tsp4d("solve --horizon 1 --iterations 1 --plot p.svg").status == 3
    assert "no feasible plan" in Path("p.svg").read_text(encoding="utf-8")


def test_numbers_keep_their_digits_at_any_scale():
    shown = [number(each) for each in (6.0, -0.0, 3099.5641, 0.00012346, -1.9e8, 1e-15, None)]
    assert shown == ["6", "0", "3099.564", "0.0001235", "-190000000", "1e-15", "-"]
    assert column([0.001, 0.0025, None]) == ["0.00100", "0.00250", "-"]


def test_crowded_names_cover_neither_each_other_nor_a_town():
    rng = np.random.default_rng(0)
    x, y = np.vstack([rng.normal(0, 3, (10, 2)), rng.uniform(-40, 40, (10, 2))]).round().T
    names = [f"Bad Neustadt {number}" for number in range(20)]
    data = Instance(np.ones((20, 20)), cities=names, city_attributes={"x": x, "y": y})
    axes = plot_result(data, evaluate(data, range(20))).axes[0]
    axes.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in axes.texts]
    towns = axes.transData.transform(np.column_stack([x, y]))
    assert len(boxes) >= 18
    assert all(box.count_overlaps(boxes) == 1 and not box.count_contains(towns) for box in boxes)
    tied = {tuple(line.get_xydata()[-1].round(6)) for line in axes.lines}
    at = dict(zip(names, zip(x, y, strict=True), strict=True))
    assert tied == {at[text.get_text()] for text in axes.texts}
