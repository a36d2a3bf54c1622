"""Benchmarks leave their figures in `figures`; ratios.py turns them into the table that is printed."""

import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from statistics import median
from timeit import timeit

import pytest

from headlines import draw, is_headline
from ratios import table

FIGURES = {}
SECOND_RELEASE = "bdc4893"


def pytest_addoption(parser):
    parser.addoption(
        "--headlines", type=Path, metavar="PICTURE", help="measure only the headline ratios, and draw them"
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--headlines"):
        items[:] = [item for item in items if is_headline(item.name)]


@pytest.fixture
def figures():
    return FIGURES


@pytest.fixture(scope="session")
def second_release(tmp_path_factory):
    """Turns a command of this Python into that of the second 0.1.0. LNOX_SECOND_RELEASE may name its `lnox`."""
    if not (program := os.environ.get("LNOX_SECOND_RELEASE")):
        folder = tmp_path_factory.mktemp("released")
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = [folder / "bin/pip", "install", "--quiet", f"git+file://{Path(__file__).parents[1]}@{SECOND_RELEASE}"]
        if subprocess.run(["env", "-u", "PYTHONPATH", *install], check=False).returncode:
            pytest.skip("the earlier release could not be installed from this checkout's history")
        program = folder / "bin/lnox"
    return lambda command: ["env", "-u", "PYTHONPATH", Path(program).with_name("python"), *command[1:]]


@pytest.fixture
def measure(benchmark):
    """Time a function, and keep its median in seconds under a name.

    Baselines `beside` it are timed before each of its rounds, so that a machine whose speed drifts
    slows both sides of a ratio alike. `reset` runs untimed before every call.
    """

    def timed(name, function, *, rounds, beside=None, reset=lambda: None):
        seconds = defaultdict(list)

        def setup():
            for other, baseline in (beside or {}).items():
                reset()
                seconds[other].append(timeit(baseline, number=1))
            reset()

        result = benchmark.pedantic(function, setup=setup, rounds=rounds, warmup_rounds=1)
        FIGURES[name] = benchmark.stats.stats.median
        FIGURES.update({other: median(times[1:]) for other, times in seconds.items()})
        return result

    return timed


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.write_line("\n" + table(FIGURES))
    if picture := config.getoption("--headlines"):
        draw(FIGURES, picture)
        terminalreporter.write_line(f"\nWrote {picture}")
