"""Scheme price against WRF's own flash counts, on simulated thunderstorms."""

import numpy as np
import pytest
import xarray

from makers.support import read, records, rewrite

WRF_LAW = "run --scheme price --price-variant michalon --land-exponent 4.9 --molsn 1 --molsnic 1 --overwrite -o out.nc"
DAY = "--start 2018-09-17T06 --end 2018-09-18T05"
RUNS = ["grell", "kain_fritsch"]


def counted(folder):
    path = folder / ("flashes_offline.nc" if folder.name == "kain_fritsch" else "wrfout.nc")
    return read(path, "IC_FLASHCOUNT") + read(path, "CG_FLASHCOUNT")


def cut(source, target, drop=(), records=slice(None)):
    with xarray.open_dataset(source, decode_cf=False) as wrf:
        wrf.drop_vars(drop).isel(Time=records).drop_encoding().to_netcdf(target)


def skill(folder):
    so_far = counted(folder)
    ours, theirs = read("out.nc").sum(axis=(0, 1)) * 3600, so_far[25] - so_far[1]
    return ours.sum() / theirs.sum(), np.corrcoef(ours.ravel(), theirs.ravel())[0, 1]


@pytest.mark.parametrize("run", RUNS)
def test_with_cutop(cli, shared, run):
    cli(WRF_LAW, DAY, "--met", shared / "samples/storms" / run / "wrfout.nc")
    ratio, correlation = skill(shared / "samples/storms" / run)
    assert ratio == pytest.approx(1, abs=0.05)
    assert correlation > 0.99


@pytest.mark.parametrize("run", RUNS)
def test_without_cutop_wrf_and_mcip_agree_with_the_count_and_each_other(cli, shared, run):
    folder, found = shared / "samples/storms" / run, []
    cut(folder / "wrfout.nc", "wrfout", ["CUTOP"])
    for met in ("wrfout", folder / "*CRO*"):
        warnings = cli(WRF_LAW, DAY, "--profile ott --met", met).err
        assert "CLDT" not in warnings
        assert "feedback" not in warnings
        assert "beyond anything" not in warnings
        ratio, correlation = skill(folder)
        assert 1 / 1.6 < ratio < 1.6
        assert correlation > 0.75
        found.append(read("out.nc").sum(axis=(0, 2, 3)))
    np.testing.assert_allclose(*found, atol=0.01 * found[0].max())


def test_cldt_alone_runs_with_a_warning(cli, shared):
    folder = shared / "samples/storms/grell"
    rewrite(folder / "METCRO3D.nc", "METCRO3D", drop=["QC", "QI", "QS", "QG"])
    assert "CLDT" in cli(WRF_LAW, "--met METCRO3D", folder / "*CRO2D.nc").err
    assert read("out.nc").any()


@pytest.mark.parametrize(("run", "drop", "every"), [*((run, ["CUTOP"], 3) for run in RUNS), ("supercell", [], 12)])
def test_the_rate_at_an_instant_does_not_depend_on_the_output_step(cli, shared, run, drop, every):
    found = []
    for step in (1, every):
        cut(shared / "samples/storms" / run / "wrfout.nc", "wrfout", drop, slice(None, None, step))
        cli(WRF_LAW, "--met wrfout")
        found.append(records("out.nc"))
    often, seldom = found
    assert sum(no.sum() for no in seldom.values()) == pytest.approx(sum(often[t].sum() for t in seldom), rel=0.1)


def test_a_supercell_flashes_in_its_cores_about_as_wrf_counts(cli, shared):
    folder = shared / "samples/storms/supercell"
    cli(WRF_LAW, "--met", folder / "wrfout.nc")
    flashes = read("out.nc").sum(axis=1) * 300
    assert 1 / 1.6 < flashes[:24].sum() / counted(folder)[-1].sum() < 1.6
    anvil = read(folder / "wrfout.nc", "QICE")[-1].max(axis=0) > 1e-5
    assert np.count_nonzero(flashes[-1]) < np.count_nonzero(anvil) * 0.6


def test_microphysics_without_graupel_may_write_zeros_for_it(cli, shared):
    with xarray.open_dataset(shared / "samples/storms/supercell/wrfout.nc", decode_cf=False) as whole:
        wrf = whole.isel(Time=[16, 20]).drop_encoding().assign_attrs(MP_PHYSICS=4).load()
    wrf["QSNOW"], wrf["QGRAUP"] = wrf.QSNOW + wrf.QGRAUP, 0 * wrf.QGRAUP
    wrf.to_netcdf("zeros")
    wrf.drop_vars("QGRAUP").to_netcdf("absent")
    cli(WRF_LAW, "--met absent")
    expected = read("out.nc")
    assert "is zero" not in cli(WRF_LAW, "--met zeros").err
    assert expected.any()
    np.testing.assert_array_equal(read("out.nc"), expected)
    wrf.assign_attrs(MP_PHYSICS=6).to_netcdf("unexplained")
    assert "QGRAUP in unexplained is zero wherever" in cli(WRF_LAW, "--met unexplained").err


def test_every_category_of_ice_counts(cli, shared):
    with xarray.open_dataset(shared / "samples/storms/supercell/wrfout.nc", decode_cf=False) as whole:
        wrf = whole.isel(Time=[16, 20]).drop_encoding().assign_attrs(MP_PHYSICS=55).load()
    wrf.assign(QICE=wrf.QICE + wrf.QSNOW + wrf.QGRAUP).drop_vars(["QSNOW", "QGRAUP"]).to_netcdf("one")
    wrf.rename(QSNOW="QICE2", QGRAUP="QICE3").to_netcdf("three")
    cli(WRF_LAW, "--met one")
    expected = read("out.nc")
    cli(WRF_LAW, "--met three")
    assert expected.any()
    np.testing.assert_array_equal(read("out.nc"), expected)


def test_mcip_passes_on_the_zeros_of_such_microphysics(cli, shared):
    folder = shared / "samples/storms/grell"
    with xarray.open_dataset(folder / "METCRO2D.nc", decode_cf=False) as flat:
        flat.assign(RC=flat.RC.copy(data=np.full_like(flat.RC, -1))).drop_encoding().to_netcdf("flat")
    with xarray.open_dataset(folder / "METCRO3D.nc", decode_cf=False) as whole:
        mcip = whole.drop_encoding().assign_attrs(FILEDESC=whole.FILEDESC.replace("WSM 6", "WSM 5")).load()
    mcip["QS"][:], mcip["QG"][:] = 10 * (mcip.QS + mcip.QG), 0
    mcip.to_netcdf("zeros")
    mcip.drop_vars("QG").to_netcdf("absent")
    cli(WRF_LAW, "--met absent flat", folder / "GRIDCRO2D.nc")
    expected = read("out.nc")
    cli(WRF_LAW, "--met zeros flat", folder / "GRIDCRO2D.nc")
    assert expected.any()
    np.testing.assert_array_equal(read("out.nc"), expected)
    cli.refuses("run --scheme mccaul -o ice.nc --met zeros flat", saying=["graupel"])


def test_files_without_their_lowest_layers_give_no_cape(cli, shared):
    folder = shared / "samples/storms/grell"
    with xarray.open_dataset(folder / "wrfout.nc", decode_cf=False) as wrf:
        high = wrf.isel(Time=slice(3), bottom_top=slice(8, None), bottom_top_stag=slice(8, None))
        high.drop_encoding().to_netcdf("wrfout")
    with xarray.open_dataset(folder / "METCRO3D.nc", decode_cf=False) as mcip:
        high = mcip.isel(TSTEP=slice(3), LAY=slice(8, None)).drop_encoding()
        high.assign_attrs(NLAYS=np.int32(high.sizes["LAY"]), VGLVLS=mcip.VGLVLS[8:]).to_netcdf("METCRO3D")
    flat = folder / "METCRO2D.nc", folder / "GRIDCRO2D.nc"
    for met in (["wrfout"], ["METCRO3D", *flat]):
        cli.refuses("run --scheme cape-rain -o out.nc --met", *met, saying=[met[0], "air near the ground"])
    cli.refuses("run --scheme price -o out.nc --met METCRO3D", *flat, saying=["METCRO3D", "air near the ground"])
    assert "not at the ground" in cli(WRF_LAW, "--cloud-method any-cloud --met METCRO3D", *flat).err
    assert "belongs lower down" in cli("run --scheme simple -o high.nc --met METCRO3D", *flat).err


def test_files_that_hide_the_tops_are_named(cli, shared):
    folder = shared / "samples/storms/grell"
    cut(folder / "wrfout.nc", "wrfout", ["CUTOP", "QICE", "QGRAUP"], slice(3))
    assert "wrfout: without QICE and QGRAUP" in cli(WRF_LAW, "--met wrfout").err
    with xarray.open_dataset(folder / "wrfout.nc", decode_cf=False) as wrf:
        low = wrf.drop_vars("CUTOP").isel(Time=slice(3), bottom_top=slice(20), bottom_top_stag=slice(21))
        low.drop_encoding().to_netcdf("low")
    assert "below the tops of storms" in cli(WRF_LAW, "--met low").err
