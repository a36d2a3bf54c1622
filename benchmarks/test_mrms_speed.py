"""A day of MRMS's minutes, from the shell, against decoding them with ecCodes."""

import gzip
import os
import subprocess
from datetime import timedelta
from functools import partial

import numpy as np
import pytest

from makers.mrms_files import restamped
from makers.support import read, shared_folder
from processes import peak_megabytes
from test_grid_speed import DAY, GRIDDESC, grid_command

eccodes = pytest.importorskip("eccodes", reason="ecCodes, which the extra `grib` installs, is the baseline")

MINUTES = 1440
# ecCodes would take a quarter of an hour over the day, and takes as long for each file, so it gets a few.
MINUTES_FOR_ECCODES = 4


def stormy(real):
    """3,000 flashes in 40 storms, packed by ecCodes."""
    random, field = np.random.default_rng(0), np.zeros((3500, 7000))
    storms = random.uniform((1000, 2000), (2500, 5000), (40, 1, 2))
    row, column = (storms + random.normal(0, 15, (40, 75, 2))).reshape(-1, 2).astype(int).T
    np.add.at(field, (row, column), 1 / (1.1132**2 * np.cos(np.radians(54.995 - row / 100))))
    handle = eccodes.codes_new_from_message(real)
    eccodes.codes_set_values(handle, np.where(field > 0, field, -1).ravel())
    return eccodes.codes_get_message(handle)


@pytest.mark.parametrize(("weather", "flashes"), [("real", 64), ("stormy", 3000)])
def test_a_day_of_mrms(measure, figures, tmp_path, weather, flashes):
    """One minute, copied with its time moved. 64 of the real minute's flashes lie in the grid."""
    grib = gzip.decompress(next(shared_folder().glob("samples/mrms/*")).read_bytes())
    grib = stormy(grib) if weather == "stormy" else grib
    (tmp_path / "GRIDDESC").write_text(GRIDDESC)
    (day := tmp_path / "day").mkdir()
    for minute in range(MINUTES):
        (day / f"{minute}.gz").write_bytes(gzip.compress(restamped(grib, DAY + timedelta(minutes=minute + 1)), 1))

    def with_eccodes():
        for minute in range(MINUTES_FOR_ECCODES):
            handle = eccodes.codes_new_from_message(gzip.decompress((day / f"{minute}.gz").read_bytes()))
            np.flatnonzero(eccodes.codes_get_values(handle) > 0)
            eccodes.codes_release(handle)

    command, name = grid_command(tmp_path, day), f"mrms {weather}"
    run = partial(subprocess.run, command, check=True)
    beside = {f"{name} eccodes": with_eccodes}
    if hasattr(os, "sched_setaffinity"):
        beside[f"{name} one core"] = partial(
            run, preexec_fn=lambda: os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
        )
    figures[f"{name} MB"] = measure(name, partial(peak_megabytes, command), rounds=1, beside=beside)
    figures[f"{name} eccodes"] *= MINUTES / MINUTES_FOR_ECCODES
    assert read(tmp_path / "out.nc", "LNT").sum() * 144 == pytest.approx(MINUTES * flashes)
