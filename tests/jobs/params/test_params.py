from datetime import datetime
from operator import itemgetter

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from makers.observed import grid_options, write_map
from makers.support import HNLDN, MET, PNLDN, header, read, rewrite

SEVEN = ("OCNMASK", "ICCG_SUM", "ICCG_WIN", "SLOPE", "INTERCEPT", "SLOPE_lg", "INTERCEPT_lg")
LAND = np.arange(24) >= 10
# 100 km is 9 cells of 12 km, rounded up.
NEAR_LAND = np.arange(24) >= 1


@pytest.fixture
def terrain(summer):
    return rewrite("LTNGPARMS.nc", "GRIDCRO2D", put={"LWMASK": LAND}, drop=SEVEN[1:])


def test_a_new_file_serves_hnldn_and_makes_pnldn_refuse(cli, terrain):
    cli("params --grid GRIDCRO2D -o LTNGPARMS.nc --overwrite")
    np.testing.assert_allclose(read("LTNGPARMS.nc", "OCNMASK")[0, 0, 3], np.where(NEAR_LAND, 1, 0.2))
    np.testing.assert_array_equal(read("LTNGPARMS.nc", "LWMASK")[0, 0, 3], LAND)
    np.testing.assert_allclose([read("LTNGPARMS.nc", name) for name in ("ICCG_SUM", "ICCG_WIN")], 2.94)
    assert "USE_NLDN Y" in cli("check LTNGPARMS.nc").out
    cli(HNLDN, "-o with.nc")
    cli(f"run {MET} GRIDCRO2D --strikes STRIKES.nc -o without.nc")
    np.testing.assert_allclose(read("with.nc"), read("without.nc"), rtol=1e-6)
    cli.refuses(PNLDN, "-o out.nc", saying=["LTNGPARMS.nc", "never trained", "lnox fit regression"])
    rewrite("LTNGPARMS.nc", put=dict.fromkeys(SEVEN[3:], 0))
    cli.refuses(PNLDN, "-o out.nc", saying=["LTNGPARMS.nc", "never trained"])


def test_an_untrained_file_is_harmless_and_an_old_one_is_mended(cli, terrain):
    cli("params --grid GRIDCRO2D -o new.nc")
    regression = ("SLOPE", "INTERCEPT", "SLOPE_lg", "INTERCEPT_lg")
    slope, intercept, log_slope, log_intercept = (read("new.nc", name).astype(np.float32) for name in regression)
    with np.errstate(over="raise", invalid="raise"):
        for rain in np.float32([1e-30, 0.01, 1, 50]):
            assert not np.exp(log_slope * np.log(rain) + log_intercept).any()
            assert not (slope * rain + intercept).any()
    assert "DANGER" not in cli("check new.nc").out

    rewrite("new.nc", "LTNGPARMS.nc", put=dict.fromkeys(regression, -9.999e36))
    cli(HNLDN, "-o out.nc")
    cli.refuses(PNLDN, "-o rain.nc", saying=["never trained"])
    advice = " ".join(cli("check LTNGPARMS.nc").out.split())
    assert "DANGER: with USE_NLDN N" in advice
    assert "lnox params --from" in advice
    assert "not trained" in cli("params --from LTNGPARMS.nc -o mended.nc").out
    for name in (*SEVEN, "LWMASK"):
        np.testing.assert_array_equal(read("mended.nc", name), read("new.nc", name))


def ocean_row(path):
    return read(path, "OCNMASK")[0, 0, 0].round(6).tolist()


def test_the_coastal_band_counts_land_outside_the_grid(cli, terrain):
    rewrite("METCRO2D.nc", "offshore", window=(slice(2, 9), slice(4, 9)))
    for km, expected in ((0, [0.2] * 5), (36, [0.2, 0.2, 0.2, 1, 1]), (37, [0.2, 0.2, 1, 1, 1])):
        cli(f"params --grid offshore --met GRIDCRO2D --coast-km {km} -o {km}.nc")
        assert ocean_row(f"{km}.nc") == expected
        assert not read(f"{km}.nc", "LWMASK").any()


def test_a_stored_mask_stays_unless_another_is_asked_for(cli, terrain):
    cli("params --grid GRIDCRO2D --coast-km 0 -o bare.nc")
    cli("params --from bare.nc --grid bare.nc --iccg 3 -o same.nc")
    assert ocean_row("same.nc") == [0.2] * 10 + [1] * 14
    cli("params --from same.nc --grid METCRO2D.nc --coast-km 24 -o wider.nc")
    assert ocean_row("wider.nc") == [0.2] * 8 + [1] * 16
    assert "GSHHG" in cli("params --from LTNGPARMS.nc --grid METCRO2D.nc --coast-km 24 -o p.nc").out
    assert "--coast-km has no effect" in cli("params --grid GRIDCRO2D --ocean-factor 1 --coast-km 5 -o one.nc").err
    np.testing.assert_array_equal(read("one.nc", "LWMASK")[0, 0, 0], LAND)


def test_the_coastal_band_of_a_real_grid(cli, shared):
    terrain = shared / "samples/grids/GRIDCRO2D_12OTC2_161231.nc"
    cli("params -o p.nc --grid", terrain)
    # The distance from the model's own land, which agrees with the shorelines to about two cells.
    km, mask = distance_transform_edt(read(terrain, "LWMASK")[0, 0] == 0, 12), read("p.nc", "OCNMASK")[0, 0]
    assert (mask[km < 70] == 1).mean() > 0.999
    assert (mask[9:-9, 9:-9][km[9:-9, 9:-9] > 130] == np.float32(0.2)).mean() > 0.99


def test_the_land_mask_comes_from_the_environment_when_it_is_needed(cli, terrain, monkeypatch):
    for name, value in {"MET_CRO_2D": "METCRO2D.nc", "MET_CRO_3D": "METCRO3D.nc"}.items():
        monkeypatch.setenv(name, value)
    assert "GSHHG" in cli("run --strikes STRIKES.nc -v -o bare.nc").out
    monkeypatch.setenv("GRID_CRO_2D", "GRIDCRO2D")
    assert "LWMASK in GRIDCRO2D" in cli("run --strikes STRIKES.nc -v -o out.nc").out


def test_a_grid_without_a_land_mask(cli):
    assert "GSHHG" in cli("params -o coast.nc", grid_options("US")).out
    for name, sea in (("OCNMASK", 0.2), ("LWMASK", 0)):  # The Pacific, and Kansas.
        np.testing.assert_allclose(read("coast.nc", name)[0, 0, [0, 16], [0, 25]], [sea, 1])
    cli("params -o p.nc --ocean-factor 1 --iccg 4", grid_options("US"))
    assert (read("p.nc", "ICCG_WIN") == 4).all()


def test_iccg_from_a_table_or_a_map(cli, here):
    lon, lat = np.arange(-149.5, -60), np.arange(20.5, 40)
    rows = (f"{y};{x};{y / 10};{-x / 100}".replace(".", ",") for x in lon for y in lat)
    (here / "iccg.csv").write_text("\n".join(["IC:CG ratio", "Lat;Lon;Summer;Winter", *rows]))
    command = f"params -o p.nc --overwrite --ocean-factor 1 {grid_options('AMERICAS')} --iccg"
    cli(command, "iccg.csv")
    np.testing.assert_allclose(read("p.nc", "ICCG_SUM")[0, 0, :, 0], [2.25, 2.75, 3.25, 3.75])
    np.testing.assert_allclose(read("p.nc", "ICCG_WIN")[0, 0, 0, :2], [1.475, 1.425])

    write_map("iccg.nc", lon, lat[:10], ratio=np.arange(1.0, 13)[:, None, None] ** 2 * np.ones((10, len(lon))))
    cli.refuses(command, "iccg.nc", saying=["iccg.nc", "does not reach 36", "--extrapolate"])
    cli(command, "iccg.nc --extrapolate")
    np.testing.assert_allclose(read("p.nc", "ICCG_SUM"), np.mean(np.square([4, 5, 6, 7, 8, 9])))
    np.testing.assert_allclose(read("p.nc", "ICCG_WIN"), np.mean(np.square([1, 2, 3, 10, 11, 12])))


def test_iccg_from_observed_flashes(cli, terrain):
    ratio = np.where(LAND, 4.0, 2.0)
    for season, start, scale in (("summer", datetime(2016, 7, 1), 1), ("winter", datetime(2016, 1, 1), 0.5)):
        rewrite("STRIKES.nc", f"cg_{season}", start=start, put={"LNT": 0.1})
        rewrite(f"cg_{season}", f"glm_{season}", put={"LNT_TOTAL": 0.1 * (1 + scale * ratio), "LNT": 7})
    cli("params --grid GRIDCRO2D -o p.nc --strikes cg_* glm_*")
    np.testing.assert_allclose(read("p.nc", "ICCG_SUM")[0, 0, :, [0, -1]].T, [[2, 4]] * 18, rtol=1e-5)
    np.testing.assert_allclose(read("p.nc", "ICCG_WIN")[0, 0, :, [0, -1]].T, [[1, 2]] * 18, rtol=1e-5)

    rewrite("cg_summer", "both", put={"LNT_IC": 0.3})
    assert "only summer" in cli("params --grid GRIDCRO2D -o q.nc --strikes both").err
    np.testing.assert_allclose(read("q.nc", "ICCG_WIN"), 3, rtol=1e-5)
    cli.refuses("params --grid GRIDCRO2D -o r.nc --strikes cg_summer", saying=["cg_summer", "LNT_TOTAL"])


def test_observed_intracloud_flashes_replace_iccg(cli, summer):
    rewrite("STRIKES.nc", put={"LNT": 0.5, "LNT_IC": 2})
    cli(HNLDN, "--molsn 100 --molsnic 10 -o out.nc")
    assert read("LTNGPARMS.nc", "OCNMASK").min() < 1  # which flashes that were all observed do not get
    np.testing.assert_allclose(read("out.nc")[0].sum(axis=0) * 3600, 144 * (0.5 * 100 + 2 * 10), rtol=1e-6)
    rewrite("STRIKES.nc", "plain", drop=["LNT_IC"], start=datetime(2016, 7, 1, 23))
    cli.refuses(HNLDN, "--strikes plain -o mixed.nc", saying=["plain", "one kind"])


def test_regridding(cli, summer):
    old = {name: read("LTNGPARMS.nc", name)[0, 0] for name in SEVEN}
    rewrite("METCRO2D.nc", "fine", XCELL=4000.0, YCELL=4000.0)
    rewrite("METCRO2D.nc", "coarse", window=(slice(0, 6), slice(0, 8)), XCELL=36_000.0, YCELL=36_000.0)
    for grid in ("fine", "coarse"):
        cli(f"params --from LTNGPARMS.nc --grid {grid} -o {grid}.nc")
        assert header(f"{grid}.nc")["XCELL"] == header(grid)["XCELL"]
    for name, values in old.items():
        np.testing.assert_array_equal(read("fine.nc", name)[0, 0], np.kron(values[:6, :8], np.ones((3, 3))))

    def blocks(values):
        return values.reshape(6, 3, 8, 3).mean(axis=(1, 3), dtype=float)

    # Each product that CMAQ forms keeps its mean. The last two are the power law and its growth at 1 cm of rain.
    new = {name: read("coarse.nc", name)[0, 0] for name in SEVEN}
    products = [lambda maps: 1, *(itemgetter(name) for name in SEVEN[1:5])]
    products += [
        lambda maps: np.exp(maps["INTERCEPT_lg"]),
        lambda maps: np.exp(maps["INTERCEPT_lg"]) * maps["SLOPE_lg"],
    ]
    for product in products:
        np.testing.assert_allclose(new["OCNMASK"] * product(new), blocks(old["OCNMASK"] * product(old)), rtol=1e-6)
    cli.refuses("params --from LTNGPARMS.nc -o us.nc", grid_options("US"), saying=["LTNGPARMS.nc", "--extrapolate"])
