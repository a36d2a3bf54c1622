"""What `lnox report` says, read back from the page and its CSV files, and the page in a real browser."""

import base64
import csv
import html
import io
import json
import os
import re
import shutil
from collections import Counter
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray
from playwright.sync_api import sync_playwright

import lnox
from lnox.domain.times import HOUR, TimeAxis
from lnox.formats.own.climatology import DENSITY
from lnox.formats.plumbing.ioapi_header import Header
from lnox.formats.plumbing.netcdf import FilePool
from lnox.jobs.demo.inputs import write_made_up, write_meteorology
from lnox.jobs.demo.weather import DEMO_GRID, DEMO_LAYERS, Weather
from lnox.jobs.report import job
from lnox.jobs.report.methods import REFERENCES
from makers.global_met import write_globe
from makers.mesh_files import voronoi, write_cam_history, write_mpas
from makers.support import DATA, ROOT, header as header_of, opened, poke, read

GRID = replace(DEMO_GRID, columns=8, rows=6, y_origin=-300_000)
AXIS = TimeAxis(datetime(2016, 6, 29), HOUR, 4 * 24 + 1)
# Ground flashes in each hour and cell, as patchy as real ones.
COUNTS = np.random.default_rng(1).poisson(9, (AXIS.count, 6, 8)) * (np.random.default_rng(2).random((97, 6, 8)) < 0.3)
RUN = "run --met METCRO2D.nc METCRO3D.nc --strikes strikes.nc --iccg 3 --ocean-factor 1"
DAYS = [f"day_{day}.nc" for day in ("0629", "0630", "0701", "0702")]


@pytest.fixture
def storms(cli, here):
    write_meteorology(here, Weather(GRID), AXIS)
    header = Header(GRID, DEMO_LAYERS.lowest(), AXIS)
    write_made_up(here / "strikes.nc", header, {"LNT": "km-2 h-1"}, ([counts / 144] for counts in COUNTS))
    cli(RUN, "-o day_{date:%m%d}.nc")


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of a small report's time."""
    monkeypatch.setattr(job, "_pictures", lambda _: [])


def words(path="qa.html"):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", Path(path).read_text())).split())


def table(caption, path="qa.html"):
    links = re.findall(r'base64,([^"]*)" download[^>]*>Save as CSV<span[^>]*>: ([^<]*)', Path(path).read_text())
    (data,) = (data for data, name in links if html.unescape(name).startswith(caption))
    return list(csv.DictReader(io.StringIO(base64.b64decode(data).decode("utf-8-sig"))))


def write_halves(west, east):
    def part(name, low, high):
        ring = [[low, 30], [high, 30], [high, 45], [low, 45], [low, 30]]
        return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    features = [part(west, -110, -103.4), part(east, -103.4, -95)]
    Path("halves.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_amounts_by_region_and_month(cli, storms, undrawn):
    write_halves("West", "East")
    cli("report", *DAYS, "--regions halves.geojson -o qa.html")
    rows = {(row["Region"], row["Month"]): row for row in table("NO and flashes")}
    for month, hours in ("2016-06", slice(48)), ("2016-07", slice(48, None)), ("All months", slice(None)):
        flashes, row = 4 * COUNTS[hours].sum(), rows["Whole domain", month]
        expected = {"Flashes": flashes, "mol NO": 350 * flashes, "tonnes of N": 350 * flashes * 14.0067e-6}
        expected["short tons of NOx as NO2"] = 350 * flashes * 46.0055 / 453.59237 / 2000
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-5)
        halves = [float(rows[name, month]["Flashes"]) for name in ("West", "East")]
        assert sum(halves) == pytest.approx(flashes, rel=1e-5)
        assert min(halves) > 0.2 * flashes
    assert lnox.report(runs=DAYS, output="again.html").runs[0].range == lnox.summary(files=DAYS).range
    assert {"Setting": "iccg", "Value": "3", "Origin": "option"} in table("Settings: ")
    assert {"Setting": "molsn", "Value": "350", "Origin": "default"} in table("Settings: ")
    assert "350 mol (Kang et al. 2019)" in words() and REFERENCES["Kang et al. 2019"] in words()
    cli.refuses("report", *DAYS, "-o qa.html", saying=["--overwrite"])
    cli.refuses("report", *DAYS, "-o qa.pdf", saying=[".html"], status=2)


def test_each_record_is_read_once(cli, storms, undrawn, monkeypatch):
    reads, plain = Counter(), FilePool.read

    def counting(pool, path, name, index=..., order=None):
        reads[path.name, name, str(index)] += 1
        return plain(pool, path, name, index, order)

    monkeypatch.setattr(FilePool, "read", counting)
    steps = []
    lnox.report(runs=DAYS, output="qa.html", progress=lambda *step: steps.append(step))
    assert [count for (_, name, _), count in reads.items() if name == "NO"] == [1] * 4 * 25
    assert steps[-1] == (97, 97)


def test_a_missing_day_and_a_day_made_otherwise(cli, storms, undrawn):
    cli(RUN, "--molsn 500 --molsnic 500 --start 2016-07-02T00 --overwrite -o", DAYS[3])
    cli("report", DAYS[0], DAYS[2], DAYS[3], "-o qa.html")
    (gap,) = table("Whole files with")
    assert list(gap.values())[:4] == ["2016-06-30 01:00", "2016-07-01 00:00", "no file", "23.0"]
    differing = {(row["Value"], row["Files"]) for row in table("Settings that differ") if row["Setting"] == "molsn"}
    assert differing == {("350", f"{DAYS[0]}, {DAYS[2]}"), ("500", DAYS[3])}
    assert re.search("23 hours have no record.*not all made alike. They differ in: [^.]*molsn", words())
    assert float(table("Totals")[0]["Flashes"]) == pytest.approx(4 * (COUNTS[:25].sum() + COUNTS[48:].sum()), rel=1e-5)


@pytest.mark.parametrize(("filling", "column"), [("", "Missing, %"), ("--fill-with simple", "Filled, %")])
def test_unobserved_hours_and_stored_warnings(cli, storms, undrawn, filling, column):
    header, units = Header(GRID, DEMO_LAYERS.lowest(), AXIS), {"LNT": "km-2 h-1", "COVERAGE": "1"}
    seen = [np.full(GRID.shape, float(not 24 <= hour < 48)) for hour in range(AXIS.count)]
    write_made_up(Path("strikes.nc"), header, units, zip(COUNTS * seen / 144, seen, strict=True), overwrite=True)
    given = cli(RUN, filling, "--overwrite -o day_{date:%m%d}.nc").err
    cli("report", *DAYS, "-o qa.html")
    (row,) = table("Where the flashes came from")
    assert (float(row["Observed, %"]), float(row[column])) == pytest.approx((75, 25))
    assert [(row["File"], row[column]) for row in table("Whole files with")] == [(DAYS[1], "100.0")]
    assert "the shares of the whole file, whatever --start and --end are" in words()
    assert ("not fully observed" in given) != bool(filling)
    for day in DAYS:
        stored = json.loads(header_of(day)["lnox_config"])["budget"]["warnings"]
        assert [text for text in stored if text not in words()] == []
    assert bool(filling) or any("not fully observed" in row["Warning"] for row in table("Warnings"))


def test_a_varying_yield_gives_estimates_until_the_flashes_are_given(cli, storms, undrawn):
    cli(RUN, "--yield price -o price.nc --flashes-out flashes.nc")
    estimated = lnox.report(runs="price.nc", output="qa.html").runs[0]
    assert not estimated.are_flashes_exact and "Flashes, estimated" in table("NO and flashes")[0]
    assert re.search(r"flash made 111\d[\d.]* mol of NO.*\(Price et al. 1997\)", words())
    exact = lnox.report(runs="price.nc", flashes="flashes.nc", output="exact.html").runs[0]
    assert exact.are_flashes_exact and exact.flashes == pytest.approx(4 * COUNTS.sum(), rel=1e-5)
    cli(RUN, "--end 2016-06-29T05 --flashes-out short.nc")
    cli.refuses("report price.nc --flashes short.nc -o no.html", saying=["short.nc", "do not span"])
    cli(RUN.replace("--iccg 3", "--iccg 9"), "--flashes-out other.nc")
    for window in "", "--start 2016-06-30T03 --end 2016-06-30T05":
        cli.refuses("report price.nc --flashes other.nc -o no.html", window, saying=["other.nc", "the same run"])
        assert "one run?" not in cli("report price.nc --flashes flashes.nc --overwrite -o qa.html", window).err


def test_as_many_flashes_in_other_places_are_not_exact(cli, storms, undrawn):
    cli(RUN, "-o one.nc --flashes-out flashes.nc")
    for name in "LNT", "LNT_IC":
        poke("flashes.nc", name, read("flashes.nc", name)[..., ::-1])
    assert "of one run?" in cli("report one.nc --flashes flashes.nc -o qa.html").err
    assert table("Totals")[0]["Flashes are"] != "exact"


def observe(seen, counts):
    header, units = Header(GRID, DEMO_LAYERS.lowest(), AXIS), {"LNT": "km-2 h-1", "COVERAGE": "1"}
    write_made_up(Path("strikes.nc"), header, units, ((one / 144, seen) for one in counts), overwrite=True)


def test_flashes_on_unobserved_ground_are_no_record(cli, storms, undrawn):
    observe(np.ones(GRID.shape) * (np.arange(8) > 3), COUNTS)
    assert "beyond anything" not in cli(RUN, "-o one.nc").err
    assert read("one.nc")[..., :4].any() and "lnox_covered" in header_of("one.nc")
    assert not [text for text in lnox.check("one.nc").warnings if "beyond anything" in text]
    assert "ever been observed" not in " ".join(lnox.report(runs="one.nc", output="qa.html").runs[0].alerts)


def test_regions_say_how_much_of_them_is_counted(cli, storms, undrawn):
    seen = np.ones(GRID.shape) * (np.arange(8) > 3)
    observe(seen, COUNTS * seen)
    cli(RUN, "-o one.nc")
    header = Header(GRID, DEMO_LAYERS.lowest(), None)
    numbers = np.ones(GRID.shape) * [1, 1, 1, 2, 2, 3, 3, 3]
    write_made_up(Path("map.nc"), header, {"REGION": "1"}, [[numbers]])
    cli("report one.nc --regions map.nc -o qa.html")
    rows = {row["Region"]: row for row in table("NO and flashes")}
    shares = {name: float(row["On the grid and covered, %"]) for name, row in rows.items()}
    assert shares == pytest.approx({"Whole domain": 50, "1": 0, "2": 50, "3": 100}, abs=0.1)
    assert rows["1"]["mol NO"] == rows["1"]["Flashes"] == "not known"
    said = " ".join(cli("summary one.nc --by region --regions map.nc").err.split())
    assert "covered none of 1" in said and "only a part of 2 (50%)" in said


def test_cut_regions_and_one_named_as_the_total(cli, storms, undrawn):
    write_halves("Whole domain", "East")
    shown = cli("report", DAYS[0], "--regions halves.geojson -o qa.html").out
    assert "tonnes of N" in shown and "Tg" not in shown
    total, *parts = table("NO and flashes")
    assert [row["Region"] for row in (total, *parts)] == ["Whole domain", "Whole domain (region)", "East"]
    km2_per_degree = 6370**2 * np.radians(1) * (np.sin(np.radians(45)) - np.sin(np.radians(30)))
    degrees = np.dot([float(row["On the grid, %"]) / 100 for row in parts], [6.6, 8.4])
    assert degrees * km2_per_degree == pytest.approx(48 * 144, rel=0.03)


def test_the_hashes_of_inputs_are_no_setting(cli, storms, undrawn):
    cli("report", *DAYS, "-o qa.html")
    assert "lnox inputs" in header_of(DAYS[0])["lnox_config"] and "lnox inputs" not in words()


def test_edited_files_lose_their_range_and_their_exact_counts(cli, storms, undrawn):
    poke(DAYS[0], "NO", 2 * read(DAYS[0]))
    (run,) = lnox.report(runs=DAYS, output="qa.html").runs
    assert (run.range, run.are_flashes_exact) == (None, False)
    assert "not the total that its header records" in table("Warnings")[0]["Warning"]


def test_the_check_is_that_of_lnox_check(cli, storms, undrawn):
    poke(DAYS[0], "NO", np.nan, (24, 3, 2, 2))  # The total takes this midnight from the next day's file.
    assert not lnox.check(DAYS[0])
    assert not lnox.report(runs=DAYS, output="qa.html").runs[0].passes_check
    assert [row["Files"] for row in table("The result of") if "NaN" in row["Finding"]] == [DAYS[0]]
    for host in "cmaq", "camx":
        cli(RUN, f"--host {host} --end 2016-06-29T05 -o {host}.nc")
        for met in None, ["METCRO2D.nc", "METCRO3D.nc"]:
            lnox.report(runs=f"{host}.nc", met=met, output="qa.html", overwrite=True)
            verdict, (first, *rest) = lnox.check(f"{host}.nc", host=host, met=met), table("The result of")
            assert (first["Result"] == "OK", verdict.host in first["Finding"]) == (verdict.ok, True)
            assert {row["Finding"] for row in rest} == {*verdict.problems, *verdict.warnings}


def test_too_much_lightning_is_said_first(cli, storms, undrawn):
    poke(DAYS[0], "NO", 1e4, (3, 20, 2, 2))
    excesses = {warning for warning in lnox.check(DAYS[0]).warnings if "beyond anything" in warning}
    assert "more lightning than has ever been observed" in lnox.report(runs=DAYS[0], output="qa.html").runs[0].alerts[0]
    assert len(excesses) == 2 and excesses <= {row["Finding"] for row in table("The result of")}


def test_differences_and_scores(cli, storms, undrawn):
    cli(RUN, "--molsn 700 --molsnic 700 -o double.nc")
    lnox.report(runs=[DAYS, "double.nc"], labels="a,b", strikes="strikes.nc", output="qa.html")
    assert float(table("Differences from a")[0]["Bias, %"]) == pytest.approx(100, rel=1e-5)
    assert {"Setting": "molsn", "a": "350", "b": "700"} in table("Settings that differ between the runs")
    scores = {row["Score"]: row for row in table("Scores against")}
    for name, expected in ("Observed flashes", COUNTS.sum()), ("Ratio of the totals", 1), ("r of the map", 1):
        assert [float(scores[name][run]) for run in "ab"] == pytest.approx([expected] * 2, rel=1e-3)


def test_the_ratio_to_a_climatology(cli, storms, undrawn):
    by_month = np.arange(1, 13)[:, None, None] * np.full(GRID.shape, 0.01)
    by_month[:, :, :2] = -9.999e36  # These columns were never seen.
    header = Header(GRID, replace(DEMO_LAYERS, sigma=tuple(np.linspace(1, 0, 13))), None)
    write_made_up(Path("climate.nc"), header, {DENSITY.name: "km-2 h-1"}, [[by_month]])
    (run,) = lnox.report(runs=DAYS, climatology="climate.nc", output="qa.html").runs
    expected = 36 * 144 * (48 * 0.06 + 49 * 0.07)
    assert run.climatology_ratio == pytest.approx(4 * COUNTS[:, :, 2:].sum() / expected, rel=1e-4)
    assert "where it has no value" in words()


def test_other_kinds_of_file_say_what_they_lack(cli, storms):
    def page_of(name):
        cli("report", Path(name), "--overwrite -o qa.html")
        assert "<img" in Path("qa.html").read_text()
        return words()

    assert "do not say that lnox made them" in page_of(DATA / "summer/expected_cmaq55_hnldn.nc")
    assert table("Totals")[0]["Flashes"] == ""
    with opened(DAYS[0], "a") as dataset:
        dataset.delncattr("lnox_config")  # Release 0.1 wrote only the prose.
    assert "store no budget" in page_of(DAYS[0])
    assert {"Setting": "iccg", "Value": "3", "Origin": "option"} in table("Settings: ")
    write_mpas("mesh.nc", voronoi(40))
    write_globe()
    cli("run --scheme price --met globe.nc --grid mesh.nc --column-out columns.nc")
    assert "no vertical profile" in page_of("columns.nc")
    write_globe(hours=24 * np.arange(61), start="2015-01-01")
    write_cam_history("cam.nc", np.arange(0, 360, 15.0), np.linspace(-90, 90, 19))
    cli("run --scheme price --met globe.nc --host cam-chem --step month --grid cam.nc -o month.nc")
    assert "monthly means" in page_of("month.nc")
    assert float(table("Totals")[0]["mol NO"]) == pytest.approx(lnox.summary(files="month.nc").total_mol)


def test_datasets_and_plain_cf_are_for_no_host(cli, storms, undrawn):
    cli("regrid", DAYS[0], "--grid METCRO2D.nc --format cf -o plain.nc")
    with xarray.open_dataset(DAYS[0]) as dataset:
        for given in dataset, "plain.nc":
            (run,) = lnox.report(runs=given, output="qa.html", overwrite=True).runs
            assert run.passes_check and "no host's file" in words()
            assert run.flashes == pytest.approx(4 * COUNTS[:25].sum(), rel=1e-5)


def test_lightning_that_was_added_to_other_no_has_no_flash_count(cli, storms, undrawn):
    header = Header(GRID, DEMO_LAYERS, replace(AXIS, count=25))
    write_made_up(Path("traffic.nc"), header, {"NO": "moles/s"}, [[np.ones((35, *GRID.shape))]] * 25)
    with opened("traffic.nc", "a") as dataset:
        dataset.EXEC_ID = dataset.UPNAM = dataset.FILEDESC = "SMOKE"
    cli(RUN, "--host cmaq --add-to traffic.nc --end 2016-06-29T23 -o both.nc")
    (run,) = lnox.report(runs="both.nc", output="qa.html").runs
    assert (run.flashes, run.range) == (None, None)
    assert "includes their NO" in " ".join(run.alerts)


def test_a_globe_is_compared_with_lis_otd_as_its_run_was(here, shared, undrawn):
    met = shared / "samples/forecast/gfs_2011100800_f072.grib2"
    budget = lnox.run(scheme="cape-rain", met=met, column_out="globe.nc")
    (run,) = lnox.report(runs="globe.nc", output="qa.html").runs
    assert run.climatology_ratio == pytest.approx(budget.lis_otd_ratio, rel=1e-5)


def test_references_are_those_of_the_manual():
    sources = " ".join((ROOT / "docs/schemes.md").read_text().partition("## Sources")[2].split())
    assert [work for work in REFERENCES.values() if work not in sources] == []


def test_in_a_browser(cli, storms, here):
    markup, formula = '<img src=x onerror="document.title=1"></td>{{7*7}}', '=HYPERLINK("x","São")'
    write_halves(markup, formula)
    shutil.copy(DAYS[0], odd := "<b>&\udce9.nc")
    lnox.report(runs=[[odd], [DAYS[0]]], labels=[markup, formula], regions="halves.geojson", output="qa.html")
    flags = ["--disable-background-networking", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    chromium = shutil.which("chromium")
    assert chromium, "install the system's package chromium"
    with sync_playwright() as playwright:
        page, requests = playwright.chromium.launch(executable_path=chromium, args=flags).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := (here / "qa.html").as_uri())
        assert page.title() == f"Lightning NO: {markup}, {formula}"
        assert page.get_by_role("rowheader", name=markup, exact=True).count() > 3
        assert page.get_by_role("cell", name="<b>&\\xe9.nc", exact=True).count()
        for role in "banner", "navigation", "main", "contentinfo":
            assert page.get_by_role(role).count() == 1
        assert not page.locator("script, th:not([scope]), table:not(:has(caption)), img:not([alt]), [alt='']").count()
        assert page.evaluate("document.images.length > 3 && [...document.images].every(one => one.naturalWidth)")
        assert page.locator(".table a[download]").count() == page.locator("table").count()
        with page.expect_download() as saving:
            page.get_by_role("link", name="Save as CSV : NO and flashes").first.click()
        assert re.fullmatch(r"[a-z0-9-]+\.csv", saving.value.suggested_filename)
        rows = csv.DictReader(io.StringIO(Path(saving.value.path()).read_text("utf-8-sig")))
        assert {row["Region"] for row in rows} == {"Whole domain", markup, f"'{formula}"}
        page.set_viewport_size({"width": 673, "height": 900})  # A4 has this room within the margins.
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= 673
        assert 3 < len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) < 15
        assert [url for url in requests if not url.startswith("data:")] == [address]
