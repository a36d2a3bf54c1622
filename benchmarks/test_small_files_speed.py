"""What each further file costs in a folder of small tables, against reading it with Python's csv or json."""

import csv
import gzip
import json
from functools import partial

import numpy as np
import pytest

import lnox
from makers.support import read
from ratios import SMALL_FILES

# The cells are few and large, so that writing the output does not hide the reading.
GRIDDESC = "' '\n'US'\n2 33 45 -97 -97 40\n' '\n'COARSE'\n'US' -2556000 -1728000 120000 120000 45 29 1\n' '\n"
DAY, ROWS, FILES = np.datetime64("2020-08-23", "ms"), 20, 500


def synthetic_rows(form, number):
    """A minute of flashes, or an hour or a day of counts that are all 1."""
    # A day has a file for each of 25 regions, since writing a day costs more than reading one file.
    random, day, region = np.random.default_rng(number), DAY.astype("datetime64[D]") + number // 25, number % 25
    for row, ms in enumerate(random.integers(0, 60_000, ROWS)):
        place = {"lat": round(random.uniform(30, 45), 4), "lon": round(random.uniform(-110, -80), 4)}
        time, current_ka = DAY + 60_000 * number + ms, round(random.uniform(-60, -5), 1)
        if form == "hourly counts":
            yield {"time": f"{DAY + 3_600_000 * number}"[:16] + "Z", **place, "count": 1}
        elif form == "daily counts":
            yield {"date": day, **place, "count": 1}
        elif form == "daily tiles":
            yield {
                "#ZDAY": f"{day.item():%Y%m%d}",
                "CENTERLON": row - 105,
                "CENTERLAT": (350 + region) / 10,
                "TOTAL_COUNT": 1,
            }
        elif form == "UALF":
            clock = (*time.item().timetuple()[:6], ms % 1000 * 10**6)
            yield dict(
                enumerate(
                    (0, *clock, *place.values(), current_ka, 1, 5, 7, 12.5, 0.4, 0.2, 1.1, 4.2, 20, 3, 0, 1, 0, 1)
                )
            )
        else:
            unused = {"sensors": 3 + ms % 9, "chi_square": ms / 1e4, "error_km": ms / 1e5} if "unused" in form else {}
            yield {"time": f"{time}Z", **place, "peak_current_ka": current_ka, "type": "CG", **unused}


def as_text(form, number):
    rows = list(synthetic_rows(form, number))
    if form == "GeoJSON":
        points = [{"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]} for row in rows]
        features = [
            {"type": "Feature", "geometry": at, "properties": row} for at, row in zip(points, rows, strict=True)
        ]
        return json.dumps({"type": "FeatureCollection", "features": features})
    if "JSON" in form:
        return json.dumps(rows) if form == "JSON" else "\n".join(map(json.dumps, rows))
    if form == "UALF":
        return "".join("\t".join(map(str, row.values())) + "\n" for row in rows)
    names = list(rows[0])
    if form == "columns in any order":  # There are six orders.
        names[:3] = np.random.default_rng(number).permutation(names[:3])
    title = f"#File written at second {number}.\n" if form == "daily tiles" else ""
    return title + "".join(
        ",".join(map(str, cells)) + "\n" for cells in (names, *(map(row.get, names) for row in rows))
    )


@pytest.mark.parametrize("form", SMALL_FILES)
def test_a_folder_of_small_files(measure, figures, tmp_path, form):
    (grid := tmp_path / "GRIDDESC").write_text(GRIDDESC)
    (folder := tmp_path / "tables").mkdir()
    paths = [folder / f"{number}.txt" for number in range(FILES)]
    opener = gzip.open if form == "gzipped CSV" else open
    for number, path in enumerate(paths):
        with opener(path, "wt") as file:
            file.write(as_text(form, number))

    def plain_read():
        for path in paths:
            with opener(path, "rt") as lines:
                list(map(json.loads, lines) if "JSON" in form else csv.reader(lines))

    name, output = f"small {form}", tmp_path / "out.nc"
    options = {"weak_positive": 10} if "weak positives" in form else {}
    run = partial(lnox.grid_flashes, grid=grid, output=output, overwrite=True, **options)
    beside = {f"{name} plain": plain_read, f"{name} one": partial(run, observations=paths[-1])}
    measure(name, partial(run, observations=folder), rounds=3, beside=beside)
    figures[f"{name} ms"] = 1000 * (figures[name] - figures[f"{name} one"]) / (FILES - 1)
    figures[f"{name} plain ms"] = 1000 * figures[f"{name} plain"] / FILES
    assert read(output, "LNT").sum() * 120**2 == pytest.approx(ROWS * FILES, rel=1e-5)
