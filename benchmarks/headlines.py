"""The few ratios that `make bench-quick` measures, and their picture."""

from typing import NamedTuple


class Headline(NamedTuple):
    label: str
    test: str  # the start of the names of the tests that measure it
    peer: str
    ours: str


HEADLINES = [
    Headline("A model hour with the drop-in\nagainst scalar Fortran", "test_model_hour", "scalar hour", "hour"),
    Headline("Sharing NO among layers, 3% active\nagainst NumPy", "test_distribute[3-", "numpy 3", "lnox 3"),
    Headline("CAPE in every column\nagainst wrf-python", "test_cape_against", "wrf-python", "cape beside wrf-python"),
    Headline("Gridding a day of GLM\nagainst a netCDF4 loop", "test_a_day_of_glm", "netcdf loop", "glm"),
    Headline(
        "Weights from 0.25 degrees to 12US1\nagainst CDO",
        "test_weights[0.25",
        "weights 0.25 degrees cdo",
        "weights 0.25 degrees",
    ),
    Headline("A day's emission file\nagainst netCDF4 only writing it", "test_plain_day", "netcdf writing", "day"),
]


def is_headline(test_name):
    return test_name.startswith(tuple(one.test for one in HEADLINES))


def draw(figures, path):
    """Draw a bar for each headline that was measured, and say so of the others."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 0.9 + 0.6 * len(HEADLINES)), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="Times as fast as the peer, in one run")
    for row, one in enumerate(HEADLINES):
        times = figures[one.peer] / figures[one.ours] if {one.peer, one.ours} <= figures.keys() else None
        axes.barh(row, (times or 1) - 1, left=1, height=0.55, color="tab:blue")
        label = f"{times:.{1 if times < 10 else 0}f}" if times else "skipped"
        axes.annotate(label, (max(times or 1, 1), row), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(HEADLINES)), [one.label for one in HEADLINES])
    axes.set_xlim(min(0.5, axes.get_xlim()[0]), 2 * axes.get_xlim()[1])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
