"""Meteorology that was packed, turned over or otherwise saved again gives the same result, or is refused."""

import random
from pathlib import Path

import numpy as np
import pytest
import xarray

import lnox
from makers.global_met import LAND, mol_s, write_globe
from makers.resaved import flipped, loaded, packed, saved
from makers.support import DATA, HNLDN, PNLDN, poke, read

PRICE = "run --scheme price --profile decaria --overwrite"
STORMS = {"top_km": np.arange(25)[:, None] % 7 + 7}


@pytest.mark.parametrize("run", [HNLDN, PNLDN])
def test_packed_cmaq_inputs(cli, summer, run):
    cli(run, "-o plain.nc")
    for name in ("METCRO2D.nc", "STRIKES.nc", "LTNGPARMS.nc"):
        saved(packed(loaded(name)), name)
    cli(run, "-o packed.nc")
    plain, again = read("plain.nc").sum(axis=1), read("packed.nc").sum(axis=1)
    np.testing.assert_allclose(again, plain, rtol=0.01, atol=1e-4 * plain.max())
    assert not again[plain == 0].any()


def test_packed_open_water_stays_open_water(cli, summer):
    mask = np.full(read("LTNGPARMS.nc", "OCNMASK").shape, 0.2)
    mask[..., 0, :2] = 0, 1
    poke("LTNGPARMS.nc", "OCNMASK", mask)
    cli(PNLDN, "-o plain.nc")
    params = packed(loaded("LTNGPARMS.nc"), ["OCNMASK"])
    params["OCNMASK"].attrs["add_offset"] += np.float32(1e-5)
    saved(params, "LTNGPARMS.nc")
    cli(PNLDN, "-o packed.nc")
    np.testing.assert_allclose(read("packed.nc"), read("plain.nc"), rtol=1e-5)


def test_a_fill_value_that_was_packed_is_refused(cli, summer):
    poke("STRIKES.nc", "LNT", -9.999e36, (0, 0, 0, 0))
    saved(packed(loaded("STRIKES.nc")), "STRIKES.nc")
    cli.refuses(HNLDN, "--start 2016-07-01T19 -o out.nc", saying=["STRIKES.nc", "packed together with its missing"])


def test_merra2_packed_or_upside_down(cli, shared):
    files = sorted((shared / "samples/global").iterdir())
    cli(PRICE, "--min-cloud-top 3000 -o plain.nc --met", *files)
    changes = {"packed": packed, "turned": lambda one: flipped(one, "lev") if "lev" in one.dims else one}
    for name, change in changes.items():
        copies = [saved(change(loaded(file)), f"{name}_{file.name}") for file in files]
        cli(PRICE, "--min-cloud-top 3000 -o out.nc --met", *copies)
        assert mol_s("out.nc").sum() == pytest.approx(mol_s("plain.nc").sum(), rel=0.02 if name == "packed" else 0)
    cli.refuses(PRICE, "--levels up -o out.nc --met", *copies, saying=["turned_", "top down", "against --levels up"])


def test_levels_against_their_labels_or_without_any_sign(cli):
    globe = loaded(write_globe(**STORMS))
    cli(PRICE, "--met globe.nc -o plain.nc")
    saved(flipped(globe, "lev", "ilev").assign(ap=globe.ap, bp=globe.bp), "half.nc")
    cli.refuses(PRICE, "--met half.nc -o out.nc", saying=["half.nc", "--levels down"])
    cli(PRICE, "--met half.nc --levels down -o out.nc")
    np.testing.assert_array_equal(mol_s("out.nc"), mol_s("plain.nc"))

    cold = loaded(write_globe("cold.nc", temperature_k=np.linspace(274, 220, 20)))
    saved(cold[["ap", "bp"]], "levels.nc")
    saved(cold.drop_vars(["ap", "bp"]), "cold.nc")
    cli.refuses(PRICE, "--met levels.nc cold.nc -o out.nc", saying=["cold.nc", "nothing says", "--levels"])
    cli(PRICE, "--met levels.nc cold.nc --levels up -o out.nc")


def test_frland_is_preferred_to_lwi(cli):
    globe = loaded(write_globe())
    cli(PRICE, "--met globe.nc -o plain.nc")
    saved(globe[["FRLAND"]].expand_dims(time=globe.time[:1]).assign_coords(time=globe.time[:1]), "CN.nc")
    lwi = ("time", "lat", "lon"), np.broadcast_to(1 - LAND, globe.PS.shape), {"units": "1"}
    saved(globe.drop_vars("FRLAND").assign(LWI=lwi), "A1.nc")
    assert "FRLAND in CN.nc" in cli(PRICE, "--met A1.nc CN.nc -v -o out.nc").out
    np.testing.assert_array_equal(mol_s("out.nc"), mol_s("plain.nc"))


def test_era5s_rain_fell_in_the_hour_before_its_stamp(cli):
    saved(loaded(write_globe())[["ap", "bp"]], "levels.nc")
    simple, era5 = "run --scheme simple --rain-timing current -o out.nc --met levels.nc", DATA / "cases/era5_like.nc"
    rain = loaded(era5)
    rain["cp"][0] = 0
    assert "hour before" in cli(simple, saved(rain, "era5.nc")).err
    area_km2 = np.diff(np.sin(np.radians([34.875, 35.375]))) * np.radians(0.5) * 6370**2
    assert mol_s("out.nc").sum() * 3600 == pytest.approx(0.2 * 147 * area_km2[0] / 1296 * 2000, rel=1e-5)
    assert xarray.load_dataset("out.nc").time.values == np.datetime64("2021-07-01T12")
    saved(rain.assign_coords(valid_time=rain.valid_time.copy(data=[0, 86400])), "sparse.nc")
    cli.refuses(simple, "sparse.nc --overwrite", saying=["sparse.nc", "hourly data"])


def _relabelled(dataset, name, factor, units, shift=0):
    return dataset.assign({name: (dataset[name].dims, dataset[name].values * factor + shift, {"units": units})})


_CHANGES = [
    lambda one: flipped(one, "lat"),
    lambda one: flipped(one, "lev", "ilev"),
    lambda one: _relabelled(one, "PS", 100, "Pa"),
    lambda one: _relabelled(one, "PRECCON", 86400, "mm/day"),
    lambda one: _relabelled(one, "FRLAND", 100, "%"),
    lambda one: _relabelled(one, "ap", 0.01, "hPa"),
    lambda one: _relabelled(one, "lon", 1, "degrees_east", 360),
    lambda one: _relabelled(one, "time", 1 / 24, "days since 2016-06-30 00:00:00", 1),
    lambda one: one.astype("f4"),
    lambda one: packed(one, ["PS", "FRLAND", "PRECCON", "T", "CMFMC"]),
]
# lnox may refuse these.
_ODD_CHANGES = [
    lambda one: flipped(one, "lon"),
    lambda one: flipped(one, "time"),
    lambda one: one.roll(lat=3, roll_coords=True),
    lambda one: one.roll(lon=1, roll_coords=True),
    lambda one: one.transpose("time", ..., "lon", "lat"),
    lambda one: one.transpose(..., "time", "lat", "lon"),
    lambda one: _relabelled(one, "T", 1, "degC", -273.15),
]


def _save_somehow(globe, chance, odd):
    for change in [*filter(None, [odd]), *(change for change in _CHANGES if chance.random() < 0.4)]:
        globe = change(globe)
    names = chance.sample(list(globe.data_vars), len(globe.data_vars))
    parts = chance.choice(
        [
            [globe[names]],
            [globe[names].isel(time=times) for times in (slice(2), slice(2, None))],
            [globe[["ap", "bp"]], *(globe[[name]] for name in names if name not in ("ap", "bp"))],
        ]
    )
    for number, part in enumerate(parts):
        flavour = chance.choice(["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4_CLASSIC", "NETCDF4"])
        encoding = {name: {"zlib": True} for name in part.data_vars if "F4" in flavour and chance.random() < 0.5}
        yield saved(part, f"{chance.random()}_{number}.nc", format=flavour, encoding=encoding)


def test_any_way_of_saving_gives_the_same_or_is_refused(here):
    strength = np.random.default_rng(0).uniform(-0.5, 2, (4, 25, 4)).round(1).clip(0)
    globe = loaded(write_globe(hours=(0.0, 3, 6, 9), strength=strength, **STORMS))

    def result(scheme, met):
        lnox.run(scheme=scheme, profile="decaria", met=met, output="out.nc", overwrite=True)
        return mol_s("out.nc"), xarray.load_dataset("out.nc").time.values

    expected = {scheme: result(scheme, Path("globe.nc")) for scheme in ("price", "simple")}
    for seed, odd in enumerate([None] * 20 + _ODD_CHANGES * 2):
        chance, scheme = random.Random(seed), ("price", "simple")[seed % 2]
        try:
            no, times = result(scheme, list(_save_somehow(globe, chance, odd)))
        except lnox.InputError:
            if odd:
                continue
            raise
        np.testing.assert_array_equal(times, expected[scheme][1])
        np.testing.assert_allclose(no, expected[scheme][0], rtol=1e-3, atol=1e-4 * no.max(), err_msg=f"seed {seed}")
