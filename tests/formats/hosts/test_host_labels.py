"""Host files are read by their own labels, and `lnox check` says where the host would not do the same."""

import shutil

import numpy as np
import pytest
import xarray

import lnox
from makers.support import HNLDN, MET, header, opened, read, rewrite

WRF = "run --scheme simple --met wrfout --start 2018-09-17T12 --end 2018-09-17T14"


@pytest.fixture(params=["cmaq", "camx", "wrf-chem"])
def written(request, cli, summer):
    """The host, its variable, and the factor to another unit, with that unit."""
    if request.param == "wrf-chem":
        shutil.copyfile(request.getfixturevalue("shared") / "samples/storms/grell/wrfout.nc", "wrfout")
        cli(WRF, "--host wrf-chem -o out.nc")
        return "wrf-chem", "EAC_NO", 1 / 60, "mol km-2 min-1"
    cli(HNLDN, "--step 30 -o out.nc --host", request.param)
    return request.param, "NO", 60 if request.param == "cmaq" else 1 / 30, "mol/min"


def problems(path, host):
    return " ".join(lnox.check(path, host=host).problems)


def test_another_unit(cli, written):
    host, name, factor, units = written
    with opened(shutil.copyfile("out.nc", "other.nc"), "a") as file:
        file[name][:] *= factor
        file[name].units = units
    is_misread = host != "cmaq"
    assert ("ignores the label" in cli("compare out.nc other.nc --tolerance 1e-6").err) == is_misread
    assert (units in problems("other.nc", host)) == is_misread and "label" not in problems("out.nc", host)
    with opened("other.nc", "a") as file:
        file[name].units = "ppmv"
    cli.refuses("summary other.nc", saying=["other.nc", "ppmv"])


def test_another_order_of_dimensions(cli, written):
    host, name, *_ = written
    with xarray.open_dataset("out.nc", decode_cf=False) as dataset:
        turned = dataset.transpose(*reversed(list(dataset.dims)))
        turned.assign({name: turned[name].expand_dims("member", 1)}).to_netcdf("turned.nc", unlimited_dims=())
    cli("compare out.nc turned.nc --tolerance 0")
    assert "goes by position" in problems("turned.nc", host)


def as_camx(source, target, **attributes):
    """With the header that CAMx's ncf_set_global.f writes."""
    own = {"VGTYP": np.int32(6), "VGTOP": np.float32(1e4), "VGLVLS": np.zeros(36, "i4"), "CAMx_NAME": "AVERAGE"}
    return rewrite(source, target, **own | {"ITZON": np.int32(0), "CPROJ": np.int32(2)} | attributes)


def test_camxs_own_meteorology(cli, summer):
    own = header("METCRO3D.nc")
    # WRFCAMx's header for a nest counts the buffer cells only in attributes that end in _BUF.
    inner = {"NCOLS": np.int32(22), "NROWS": np.int32(16)}
    inner |= {"XORIG": own["XORIG"] + own["XCELL"], "YORIG": own["YORIG"] + own["YCELL"]}
    as_camx("METCRO3D.nc", "nest.nc", **inner, **{f"{key}_BUF": own[key] for key in inner})
    as_camx("METCRO3D.nc", "inner.nc", window=(slice(1, 17), slice(1, 23)))
    as_camx("METCRO3D.nc", "local.nc", ITZON=np.int32(6))
    for grid in ("nest.nc", "inner.nc"):
        cli(HNLDN, f"--host camx --grid {grid} -o for_{grid}")
        assert all("not whole days" in one for one in lnox.check(f"for_{grid}", host="camx", met="nest.nc").problems)
    assert np.array_equal(read("for_nest.nc")[..., 1:-1, 1:-1], read("for_inner.nc"))
    assert "--camx-zone 6" in " ".join(lnox.check("for_nest.nc", host="camx", met="local.nc").problems)
    cli(HNLDN, "--host camx -o layered.nc --column-out column.nc")
    assert "the model has 35" in " ".join(lnox.check("column.nc", host="camx", met="nest.nc").problems)
    with opened(shutil.copyfile("layered.nc", "edgeless.nc"), "a") as file:
        file.VGLVLS = np.zeros(36, "i4")
    assert not cli("compare layered.nc edgeless.nc --tolerance 0").err
    cli("plot edgeless.nc --dpi 30 -o edgeless.png")


@pytest.mark.parametrize("true_lat", [60.0, -71.0])
def test_camx_has_a_polar_grids_true_latitude_in_p_alp(cli, summer, true_lat):
    """ncf_chk_griddef.f compares P_ALP with True_Latitude1, and ncf_set_global.f writes 0 for the other."""
    sign = np.sign(true_lat)
    polar = {"GDTYP": np.int32(6), "P_ALP": sign, "P_BET": true_lat, "YCENT": 90 * sign, "XORIG": 1e6, "YORIG": 0.0}
    for name in ("METCRO2D.nc", "METCRO3D.nc", "STRIKES.nc", "LTNGPARMS.nc"):
        rewrite(name, **polar)
    as_camx("METCRO3D.nc", "camx.nc", P_ALP=0.0, P_BET=true_lat, CPROJ=np.int32(4))
    cli(HNLDN, "--host camx --grid camx.nc -o out.nc")
    assert header("out.nc")["P_ALP"] == true_lat
    for met in ("--met camx.nc", MET):
        assert "grid" not in cli.attempt("check out.nc --host camx", met).out
    assert lnox.summary(files="out.nc").mol_by["hemisphere"]["south" if sign > 0 else "north"] < 1e-3


def test_packed_no_is_totalled_but_no_host_can_use_it(cli, written):
    host, name, *_ = written
    with opened(shutil.copyfile("out.nc", "packed.nc"), "a") as file:
        file[name][:] /= 4
        file[name].scale_factor = np.float32(4)
    cli("compare out.nc packed.nc --tolerance 1e-6")
    assert "is packed" in problems("packed.nc", host)


def test_a_mass_that_cfs_names_express_as_nitrogen(cli, summer):
    cli(HNLDN, "--format cf -o out.nc")
    with opened(shutil.copyfile("out.nc", "as_n.nc"), "a") as file:
        file["NO"][:] *= 14.0067 / 30.0061
        file["NO"].standard_name = "tendency_of_atmosphere_mass_content_of_nox_expressed_as_nitrogen_due_to_emission"
    cli("compare out.nc as_n.nc --tolerance 1e-5")


def test_camx_allows_a_centimetre_and_one_projection(cli, summer):
    as_camx("METCRO3D.nc", "camx.nc")
    cli(HNLDN, "--host camx -o out.nc")
    changes = {"XORIG": (header("out.nc")["XORIG"] + 5, "its corner is 5 "), "CPROJ": (np.int32(4), "CPROJ is 4")}
    for name, (value, words) in changes.items():
        with opened(shutil.copyfile("out.nc", "moved.nc"), "a") as file:
            file.setncattr(name, value)
        assert words in " ".join(lnox.check("moved.nc", host="camx", met="camx.nc").problems)
