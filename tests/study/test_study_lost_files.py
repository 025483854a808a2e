"""No command replaces or removes a file that the user did not name, unless tsp4d wrote it."""

import shutil

import pytest

from support import ROOT
from tsp4d_core import InputError, generate, load, report_study, save, tune
from tsp4d_core.study.reading import description, opened

pytestmark = pytest.mark.usefixtures("unsaved_figures")

TUNING = """
instances = ["paper-6-s1"]
test_instances = ["test.npz"]
objective = "cost"
runs = 20
seeds = 1
iterations = 1
ablation = false
"""
SPACE = '[space]\n"solver.extra" = { low = 0, high = 50 }'


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def place(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return {folder / name: b"mine" for name in names}


@pytest.fixture
def first_release(tmp_path):
    return shutil.copytree(ROOT / "tests/promises/stored/1", tmp_path / "old")


def test_a_report_keeps_the_users_files_and_replaces_its_own(first_release, tmp_path):
    thesis = tmp_path / "thesis"
    mine = place(thesis, "figures/progress.pdf", "tables/importance.tex", "tables/all.tex")
    with pytest.raises(InputError, match=r"overwrite 'tables/all\.tex'"):
        report_study(first_release, thesis)
    assert contents(thesis) == mine
    mine.popitem()[0].unlink()
    for _ in range(2):
        report_study(first_release, thesis)
    assert mine.items() < contents(thesis).items()
    place(thesis, "runs.csv")
    with pytest.raises(InputError, match=r"overwrite 'runs\.csv'"):
        report_study(first_release, thesis)


def test_beside_an_earlier_releases_store_the_names_that_it_wrote_are_ours_once(first_release):
    mine = place(first_release, "figures/progress.pdf", "figures/mine.pdf")  # it was no tuning
    [_, stale] = place(first_release, "runs.csv", "figures/recorded.pdf")
    report_study(first_release)
    assert (first_release / "runs.csv").read_text() != "mine"
    assert not stale.exists()
    assert mine.items() < contents(first_release).items()
    stale.write_text("new")
    report_study(first_release)
    assert stale.exists()


def test_beside_an_earlier_releases_tuning_its_figures_are_ours_too(tmp_path):
    old = shutil.copytree(ROOT / "tests/promises/releases/1.1/tuned", tmp_path / "old")
    [table] = place(old, "tables/importance.tex")
    report_study(old)
    assert "Importance" in table.read_text()


def test_a_strangers_database_makes_no_file_ours(first_release, tmp_path):
    place(tmp_path / "thesis", "study.sqlite", "runs.csv")
    with pytest.raises(InputError, match=r"overwrite 'runs\.csv'"):
        report_study(first_release, tmp_path / "thesis")


def test_a_study_that_would_overwrite_a_file_is_refused_before_any_run(lab):
    save(generate("paper-6-s1"), lab.folder / "runs.csv")
    lab.write(head='instances = ["runs.csv"]\nobjective = "cost"\nsolver = "plugin.py:Shuffle"\n')
    before, lab.out = contents(lab.folder), lab.folder
    with pytest.raises(InputError, match="overwrite the input"):
        lab.run(report=True)
    assert contents(lab.folder) == before

    lab.out = lab.folder / "out"
    lab.write(seeds=1)
    [lock] = place(lab.out, "study.lock")
    with pytest.raises(InputError, match=r"overwrite 'study\.lock'"):
        lab.run()
    lock.unlink()
    lab.run()
    place(lab.out, "report.html")  # a new store is not an earlier release's
    with pytest.raises(InputError, match=r"overwrite 'report\.html'"):
        lab.run(report=True)


@pytest.mark.filterwarnings("ignore:.*not used")
def test_a_tuning_keeps_its_configuration_even_if_it_wrote_that(lab):
    lab.file.write_text(f'{TUNING}solver = "plugin.py:Shuffle"\n{SPACE}')
    save(generate("paper-6-s2"), lab.folder / "test.npz")
    mine = place(lab.folder, "best.toml", "best-so-far.toml")
    with pytest.raises(InputError, match=r"overwrite 'best\.toml'"):
        tune(lab.file, lab.folder, report=False)
    (lab.folder / "best.toml").unlink()
    best = tune(lab.file, lab.folder, report=False).config.read_bytes()
    with opened(lab.folder) as store:
        assert str(lab.folder / "test.npz") in description(store)["manifest"]["hashes"]
    lab.file.write_text(f'{TUNING}config = "best.toml"\n{SPACE}')
    with pytest.raises(InputError, match="overwrite the input"):
        tune(lab.file, lab.folder, report=False)
    assert [file.read_bytes() for file in mine] == [best, b"mine"]


def test_a_leg_table_replaces_only_its_own_city_table(tmp_path):
    mine = place(tmp_path, "trip.cities.csv")
    with pytest.raises(InputError, match=r"overwrite 'trip\.cities\.csv'"):
        save(generate("paper-4-s1"), tmp_path / "trip.csv")
    assert contents(tmp_path) == mine
    for size in (4, 5):
        save(generate(f"paper-{size}-s1"), tmp_path / "other.csv")
        assert load(tmp_path / "other.csv").size == size
