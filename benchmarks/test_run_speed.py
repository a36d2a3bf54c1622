"""A whole run, from the shell."""

import shutil
import subprocess
import sys
from functools import partial

import pytest

import write_with_netcdf4
from processes import clear_output, peak_megabytes
from scene import DAY_BYTES, run_command


def test_plain_day(measure, tmp_path):
    output, command = tmp_path / "out.nc", run_command(tmp_path, days=1)
    baselines = {
        "netcdf writing": lambda: write_with_netcdf4.write(output),
        "netcdf script": lambda: subprocess.run([sys.executable, write_with_netcdf4.__file__, output], check=True),
    }
    reset = partial(clear_output, output, DAY_BYTES)
    measure("day", lambda: subprocess.run(command, check=True), rounds=5, beside=baselines, reset=reset)
    assert output.stat().st_size > DAY_BYTES
    output.unlink()


@pytest.mark.parametrize("form", ["ioapi4", "cf"])
def test_compressed_day(measure, figures, tmp_path, form):
    output, plain = tmp_path / "out.nc", run_command(tmp_path, days=1)
    command, run = [*plain, "--format", form], partial(subprocess.run, check=True)
    reset = partial(clear_output, output, DAY_BYTES)
    measure(f"{form} day", partial(run, command), rounds=9, beside={f"{form} plain": partial(run, plain)}, reset=reset)
    figures[f"{form} file MB"] = output.stat().st_size / 1e6
    output.unlink()
    figures[f"{form} MB"] = peak_megabytes(command)


@pytest.mark.parametrize("form", ["ioapi", "ioapi4"])
def test_workers(measure, tmp_path, form):
    command = [*run_command(tmp_path, 20, "day_{date:%Y%m%d}.nc"), "--format", form]
    one, two = (partial(subprocess.run, words, check=True) for words in (command, [*command, "--workers", "2"]))

    def reset():
        for day in tmp_path.glob("day_*"):
            day.unlink()

    measure(f"{form} 2 workers", two, rounds=2, beside={f"{form} 1 worker": one}, reset=reset)
    assert len(list(tmp_path.glob("day_*"))) == 20
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize(("name", "days"), [("day MB", 1), ("ten days MB", 10)])
def test_memory(figures, tmp_path, name, days):
    figures[name] = peak_megabytes(run_command(tmp_path, days))
    assert (tmp_path / "out.nc").stat().st_size > DAY_BYTES * days * 24 / 25
    (tmp_path / "out.nc").unlink()
