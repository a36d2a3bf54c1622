"""Nests agree under --fill-with, --coast-km 0, a regridded OCNMASK and a fit, with patchy storms over real coasts."""

from pathlib import Path

import numpy as np
import pytest

from lnox.formats.maps.coastlines import is_land, is_offshore
from makers import wrf_files
from makers.rainy_wrf import AS_FLASHES, hourly_moles
from makers.wrf_files import CELL_M, R_M, write_wrf

RUN = f"run {AS_FLASHES} --column-out out.nc --overwrite"
TAMPA, SYDNEY = (-83.1, 27.5), (151.7, -34.0)
PLACES = pytest.mark.parametrize("place", [TAMPA, SYDNEY])
CELLS, HOURS = 30, 12
# The middle 144 km of the meteorology's 360, in cells of each size.
SQUARE = {36: np.s_[..., 3:7, 3:7], 12: np.s_[..., 9:21, 9:21]}


class Coast:
    """Meteorology of 12 km around a place, and a day of flashes. The second day repeats the rain, and is unobserved."""

    def __init__(self, place, monkeypatch):
        monkeypatch.setattr(wrf_files, "SHAPE", (CELLS, CELLS))
        self.place, random = place, np.random.default_rng(3)
        row, column = np.indices((CELLS, CELLS)) + 0.5
        y, x = random.uniform(0, CELLS, (2, HOURS, 12, 1, 1))
        self.rain = np.round(12 * np.exp(-((row - y) ** 2 + (column - x) ** 2) / 3)).sum(axis=1)
        # Storms in the middle have three times the flashes for their rain, so a nest's own factor is another.
        self.counts = random.poisson(self.rain * np.where(np.hypot(row - 15, column - 15) < 7, 0.9, 0.3))
        hour, *cell = np.repeat(np.nonzero(self.counts), self.counts[self.counts > 0], axis=1)
        self.row, self.column = cell + random.uniform(0.01, 0.99, (2, len(hour)))
        self.lon, self.lat = self.degrees(self.column, self.row)
        self.lines = np.array(
            [
                f"2020-07-01T{h:02d}:{n % 60:02d}:{n * 7 % 59:02d}.5,{x:.6f},{y:.6f}"
                for n, (h, x, y) in enumerate(zip(hour, self.lon, self.lat, strict=True))
            ]
        )
        self.write_table(np.s_[:])
        lon, lat = self.degrees(column, row)
        day = np.concatenate([self.rain, np.zeros((24 - HOURS, CELLS, CELLS))])
        so_far = np.cumsum([0 * row, *day, *self.rain], axis=0)
        fields = {"XLONG": lon, "XLAT": lat, "LANDMASK": 1.0 * is_land(lon, lat), "RAINC": so_far}
        write_wrf("wrfout", range(len(so_far)), attributes={"STAND_LON": place[0]}, **fields)

    @property
    def middle_m(self):
        return R_M * np.arcsinh(np.tan(np.radians(self.place[1])))

    def degrees(self, column, row):
        x, y = (column - CELLS / 2) * CELL_M, (row - CELLS / 2) * CELL_M + self.middle_m
        return self.place[0] + np.degrees(x / R_M), np.degrees(np.arctan(np.sinh(y / R_M)))

    def write_table(self, kept):
        Path("flashes.csv").write_text("\n".join(["time,lon,lat", *self.lines[kept]]))

    def is_within(self, width_km):
        return np.maximum(abs(self.row - CELLS / 2), abs(self.column - CELLS / 2)) < width_km / 24

    def nest(self, km, width_km=144):
        lon, half, cells = self.place[0], width_km * 500, width_km // km
        grid = f"'MAP' {-half} {self.middle_m - half} {km}e3 {km}e3 {cells} {cells} 1"
        Path(name := f"{km}km{width_km}").write_text(f"'MAP'\n7 0 0 {lon} {lon} 0\n'NEST'\n{grid}\n")
        return f"--grid {name}"


@pytest.fixture
def coast(place, monkeypatch):
    return Coast(place, monkeypatch)


def moles():
    return hourly_moles("out.nc").astype(float)


@pytest.mark.parametrize(
    ("place", "strikes", "more"),
    [(TAMPA, "flashes.csv", ""), (SYDNEY, "strikes.nc", ""), (SYDNEY, "flashes.csv", "--coast-km 0")],
)
def test_every_nest_is_filled_alike(cli, coast, strikes, more):
    cli("grid flashes.csv --grid wrfout -o strikes.nc")
    command = RUN, "--met wrfout --fill-with simple --strikes", strikes, more
    cli(*command)
    parent = moles()[24:][SQUARE[12]].sum()
    for km, width_km, square in ((36, 360, SQUARE[36]), (12, 144, ...), (4, 144, ...)):
        done = cli(*command, "-v", coast.nest(km, width_km))
        assert moles()[24:][square].sum() == pytest.approx(parent, rel=1e-3)
        assert "what was observed of 30 x 30 cells" in done.out
    cli(*command[:-1], "--ocean-factor 1", coast.nest(4))
    per_mm = coast.counts.sum() / coast.rain.sum()
    assert moles()[24:].sum() == pytest.approx(per_mm * coast.rain[SQUARE[12]].sum(), rel=1e-3)


@pytest.mark.parametrize("place", [SYDNEY])
@pytest.mark.parametrize("strikes", ["flashes.csv", "strikes.nc"])
def test_observations_that_were_cut_to_a_nest_are_matched_there(cli, coast, strikes):
    coast.write_table(coast.is_within(144))
    cli("grid flashes.csv -o strikes.nc", coast.nest(4))
    done = cli(RUN, "--met wrfout --fill-with simple --ocean-factor 1 --strikes", strikes, coast.nest(4))
    assert moles()[24:].sum() == pytest.approx(coast.is_within(144).sum(), rel=0.02)
    assert ("takes these observations to end there" in done.err) == (strikes == "flashes.csv")


@pytest.mark.parametrize("place", [TAMPA])
def test_a_fitted_scheme_is_matched_as_far_as_its_parameters_reach(cli, coast):
    cli("fit scaling --scheme precipitation --met wrfout --strikes flashes.csv -o fit.nc", coast.nest(36, 216))
    found = []
    for km in (36, 4):
        done = cli(
            RUN, "-v --met wrfout --strikes flashes.csv --fill-with precipitation --params fit.nc", coast.nest(km)
        )
        assert "what was observed of 18 x 18 cells" in done.out
        found.append(moles()[24:].sum())
    assert found[0] == pytest.approx(found[1], rel=1e-3)


@PLACES
def test_without_a_band_each_flash_is_on_land_or_at_sea(cli, coast):
    on_land = is_land(coast.lon, coast.lat)[coast.is_within(144)]
    assert 0.05 < on_land.mean() < 0.95
    for km, met in ((36, ""), (12, "--met wrfout"), (4, "")):
        cli(RUN, "--strikes flashes.csv --coast-km 0 --end 2020-07-01T11", met, coast.nest(km))
        assert moles().sum() == pytest.approx(np.where(on_land, 1, 0.2).sum(), rel=2e-3)


@PLACES
def test_one_ocean_mask_regridded_to_each_nest(cli, coast):
    assert 0 < is_offshore(coast.lon, coast.lat)[coast.is_within(216)].mean() < 1
    cli("params -o widest.nc", coast.nest(36, 360))
    found = []
    for km in (36, 12, 4):
        cli("regrid widest.nc -o own.nc --overwrite", nest := coast.nest(km, 216))
        cli(RUN, "--strikes flashes.csv --params own.nc", nest)
        found.append(moles().sum())
    assert found[0] < coast.is_within(216).sum()
    np.testing.assert_allclose(found, found[0], rtol=1e-4)


@PLACES
@pytest.mark.parametrize(("fit", "run"), [("monthly", "--scheme mnldn"), ("scaling --scheme precipitation", "")])
@pytest.mark.parametrize("width_km", [40, 64])
def test_a_fit_to_the_strikes_of_a_small_nest_gives_its_total(cli, coast, fit, run, width_km):
    """The nest's edges cut the meteorology's cells, two thirds of the way across."""
    nest = coast.nest(4, width_km)
    cli("grid flashes.csv --efficiency 1 -o strikes.nc", nest)
    day = "--met wrfout --end 2020-07-01T11"
    done = cli("fit", fit, day, "--strikes strikes.nc -o fit.nc", nest)
    assert "leave those cells out" not in done.err
    cli("run --column-out out.nc --params fit.nc --rain-timing current", day, run, nest)
    fitted = moles().sum()
    cli("run --column-out out.nc --overwrite --strikes strikes.nc", day, nest)
    assert fitted == pytest.approx(moles().sum(), rel=0.02)


FILL = RUN, "--met wrfout --fill-with simple --ocean-factor 1 --strikes"


@pytest.mark.parametrize("place", [SYDNEY])
@pytest.mark.parametrize(("columns", "words"), [(29, ""), (24, "for false alarms"), (14, "to end there")])
def test_one_rule_for_storms_beyond_all_flashes(cli, coast, columns, words):
    """The storms of the eastern columns have no flash. A few are false alarms, and very many show a cut."""
    coast.write_table(coast.column < columns)
    flashes, rain_mm = coast.counts[..., :columns].sum(), coast.rain[..., :columns].sum()
    beyond = 1 - rain_mm / coast.rain.sum()
    for grid in ("", coast.nest(36, 360)):
        said = cli(*FILL, "flashes.csv", grid).err
        assert moles()[24:].sum() == pytest.approx(flashes / (1 - beyond) if columns == 14 else flashes, rel=1e-3)
        assert (f"{beyond:.0%} of the flashes of scheme simple lie beyond" in said) == bool(words)
        assert words in said
    cli(*FILL, "flashes.csv --reach 140,-40,160,-30")
    assert moles()[24:].sum() == pytest.approx(flashes, rel=1e-3)


@pytest.mark.parametrize("place", [SYDNEY])
@pytest.mark.parametrize("strikes", ["flashes.csv", "strikes.nc"])
def test_nests_agree_where_the_edge_of_a_reach_cuts_their_cells(cli, coast, strikes):
    """The edge runs through a cell of each size. On the second day, the inner parts of those must be filled too."""
    east = coast.degrees(17.5, 0)[0]
    coast.write_table(coast.lon < east)
    reach, found = f"--reach 140,-40,{east},-30", []
    for km, width_km, square in ((36, 360, SQUARE[36]), (12, 144, ...), (4, 144, ...)):
        cli("grid flashes.csv -o strikes.nc --overwrite", coast.nest(km, 360), reach)
        cli(*FILL, strikes, reach, coast.nest(km, width_km))
        found.append([day[square].sum() for day in np.split(moles(), [24])])
    np.testing.assert_allclose(found, [found[1]] * 3, rtol=1e-3 if strikes == "flashes.csv" else 0.02)
    per_mm = coast.counts[..., :17].sum() / coast.rain[..., :17].sum()
    assert found[1][1] == pytest.approx(per_mm * coast.rain[SQUARE[12]].sum(), rel=0.02)


@pytest.mark.parametrize("place", [SYDNEY])
def test_a_reach_that_goes_by_centres_is_drawn_on_the_finer_cells(cli, coast):
    coast.write_table(coast.column < 17)
    command = *FILL, f"flashes.csv --reach 140,-40,{coast.degrees(15, 0)[0]},-30 --reach-km 20"
    cli(*command)
    fine = moles().reshape(-1, 10, 3, 10, 3).sum(axis=(2, 4))
    cli(*command, coast.nest(36, 360))
    np.testing.assert_allclose(moles().sum(axis=0), fine.sum(axis=0), rtol=1e-3, atol=0.1)


@pytest.mark.parametrize("place", [SYDNEY])
def test_what_a_strikes_file_does_not_cover_is_not_said_to_stay_empty(cli, coast):
    cli("grid flashes.csv -o strikes.nc", coast.nest(4))
    said = cli(*FILL, "strikes.nc").err
    assert moles()[:HOURS, :9].sum() > 0
    assert "is left to --fill-with" in said
    assert "gets no lightning" not in said
    assert "gets no lightning" in cli(RUN, "--met wrfout --strikes strikes.nc --grid wrfout").err


@pytest.mark.parametrize("place", [SYDNEY])
def test_a_grid_with_cells_wholly_beyond_the_meteorology_is_not_filled(cli, coast):
    cli.refuses(*FILL, "flashes.csv", coast.nest(36, 432), saying=["wrfout", "needs meteorology in every cell"])


@pytest.mark.parametrize("place", [SYDNEY])
@pytest.mark.parametrize("seed", range(3))
def test_false_alarms_do_not_look_like_a_cut(cli, coast, seed):
    """Lightning comes from three storms in one corner, which thin out. Most of the rain is far from them."""
    random = np.random.default_rng(seed)
    column, row = random.uniform(3, 10, (2, 3)).repeat(500, axis=1) + random.normal(0, 1.5, (2, 1500))
    is_kept = np.minimum(column, row) > 0
    lon, lat = coast.degrees(column[is_kept], row[is_kept])
    rows = (
        f"2020-07-01T{n % 12:02d}:{n // 25:02d}:00.5,{x},{y}" for n, (x, y) in enumerate(zip(lon, lat, strict=True))
    )
    Path("flashes.csv").write_text("\n".join(["time,lon,lat", *rows]))
    for grid in ("", coast.nest(36, 360)):
        assert "takes them for false alarms" in cli(*FILL, "flashes.csv", grid).err
        assert moles()[24:].sum() == pytest.approx(is_kept.sum(), rel=1e-3)
