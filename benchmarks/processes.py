"""The programs that benchmarks start."""

import subprocess
import sys
import time
from pathlib import Path

# A child starts with the peak memory of whatever forked it, so the count comes from a small go-between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
"""


def lnox_command(*words):
    return [sys.executable, "-m", "lnox", *map(str, words), "--quiet"]


def peak_megabytes(command):
    return float(subprocess.check_output([sys.executable, "-c", _MEASURE, *command]))


def compile_scalar(folder, *options):
    """Optimised, but kept scalar: gfortran would otherwise vectorise it with the C library's exp."""
    source = Path(__file__).with_name("scalar.f90")
    subprocess.run(["gfortran", "-O3", "-fno-tree-vectorize", source, *options], cwd=folder, check=True)


def clear_output(path, size_bytes):
    """Delete it, and leave the next run that much memory that has just been in use.

    A virtual machine may hand free memory back to its host, and writing to that again can double a day's time. Linux
    does so two seconds after memory is freed, which would fall on the same side of a ratio in every round.
    """
    path.unlink(missing_ok=True)
    with path.open("wb") as stream:
        stream.writelines([bytes(1 << 19)] * (size_bytes >> 19))
    time.sleep(2.1)
    path.unlink()
