"""The budget of a run's files."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Unpack, overload

from lnox.domain.ranges import Range
from lnox.domain.times import CALENDAR_UNITS, from_stamp, step_ends
from lnox.engine.sources import chosen_grid
from lnox.engine.target_remap import show_gap
from lnox.errors import UsageError, log
from lnox.formats.hosts.emissions import EmissionReader
from lnox.formats.labels.units import tg_n
from lnox.formats.plumbing.netcdf import naming
from lnox.jobs.assess.groups import Tally, chosen_regions
from lnox.jobs.assess.options import GROUPINGS, AssessConfig, SummaryOptions, TotallingOptions
from lnox.jobs.assess.stored_range import stored_range
from lnox.jobs.assess.strikes import FlashSummary, flash_summary, holds_strikes
from lnox.jobs.assess.totals import chosen_times, totals_of
from lnox.jobs.shared.progress import Progress
from lnox.settings.table import with_options
from lnox.settings.usage import warn_if_given
from lnox.settings.values import Paths


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The NO of one run, in all and by group."""

    files: tuple[Path, ...]
    start: datetime
    end: datetime
    records: int
    total_mol: float
    total_tg_n: float
    mol_by: dict[str, dict[str, float]]  # for each grouping, such as "day", the moles of each group
    # For "hour", "day" and "month", the share of each group's time that the records cover, where that is below 1.
    partly_covered: dict[str, dict[str, float]] = field(default_factory=dict)
    covered_share: float = 1.0  # of the grid's area, the part that the run's sources reached
    range: Range | None = None  # where the true NO lies; None unless every file's header has its budget
    # If `by` has "region" and "hour", "day" or "month": for that grouping, each region's moles in each period.
    mol_by_region_and: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    regions_overlap: bool = False  # If so, the regions add up to more than the total.
    regions_credit: str = ""  # whose boundaries they are, for regions that were given by name
    until: datetime | None = None  # when the step that starts at `end` is over


@overload
def summary(
    *, strikes: Paths, progress: Progress | None = None, **options: Unpack[TotallingOptions]
) -> FlashSummary: ...
@overload
def summary(
    *, strikes: None = None, progress: Progress | None = None, **options: Unpack[TotallingOptions]
) -> Summary: ...
@with_options(SummaryOptions)
def summary(*, progress: Progress | None = None, **options: Unpack[SummaryOptions]) -> Summary | FlashSummary:
    """Total the NO of one run, or the flashes of a strikes file, as `lnox summary` does.

    `files` are emission files of lnox, CMAQ, CAMx or WRF-Chem, or Datasets of them, such as `run_xarray` returns. The
    total is the sum over cells, layers and records of rate (mol/s) x step (s). A time that two files share counts once.
    `by` picks the groupings in `Summary.mol_by`. Raises `InputError` if the files are not of one grid and its layers.
    Strikes files give a `FlashSummary`. They may be `files` too, but a type checker can tell only by `strikes`.
    """
    config = AssessConfig.of(SummaryOptions, options)
    if config.strikes and config.files:
        raise UsageError("give emission files or --strikes; lnox evaluate compares a run with observations")
    paths = config.strikes or config.required("files")
    with EmissionReader() as reader:
        if config.strikes or holds_strikes(paths[0], reader):
            return flash_summary(paths, config, progress)
        warn_if_given(config, "strike_units", why="on emission files")
        groupings = config.by or [name for name in GROUPINGS if name != "region" or config.regions]
        run = reader.emissions(paths, chosen_grid(config))
        regions = chosen_regions(config, run.grid, groupings)
        times = chosen_times(run, config)
        tally = Tally(run.grid, times, run.step, regions, config.by)
        totals = totals_of(run, config, progress, tally.add, times=times)
        spread = stored_range(totals, reader)
    if run.covered_share < 1:
        log.warning("%s: %s", run.paths[0], show_gap(run.covered_share))
    if regions:
        regions.warn_of_uncovered(run.paths[0], run.covered, run.grid)
    total_mol = float(totals.by_time.sum())
    by_layer = {str(layer): mol for layer, mol in enumerate(totals.by_layer.tolist(), 1)}
    with naming(run.paths[0]):
        mol_by = {name: by_layer if name == "layer" else tally.by(name, config.band_deg) for name in groupings}
    if "band" not in groupings:
        warn_if_given(config, "band_deg", why="on these totals")
    periods = [name for name in groupings if name in CALENDAR_UNITS]
    return Summary(
        files=tuple(run.paths),
        start=from_stamp(totals.times[0]),
        end=from_stamp(totals.times[-1]),
        records=len(totals.times),
        total_mol=total_mol,
        total_tg_n=tg_n(total_mol),
        mol_by=mol_by,
        partly_covered={name: tally.partly_covered(name, is_asked_for=bool(config.by)) for name in periods},
        covered_share=run.covered_share,
        range=spread,
        mol_by_region_and={name: tally.by_region_and(name) for name in tally.crossed},
        regions_overlap=bool(regions and regions.overlap),
        regions_credit=regions.credit if regions else "",
        until=from_stamp(step_ends(totals.times[-1], run.step)),
    )
