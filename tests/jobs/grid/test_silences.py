"""A table that is cut short or has a hole is warned of, and storms that die away by themselves are not."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import lnox
from lnox.errors import held_warnings
from lnox.jobs.grid.silences import Silences, by_minute
from makers.rainy_wrf import AS_FLASHES, write_rainy_wrf
from makers.wrf_files import LAT, LON, SHAPE, START

RUN = f"run --met wrfout {AS_FLASHES} -o out.nc --overwrite --strikes"
SILENT = "the table has no flash"


def at(hour):
    return f"{START + timedelta(hours=hour):%Y-%m-%d %H:%M}"


def write_table(hours, elsewhere=()):
    """One flash a minute in these hours, and far from the grid in the others. The rain is steady."""
    write_rainy_wrf(np.ones((24, *SHAPE)))
    rows = [
        f"{START + timedelta(hours=hour, minutes=minute, seconds=1.5)},"
        + (f"{LON.flat[minute % LON.size]},{LAT.flat[minute % LON.size]}" if hour in hours else "20,-30")
        for hour in (*hours, *elsewhere)
        for minute in range(60)
    ]
    Path("flashes.csv").write_text("\n".join(["time,lon,lat", *rows[::-1]]))


@pytest.mark.parametrize(("first", "end"), [(6, 24), (0, 15), (6, 18)])
def test_the_silent_hours_are_named_and_still_count_as_quiet(cli, first, end):
    write_table(hours := [hour for hour in range(24) if not first <= hour < end])
    done = cli(RUN, "flashes.csv")
    assert f"{SILENT} from {at(first)} to {at(end)} UTC" in done.err
    assert f"{at(hours[0])} to {at(hours[-1] + 59 / 60)} UTC" in done.out
    assert lnox.summary(files="out.nc").total_mol == pytest.approx(60 * len(hours), rel=1e-5)


def test_each_piece_of_advice_works(cli):
    write_table([*range(6), *range(18, 24)])
    assert SILENT in cli("grid flashes.csv --grid wrfout -o all.nc").err
    assert SILENT not in cli(RUN, "flashes.csv --quiet-days").err
    assert SILENT not in cli(RUN, f"flashes.csv --scheme auto --end {START:%F}T05").err
    for name, first, last in ("a", "00", "05"), ("b", "18", "23"):
        assert not cli(
            f"grid flashes.csv --grid wrfout --start {START:%F}T{first} --end {START:%F}T{last} -o {name}"
        ).err
    assert "50% of the NO was not observed" in cli(RUN, "a b --scheme auto").err


def test_rows_beyond_the_grid_show_that_the_network_was_watching(cli):
    write_table(range(6), elsewhere=range(6, 24))
    assert SILENT not in cli(RUN, "flashes.csv").err


def is_warned_of(hours):
    silences = Silences()
    for some in np.array_split(hours, 3):
        silences.add(*by_minute((some * 3.6e9).astype(np.int64)))
    with held_warnings() as warnings:
        silences.warn(range(24))
    return bool(warnings)


@pytest.mark.parametrize("flashes", [100, 1000, 20_000])
def test_a_cut_is_told_from_a_storm_that_dies_away(flashes):
    random = np.random.default_rng(flashes)
    assert np.mean([is_warned_of(random.uniform(0, 6, flashes)) for _ in range(100)]) >= 0.9
    storms = [random.normal(12, random.uniform(0.3, 2), flashes) for _ in range(100)]
    assert np.mean([is_warned_of(hours) for hours in storms]) <= 0.1
    assert np.mean([is_warned_of(hours[hours < 12]) for hours in storms]) >= 0.9


def test_a_few_flashes_and_stamps_some_hours_apart_are_no_evidence():
    assert not is_warned_of(np.linspace(3, 4, 20))
    assert not is_warned_of(np.repeat(np.arange(0, 24, 3), 200))
    assert is_warned_of(np.repeat(np.arange(0, 12, 3), 200))
