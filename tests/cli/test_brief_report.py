"""What `lnox run` prints with and without --verbose."""

import json
from pathlib import Path

from lnox.cli.ranges import range_lines
from lnox.domain.ranges import Range
from makers.support import HNLDN
from makers.swath_files import middle_of_summer_grid


def test_the_result_comes_first_and_verbose_adds_every_setting(cli, summer):
    budget = json.loads(cli(HNLDN, "--json -o out.nc").out)
    lines = cli(HNLDN, "--overwrite -o out.nc").out.splitlines()
    assert lines[0] == "Wrote out.nc" and f"{budget['total_mol']:,.0f} moles" in lines[1] and "range" in lines[2]
    assert len(lines) <= 12 and "--verbose" in lines[-1]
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
    assert "time zone: UTC" in assumed and "iccg: 2.94" in assumed
    corrected = cli("run --scheme auto --met METCRO2D.nc METCRO3D.nc --strikes flashes.csv --network nldn -o auto.nc")
    assert "sees 94% of ground flashes" in corrected.out


def test_a_share_near_the_whole_has_no_exponent():
    spread = Range(level=0.9, low_mol=1, high_mol=3, factors={"yield": (0.5, 1.5)}, missing_share=0.999)
    assert "without the 100% of" in range_lines(spread, 2, "moles", 1)["90% range"]
