"""Benchmarks leave their figures in `figures`; ratios.py turns them into the table that is printed."""

from collections import defaultdict
from statistics import median
from timeit import timeit

import pytest

from ratios import table

FIGURES = {}


@pytest.fixture
def figures():
    return FIGURES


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


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line("\n" + table(FIGURES))
