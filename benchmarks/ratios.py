"""The table of docs/performance.md. Each ratio divides two figures of one run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    label: str
    figure: str
    over: str | None = None  # None for a figure in `unit`
    at_most: float | None = None
    at_least: float | None = None
    unit: str = "MB"

    def line(self, figures):
        unit = " x" if self.over else f" {self.unit}"
        value = figures[self.figure] / (figures[self.over] if self.over else 1)
        if self.at_most:
            need = f"at most {self.at_most:g}{unit}: {'met' if value <= self.at_most else 'MISSED'}"
        elif self.at_least:
            need = f"at least {self.at_least:g}{unit}: {'met' if value >= self.at_least else 'MISSED'}"
        else:
            need = ""
        return f"| {self.label} | {value:.{2 if value < 10 else 0}f}{unit} | {need} |"


# For each set of files, the options and the most that their day may take over a plain one.
_PROFILES = {"--profile decaria": 1.5, "--profile ott": 1.5}
LAYERED_DAYS = {
    "MCIP": {"--pressure met": None, **_PROFILES, "--profile ott --cloud-method any-cloud": 1.5},
    "MCIP without condensate": _PROFILES,
    "WRF": {"--pressure met": None, **_PROFILES},
}
# The forms of the files in a folder of small tables.
SMALL_FILES = (
    *("CSV", "gzipped CSV", "columns in any order", "JSON", "JSON lines", "GeoJSON", "UALF"),
    *("hourly counts", "daily counts", "daily tiles", "weak positives", "weak positives, unused columns"),
)

ROWS = [
    *(
        row
        for route, fields in (("whole", "whole fields"), ("masked", "the rain as `storm_mask`"))
        for native in [f"library {route} ijk hour"]
        for row in (
            Row(f"Library, {fields}: `price` and `ott` from raw state / copy of all inputs", native, "library copy", 2),
            Row(f"Library, {fields}: `set` alone / that copy", f"library {route} ijk set", "library copy"),
            Row(f"Library, {fields}: the hour in WRF's layout / native", f"library {route} ikj hour", native, 1.5),
            Row(f"Library, {fields}: the hour in MPAS's layout / native", f"library {route} kij hour", native, 1.5),
        )
    ),
    *(
        Row(f"{label}, {percent}% of columns active / fill", f"{name} {percent}", f"fill {percent}", limit)
        for percent, required in ((3, 1.5), (20, 3), (100, 5))
        for name, label, limit in (
            ("lnox", "`lnox.distribute`", required),
            ("scalar", "Scalar Fortran", None),
            ("numpy", "NumPy", None),
        )
    ),
    *(
        Row(f"{label}, {percent}% active / fill", f"{name} {percent}", f"fill {name} {percent}", limit)
        for name, label, limits in (
            ("small", "`lnox.distribute`, small storms", (1.5, None, None)),
            ("edges", "`distribute_on_pressures`", (1.8, 4, 6)),
        )
        for percent, limit in zip((3, 20, 100), limits, strict=True)
    ),
    *(
        Row(f"Kernel `{name}`, {label} / fill", f"{name} {case}", f"fill {name} {case}")
        for name in ("ott", "decaria", "cape", "parcel")
        for case, label in (("3", "3% active"), ("compact", "those columns alone"), ("100", "100% active"))
    ),
    Row("CAPE in every column: wrf-python's `cape_2d` / lnox", "wrf-python", "cape beside wrf-python", at_least=6),
    *(
        Row(f"Kernel `{name}`, 100% active: one thread / two", f"{name} 1 thread", f"{name} 2 threads", at_least=limit)
        for name, limit in (("ott", None), ("decaria", 1.7), ("cape", 1.7), ("parcel", None))
    ),
    Row("Clearing with `memset` / fill", "memset 3", "fill 3"),
    Row("`lnox run`, 25 hours / a netCDF4 script that writes the output", "day", "netcdf script", at_most=1.5),
    Row("`lnox run`, 25 hours / that script's writing alone", "day", "netcdf writing", at_most=1.5),
    Row("Peak memory of `lnox run`, 25 hours", "day MB", at_most=300),
    Row("Peak memory, ten days / one day", "ten days MB", "day MB", at_most=1.05),
    Row("A day with `--scale-to` / without", "anchored", "unanchored"),
    Row("A day with `--scale-to` / without, plus a run of its columns", "anchored", "unanchored and columns", 1),
    Row("Peak memory with `--scale-to` / without", "anchored MB", "unanchored MB", at_most=1.05),
    *(
        row
        for files, options in LAYERED_DAYS.items()
        for option, required in options.items()
        for name, label in [(f"{files} {option}", f"A day with `{option}`, {files}")]
        for row in (
            Row(f"{label} / a plain day", name, f"{name} plain", at_most=required),
            Row(f"{label}: peak memory", f"{name} MB", at_most=300),
        )
    ),
    Row("A model hour of 12 calls, 3% active: scalar Fortran / CMAQ drop-in", "scalar hour", "hour", at_least=30),
    Row("A day of GLM, 4,320 granules: netCDF4 loop / `lnox grid`", "netcdf loop", "glm", at_least=5),
    *(
        row
        for weather in ("real", "stormy")
        for name, label in [(f"mrms {weather}", f"A day of MRMS, {weather} minutes")]
        for row in (
            Row(f"{label}: ecCodes / `lnox grid`", f"{name} eccodes", name, at_least=5),
            Row(f"{label}: ecCodes / `lnox grid` on one core", f"{name} eccodes", f"{name} one core", at_least=5),
            Row(f"{label}: peak memory", f"{name} MB", at_most=500),
        )
    ),
    Row("10 million rows: pandas, pyproj and `histogramdd` / `lnox grid`", "pandas", "table", at_least=3),
    *(
        row
        for form in SMALL_FILES
        for name, label in [(f"small {form}", f"`lnox grid`, each further file of 20 rows, {form}")]
        for row in (
            Row(label, f"{name} ms", at_most=2, unit="ms"),
            Row(f"{label} / a plain read", f"{name} ms", f"{name} plain ms"),
        )
    ),
    Row("Peak memory of `lnox grid`, 100 million rows", "table MB", at_most=1000),
    Row("Peak memory of `lnox fit regression`, 13 years / one month", "13 years MB", "month MB", at_most=1.5),
    *(
        Row(f"Profile `{name}`, every column active: NumPy / lnox", f"numpy {name}", name, at_least=10)
        for name in ("ott", "pickering", "decaria")
    ),
    Row("Seven air mass factors, a million pixels: NumPy / lnox", "numpy amf", "amf", at_least=10),
    *(
        Row(f"{label}: {members} / one prior", f"{name}, {members}", f"{name}, one prior", limit)
        for name, label in (
            ("kernel", "Air mass factors"),
            ("BEHR", "`lnox satellite retrieve`, BEHR"),
            ("TEMPO", "`lnox satellite retrieve`, TEMPO with two runs"),
        )
        for members, limit in (("five priors", 2), ("all members", None))
    ),
    *(
        Row(f"Peak memory of `lnox satellite {job}`, a day of TEMPO", f"TEMPO {job} MB", at_most=1000)
        for job in ("retrieve", "efficiency")
    ),
    Row("Peak memory of `lnox satellite retrieve`, ten swaths / one", "10 swaths MB", "1 swaths MB", at_most=1.25),
    *(
        row
        for command in ("fetch", "run")
        for label in [f"`lnox {command}` on GLM, 100 hours / 10"]
        for row in (
            Row(f"{label}: time", f"{command} 100", f"{command} 10", at_most=11),
            Row(f"{label}: peak memory", f"{command} 100 MB", f"{command} 10 MB", at_most=1.1),
        )
    ),
    *(
        row
        for case in ("2-D fields, ten days", "layers, two days")
        for row in (
            Row(
                f"`lnox evaluate --met` on {case} / reading the inputs once", f"rank {case}", f"read {case}", at_most=3
            ),
            Row(f"`lnox evaluate --met` on {case}: peak memory", f"rank {case} MB", at_most=1000),
        )
    ),
    *(
        row
        for source in ("0.25 degrees", "HRRR")
        for name, label in [(f"weights {source}", f"Weights from {source} to 12US1")]
        for row in (
            Row(f"{label}: `cdo gencon` / lnox", f"{name} cdo", name, at_least=1),
            Row(f"{label}: peak memory", f"{name} MB", at_most=1000),
        )
    ),
    *(
        row
        for area in ("North America", "the globe")
        for name, label in [(f"regridded {area}", f"A day regridded from ERA5 for {area}")]
        for row in (
            Row(f"{label} / a plain day", name, f"{name} plain", at_most=1.5),
            Row(f"{label}, without the cache / a plain day", f"{name} cold", f"{name} plain"),
            Row(f"{label}: peak memory", f"{name} MB", at_most=300),
        )
    ),
    Row("Daily files: time for 20 days / 2 days", "20 days", "2 days", at_most=11),
    Row("Daily files: time for ten times the cells", "10 x cells", "2 days", at_most=11),
    Row("Daily files: peak memory for 20 days / 2 days", "20 days MB", "2 days MB", at_most=1.05),
    *(
        Row(f"`lnox {job}`, a year on 24 x 18 cells: second release / now", f"{name} released", name, at_least=3)
        for job in ("run", "fit regression")
        for name in [f"year of {job}"]
    ),
    *(
        row
        for form, required in (("ioapi4", 1.1), ("cf", 1.3))
        for row in (
            Row(f"A day of `{form}` / a plain day", f"{form} day", f"{form} plain", at_most=required),
            Row(f"A day of `{form}`: the file", f"{form} file MB"),
            Row(f"A day of `{form}`: peak memory", f"{form} MB", at_most=300),
        )
    ),
    *(
        Row(f"20 days of `{form}`: one process / `--workers 2`", f"{form} 1 worker", f"{form} 2 workers", at_least=1)
        for form in ("ioapi", "ioapi4")
    ),
    *(
        row
        for name in ("a year of column files", "a month of layered files")
        for row in (
            Row(f"`lnox report` / `lnox summary`, {name}", f"report {name}", f"summary {name}", at_most=1.5),
            Row(f"`lnox report`, {name}: peak memory", f"report {name} MB", at_most=500),
            Row(f"`lnox report`, {name}: the page", f"page {name} MB", at_most=5),
        )
    ),
    Row("48 hours of HRRR to 12US1 / (ecCodes' decoding + two plain days)", "hrrr", "hrrr baseline", at_most=1.5),
    Row("Those hours, less two plain days / ecCodes' decoding", "hrrr beyond plain", "hrrr decoding", at_most=1.5),
    Row("48 hours of HRRR to 12US1: peak memory", "hrrr MB", at_most=1000),
]


def table(figures):
    lines = [row.line(figures) for row in ROWS if row.figure in figures and (not row.over or row.over in figures)]
    return "\n".join(["| Measure | Result | Required |", "|---|---|---|", *lines])
