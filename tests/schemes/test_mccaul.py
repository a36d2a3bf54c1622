"""Scheme mccaul: closed forms, and the supercell against the formula in NumPy."""

import numpy as np
import pytest
import xarray

import lnox
from makers.support import read, records, rewrite

RUN = "run --scheme mccaul --cell-area nominal --molsn 1 --molsnic 1 --overwrite --column-out out.nc"


def column(order=1, **changes):
    """Four layers of 200 hPa. A quarter of the way from the second to the third it is -15 C."""
    fields = {
        "edge_pressure": [1e5, 8e4, 6e4, 4e4, 2e4],
        "temperature": [285, 263.15, 243.15, 220],
        "vertical_wind": [0, 4, 12, 20, 0],
        "graupel": [0, 2e-3, 6e-3, 0],
        "frozen_water": [0, 2e-3, 7e-3, 1e-3],
    }
    return {name: np.reshape(values, (-1, 1, 1))[::order] for name, values in (fields | changes).items()}


def per_km2_in_5_minutes(**fields):
    model = lnox.Model(1, 1, 4, scheme="mccaul").set(cell_area=4, iccg=3, molsn=1, molsnic=1)
    return model.set(**fields).emit().sum() * 300 / 4


@pytest.mark.parametrize("order", [1, -1])
def test_one_column(order):
    from_ice = 0.05 * 0.2 * 0.01 * 2e4 / 9.80665
    assert per_km2_in_5_minutes(**column(order)) == pytest.approx(0.95 * 0.042 * 10 * 3 + from_ice, rel=1e-5)
    for change in ({"vertical_wind": [0, -4, -12, -20, 0]}, {"temperature": [250] * 4}, {"temperature": [280] * 4}):
        assert per_km2_in_5_minutes(**column(order, **change)) == pytest.approx(from_ice, rel=1e-5)


@pytest.mark.parametrize(("flux", "ice", "expected"), [(0, 1.9, 0), (0, 2.1, 0.021), (0.4, 1.9, 0), (1, 1.9, 0.0399)])
def test_the_floors(flux, ice, expected):
    found = per_km2_in_5_minutes(edge_pressure=column()["edge_pressure"], graupel_flux=flux, ice_path=ice)
    assert found == pytest.approx(expected, rel=1e-5)


def test_a_host_is_told_what_is_wrong():
    with pytest.raises(lnox.InputError, match="vertical_wind"):
        per_km2_in_5_minutes(**{name: values for name, values in column().items() if name != "vertical_wind"})
    with pytest.raises(lnox.InputError, match="edge_pressure must fall"):
        per_km2_in_5_minutes(**column(edge_pressure=[1e5, 6e4, 8e4, 4e4, 2e4]))


@pytest.fixture
def supercell(shared):
    with xarray.open_dataset(shared / "samples/storms/supercell/wrfout.nc", decode_cf=False) as wrf:
        return wrf.isel(Time=[12, 13, 24]).load().drop_encoding()


def by_numpy(wrf):
    """Flashes in 5 minutes. The air's mass is taken from its density and depth, which lnox does not use."""
    pressure, wind = (wrf.P + wrf.PB).values, wrf.W.values
    kelvin = (wrf["T"].values + 300) * (pressure / 1e5) ** (2 / 7)
    air = pressure / (287 * kelvin * (1 + 1.61 * wrf.QVAPOR.values)) * np.diff(wrf.PH + wrf.PHB, axis=0) / 9.81
    ice = 0.2 * ((wrf.QICE + wrf.QSNOW + wrf.QGRAUP).values * air).sum(axis=0)
    flux = np.zeros(ice.shape)
    for row, col in np.argwhere(ice):
        profiles = (wind[1:, row, col] + wind[:-1, row, col]) / 2, 1000 * wrf.QGRAUP.values[:, row, col]
        flux[row, col] = np.prod([np.interp(-258.15, -kelvin[:22, row, col], one[:22]) for one in profiles])
    blend = 0.95 * 0.042 * np.maximum(flux, 0) + 0.05 * ice * (ice >= 0.4)
    return blend * (blend >= 0.02) * 4


def test_the_supercell_at_any_output_interval(cli, supercell):
    supercell.isel(Time=[0, 1]).to_netcdf("often")
    supercell.isel(Time=[0, 2]).to_netcdf("seldom")
    warnings = cli(RUN, "--met often").err
    assert not any(words in warnings for words in ("cumulus", "stand for", "meant for"))
    time, rate = next(iter(records("out.nc").items()))
    expected = by_numpy(supercell.isel(Time=0))
    assert rate.sum() * 300 == pytest.approx(expected.sum(), rel=0.02)
    assert np.corrcoef(rate.ravel(), expected.ravel())[0, 1] > 0.999
    assert "stand for 1 h" in cli(RUN, "--met seldom").err
    np.testing.assert_array_equal(records("out.nc")[time], rate)
    cli("fit scaling --scheme mccaul --met often --flash-rate 1 -o factors.nc")
    cli("run --met often --params factors.nc --molsn 1 --molsnic 1 -o fitted.nc")
    assert read("fitted.nc").sum() / 2 == pytest.approx(1, rel=1e-5)


def test_hail_counts_and_no_graupel_is_refused(cli, supercell):
    storm, found = supercell.isel(Time=[0]), []
    for one in (storm, storm.assign(QGRAUP=storm.QGRAUP / 2, QHAIL=storm.QGRAUP / 2)):
        one.to_netcdf("wrfout")
        cli(RUN, "--met wrfout")
        found.append(read("out.nc").sum())
    assert found[1] == pytest.approx(found[0], rel=1e-5)
    storm.assign_attrs(MP_PHYSICS=4).to_netcdf("wsm5")
    cli.refuses(RUN, "--met wsm5", saying=["MP_PHYSICS is 4", "no graupel"])
    storm.drop_vars("QGRAUP").to_netcdf("cut")
    cli.refuses(RUN, "--met cut", saying=["microphysics with graupel"])


def test_a_wind_of_zeros_is_warned_of(cli, supercell):
    storm = supercell.isel(Time=[0])
    for name, factor in (("calm", 0), ("stormy", 1)):
        storm.assign(W=storm.W * factor).to_netcdf(name)
        assert ("W in calm is zero wherever" in cli(RUN, "--met", name).err) == (factor == 0)


def test_mcip_with_the_vertical_wind_agrees_with_wrf(cli, shared):
    folder, found = shared / "samples/storms/grell", []
    cli.refuses(RUN, "--met", folder / "*CRO*", saying=["WWIND"])
    rewrite(folder / "METCRO3D.nc", "METCRO3D", put={"WWIND": read(folder / "wrfout.nc", "W")[1:, 1:]})
    for met in ([folder / "wrfout.nc"], ["METCRO3D", folder / "METCRO2D.nc"]):
        warnings = cli(RUN, "--start 2018-09-17T06 --met", *met).err
        assert "cumulus scheme" in warnings
        assert "meant for cells of 1 to 4 km" in warnings
        found.append(read("out.nc").sum())
    assert found[1] == pytest.approx(found[0], rel=0.02)
