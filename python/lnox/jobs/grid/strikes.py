"""GLM granules, MRMS files or tables to an hourly strikes file."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lnox.domain.fields import ICCG, OCEAN_FACTOR
from lnox.domain.flashes import Task
from lnox.domain.layers import SURFACE
from lnox.domain.mesh import Mesh
from lnox.domain.recipes import Record, Supply, reachable
from lnox.domain.times import HOUR, TimeAxis, from_hour, show_time
from lnox.engine.config import Config
from lnox.engine.sources import Sources
from lnox.engine.stored import describe
from lnox.errors import InputError, UsageError, log
from lnox.formats.lightning.glm import GLM
from lnox.formats.lightning.mrms.reader import MRMS
from lnox.formats.lightning.table import TABLE
from lnox.formats.maps.coastlines import land_and_coast
from lnox.formats.own.stored_config import CURRENT_LABEL, FITTED_MAP_LABEL, NETWORK_LABEL, STROKES_LABEL, Outcome
from lnox.formats.own.strikes import (
    ENERGY_VARIABLES,
    HOUR_COVERAGE,
    LNT_BY_CURRENT,
    LNT_FOR_CMAQ,
    LNT_OFFSHORE,
    LNT_TOTAL,
    by_kind,
)
from lnox.formats.plumbing.ioapi_header import Header
from lnox.formats.plumbing.ioapi_writer import write_ioapi
from lnox.formats.plumbing.netcdf import FilePool
from lnox.formats.plumbing.staging import staged_outputs
from lnox.jobs.grid.counting import ITEM_TYPES, Counting, Keyed
from lnox.jobs.grid.coverage import Coverage
from lnox.jobs.grid.currents import Currents
from lnox.jobs.grid.efficiency import (
    DETECTION_LABEL,
    GLM_UNCORRECTED,
    efficiency_by_kind,
    efficiency_usage,
    is_fitted,
    network_of,
)
from lnox.jobs.grid.energy import Energies
from lnox.jobs.grid.spreading import SPREAD, Spreading
from lnox.jobs.grid.watch import Observing
from lnox.jobs.shared.observations.assembly import Assembly
from lnox.jobs.shared.observations.inventory import Inventory, reading_tasks, reading_usage
from lnox.jobs.shared.observations.options import counting_report
from lnox.jobs.shared.observations.spill import Spill
from lnox.jobs.shared.observations.tally import ROUNDING, Tally
from lnox.jobs.shared.progress import Progress, counted
from lnox.jobs.shared.workers import Workers, workers_for
from lnox.kernels.binding import Floats
from lnox.schemes.derived.common import DERIVED, SEASONAL_ICCG, equivalent_cg_density
from lnox.settings.usage import Usage

# Without --start and --end, a longer span more likely comes from one wrong date.
_MAX_OPEN_HOURS = 2 * 366 * 24


def write_strikes(
    found: Inventory,
    grid: Mesh,
    config: Config,
    progress: Progress | None,
    *,
    spare_last_hour: bool = False,
    with_energy: bool = True,
    needed: range | None = None,
    asked: range | None = None,
) -> tuple[Tally, Usage]:
    """Grid the observations by the hour. Only GLM gives energies.

    `spare_last_hour` leaves that hour out if nothing of it was observed. Gaps outside the `needed` hours do not matter.
    A table is questioned about its silences only in the hours that the user `asked` for.
    """
    with_energy &= found.reader is GLM
    intracloud = found.reader is TABLE and config.intracloud
    kinds = 2 if intracloud else 1
    efficiencies = efficiency_by_kind(config, grid, kinds, is_table=found.reader is TABLE)
    tally, spills = Tally(skipped=found.skipped), {dtype: Spill(dtype) for dtype in ITEM_TYPES}
    with FilePool() as pool, workers_for(config) as workers:
        tasks = _tasks(found, config, needs_kinds=intracloud, with_energy=with_energy)
        # Only ground strikes alone get an ocean factor.
        splits_offshore = not (intracloud or found.is_optical)
        if splits_offshore and config.offshore_km:  # Without a band, a run would fall back on the model's own mask.
            splits_offshore = not land_and_coast(config.offshore_km).surely_holds(grid)
        counting = Counting(grid, kinds, *config.whole_hours(), config.offshore_km if splits_offshore else None)
        params = _parameters(config, pool) if found.is_optical else None
        watch, energies, assembly = Observing(found, grid, config), Energies(grid), Assembly(config)
        currents = Currents(grid)
        seen: set[int] = set()  # The first hour and the last.
        for keyed in counted(_keyed(found, tasks, counting, assembly, workers), None, progress):
            spills[keyed.items.dtype].add(keyed.bins, keyed.items)
            energies.add(keyed.energies)
            currents.add(keyed.currents)
            tally.add(keyed.tally)
            watch.add(keyed.batch)
            if keyed.by_minute:
                watch.silences.add(*keyed.by_minute)
            if keyed.hours_seen:
                seen = {extreme((*seen, *keyed.hours_seen)) for extreme in (min, max)}

        hours, coverage = _watched_hours(counting, seen, watch, spare_last_hour)
        watch.check(coverage, range(max(hours.start, needed.start), min(hours.stop, needed.stop)) if needed else hours)
        watch.warn_of_silences(asked or hours)
        tally.flash_span = watch.silences.span()
        axis = TimeAxis.spanning(from_hour(hours[0]), from_hour(hours[-1]), HOUR)
        usage = reading_usage(found, config) | efficiency_usage(config) | assembly.usage | watch.usage
        usage |= Usage.of("format", "workers", "scheduler") | Usage.of("params", only_if=found.is_optical)
        usage |= Usage.of("intracloud", only_if=found.reader is TABLE)
        tally.settings = {"observations": str(found), "period": str(axis)} | found.notes.lines()
        # A run that grids its own flashes has just been warned of their strokes.
        later_strokes = 0.0 if config.strikes else min(round(assembly.later_strokes, 2), 0.99)
        later_intracloud = None if config.strikes else assembly.later_intracloud
        later_intracloud = later_intracloud and min(round(later_intracloud, 2), 0.99)
        outcome = Outcome(
            is_as_detected=not config.given("efficiency"),
            network=network_of(found),
            has_intracloud_efficiency=bool(config.ic_flash_efficiency or config.ic_stroke_efficiency),
            later_strokes=later_strokes,
            later_intracloud=later_intracloud,
            has_fitted_efficiency=is_fitted(config.efficiency, pool),
        )
        tally.settings[NETWORK_LABEL] = outcome.network
        tally.settings |= {STROKES_LABEL: f"{later_strokes:.0%} of the rows, it seems"} if later_strokes else {}
        if later_intracloud is not None:
            tally.settings[STROKES_LABEL] = f"{later_strokes:.0%} of ground rows, {later_intracloud:.0%} of intracloud"
        tally.settings |= counting_report(watch.config, usage)
        tally.settings |= {FITTED_MAP_LABEL: "fitted to a reference network"} if outcome.has_fitted_efficiency else {}
        tally.settings |= params.origins([ICCG, OCEAN_FACTOR]) if params else {}
        if found.reader is GLM and not config.given("efficiency"):
            tally.settings[DETECTION_LABEL] = GLM_UNCORRECTED
        tally.outputs, tally.records = (config.required("output"),), axis.count

        with_energy &= energies.are_known
        densities = [LNT_TOTAL] if found.is_optical else by_kind("hour")[:kinds]
        variables = [*([LNT_FOR_CMAQ] if params else []), *densities, HOUR_COVERAGE]
        variables += ENERGY_VARIABLES if with_energy else [LNT_OFFSHORE] if splits_offshore else []
        if currents.are_known:
            variables.append(LNT_BY_CURRENT)
            tally.settings[CURRENT_LABEL] = f"{currents.mean_ka:.6g} kA"
        spreading = Spreading(grid, counting.maps, spills[SPREAD], tally, is_tiles=watch.is_tiles)
        hourly = map(np.add, counting.hourly_counts(spills, hours, tally), spreading.hourly_counts(hours))
        header = Header(grid, SURFACE, axis)
        lines = describe("Hourly strikes", watch.config, tally.settings, outcome, usage)
        sums, edges = np.zeros(4), watch.edges()
        with (
            staged_outputs(tally.outputs, config.overwrite) as (output,),
            write_ioapi(output, header, variables, lines, compressed=config.format == "ioapi4") as writer,
        ):
            for hour, counts in zip(hours, hourly, strict=True):
                time, (share, factor) = from_hour(hour), coverage.at(hour)
                efficiency = [by_month[time.month - 1] for by_month in efficiencies]
                flashes = counts * factor / efficiency
                density = flashes / grid.cell_area_km2()
                for_cmaq = [equivalent_cg_density(Record(params, time), density[0])] if params else []
                energy = energies.densities(hour, factor, efficiency[0]) if with_energy else []
                parts = [density[1]] if splits_offshore else []
                density = density.sum(axis=0, keepdims=True) if splits_offshore else density
                parts += [density[0] * currents.weights(hour)] if currents.are_known else []
                writer.append(*for_cmaq, *density, share, *energy, *parts)
                sums += counts.sum(), flashes.sum(), counts[:, share == 0].sum(), share.mean()
                if edges:
                    edges.add(hour, counts)
    _settle(tally, sums, len(hours))
    energies.close(tally)
    currents.warn()
    if edges:
        edges.warn()
    if found.reader is TABLE and seen and not tally.read:
        log.warning("every count in these hours is 0; check that the column of counts is the right one")
    if spreading.unlike_tiles:
        log.warning("%d tiles come twice for a day with different counts; the larger is taken", spreading.unlike_tiles)
    return tally, usage


def _watched_hours(
    counting: Counting, seen: set[int], watch: Observing, spare_last_hour: bool
) -> tuple[range, Coverage]:
    first, last = counting.first_hour, counting.last_hour
    if first is None or last is None:
        if not seen:
            raise UsageError("the files hold no flashes, so --start and --end must give the period")
        first, last = min(seen) if first is None else first, max(seen) if last is None else last
        if not 0 <= last - first <= _MAX_OPEN_HOURS:
            raise InputError(
                f"the observations run from {show_time(from_hour(min(seen)))} to {show_time(from_hour(max(seen)))}. "
                "Give both --start and --end for a period beyond them, or of over two years."
            )
    hours = range(first, last + 1)
    if counting.first_hour is None and len(hours) > 1 and watch.minutes and watch.minutes.is_lead_in(hours[0]):
        hours = hours[1:]
    coverage = watch.coverage()
    if spare_last_hour and len(hours) > 1 and not coverage.at(hours[-1])[0].any():
        hours = hours[:-1]
    return hours, coverage


def _settle(tally: Tally, sums: Floats, hours: int) -> None:
    """Complete the tally from the flashes counted, written and unwatched, and the hours observed."""
    in_period, written, unwatched, observed_hours = sums.tolist()
    # An open period is settled after the counting, without MRMS's lead-in and flashes older than their granule.
    if (beyond := tally.counted - in_period) > ROUNDING * tally.counted:
        tally.counted, tally.outside_period = in_period, tally.outside_period + beyond
    tally.round()
    tally.written, tally.coverage = written, observed_hours / hours
    if round(unwatched):
        log.warning("%d flashes were reported where COVERAGE is 0; they are kept, and not scaled up", round(unwatched))


def _tasks(found: Inventory, config: Config, *, needs_kinds: bool, with_energy: bool) -> Iterator[Task]:
    # An efficiency for strokes says that they are to be counted as strokes.
    each_row = found.reader is TABLE and bool(config.given("ic_stroke_efficiency"))
    if each_row and config.rows not in (None, "flashes"):
        raise UsageError("with --rows the counts are of flashes, so give --ic-flash-efficiency")
    return reading_tasks(found, config, needs_kinds=needs_kinds, with_energy=with_energy, each_row=each_row)


def _keyed(
    found: Inventory, tasks: Iterator[Task], counting: Counting, assembly: Assembly, workers: Workers
) -> Iterator[Keyed]:
    keying = (partial(counting.read_and_key, task) for task in tasks)
    for keyed in workers.map(keying, threads=found.reader in (TABLE, MRMS)):
        assembly.add(keyed.batch)
        yield keyed
    yield from map(counting.key, assembly.flashes())


def _parameters(config: Config, pool: FilePool) -> Supply | None:
    if not config.params:
        return None
    as_cmaq = [SEASONAL_ICCG, *DERIVED]  # CMAQ reads the two seasons, even beside monthly maps.
    sources = Sources.of(config, pool).only("params")
    found = sources.gather(reachable([ICCG, OCEAN_FACTOR], as_cmaq))
    supply = found.supply(found.series, (), as_cmaq)
    sources.require("--params", supply.missing([ICCG, OCEAN_FACTOR]))
    if any(not series.is_static for series in supply.series([ICCG, OCEAN_FACTOR])):
        raise UsageError("--params takes one parameter file here, the one that CMAQ will be given")
    return supply
