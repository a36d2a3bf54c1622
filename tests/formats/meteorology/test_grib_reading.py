"""Forecasts in GRIB2: grids against ecCodes' own positions, and fields against closed forms."""

from pathlib import Path

import eccodes
import numpy as np
import pytest
import xarray as xr

from lnox.domain import fields
from lnox.domain.file_variables import file_variable
from lnox.domain.raster import WHOLE
from lnox.engine.sources import Sources
from lnox.errors import InputError
from lnox.formats.meteorology.readers import read_source
from lnox.formats.meteorology.source import Conventions
from lnox.formats.plumbing.netcdf import FilePool
from makers.grib_files import lambert, latlon, message, messages_of, write_messages

GFS, ONES = "samples/forecast/gfs_2011100800_f072.grib2", np.ones((4, 5))
_MAP = {key: value for key, value in lambert(4, 5, 50, 250, 30_000).items() if not key.startswith(("Latin", "LoV"))}
GRIDS = [
    latlon(4, 5, west=359.5),
    lambert(4, 5) | {"shapeOfTheEarth": 0},
    _MAP | {"gridDefinitionTemplateNumber": 20, "LaDInDegrees": 60.0, "orientationOfTheGridInDegrees": 225.0},
    latlon(4, 5, north=59.444408, cell=11.25)
    | {"latitudeOfFirstGridPointInDegrees": 85.760587, "latitudeOfLastGridPointInDegrees": 69.212976}
    | {"gridDefinitionTemplateNumber": 40, "N": 16},
]
del GRIDS[-1]["jDirectionIncrementInDegrees"]


def read(path, *wanted):
    with FilePool() as pool:
        source = read_source(Path(path), pool, wanted)
        return source, *(source.forecast[field][0].piece.read(0, WHOLE) for field in wanted)


def misplacement(grid, one):
    handle = eccodes.codes_new_from_message(one)
    rows = np.arange(grid.rows)[:: 1 if eccodes.codes_get(handle, "jScansPositively") else -1, np.newaxis]
    lon, lat = (eccodes.codes_get_array(handle, key).reshape(grid.shape) for key in ("longitudes", "latitudes"))
    return grid.misplacement_cells(lon, lat, np.arange(grid.columns), rows)


@pytest.mark.parametrize("grid", GRIDS)
def test_cells_lie_where_eccodes_puts_them(here, grid):
    one = message("CAPE", ONES, grid=grid)
    assert misplacement(read(write_messages("a", one))[0].grid, one) < 0.02


@pytest.mark.parametrize("name", ["eta*", "gfs_*", "subset*", "hrdps*"])
def test_real_cells_lie_where_eccodes_puts_them(shared, name):
    path = next((shared / "samples/forecast").glob(name))
    assert misplacement(read(path)[0].grid, messages_of(path)[0]) < 1e-3


@pytest.mark.parametrize("mode", range(0, 256, 32))
def test_any_scanning_order(here, mode):
    cape = np.arange(20.0).reshape(4, 5)
    west, north = bool(mode & 128), bool(mode & 64)
    stored = cape[:: 1 if north else -1, :: -1 if west else 1]
    grid = latlon(4, 5) | {"scanningMode": mode}
    for axis, ends in (("longitude", (261, 260) if west else (260, 261)), ("latitude", (1, 4) if north else (4, 1))):
        grid |= {f"{axis}OfFirstGridPointInDegrees": ends[0], f"{axis}OfLastGridPointInDegrees": ends[1]}
    path = write_messages("a", message("CAPE", stored.T if mode & 32 else stored, grid=grid))
    np.testing.assert_array_equal(read(path, fields.CAPE)[1], cape)


@pytest.mark.parametrize("name", ["a_mask.nc", "z_mask.nc"])
def test_the_name_of_a_land_mask_does_not_hide_a_forecast(here, name):
    axes = {"lat": 39.25 + np.arange(4) / 4, "lon": 260 + np.arange(5) / 4}
    xr.Dataset({"FRLAND": (("lat", "lon"), ONES)}, axes).to_netcdf(mask := here / name)
    forecast = write_messages(here / "gfs.grib2", message("CAPE", ONES))
    with FilePool() as pool:
        assert Sources({"met": [mask, forecast]}, pool, None, Conventions(), lambda _: []).is_forecast()
        assert not Sources({"met": [mask]}, pool, None, Conventions(), lambda _: []).is_forecast()


def test_headers_are_passed_over_and_every_cut_is_refused(here):
    cape, unused = message("CAPE", 7 * ONES), message("REFC", ONES[:2])
    path = write_messages("a", b"\1\r\r\nHPXA99 KWBC\r\r\n", cape, bytes(9), unused, b"G")
    assert (read(path, fields.CAPE)[1] == 7).all()
    for length in range(2, len(unused), 7):
        with pytest.raises(InputError, match="cut: the GRIB file is truncated"):
            read(write_messages("cut", cape, unused[:length]), fields.CAPE)
    with pytest.raises(InputError, match="several grids"):
        read(write_messages("two", cape, message("LAND", ONES[:2])))


def test_units_and_plug_ins_variables(here):
    ifs = (
        message("tp", ONES / 500, (0, 3), model="ifs"),
        message("litota", 48 * ONES, (0, 3), model="ifs", statistic="mean"),
    )
    _, rain_cm, density = read(write_messages("ifs", *ifs), fields.TOTAL_RAIN, fields.MEAN_FLASH_DENSITY)
    hrrr = write_messages("hrrr", *(message(name, 3 * ONES, 1, model="hrrr") for name in ("LTNG", "REFC")))
    _, peak, echo = read(hrrr, fields.PEAK_FLASH_DENSITY, file_variable("refc"))
    np.testing.assert_allclose([rain_cm.max(), density.max(), peak.max(), echo.max()], [0.2, 2, 36, 3], rtol=1e-6)


def test_native_levels_of_hrrr(cli):
    held = [message("PRES", 1e5 * ONES, 1, model="hrrr"), message("APCP", ONES, (0, 1), model="hrrr")]
    for level in range(1, 51):
        air = {
            "PRES": 1e5 * 0.93**level,
            "TMP": 302 - 2 * level,
            "VVEL": -20,
            "GRLE": 1e-3,
            "SNMR": 2e-4,
            "CIMIXR": 1e-4,
        }
        held += [message(name, value * ONES, 1, model="hrrr", level=(105, level)) for name, value in air.items()]
    _, wind, frozen = read(write_messages("nat", *held), fields.VERTICAL_WIND, fields.FROZEN_WATER)
    density = 1e5 * 0.93**10.5 / (287.05 * 281)
    assert wind[10] == pytest.approx(20 / (density * 9.80665), rel=2e-3)
    assert frozen == pytest.approx(1.3e-3)
    assert "GRLE" in cli("run --scheme mccaul --met nat -v -o out.nc").out
    with pytest.raises(InputError, match="CIMIXR lacks 50 hybrid level"):
        read(write_messages("short", *held[:-1]), fields.FROZEN_WATER)


def test_ecmwfs_levels_count_from_the_top(here):
    pv = {"PVPresent": 1, "pv": np.array([0, 1e4, 5e3, 0, 0, 0, 0.5, 1])}
    held = (message("TMP", (200 + 30 * level) * ONES, model="ifs", level=(105, level), **pv) for level in (1, 2, 3))
    source, kelvin = read(write_messages("ml", *held), fields.TEMPERATURE)
    assert (source.layers.b, kelvin[:, 0, 0].tolist()) == ((1, 0.5, 0, 0), [290, 260, 230])


def test_cloud_tops_agree_with_gfss_own_heights(shared):
    maps = {}
    for handle in map(eccodes.codes_new_from_message, messages_of(shared / GFS)):
        key = tuple(eccodes.codes_get(handle, name, str) for name in ("shortName", "typeOfLevel", "level"))
        maps[key] = eccodes.codes_get_values(handle).reshape(73, 144)[::-1]
    top_pa, terrain_m = maps["pres", "convectiveCloudTop", "0"], maps["orog", "surface", "0"]
    hpa = sorted(int(level) for name, kind, level in maps if (name, kind) == ("gh", "isobaricInhPa"))
    heights_m = np.array([maps["gh", "isobaricInhPa", str(level)] for level in hpa])
    top_m = read(shared / GFS, fields.CUMULUS_TOP)[1]
    deep = list(zip(*np.nonzero((top_pa != 9999) & (top_pa < 45_000)), strict=True))
    true_m = [np.interp(np.log(top_pa[at] / 100), np.log(hpa), heights_m[:, *at]) - terrain_m[at] for at in deep]
    error_m = [top_m[at] for at in deep] - np.array(true_m)
    assert abs(error_m.mean()) < 100
    assert error_m.std() < 100
    assert not top_m[top_pa == 9999].any()


def test_a_second_field_in_a_message_and_raps_cloud_top(here):
    top = message("HGT", np.where(np.eye(4, 5), np.nan, 9000), model="rap", level=(243, 0))
    terrain = message("HGT", 1500 * ONES, model="rap")
    at = 16
    while top[at + 4] != 4:
        at += int.from_bytes(top[at : at + 4])
    body = terrain[16:-4] + top[at:]
    path = write_messages("a", terrain[:8], (16 + len(body)).to_bytes(8), body)
    np.testing.assert_array_equal(read(path, fields.CUMULUS_TOP)[1], 7500 * (1 - np.eye(4, 5)))


def test_alternating_rows(here):
    stored = [[1, 2, 3], [6, 5, 4], [7, 8, 9]]
    path = write_messages("a", message("CAPE", stored, grid=lambert(3, 3) | {"scanningMode": 80}))
    assert read(path, fields.CAPE)[1].ravel().tolist() == list(range(1, 10))


def test_reduced_grids_are_refused(here):
    handle = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    eccodes.codes_set(handle, "centre", 7)
    with pytest.raises(InputError, match=r"reduced_gg.*regular grid"):
        read(write_messages("a", eccodes.codes_get_message(handle)))


def test_mercator(here):
    grid = {key: value for key, value in latlon(4, 5, 18.0, 198.0).items() if "Increment" not in key}
    grid |= {"gridDefinitionTemplateNumber": 10, "scanningMode": 64, "LaDInDegrees": 20.0}
    grid |= {"Di": 25_000_000, "Dj": 25_000_000, "orientationOfTheGridInDegrees": 0.0}
    one = message("CAPE", ONES, grid=grid)
    assert misplacement(read(write_messages("a", one))[0].grid, one) < 1e-3


def test_simple_on_gfs_against_eccodes_alone(cli, shared):
    """It makes 147 flashes from a cm of rain on 36 x 36 km, with no factor for the sea."""
    handles = map(eccodes.codes_new_from_message, messages_of(shared / GFS))
    rain = next(one for one in handles if eccodes.codes_get(one, "shortName") == "acpcp")
    edges = np.radians(np.clip(np.arange(91.25, -92, -2.5), -90, 90))
    km2 = -np.diff(np.sin(edges)) * np.radians(2.5) * 6370**2
    expected = eccodes.codes_get_values(rain).reshape(73, 144).sum(axis=1) / 10 @ km2 * 147 / 36**2
    report = cli("run --scheme simple -o out.nc --met", shared / GFS).out
    flashes = report.split(" cloud-to-ground")[0].rpartition("(")[2]
    assert float(flashes.replace(",", "")) == pytest.approx(expected, rel=1e-5)
