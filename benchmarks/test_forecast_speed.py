"""Two days of HRRR's grid to 12US1, beside ecCodes decoding the same messages and two plain days."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from processes import clear_output, lnox_command, peak_megabytes
from scene import DAY_BYTES, run_command

pytest.importorskip("eccodes", reason="GRIB needs ecCodes, which the extra `grib` installs")
from makers.grib_files import COMPLEX, lambert, message, relabelled, write_messages

HOURS, UNUSED = 48, 165  # HRRR's surface file has about 170 messages.
_DECODE = """
import sys, eccodes
for path in sys.argv[1:]:
    with open(path, "rb") as file:
        for _ in range(3):
            handle = eccodes.codes_grib_new_from_file(file)
            eccodes.codes_get_values(handle)
            eccodes.codes_release(handle)
"""


def forecast_commands(folder):
    """Return the commands of the forecast, of ecCodes alone and of the plain days. The unused messages are flat."""
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(1059, 1799)), 6)
    noise /= noise.std()
    make = partial(message, model="hrrr", grid=lambert(), bitsPerValue=12, **COMPLEX)
    rain = make("APCP", np.maximum(noise - 1.5, 0) * 5, (0, 1))
    instants = make("CAPE", np.maximum(noise, 0) * 500), make("PRES", 95_000 + 1000 * noise)
    unused, files = message("REFC", np.zeros(noise.shape), model="hrrr", grid=lambert()) * UNUSED, []
    for hour in range(1, HOURS + 1):
        used = relabelled(rain, hours=(hour - 1, hour)), *(relabelled(one, hours=hour) for one in instants)
        files.append(write_messages(folder / f"hrrr.f{hour:02d}.grib2", *used, unused))
    plain = run_command(folder, HOURS // 24)
    met3d = plain[plain.index("--met") + 2]
    run = lnox_command("run", "--scheme", "cape-rain", "--met", *files, "--grid", met3d, "-o", folder / "out.nc")
    return run, [sys.executable, "-c", _DECODE, *files], plain


def test_two_days_of_hrrr(measure, figures, monkeypatch, tmp_path):
    monkeypatch.setenv("LNOX_CACHE", str(tmp_path))
    commands = forecast_commands(tmp_path)
    run, decode, plain = (partial(subprocess.run, command, check=True) for command in commands)
    reset = partial(clear_output, tmp_path / "out.nc", 2 * DAY_BYTES)
    measure("hrrr", run, rounds=3, beside={"hrrr decoding": decode, "hrrr plain": plain}, reset=reset)
    assert (tmp_path / "out.nc").stat().st_size > 1.9 * DAY_BYTES
    figures["hrrr baseline"] = figures["hrrr decoding"] + figures["hrrr plain"]
    figures["hrrr beyond plain"] = figures["hrrr"] - figures["hrrr plain"]
    reset()
    figures["hrrr MB"] = peak_megabytes(commands[0])
    reset()
