"""Gridding raw flashes, from the shell, against what a user would write."""

import shutil
import subprocess
from datetime import datetime, timedelta

import h5py
import netCDF4
import numpy as np
import polars as pl
import pyproj
import pytest

from makers.support import read, shared_folder
from processes import lnox_command, peak_megabytes
from scene import GRID

GRIDDESC = "' '\n'US'\n2 33 45 -97 -97 40\n' '\n'12US1'\n'US' -2556000 -1728000 12000 12000 459 299 1\n' '\n"
DAY = datetime(2020, 8, 23)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    yield tmp_path
    shutil.rmtree(tmp_path)


def grid_command(folder, observations):
    return lnox_command("grid", observations, "--grid", folder / "GRIDDESC", "-o", folder / "out.nc", "--overwrite")


def histogram(hours, lon, lat):
    x, y = pyproj.Proj(proj="lcc", lat_1=33, lat_2=45, lon_0=-97, lat_0=40, R=6_370_000)(lon, lat)
    edges = [np.arange(25), GRID.y_origin + 12_000 * np.arange(300), GRID.x_origin + 12_000 * np.arange(460)]
    return np.histogramdd((hours, y, x), edges)[0]


def test_a_day_of_glm(measure, folder):
    """One real granule, copied with its times moved."""
    source = next(shared_folder().glob("samples/glm/*s2020236*"))
    for slot in range(4320):
        start = DAY + timedelta(seconds=20 * slot)
        with h5py.File(shutil.copyfile(source, folder / f"{slot}.glm"), "r+") as file:
            for name, time in (("start", start), ("end", start + timedelta(seconds=20))):
                file.attrs.modify(f"time_coverage_{name}", np.bytes_(f"{time:%Y-%m-%dT%H:%M:%S}.0Z"))
            file["flash_time_offset_of_first_event"].attrs.modify("units", np.bytes_(f"seconds since {start}.000"))

    def netcdf_loop():
        parts = []
        for slot in range(4320):
            with netCDF4.Dataset(folder / f"{slot}.glm") as dataset:
                seconds, lon, lat = (dataset[f"flash_{n}"][:] for n in ("time_offset_of_first_event", "lon", "lat"))
            parts.append(((20 * slot + seconds) / 3600, lon, lat))
        expected[:] = histogram(*np.concatenate(parts, axis=1))

    expected, command = np.zeros((24, *GRID.shape)), grid_command(folder, folder / "*.glm")
    measure("glm", lambda: subprocess.run(command, check=True), rounds=1, beside={"netcdf loop": netcdf_loop})
    assert read(folder / "out.nc", "LNT_TOTAL").sum() * 144 == pytest.approx(expected.sum())


def write_rows(path, millions):
    """A day of synthetic strokes in no order, as plain.csv has them."""
    random, size = np.random.default_rng(0), 1_000_000
    times = pl.Series(np.datetime64(DAY, "ms") + random.integers(0, 86_400_000, size))
    rows = pl.DataFrame(
        {
            "time": times.dt.strftime("%Y-%m-%dT%H:%M:%S%.3fZ"),
            "lat": random.uniform(20, 55, size).round(4),
            "lon": random.uniform(-130, -60, size).round(4),
            "peak_current_ka": random.normal(-20, 15, size).round(1),
            "type": random.choice(["CG", "IC"], size, p=[0.8, 0.2]),
        }
    )
    with path.open("wb") as stream:
        for part in range(millions):
            moved = rows.with_columns((pl.col("lat") + 0.0003 * part).round(4))  # or they would be repeats
            moved.write_csv(stream, include_header=part == 0)


def test_ten_million_rows(measure, folder):
    pd = pytest.importorskip("pandas", reason="the peer, pandas, is not installed")
    write_rows(folder / "rows.csv", 10)

    def with_pandas():
        rows = pd.read_csv(folder / "rows.csv", usecols=["time", "lat", "lon", "type"])
        rows = rows[rows["type"] == "CG"]
        hours = (pd.to_datetime(rows["time"], format="ISO8601") - pd.Timestamp(DAY, tz="UTC")) / pd.Timedelta(hours=1)
        expected[:] = histogram(hours.to_numpy(), rows["lon"].to_numpy(), rows["lat"].to_numpy())

    expected, command = np.zeros((24, *GRID.shape)), grid_command(folder, folder / "rows.csv")
    measure("table", lambda: subprocess.run(command, check=True), rounds=3, beside={"pandas": with_pandas})
    np.testing.assert_allclose(read(folder / "out.nc", "LNT")[:, 0] * 144, expected, rtol=1e-6)


def test_memory_for_a_hundred_million_rows(figures, folder):
    write_rows(folder / "rows.csv", 100)
    figures["table MB"] = peak_megabytes(grid_command(folder, folder / "rows.csv"))
    assert read(folder / "out.nc", "LNT").sum() * 144 > 5e7
