"""Public functions outside the top level, called as the manual describes them."""

from tsp4d_core import formats, report


def test_a_tour_file_gives_the_names_of_its_cities(tmp_path):
    file = tmp_path / "three.tour"
    file.write_text("TYPE: TOUR\nDIMENSION: 3\nTOUR_SECTION\n1\n3\n2\n-1\nEOF\n")
    assert formats.load_tour(file) == ["1", "3", "2"]


def test_plain_records_give_a_report(tmp_path):
    goal, instances = report.Goal(label="cost", maximize=False), list("ABCDEFG")
    runs = [
        report.RunRecord(
            instance=name, arm=arm, seed=0, status="feasible", goal=goal, value=value,
            curve=[report.CurvePoint(1, 0.1, value)],
        )
        for name in instances
        for arm, value in (("theirs", 110), ("ours", 105))
    ]  # fmt: skip
    study = report.StudyData(
        title="Costs",
        instances=instances,
        seeds=[0],
        arms=[report.ArmRecord(name="theirs"), report.ArmRecord(name="ours")],
        runs=runs,
        references=[report.Reference(instance="A", goal=goal, value=100, optimal=True)],
    )
    assert report.write_report(study, tmp_path)[0].startswith("“ours” is better than “theirs”.")
    assert (tmp_path / "report.html").is_file()
