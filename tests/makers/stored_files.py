"""One file of each kind that a user of the second release 0.1.0 could store, and commands that use them.

Run by that release, this module writes the files and the numbers that it got from them:

    PYTHONPATH=tests OLD/bin/python -m makers.stored_files tests/data/format1/second_release
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
import zlib
from datetime import datetime
from pathlib import Path

import numpy as np

from lnox.cli import main
from makers.archive import add_granules, serving
from makers.global_met import SHAPE as GLOBE, write_globe
from makers.interface import interface
from makers.observed import write_map
from makers.rainy_wrf import HOUR, write_daily_counts, write_flashes
from makers.storm_scene import SEASON, write_scene, write_table
from makers.support import DATA, opened, rewrite
from makers.wrf_files import LAT, LON, SHAPE, START, write_wrf
from makers.wrfchemi import write_wrfchemi

MCIP = "--met METCRO2D.nc METCRO3D.nc"
OBSERVED = f"{MCIP} --strikes STRIKES.nc --params LTNGPARMS.nc"
WRF = "--met wrfout --params params.nc"
TRAINING = f"{WRF} --strikes hourly.nc"
HOURS = "--end 2020-07-01T03"

# Each command may use the files before it, and gets -o with its own.
MADE_BY = {
    "params.nc": "params --grid wrfout --coast-km 0 --iccg 3.5",
    "hourly.nc": "grid flashes.csv --grid wrfout",
    "intracloud.nc": "grid typed.csv --grid wrfout --intracloud --efficiency 0.8 --format ioapi4",
    "daily.nc": "grid daily.csv --grid wrfout",
    "optical.nc": "grid glm --grid wrfout --gaps scale --params params.nc",
    "gaps.nc": "grid glm --grid wrfout --gaps zero",
    "climatology.nc": "grid map.nc --grid globe.nc",
    "observed_iccg.nc": "params --grid wrfout --coast-km 0 --strikes intracloud.nc",
    "monthly.nc": f"fit monthly {TRAINING} --molsn 400",
    "regression.nc": f"fit regression {TRAINING}",
    "paper.nc": f"fit regression {TRAINING} --method paper --period hour",
    "by_cell.nc": f"fit scaling {TRAINING} --scheme precipitation --gamma 2",
    "cape_rain.nc": "fit scaling --met wrfout --scheme cape-rain --flash-rate 0.1",
    "plugin.nc": f"fit scaling {TRAINING} --plugin plugin.py --scheme squared --by land-water",
    "by_rate.nc": "fit scaling --met globe.nc --scheme price --price-variant luhar --flash-rate 10",
    "by_nitrogen.nc": "fit scaling --met globe.nc --scheme mass-flux --tg-n 0.5 --yield gmi-low",
    "by_climatology.nc": "fit scaling --met globe.nc --scheme price --climatology climatology.nc",
    "ioapi.nc": f"run {OBSERVED} --column-out columns.nc --flashes-out flashes.nc --molsn 500 --molsnic 200",
    "ioapi4.nc": f"run {OBSERVED} --format ioapi4",
    "cf.nc": f"run {OBSERVED} --format cf --column-out cf_columns.nc",
    "cmaq.nc": f"run {OBSERVED} --host cmaq --step 30",
    "camx.nc": f"run {OBSERVED} --host camx",
    "added.nc": f"run {OBSERVED} --host cmaq --add-to own.nc",
    "aircraft.nc": f"run {TRAINING} {HOURS} --host wrf-chem",
    "wrfchemi.nc": f"run {TRAINING} --host wrf-chem --add-to wrfchemi",
    "hemco.nc": "run --met globe.nc --scheme price --host hemco --layers levels.txt --grid GRIDDESC --end 2016-07-01",
    "day_{date:%d}.nc": f"run {WRF} --strikes hourly.nc --format ioapi4 --flashes-out day_flashes_{{date:%d}}.nc",
    "retrieval.nc": "satellite retrieve behr*.hdf",
}
EMISSIONS = "ioapi columns ioapi4 cf cf_columns cmaq camx added aircraft wrfchemi hemco day_01"

# These write out.nc, or print JSON.
USES = {
    "hourly strikes": f"run {TRAINING}",
    "intracloud strikes": f"run {WRF} --strikes intracloud.nc",
    "daily strikes": f"run {WRF} --strikes daily.nc --share-by precipitation",
    "optical energy": f"run {WRF} --strikes optical.nc --yield optical-energy",
    "total flashes": f"run {WRF} --strikes optical.nc",
    "fetched flashes": "grid fetched --grid wrfout --gaps scale",
    "coverage": f"run {WRF} --strikes gaps.nc",
    "coverage, filled": f"run {WRF} --strikes gaps.nc --fill-with precipitation",
    "climatology": "fit scaling --met globe.nc --scheme mass-flux --climatology climatology.nc --by domain",
    "observed ICCG": "run --met wrfout --strikes hourly.nc --params observed_iccg.nc",
    "parameters, copied": "params --grid wrfout --from regression.nc",
    "monthly fit": "run --met wrfout --scheme mnldn --params monthly.nc",
    "regression": "run --met wrfout --params regression.nc",
    "the paper's regression": "run --met wrfout --params paper.nc",
    "factors by cell": f"run {WRF} by_cell.nc",
    "factors of cape-rain": "run --met wrfout --params cape_rain.nc",
    "factors of a plug-in": f"run {WRF} plugin.nc --plugin plugin.py",
    "factors for a flash rate": "run --met globe.nc --params by_rate.nc --end 2016-07-02",
    "factors for nitrogen": "run --met globe.nc --params by_nitrogen.nc --end 2016-07-02",
    "factors for a climatology": "run --met globe.nc --params by_climatology.nc --end 2016-07-02",
    "flashes of a run": f"run {MCIP} --strikes flashes.nc",
    "flashes of a run, scored": "evaluate flashes.nc --strikes STRIKES.nc --json",
    "flashes of two days": "run --met wrfout --strikes day_flashes_*.nc",
    "emissions, compared": "compare ioapi.nc cf.nc camx.nc --json",
    "retrieval": "satellite efficiency retrieval.nc --flashes storms.csv --json",
    "config of a run": "run --config run.toml",
    "config of a grid": "grid --config grid.toml",
    "config of a fit": "fit regression --config fit.toml",
} | {f"{name} totalled": f"summary {name}.nc --by hour,layer,band --json" for name in EMISSIONS.split()}

TEXTS = {
    "levels.txt": f"top_pa = 6000\nsigma = {np.linspace(1, 0, 48).tolist()}\n",
    "plugin.py": "import lnox\n\n@lnox.flash_scheme\ndef squared(convective_rain):\n    return convective_rain**2\n",
    "run.toml": """scheme = "hnldn"
met = ["wrf*t"]
strikes = "hourly.nc"
params = "params.nc"
yield = "gmi-high"
profile = "cmaq52"
iccg-by = "season"
start = 2020-07-01T02:00:00
end = "2020-07-01T20"
overwrite = true
""",
    "grid.toml": 'observations = ["typed.csv"]\ngrid = "wrfout"\nintracloud = true\ntypes = "CG=CG,IC=skip"\n',
    "fit.toml": """met = "wrfout"
strikes = "hourly.nc"
params = "params.nc"
method = "paper"
period = "hour"
min_points = 4
""",
}


def uneven(*shape):
    """Numbers from 0 to 1 without a pattern, which no release of NumPy will change."""
    return (np.arange(1, np.prod(shape) + 1) ** 2 * 7919 % 10_007 / 10_007).reshape(shape)


def write_inputs():
    """Two days of WRF on a coast, with flashes; a month of the globe; part of the summer case; three overpasses."""
    rain_mm = np.maximum(0, np.round(uneven(48, *SHAPE) * 60 - 40))
    counts = np.round(rain_mm * (0.3 + uneven(*SHAPE[::-1], 48).T))
    rain_so_far = np.cumsum([0 * rain_mm[0], *rain_mm], axis=0)
    land = np.indices(SHAPE)[1] > 1
    write_wrf("wrfout", range(49), RAINC=rain_so_far, LANDMASK=land, AFWA_CAPE=3000 * uneven(49, *SHAPE))
    write_wrfchemi(records=slice(3))
    _, *rows = write_flashes(counts).read_text().splitlines()
    typed = [f"{row},{'IC' if n % 3 else 'CG'}" for n, row in enumerate(rows)]
    Path("typed.csv").write_text("\n".join(["time,lon,lat,type", *typed]))
    write_daily_counts(counts.reshape(2, 24, *SHAPE).sum(axis=1).astype(int))
    for hour, energies in enumerate([[3, 20], [150, 90, 400], [700]]):
        add_granules("glm", START, [180 * hour], [(1, LON[hour, 3], LAT[hour, 3])] * len(energies), energy=energies)
    add_granules("glm", START, range(1, 170))  # Only the first hour is well observed.

    hours = range(0, 31 * 24, 24)
    write_globe(top_km=8 + 7 * uneven(*GLOBE), strength=0.5 + uneven(len(hours), *GLOBE), hours=hours)
    write_map("map.nc", np.arange(-17.5, 15, 2.5), np.arange(-67.5, 70, 2.5), "km-2 yr-1", rate=20 * uneven(12, 55, 13))
    Path("GRIDDESC").write_text("'LL'\n1 0 0 0 0 0\n'G'\n'LL' -7.5 -7.5 5 5 3 2 1\n")

    for name in ("METCRO2D.nc", "METCRO3D.nc", "STRIKES.nc", "LTNGPARMS.nc"):
        rewrite(DATA / "summer" / name, name, window=(slice(6, 11), slice(8, 14)))
    rewrite("METCRO3D.nc", "own.nc", take=[0] * 4, start=datetime(2016, 7, 1, 18), step=HOUR)
    with opened("own.nc", "a") as own:
        own.renameVariable("TA", "NO")
        own["NO"].units = "moles/s"
        own.setncattr("VAR-LIST", "NO".ljust(16))
    for day, flashes in enumerate(SEASON):
        write_scene(f"behr{day}.hdf", day, flashes, 0)
    write_table("storms.csv", SEASON)
    for name, text in TEXTS.items():
        Path(name).write_text(text)


def with_output(command):
    return f"{command}{'' if '--json' in command else ' -o out.nc --overwrite'}"


def sums_of(path):
    """Each variable's sum, and a sum with uneven weights that changes if a value moves. Times get a checksum."""

    def sums(name, values):
        if values.dtype.kind != "f":
            return f"{zlib.crc32(repr((values[:, 0] if 'TFLAG' in name else values).tolist()).encode()):08x}"
        values = np.where(abs(values) < 1e30, values, -1).astype(float).ravel()
        return [values.sum(), values @ uneven(values.size)]

    with opened(path) as dataset:
        return {name: sums(name, np.asarray(variable[:])) for name, variable in dataset.variables.items()}


def result_of(command, printed):
    return json.loads(printed) if "--json" in command else sums_of("out.nc")


def store(folder):
    def run(command):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(command.split()) == 0
        return printed.getvalue()

    write_inputs()
    inputs = set(Path().iterdir())
    for name, command in MADE_BY.items():
        run(f"{command} -o {name}")
    with serving(Path("glm")) as url:
        hour = "--start 2020-07-01T01 --end 2020-07-01T01"
        run(f"fetch glm --flashes-only {hour} --satellites 16 --archive {url} -o fetched")
    shutil.copytree(".", folder, ignore=lambda _, names: [name for name in names if Path(name) in inputs])
    results = {name: result_of(command, run(with_output(command))) for name, command in USES.items()}
    for name, entries in {"results.json": results, "interface.json": interface()}.items():
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        (folder / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        store(target)
