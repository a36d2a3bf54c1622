"""Small tables are read together for speed, but each must mean what it means by itself."""

import random
from collections import Counter
from pathlib import Path

import pytest

import lnox
from lnox.formats.lightning.notes import Notes
from lnox.formats.lightning.reader import Rules
from lnox.formats.lightning.tables import reader
from makers.observed import grid_options

pytestmark = pytest.mark.usefixtures("here")


def write(*tables):
    paths = [Path(f"{number}.csv") for number in range(len(tables))]
    for path, lines in zip(paths, tables, strict=True):
        path.write_text("\n".join(lines) + "\n")
    return paths


def gridded(paths, **options):
    grid_options("WORLD")
    return lnox.grid_flashes(observations=paths, grid="GRIDDESC", grid_name="WORLD", output="out.nc", **options)


@pytest.mark.parametrize(
    ("lender", "borrower"),
    [
        ("07/14/2016", "07/04/2016"),
        ("14.07.2016", "07/04/2016"),
        ("07/14/2016", "07/15/16"),
        ("07/07/2016", "08/08/16"),
    ],
)
@pytest.mark.parametrize("column", ["lat,lon", "lat,count,lon"])
def test_a_table_borrows_no_order_of_day_and_month(lender, borrower, column):
    place = "45,2,3" if "count" in column else "45,3"
    paths = write(*([f"time,{column}", f"{date} 12:30:01,{place}"] for date in (lender, borrower)))
    with pytest.raises(lnox.InputError, match=rf"^1\.csv: '{borrower} 12:30:01' can be read in more than one order"):
        gridded(paths)


def test_dots_put_the_day_first_beside_a_table_that_puts_the_month_first():
    paths = write(*(["time,lat,lon", f"{date} 12:30:01,45,3"] for date in ("07/14/2016", "04.07.2016")))
    assert gridded(paths, start="2016-07-04T12", end="2016-07-04T13").counted == 1


def test_each_table_has_its_own_unit_of_current():
    """8 kA is weak and 30 kA is not, whether they are written in kA or in A."""
    rows = "2021-06-10 00:0{}:01.5,45,3,{}"
    tables = (
        ["time,lat,lon,current", *(rows.format(3 * number + row, ka * scale) for row, ka in enumerate((8, 30, -20)))]
        for number, scale in enumerate((1, 1, 1000))
    )
    assert gridded(write(*tables), weak_positive=10).counted == 6


def test_a_bad_count_is_traced_to_its_line():
    counts = (["time,lat,lon,count", *(f"2021-06-10 0{n}:00,45,{row},{row - n}" for row in (3, 2))] for n in range(4))
    with pytest.raises(lnox.InputError, match=r"^3\.csv: line 3: its count"):
        gridded(write(*counts))


def test_a_day_between_two_files_of_tiles_is_missing_but_one_within_a_file_is_quiet(caplog):
    def tiles(*days):
        return ["#ZDAY,CENTERLON,CENTERLAT,TOTAL_COUNT", *(f"2024020{day},-95.1,35.1,2" for day in days)]

    assert gridded(write(tiles(1, 3), tiles(4, 6))).counted == pytest.approx(8)
    assert "have no row" not in caplog.text
    gridded(write(tiles(1, 2), tiles(4, 6)), overwrite=True)
    assert "have no row, or cover only a part, for 2024-02-03 (UTC)" in caplog.text


# Each column's ways to write a cell. A folder has one way, from which a few of its tables stray.
WAYS = {
    "time": [
        "2021-06-{day:02d} {hour:02d}:00", "2021-06-{day:02d} 00:00", "2021-0{month}-01 00:00", "2021-06-{day:02d}",
        "2021-06-{day:02d} {hour:02d}:10:{row:02d}", "2021-06-{day:02d} {hour:02d}:10:{row:02d}.{big}",
        "2021-06-{day:02d}T{hour:02d}:00Z", "2021-06-1{few} 00:00", "2021-0{some}-01 00:00", "06/{day}/2021 {hour}:00",
    ],
    "count": ["1", "{some}", "0.5"],
    "current": ["-{some}", "{signed}", "{some}", "{signed}000", "{some}000", "-999"],
    "type": ["CG", "{few}", "", "-CG", "IC"],
    "polarity": ["+", "-"],
    "multiplicity": ["0", "{few}", "1", ""],
    "flash_id": ["{big}", "{some}", "0"],
    "end": ["2021-06-{day:02d} {hour:02d}:30", "2021-06-{day:02d} 23:00", ""],
    "energy": ["{big}", "1e-14"],
    "extra": ["{big}.5", "{some}", "{few}", "", "W", "CG", "EST", "G16", "-"],
    "signal_type": ["CG", "", "x"],
}  # fmt: skip


def synthetic_folder(chance):
    kept = chance.choice(["count", "current"])
    columns = ["time", kept, *chance.sample([name for name in WAYS if name not in ("time", kept)], chance.randrange(3))]
    usual = {name: chance.choice(WAYS[name]) for name in columns}
    tables, usual_height = [], chance.choice([1, 3, 21])
    for number in range(4):
        ways = {name: chance.choice(WAYS[name]) if chance.random() < 0.15 else usual[name] for name in columns}
        lines = [",".join(["lat", "lon", *columns])]
        for row in range(chance.choice([0, 1, 21]) if chance.random() < 0.15 else usual_height):
            values = {"few": chance.randrange(2), "some": chance.randrange(1, 10), "big": chance.randrange(100, 999)}
            values |= {"signed": chance.choice([-20, 8, 30]), "day": 11 + number, "hour": 2 * number + 1}
            cells = (way.format(row=row, month=number + 1, **values) for way in ways.values())
            lines.append(",".join([f"4{number}", str(row), *cells]))
        tables.append(lines)
    rules = chance.choice([{"weak_positive_ka": 10}, {"with_current": True}]) if kept == "current" else {}
    return write(*tables), rules


def outcome(paths, rules, caplog):
    """Every row as it was read, with the report and the warnings; or else that a table was refused."""
    caplog.clear()
    rules, rows, filtered, watched = Rules(**rules, notes=Notes()), Counter(), Counter(), set()
    try:
        for batch in (task() for task in reader.table_tasks(paths, rules)):
            flashes, kind = batch.flashes, (batch.grain, batch.is_daily, batch.unchecked is None)
            extras = (values for values in (flashes.count, flashes.current_ka, batch.span_hours) if values is not None)
            rows.update((kind, *row) for row in zip(*flashes.arrays, *extras, strict=True))
            rows.update((kind, *row) for row in ([] if batch.parts is None else batch.parts.tolist()))
            filtered, watched = filtered + batch.filtered, watched | (batch.watched or set())
    except lnox.InputError:
        return "refused"
    notes = {label: set(line.split("; or ")) for label, line in rules.notes.lines().items()}
    return rows, filtered, watched, notes, rules.notes.networks, set(caplog.messages)


@pytest.mark.parametrize("seed", range(60))
def test_counts_and_currents_mean_together_what_they_mean_one_by_one(seed, monkeypatch, caplog):
    paths, rules = synthetic_folder(random.Random(seed))
    together = outcome(paths, rules, caplog)
    monkeypatch.setattr(reader, "_SMALL_BYTES", 0)
    assert together == outcome(paths, rules, caplog)
