"""The manual's commands, run as they are written."""

import os
import re
import shutil
import subprocess
import sysconfig
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from makers.global_met import write_globe
from makers.mesh_files import write_cam_history
from makers.support import DATA, ROOT, rewrite
from makers.swath_files import middle_of_summer_grid

MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
TOOLS = {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
# Real ones last 20 s, and a day of those would take a minute to make and read.
LONG_GRANULES = {"span_s": 300, "made_after_s": 302}


def blocks(name, language="sh"):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / name).read_text(), re.DOTALL | re.MULTILINE)


def follow(*pages, **environment):
    # The README's first block is what CI itself runs, with `make packages` for the demo.
    script = "".join(block for page in pages for block in blocks(page) if "make test" not in block)
    assert script
    subprocess.run(["bash", "-euxc", script], env=os.environ | TOOLS | environment, check=True)


def write_mcip_case():
    """Write files of the names that the pages use."""
    case, heights = DATA / "summer", np.arange(1, 36)[:, None, None] * 500.0
    rewrite(case / "METCRO2D.nc", "METCRO2D", put={"CLDT": 12_000.0, "CLDB": 1000.0})
    rewrite(
        case / "METCRO3D.nc",
        "METCRO3D",
        take=[0] * 5,
        step=timedelta(hours=1),
        put={"ZF": heights, "TA": 300 - 0.0065 * heights},
    )
    rewrite(case / "LTNGPARMS.nc", "GRIDCRO2D", put={"LWMASK": 1.0})
    rewrite(case / "expected_cmaq55_hnldn.nc", "CCTM_LTNGDIAG_1.nc", start=datetime(2016, 7, 1, 19))
    for source, *names in (("STRIKES.nc", "NLDN.nc", "strikes.nc"), ("LTNGPARMS.nc", "LTNG_AllParms.nc", "params.nc")):
        for name in names:
            shutil.copy(case / source, name)
    Path("flashes.csv").write_text("time,lon,lat\n2016-07-01T18:30,{},{}\n".format(*middle_of_summer_grid()))
    for name, every_s in ("nldn.csv", 5), ("wwlln.csv", 25):
        times = np.datetime64("2016-07-01T18:00:00") + np.arange(0, 3600, every_s)
        rows = ("{},{},{}\n".format(time, *middle_of_summer_grid()) for time in times)
        Path(name).write_text("time,lon,lat\n" + "".join(rows))
    write_globe("MERRA2.20160701.nc4")
    shutil.copy("MERRA2.20160701.nc4", "GEOSFP.ApBp.nc")
    write_cam_history("case.cam.h0.nc", np.arange(0, 360, 15.0), np.linspace(-90, 90, 19))
