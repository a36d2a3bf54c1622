"""Days that read layered meteorology, against a plain day on the same files."""

import os
import shutil
import subprocess
from functools import partial

import pytest

from processes import clear_output, lnox_command, peak_megabytes
from ratios import LAYERED_DAYS
from scene import DAY_BYTES
from storm_files import write_storm_files, write_wrf_storms

# Of columns with rain. Flashes are drawn at random, and fall in 3%.
PERCENT = 7
VARIABLES = {
    "MCIP": ["TA", "QV", "PRES", "ZF", "QC", "QI", "QS", "QG"],
    "MCIP without condensate": ["TA", "PRES", "ZF"],
}


@pytest.fixture(scope="module", params=LAYERED_DAYS)
def inputs(request, tmp_path_factory):
    """Up to 5 GB, so each set is deleted before the next is made."""
    folder, only = tmp_path_factory.mktemp("layered"), VARIABLES.get(request.param)
    met, strikes = write_storm_files(folder, 24, with_layers=bool(only), percent=PERCENT, only=only)
    met = met if only else [write_wrf_storms(folder / "wrfout", 24, PERCENT)]
    os.sync()  # or the first rounds would share the machine with their writing
    yield request.param, met, strikes
    shutil.rmtree(folder)


@pytest.mark.parametrize("option", LAYERED_DAYS["MCIP"])
def test_layered_day(measure, figures, inputs, option):
    files, met, strikes = inputs
    if option not in LAYERED_DAYS[files]:
        pytest.skip("it reads the same as on the other files")
    output, name = strikes.with_name("out.nc"), f"{files} {option}"
    plain = lnox_command("run", "--met", *met, "--strikes", strikes, "--ocean-factor", 1, "--iccg", 3, "-o", output)
    command, run = [*plain, *option.split()], partial(subprocess.run, check=True, stderr=subprocess.DEVNULL)
    beside = {f"{name} plain": partial(run, plain)}
    measure(name, partial(run, command), rounds=9, beside=beside, reset=partial(clear_output, output, DAY_BYTES))
    output.unlink()
    figures[f"{name} MB"] = peak_megabytes(command)
    assert output.stat().st_size > DAY_BYTES
