import pytest

from tsp4d_core import InputError, solve

pytestmark = pytest.mark.filterwarnings("ignore::tsp4d_core.InputWarning")
LEGS = "from,to,cost,time\nA,B,1,1\nB,C,2,1\nC,A,4,1\n"


@pytest.mark.parametrize(
    "cities",
    [
        "city,a,rank,hours\nA,0,1,8:00-18:00\nB,0,2,by appointment\nC,0,3,9:00-12:00\n",
        "city,a,rank,open,close\nA,0,1,8:00,18:00\nB,0,2,ask,ask\nC,0,3,9:00,12:00\n",
    ],
)
def test_hours_that_cannot_be_read_are_an_error(tmp_path, cities):
    (tmp_path / "trip.csv").write_text(LEGS)
    (tmp_path / "trip.cities.csv").write_text(cities)
    with pytest.raises(InputError, match="row 3"):
        solve(tmp_path / "trip.csv", objective="cost")


def test_the_length_of_a_day_is_part_of_the_problem(tmp_path):
    (tmp_path / "trip.cities.csv").write_text("city,opens,closes\nA,0,9\nB,0,9\nC,0,9\n")
    for title, day in (("time", 24), ("time (min)", 1440)):
        (tmp_path / "trip.csv").write_text(LEGS.replace("time", title))
        result = solve(tmp_path / "trip.csv", windows=True, daily=True, iterations=2)
        assert result.problem["day"] == day
