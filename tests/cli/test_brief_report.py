"""What `lnox run` prints with and without --verbose."""

import json
import re
from datetime import timedelta
from pathlib import Path

import pytest

import lnox
from lnox.cli.ranges import range_lines
from lnox.domain.ranges import Range
from lnox.formats.hosts.host import is_whole_days
from makers.support import HNLDN, read
from makers.swath_files import middle_of_summer_grid


def test_the_result_comes_first_and_verbose_adds_every_setting(cli, summer):
    budget = json.loads(cli(HNLDN, "--json -o out.nc").out)
    lines = cli(HNLDN, "--overwrite -o out.nc").out.splitlines()
    assert lines[0] == "Wrote out.nc" and f"{budget['total_mol']:,.0f} moles" in lines[1] and "range" in lines[3]
    assert len(lines) <= 14 and "--verbose" in lines[-1]
    assert all(any(words in line for line in lines) for words in ("24 x 18 cells", "hnldn", "350 (default)", "cmaq"))
    whole = cli(HNLDN, "--overwrite --verbose -o out.nc").out
    assert whole.startswith("Wrote out.nc") and all(text in whole for text in budget["settings"].values())


def test_what_the_command_line_does_not_show_is_printed(cli, summer, monkeypatch):
    monkeypatch.setenv("MOLSNIC", "100")
    lon, lat = middle_of_summer_grid()
    Path("flashes.csv").write_text(f"time,lat,lon\n2016-07-01T18:30,{lat},{lon}\n")
    report = cli("run --met METCRO2D.nc METCRO3D.nc --strikes flashes.csv -o out.nc").out
    assert "cloud-to-ground 350 (default); intracloud 100 (environment: MOLSNIC)" in report
    (assumed,) = (line for line in report.splitlines() if line.startswith("  assumed"))
    assert "time zone: UTC" in assumed and "intracloud to ground flashes (--iccg) is 2.94" in assumed
    corrected = cli("run --scheme auto --met METCRO2D.nc METCRO3D.nc --strikes flashes.csv --network nldn -o auto.nc")
    assert "sees 94% of ground flashes" in corrected.out


def test_a_share_near_the_whole_has_no_exponent():
    spread = Range(level=0.9, low_mol=1, high_mol=3, factors={"yield": (0.5, 1.5)}, missing_share=0.999)
    assert "without the 100% of" in range_lines(spread, 2, "moles", 1)["90% range"]


def test_a_file_for_cmaq_is_totalled_over_the_period_that_its_run_printed(cli, summer):
    """checking.md tells the user to total the records by the trapezoid rule."""
    budget = json.loads(cli(HNLDN, "--host cmaq --json -o out.nc").out)
    report = cli(HNLDN, "--host cmaq --overwrite -o out.nc").out
    assert f"{budget['flashes_km2_day']:.3g} flashes per km2 per day" in report
    assert lnox.check("out.nc").flashes_km2_day == pytest.approx(budget["flashes_km2_day"], rel=1e-5)
    ((records, period),) = re.findall(r"records +(\d+), (.* UTC)", report)
    assert f"{period}, in {int(records) - 1} steps" in cli("summary out.nc").out
    mol_s = read("out.nc").sum(axis=(1, 2, 3), dtype=float)
    assert 900 * (mol_s.sum() - (mol_s[0] + mol_s[-1]) / 2) == pytest.approx(budget["total_mol"], rel=1e-5)


@pytest.mark.parametrize(
    ("hours", "is_whole"), [(0, False), (1, False), (23, False), (24, True), (25, True), (30, False)]
)
def test_only_a_closing_hour_may_follow_whole_days(hours, is_whole):
    assert is_whole_days(timedelta(hours=hours)) is is_whole
