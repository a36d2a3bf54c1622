"""What `lnox run` prints with and without --verbose."""

import json
from pathlib import Path

from makers.support import HNLDN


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
    Path("flashes.csv").write_text("time,lat,lon\n2016-07-01T00:10,33,-88\n2016-07-01T01:10,33,-88\n")
    report = cli("run --met METCRO2D.nc METCRO3D.nc --strikes flashes.csv -o out.nc").out
    assert "cloud-to-ground 350 (default); intracloud 100 (environment: MOLSNIC)" in report
    (assumed,) = (line for line in report.splitlines() if line.startswith("  assumed"))
    assert "time zone: UTC" in assumed and "iccg: 2.94" in assumed
