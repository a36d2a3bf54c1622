"""TEMPO, OMNO2, DOMINO and QA4ECV, through synthetic files and the one real granule of TEMPO."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest

import lnox
from lnox.domain import swath
from lnox.formats.swaths.orbits import find_swaths
from makers.product_files import MOLECULES_CM2, OMNO2_HPA, write_domino, write_omno2, write_qa4ecv, write_tempo
from makers.support import opened, read
from makers.swath_files import MOL_M2_PER_HPA, OVERPASS, cmaq_run, corners, middle_of_summer_grid, write_behr

MAKERS = [write_tempo, write_omno2, write_domino, write_qa4ecv]
RISING = np.linspace(0.05, 1, 20)
WARMTH_K = np.linspace(80, -15, 20)
CORRECTION = 1 - 0.00316 * WARMTH_K + 3.39e-6 * WARMTH_K**2
# Weights that rise with height, and their integral over the troposphere in hPa.
WEIGHTS = {
    write_tempo: (
        {"scattering_weights": RISING, "temperature_profile": 220 + WARMTH_K},
        50 * (RISING * CORRECTION)[:17].sum(),
    ),
    write_omno2: ({"ScatteringWeight": 300 / OMNO2_HPA}, 300 * np.log(1000 / 150)),
    write_domino: ({"AveragingKernel": RISING}, 100 * RISING[:17].sum()),
    write_qa4ecv: ({"averaging_kernel": RISING}, 100 * RISING[:17].sum()),
}
ROW = (-91, 32, (1, 5), 0.2)
pytestmark = pytest.mark.usefixtures("here")


def pixels_of(path):
    (found,) = find_swaths([Path(path)])
    (pixels,) = found.blocks()
    return pixels


@pytest.mark.parametrize("write", MAKERS)
def test_retrieve_and_column_recover_a_closed_form(write):
    cmaq_run("lit", NO2=3e-4, NO=5e-4)
    cmaq_run("unlit", NO2=1e-4, NO=1e-4)
    weights, seen_hpa = WEIGHTS[write]
    write("swath", place=(*middle_of_summer_grid(), (2, 3), 0.02), **weights)
    lnox.satellite_retrieve(swaths="swath", with_lightning="lit", without_lightning="unlit", output="out.nc")
    np.testing.assert_allclose(read("out.nc", "column_lnox"), 4e-5 * 1.25 * 6 * 850 / (3 * seen_hpa), rtol=1e-4)
    np.testing.assert_allclose(read("out.nc", "amf_no2vis"), seen_hpa / (0.8 * 850 + 0.2 * 260), rtol=1e-4)
    np.testing.assert_allclose(read("out.nc", "cloud_radiance_fraction"), 0.4, rtol=1e-6)
    result = lnox.satellite_column(swaths="swath", model="lit", output="columns.nc")
    assert result.observed_mol_m2 == pytest.approx(4e-5, rel=1e-5)
    assert result.model_mol_m2 == pytest.approx(3e-10 * seen_hpa * MOL_M2_PER_HPA / 1.25, rel=1e-4)


@pytest.mark.parametrize("write", MAKERS)
def test_places_times_and_errors(write):
    place = (150, -30, (3, 5), 0.2)
    pixels = pixels_of(write("swath", place=place))
    np.testing.assert_allclose([pixels.corner_lon, pixels.corner_lat], np.reshape(corners(*place), (2, 15, 4)))
    assert pixels.time_s.tolist() == [OVERPASS.replace(tzinfo=UTC).timestamp()] * 15
    expected = {"slant": 7e14, "column": 1e15} | ({"stratosphere": 5e14} if write in MAKERS[1::2] else {})
    assert {name: error[0] * MOLECULES_CM2 for name, error in pixels.errors.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("write", "name"),
    list(zip(MAKERS, ["scattering_weights", "ScatteringWeight", "AveragingKernel", "averaging_kernel"], strict=True)),
)
def test_each_pixel_keeps_its_own_weights_across_blocks(monkeypatch, write, name):
    monkeypatch.setattr(swath, "_BLOCK_VALUES", 300)
    stored = np.random.default_rng(1).integers(1, 2000, (7, 5, 35 if write is write_omno2 else 20)) / 1000
    stored[3, 2, 5] = np.nan
    (found,) = find_swaths([write("swath", place=(0, 0, (7, 5), 0.2), **{name: stored})])
    weights = np.concatenate([pixels.scene.clear_weights for pixels in found.blocks()])
    np.testing.assert_allclose(weights, stored.reshape(35, -1) * (2 if "ernel" in name else 1), rtol=1e-6)


@pytest.mark.parametrize(
    ("write", "changes", "quality"),
    [
        (write_tempo, {"main_data_quality_flag": [0, 1, 2, np.nan, 0]}, [1, 0.5, 0, 0, 1]),
        (write_tempo, {"amf_diagnostic_flag": [1, 2, 9, 9, 33], "amf_cloud_fraction": [1, 0, 0, 1, 1]},
         [1, 0, 1, 0, 1]),
        (write_omno2, {"VcdQualityFlags": [0, 1, 2, 3, np.nan]}, [1, 0, 1, 0, 0]),
        (write_omno2, {"XTrackQualityFlags": [0, 1, 4, 16, np.nan]}, [1, 0, 0, 0, 1]),
        (write_domino, {"TroposphericColumnFlag": [0, -1, np.nan, 0, 0]}, [1, 0, 0, 1, 1]),
        (write_qa4ecv, {"processing_error_flag": [0, 1, np.nan, 0, 0], "omi_xtrack_flags": [0, 0, 0, 1, 0]},
         [1, 0, 0, 0, 1]),
    ],
)  # fmt: skip
def test_flags(write, changes, quality):
    assert pixels_of(write("swath", place=ROW, **changes)).quality.tolist() == quality


def test_a_packed_radiance_fraction_on_the_screens_limit_passes_it():
    for write, stored in {write_omno2: [0.5, 0.7, 0.8, 0.9, 1], write_domino: [50, 70, 80, 90, 100]}.items():
        pixels = pixels_of(write("swath", place=ROW, CloudRadianceFraction=stored))
        np.testing.assert_array_equal(pixels.radiance_fraction, np.float32([0.5, 0.7, 0.8, 0.9, 1]))


def test_snow():
    classes = np.array([0, 50, 101, 103, 104])
    for write, changes in {
        write_tempo: {"snow_ice_fraction": [0, 0.1, 1, 1, np.nan]},
        write_omno2: {"GroundPixelQualityFlags": classes << 8 | 1},
        write_domino: {"GroundPixelQualityFlags": classes << 8 | 1 << 15},
        write_qa4ecv: {"snow_ice_flag": [0, 50, 101, 103, 255]},
    }.items():
        assert pixels_of(write("swath", place=ROW, **changes)).snow.tolist() == [False, True, True, True, False]


def test_domino_keeps_storms_but_not_in_the_row_anomaly():
    # The detectors are sound, spoiled, spoiled from the storm on, under cloud all along, and sound but over snow.
    flags = [[0, -1, 0, -1, -1], [-1] * 5, [0, -1, -1, -1, 0]]
    scene = {"CloudRadianceFraction": [[10, 10, 10, 95, 10], [95] * 5, [10, 10, 10, 95, 10]]}
    scene |= {"TroposphericColumnFlag": flags, "GroundPixelQualityFlags": [[0, 0, 0, 0, 103 << 8], [0] * 5, [0] * 5]}
    for year, storm in {2010: [1, 0, 0, 0, 1], 2006: [1] * 5}.items():
        write_domino("swath", place=(0, 0, (3, 5), 0.2), time=datetime(year, 7, 1), **scene)
        assert pixels_of("swath").quality[5:10].tolist() == storm


def test_dominos_real_coefficients_are_the_middles_of_ecmwfs_layers():
    middles = [3.287814, 171.674, 817.214, 2153.9016, 4216.4746]  # as a real file has them
    write_domino("swath", TM4PressurelevelA=np.resize(middles, 20), TM4PressurelevelB=1)
    half_levels = [0, 6.575628, 336.772369, 1297.656128, 3010.146973, 5422.802734]  # of the 91-level model
    np.testing.assert_allclose(pixels_of("swath").scene.pressure_pa[0, :6] - 1e5, half_levels, atol=0.02)


def test_omno2_over_high_ground_needs_no_weights_under_it():
    write_omno2("swath", place=ROW, TerrainPressure=810, ScatteringWeight=np.where(OMNO2_HPA > 810, np.nan, 0.7))
    np.testing.assert_allclose(pixels_of("swath").scene.clear_weights, 0.7)


def test_older_omno2_gets_corners_from_its_centres_even_on_the_date_line(monkeypatch):
    monkeypatch.setattr(swath, "_BLOCK_VALUES", 3 * 6 * 35)
    place = (179.5, -40, (7, 6), 0.2)
    (found,) = find_swaths([write_omno2("swath", place=place, FoV75CornerLongitude=None, FoV75CornerLatitude=None)])
    lon, lat = np.concatenate([[pixels.corner_lon, pixels.corner_lat] for pixels in found.blocks()], axis=1)
    np.testing.assert_allclose([lon % 360, lat], np.reshape(corners(*place), (2, -1, 4)), atol=1e-3)


def test_another_version_of_tempo_is_corrected_for_temperature_once():
    profile = np.geomspace(1e15, 1e13, 20)
    scene = {"gas_profile": profile, "temperature_profile": 220 + WARMTH_K, "version": 4}
    amf = np.average((RISING * CORRECTION)[:17], weights=profile[:17])
    for stored in (RISING, RISING * CORRECTION):
        write_tempo("swath", scattering_weights=stored, amf_troposphere=amf, **scene)
        np.testing.assert_allclose(pixels_of("swath").scene.clear_weights[0], RISING * CORRECTION, rtol=1e-5)
    write_tempo("swath", scattering_weights=RISING, amf_troposphere=2 * amf, **scene)
    with pytest.raises(lnox.InputError, match="do not give amf_troposphere"):
        pixels_of("swath")


def test_tempos_granules_join_into_scans():
    evening = datetime(2024, 6, 1, 23, 55)
    granules = {"b": (14, 7), "a": (14, 0), "c": (15, 60), "d": (14, 24 * 60)}
    for name, (scan, minutes) in granules.items():
        write_tempo(name, scan=scan, time=evening + timedelta(minutes=minutes), step_s=3)
    scans = find_swaths([Path(name) for name in granules])
    assert [scan.name for scan in scans] == ["TEMPO 2024-06-01 S014", "TEMPO 2024-06-01 S015", "TEMPO 2024-06-02 S014"]
    first, second = scans[0].blocks()
    assert second.time_s[0] - first.time_s[0] == 420
    write_tempo("again", scan=14, time=evening + timedelta(seconds=6), step_s=3)
    with pytest.raises(lnox.InputError, match="a and again both hold the same part of TEMPO 2024-06-01 S014"):
        find_swaths([Path("a"), Path("b"), Path("again")])


def test_one_orbit_of_omi_is_refused_in_two_products():
    behr = write_behr("behr", orbit=4671)
    named = write_domino("OMI-Aura_L2-OMDOMINO_2005m0601t0039-o04671_v003.he5", orbit=None)
    for other in (write_omno2("omno2", orbit=4671), write_qa4ecv("qa4ecv", orbit=4671), named):
        with pytest.raises(lnox.InputError, match="both hold orbit OMI 4671"):
            find_swaths([behr, other])
    with pytest.raises(lnox.InputError, match="both hold orbit OMI from 2020-07-01T19:00:00Z"):
        find_swaths([write_omno2("one", orbit=None), write_domino("other", orbit=None)])
    assert len(find_swaths([behr, write_qa4ecv("gome", orbit=4671, instrument="GOME2A", omi_xtrack_flags=None)])) == 2


@pytest.mark.parametrize(
    ("write", "names"),
    [
        (write_tempo, "scattering_weights temperature_profile amf_cloud_fraction latitude_bounds surface_pressure"),
        (write_omno2, "ScatteringWeight AmfTrop XTrackQualityFlags TropopausePressure Time"),
        (write_domino, "AveragingKernel AirMassFactor TM4TropoPauseLevel LatitudeCornerpoints CloudPressure"),
        (write_qa4ecv, "averaging_kernel amf_total tm5_pressure_level_a processing_error_flag omi_xtrack_flags"),
    ],
)
def test_a_granule_is_refused_with_all_that_it_lacks(cli, write, names):
    write("part", **dict.fromkeys(names.split()))
    cli.refuses("satellite retrieve part -o out.nc", saying=["part", *names.split()])


@pytest.mark.parametrize(
    ("write", "name", "value"),
    [
        (write_qa4ecv, "tm5_tropopause_layer_index", 99),
        (write_qa4ecv, "tm5_pressure_level_b", np.linspace(0, 1, 20)[:, None]),
        (write_omno2, "ScatteringWtPressure", OMNO2_HPA[::-1]),
        (write_omno2, "AmfTrop", 0),
        (write_omno2, "Time", np.nan),
        (write_domino, "AveragingKernel", np.nan),
        (write_tempo, "tropopause_pressure", np.nan),
        (write_behr, "BEHRPressureLevels", np.geomspace(60, 1020, 30)),
    ],
)
def test_a_variable_without_a_valid_value_is_named(cli, write, name, value):
    write("swath", **{name: value})
    cmaq_run("lit", NO2=3e-4)
    for command in ("retrieve swath", "column swath --model lit"):
        cli.refuses(f"satellite {command} -o out.nc", saying=["swath", name])


@pytest.mark.parametrize(("lat", "hpa"), [(0, 100), (30, 137.5), (-45, 175), (-60, 212.5)])
def test_qa4ecv_without_a_tropopause_takes_cams_formula(lat, hpa):
    write_qa4ecv("swath", place=(20, lat, (1, 2), 1e-3), tm5_tropopause_layer_index=np.nan)
    np.testing.assert_allclose(pixels_of("swath").scene.tropopause_pa, hpa * 100, rtol=1e-4)


def test_the_formula_is_announced_and_never_mixed_with_a_files_own_tropopause(cli):
    cmaq_run("lit", NO2=3e-4, NO=5e-4)
    cmaq_run("unlit", NO2=1e-4, NO=1e-4)
    write_qa4ecv("swath", place=(*middle_of_summer_grid(), (2, 3), 0.02), tm5_tropopause_layer_index=np.nan)
    for command in ("column swath --model lit", "retrieve swath --with-lightning lit --without-lightning unlit"):
        said = cli(f"satellite {command} -o out.nc --overwrite").err
        assert said.count("swath: tm5_tropopause_layer_index has only fills") == 1
    # Under even weights of 1 and even mixing ratios, the depth of the troposphere cancels.
    np.testing.assert_allclose(read("out.nc", "column_lnox"), 4e-5 * 1.25 * 6 / 3, rtol=1e-4)
    write_qa4ecv("patchy", place=(0, 0, (2, 1), 0.2), tm5_tropopause_layer_index=[[np.nan], [16]])
    np.testing.assert_allclose(pixels_of("patchy").scene.tropopause_pa, [np.nan, 15_000], rtol=1e-5)


def test_a_granule_without_columns_is_named_and_does_not_stop_the_others(cli):
    place = (*middle_of_summer_grid(), (2, 3), 0.02)
    write_omno2("dark", place=place, ColumnAmountNO2Trop=np.nan, AmfTrop=np.nan)
    write_omno2("patchy", place=place, orbit=2, AmfTrop=[[1.25], [np.nan]])
    cmaq_run("lit", NO2=3e-4)
    assert "ColumnAmountNO2Trop, AmfTrop" in cli("satellite column dark patchy --model lit -o out.nc").err
    with pytest.raises(lnox.InputError, match="6 clear pixels lie in the model, but each lacks a valid column"):
        lnox.satellite_column(swaths="dark", model="lit", output="none.nc")


def test_lost_labels_are_refused():
    for name in ("TroposphericVerticalColumn", "AveragingKernel", "CloudRadianceFraction"):
        with h5py.File(write_domino("swath"), "a") as file:
            del file[f"HDFEOS/SWATHS/DominoNO2/Data Fields/{name}"].attrs["ScaleFactor"]
        with pytest.raises(lnox.InputError, match=f"{name} are far from any real"):
            pixels_of("swath")
    with opened(write_tempo("tempo"), "a") as dataset:
        dataset.delncattr("scan_num")
        dataset["support_data/surface_pressure"].delncattr("Eta_B")
    with pytest.raises(lnox.InputError, match=r"scan_num.*Eta_B"):
        pixels_of("tempo")


def test_the_real_subsetted_granule_is_refused(cli, shared):
    (sample,) = (shared / "samples/satellite").glob("TEMPO*")
    lacking = [
        "scattering_weights",
        "vertical_column_troposphere",
        "amf_troposphere",
        "latitude_bounds",
        "subsetted or",
    ]
    cli.refuses("satellite retrieve -o out.nc", sample, saying=[sample.name, *lacking])


def test_tempos_real_clock_gives_the_times_in_its_header(shared):
    (sample,) = (shared / "samples/satellite").glob("TEMPO*")
    with opened(sample) as real:
        clock, start = real["geolocation/time"][:], datetime.fromisoformat(real.time_coverage_start)
    with opened(write_tempo("swath", place=(0, 0, (len(clock), 1), 0.02)), "a") as dataset:
        dataset["geolocation/time"][:] = clock
    assert int(pixels_of("swath").time_s[0]) == start.timestamp()
