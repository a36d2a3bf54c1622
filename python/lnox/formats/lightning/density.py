"""Flash densities on latitude and longitude, such as the climatologies of LIS/OTD and WWLLN."""

import re
from pathlib import Path

import numpy as np

from lnox.errors import InputError
from lnox.formats.identify import misplaced
from lnox.formats.kinds import in_netcdf
from lnox.formats.lightning.reader import LightningReader
from lnox.formats.maps.latlon import LatLonMap, find_axis, latlon_maps
from lnox.formats.plumbing.netcdf import Dataset, text_attribute

MONTH_HOURS = 24 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_UNIT_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0, "yr": float(MONTH_HOURS.sum())}
_UNIT_NAMES = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "year": "yr", "y": "yr"}


def density_map(path: Path, dataset: Dataset, name: str | None) -> LatLonMap:
    maps = latlon_maps(path, dataset)
    usable = [key for key, one in maps.items() if to_km2_h(text_attribute(one.variable, "units"))]
    chosen = [key for key in usable if name in (None, key)]
    if len(chosen) == 1:
        return maps[chosen[0]]
    if usable:
        raise InputError(f"{path}: give --density-variable with one of its flash densities: {', '.join(usable)}")
    found = ", ".join(f"{key} in {text_attribute(one.variable, 'units')!r}" for key, one in list(maps.items())[:5])
    raise misplaced(
        path,
        f"this is not a GLM granule or a LIS orbit, and has no flash density on latitude and longitude in "
        f"units such as km-2 day-1{f' (it has {found})' if found else ''}",
        DENSITY,
    )


def to_km2_h(units: str, month_hours: float = 1) -> float:
    """The factor to flashes per km2 per hour, or 0 for the units of something else."""
    text = re.sub(r"flash(es)?|strokes?|counts?|number|\bfl\b|\bper\b|#|^1|-1\b|[-/()^*._]", " ", units.lower())
    words = re.sub(r"\bkilomet(er|re)s?", "km", text.replace("\u00b2", "2")).split()
    match = re.fullmatch(r"(k?m)2([a-z]+)", "".join(words))
    if not match:
        return 0.0
    period = match[2].removesuffix("s") or "s"
    hours = month_hours if period == "month" else _UNIT_HOURS.get(_UNIT_NAMES.get(period, period), np.inf)
    return (1 if match[1] == "km" else 1e6) / hours


def _holds_density(dataset: Dataset) -> bool:
    units = (text_attribute(variable, "units") for variable in dataset.variables.values())
    return find_axis(dataset, "lat") is not None and any(to_km2_h(text) for text in units)


DENSITY = LightningReader(name="a gridded density", recognises=in_netcdf(_holds_density), is_general=True)
