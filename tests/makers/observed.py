"""Synthetic observation files in the real layouts, and grids to put them on."""

from datetime import datetime, timedelta
from pathlib import Path

import h5py
import netCDF4
import numpy as np

from makers.support import header, read, rewrite, times

GRIDDESC = """' '
'LAMBERT_US'
 2 33 45 -97 -97 40
'LAMBERT_SOUTH'
 2 -40 -15 178 178 -27.5
'NORTH_POLE'
 6 1 45 -98 -98 90
'SOUTH_POLE'
 6 -1 -60 20 20 -90
'MERCATOR'
 7 10 0 0 0 0
'LATLON'
 1 0 0 0 0 0
'UTM'
 5 17 0 0 0 0
' '
'12OTC2'
'LAMBERT_US' -936000 -1620000 12000 12000 273 246 1
'US'
'LAMBERT_US' -2556000 -1728000 108000 108000 51 33 1
'TASMAN'
'LAMBERT_SOUTH' -1000000 -1000000 100000 100000 20 20 1
'ARCTIC'
'NORTH_POLE' -1000000 -1000000 100000 100000 20 20 1
'ANTARCTIC'
'SOUTH_POLE' -1000000 -1000000 100000 100000 20 20 1
'PACIFIC'
'MERCATOR' 18700000 -1000000 100000 100000 20 20 1
'WORLD'
'LATLON' 0 -90 10 10 36 18 1
'AMERICAS'
'LATLON' -150 20 5 5 18 4 1
'ZONE17'
'UTM' 350000 3785000 5000 5000 90 60 1
' '
"""


def grid_options(name):
    Path("GRIDDESC").write_text(GRIDDESC)
    return f"--grid GRIDDESC --grid-name {name}"


def latlon_options(west, south, width, height, columns=1, rows=1):
    Path("GRIDDESC").write_text(f"'LL'\n1 0 0 0 0 0\n'G'\n'LL' {west} {south} {width} {height} {columns} {rows} 1\n")
    return "--grid GRIDDESC -o out.nc --overwrite"


def gridded(name="LNT"):
    """Flashes in out.nc, by hour, row and column."""
    return read("out.nc", name)[:, 0] * cell_km2("out.nc")


def cell_km2(path):
    grid = header(path)
    if grid["GDTYP"] != 1:
        return grid["XCELL"] * grid["YCELL"] / 1e6
    edges = np.radians(grid["YORIG"] + grid["YCELL"] * np.arange(grid["NROWS"] + 1))
    return np.diff(np.sin(edges))[:, None] * np.radians(grid["XCELL"]) * 6370**2


def counts(path, name="LNT"):
    """Flashes by (hour of day, row, column)."""
    flashes, stamps = read(path, name)[:, 0] * cell_km2(path), times(path)
    return {(stamps[t].hour, int(r), int(c)): round(flashes[t, r, c], 3) for t, r, c in np.argwhere(flashes)}


def write_granule(
    path, start, flashes=(), *, platform="G16", satellite_lon=-75.2, created="2020", flag=0, energy=None, span_s=20
):
    """`flashes` are (seconds from the start, lon, lat). `energy` is stored as it is given, packed as from 2020 on."""
    seconds, lon, lat = np.array(flashes, float).reshape(-1, 3).T
    with h5py.File(path, "w") as file:
        for name, value in {
            "time_coverage_start": f"{start:%Y-%m-%dT%H:%M:%S}.0Z",
            "time_coverage_end": f"{start + timedelta(seconds=span_s):%Y-%m-%dT%H:%M:%S}.0Z",
            "platform_ID": platform,
            "date_created": created,
        }.items():
            file.attrs[name] = np.bytes_(value)
        file["nominal_satellite_subpoint_lon"] = np.float32(satellite_lon)
        file["flash_lon"], file["flash_lat"] = lon.astype("f4"), lat.astype("f4")
        file["flash_quality_flag"] = np.full(len(lon), flag, "i2")
        file["flash_time_offset_of_first_event"] = np.rint((seconds + 5) / 0.0003814756).astype("u2").view("i2")
        file["flash_time_offset_of_first_event"].attrs.update(
            units=np.bytes_(f"seconds since {start:%Y-%m-%d %H:%M:%S}.000"),
            scale_factor=np.float32([0.0003814756]),
            add_offset=np.float32([-5]),
        )
        if energy is not None:
            file["flash_energy"] = np.array(energy, "u2").view("i2")
            file["flash_energy"].attrs.update(
                scale_factor=np.float32([1e-15]), add_offset=np.float32([2.8515e-16]), _FillValue=np.int16([-1])
            )
    return Path(path)


def write_hour_of_granules(prefix, slots, flashes, start=datetime(2020, 7, 1, 18), **satellite):
    for slot in slots:
        write_granule(f"{prefix}_{slot:03d}.nc", start + timedelta(seconds=20 * slot), flashes, **satellite)


def write_map(path, lon, lat, units="1", time=None, **variables):
    """Variables are (lat, lon) or (month, lat, lon)."""
    with netCDF4.Dataset(path, "w") as dataset:
        for name, values, label in (("Latitude", lat, "degrees_north"), ("Longitude", lon, "degrees_east")):
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", name).units = label
            dataset[name][:] = values
        dataset.createDimension("time", None)
        if time:
            dataset.createVariable("time", "f8", "time").units = time[0]
            dataset["time"][:] = time[1]
        for name, values in variables.items():
            dimensions = ("time", "Latitude", "Longitude")[-np.ndim(values) :]
            dataset.createVariable(name, "f8", dimensions, fill_value=-999).units = units
            dataset[name][:] = values
    return Path(path)


def write_strikes_on_globe(cli, density=1e-3, hours=4):
    """An hourly file of LNT_TOTAL on the grid of globe.nc."""
    Path("none.csv").touch()
    period = f"--start 2016-07-01 --end 2016-07-01T{hours - 1:02d}"
    cli("grid none.csv --quiet-days --grid globe.nc -o strikes.nc --overwrite", period)
    rewrite("strikes.nc", put={"LNT_TOTAL": density})
