"""`lnox demo --overwrite` replaces only what a demo made."""

import shutil
from pathlib import Path

import pytest

import lnox
from lnox.jobs.demo import job
from lnox.jobs.demo.week import WEEK_NAMES
from makers.support import DATA, opened, poke


@pytest.mark.parametrize("name", ["METCRO2D.nc", "flashes.csv", "params.nc", "schemes.png", ".lnox-demo.json"])
def test_a_users_file_is_kept(cli, name):
    shutil.copy(DATA / "summer/METCRO2D.nc", name)
    cli.refuses("demo . --overwrite", saying=[name, "did not make"])


@pytest.mark.parametrize("name", WEEK_NAMES)
def test_a_users_file_among_the_weeks_is_kept(cli, name):
    Path("week").mkdir()
    shutil.copy(DATA / "summer/METCRO2D.nc", name)
    cli.refuses("demo . --overwrite", saying=[name, "did not make"])


def test_a_demo_that_was_cut_short_is_replaced_unless_it_was_edited(cli, monkeypatch):
    def stop(**_):
        raise KeyboardInterrupt

    monkeypatch.setattr(job, "fit_monthly", stop)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            lnox.demo(".", overwrite=True)
    poke("METCRO2D.nc", "RC", 5, (0, 0, 0, 0))
    cli.refuses("demo . --overwrite", saying=["METCRO2D.nc", "changed since"])

    # The first release made the same inputs, and no list.
    for name in ("METCRO2D.nc", "strikes.nc", ".lnox-demo.json"):
        Path(name).unlink()
    for path in Path().glob("*.nc"):
        with opened(path, "a") as dataset:
            dataset.EXEC_ID = "lnox 0.1.0".ljust(80)
    with pytest.raises(KeyboardInterrupt):
        lnox.demo(".", overwrite=True)
