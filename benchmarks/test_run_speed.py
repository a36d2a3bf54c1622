"""A whole run, from the shell."""

import subprocess
import sys

import pytest

import write_with_netcdf4
from processes import peak_megabytes
from scene import run_command

DAY_BYTES = 25 * 35 * 299 * 459 * 4


def test_day(measure, tmp_path):
    output, command = tmp_path / "out.nc", run_command(tmp_path, days=1)
    baselines = {
        "netcdf writing": lambda: write_with_netcdf4.write(output),
        "netcdf script": lambda: subprocess.run([sys.executable, write_with_netcdf4.__file__, output], check=True),
    }
    measure(
        "day",
        lambda: subprocess.run(command, check=True),
        rounds=11,
        beside=baselines,
        reset=lambda: output.unlink(missing_ok=True),
    )
    assert output.stat().st_size > DAY_BYTES
    output.unlink()


@pytest.mark.parametrize(("name", "days"), [("day MB", 1), ("ten days MB", 10)])
def test_memory(figures, tmp_path, name, days):
    figures[name] = peak_megabytes(run_command(tmp_path, days))
    assert (tmp_path / "out.nc").stat().st_size > DAY_BYTES * days * 24 / 25
    (tmp_path / "out.nc").unlink()
