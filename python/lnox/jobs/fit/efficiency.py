"""One network's detection efficiency from another's flashes, as Kang et al. (2022) scale WWLLN to NLDN."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, NamedTuple, Unpack

import numpy as np

from lnox.domain.calendars import MONTHS
from lnox.domain.fields import CG_DENSITY, COVERAGE, FULL_COVERAGE, IC_DENSITY, ICCG, TOTAL_DENSITY, Field
from lnox.domain.mesh import Mesh
from lnox.domain.raster import Raster
from lnox.domain.times import HOUR, show_step
from lnox.engine.config import Config
from lnox.engine.detection import Detected, detected_in
from lnox.engine.sources import grid_name_usage, named_grid
from lnox.engine.stored import describe
from lnox.errors import InputError, UsageError, listing, log
from lnox.formats.plumbing.ioapi_writer import Variable, write_static
from lnox.formats.plumbing.netcdf import FilePool
from lnox.formats.plumbing.staging import check_outputs, staged_outputs
from lnox.jobs.fit.pooling import pooled_ratio
from lnox.jobs.grid.options import REACH_OPTIONS, GriddingOptions
from lnox.jobs.grid.reach import stated_reach
from lnox.jobs.params.file import Parameters
from lnox.jobs.shared.observations.options import EFFICIENCY_RANGE
from lnox.jobs.shared.progress import Progress
from lnox.jobs.strikes.counts import Counts, DensityMaps, counts_in_files
from lnox.jobs.strikes.ready import ready_strikes
from lnox.kernels.binding import Floats
from lnox.settings import common
from lnox.settings.table import files, with_options, within
from lnox.settings.usage import Usage
from lnox.settings.values import Paths

EFFICIENCY = Variable("EFFICIENCY", "1", "Flashes detected for each of the reference's; a layer for each month")

# These are lnox's own judgement. A place's surroundings weigh as much as this many of the network's flashes, so that
# counting noise, which inflates the mean of a reciprocal, adds at most a quarter of a percent at each width.
_PRIOR_FLASHES = 100.0
# A fit needs this many flashes of each network, and so does a month for a map of its own.
_LEAST_FLASHES = 100
_TOLERANCE = 0.1
# An efficiency of so many times the domain's more likely marks the end of the reference's reach.
_MOST_CONTRAST = 10

_CORRECTIONS = ("efficiency", "efficiency_bounds", "ic_flash_efficiency", "ic_stroke_efficiency")


class EfficiencyFitOptions(GriddingOptions, common.WorkerOptions, total=False):
    """The options of `lnox fit efficiency`, with underscores."""

    strikes: Annotated[Paths | None, files("the network to correct: its observations, or an uncorrected strikes file")]
    reference: Annotated[Paths | None, files("the network to trust: its observations, or a strikes file")]
    iccg: Annotated[
        float | None,
        within(0, ICCG.high, "RATIO", "intracloud per ground flash, if only one of the two sees all lightning"),
    ]
    grid: common.GridFile
    grid_name: common.GridName
    start: common.Start
    end: common.End
    output: common.Output
    overwrite: common.Overwrite
    config: common.ConfigFiles


class EfficiencyFitConfig(Config):
    reference: Sequence[Path] = ()


class _Side(NamedTuple):
    """One network, and how its densities become the kind of flash that is compared."""

    counts: Counts
    densities: tuple[Field, ...]
    factor: float = 1.0


@dataclass
class _Sums:
    """Flashes in the cells and hours that both networks observed."""

    by_month: dict[int, Floats] = field(default_factory=dict)  # (even or odd days, network or reference, row, column)
    network: float = 0  # All that the network observed in the same steps, in any cell.


@with_options(EfficiencyFitOptions)
def fit_efficiency(*, progress: Progress | None = None, **options: Unpack[EfficiencyFitOptions]) -> Parameters:
    """Write twelve monthly maps of a network's detection efficiency, as `lnox fit efficiency` does.

    The efficiency is the flashes of `strikes` over those of `reference`, in the cells and hours that both observed,
    pooled over wider surroundings where they are few. The file serves as `efficiency` wherever flashes are gridded.
    The reference is first corrected for its own network, as by scheme auto, unless gridding has done so.
    The options for reading apply to `strikes` alone, but a reach limits both. `predicted_over_observed` in the result
    holds the share of the reference's flashes that the corrected network gives back.
    """
    config = EfficiencyFitConfig.of(EfficiencyFitOptions, options)
    for name in ("strikes", "reference", "grid"):
        config.required(name)
    if given := [config.table[name].option for name in _CORRECTIONS if config.given(name)]:
        raise UsageError(
            f"{given[0]} would hide what this fit measures. To give the reference one, use lnox grid first."
        )
    output, grid = config.required("output"), named_grid(config)
    if not isinstance(grid, Raster):
        raise UsageError(f"{config.grid}: give a regular grid that covers this mesh; the map then serves the mesh too")
    check_outputs([output], config.overwrite, config.input_files())
    reach = stated_reach(config, grid)
    with _both_networks(config, grid, progress) as (network, reference, report, usage):
        sides, report["compared"] = _like_with_like(network, reference, config)
        sums = _summed(sides, grid, reach.is_within if reach else True, config)
    whole = {month: halves.sum(axis=0) for month, halves in sums.by_month.items()}
    detected, trusted = sum(whole.values(), np.zeros((2, *grid.shape))).sum(axis=(1, 2))
    if min(detected, trusted) < _LEAST_FLASHES:
        raise InputError(
            f"{network.name} has {detected:.0f} flashes and {reference.name} has {trusted:.0f} in the cells and hours "
            f"that both observed, and each needs {_LEAST_FLASHES}. lnox grid says when and where their flashes lie."
        )
    maps = _fitted(whole)
    shares = _shares_returned(sums, maps)
    _warn(sums, maps, shares, config)
    own = [MONTHS[month] for month in sorted(whole) if _is_ample(whole[month])]
    results = {
        "flashes of both": f"{detected:,.0f} against the reference's {trusted:,.0f}",
        "efficiency": f"{detected / trusted:.3g} in all, from {maps.min():.3g} to {maps.max():.3g}",
        "months with a map": f"{', '.join(own) or 'none'}" + ("; the rest take the whole record's" * (len(own) < 12)),
        "reference given back": ", ".join(f"{share:.1%} ({label})" for label, share in shares.items()),
    }
    report |= config.report(*REACH_OPTIONS) | results
    usage |= Usage.of("strikes", "reference", *REACH_OPTIONS) | grid_name_usage(config)
    usage |= Usage.of("iccg", only_if=sides[0].factor != sides[1].factor, otherwise="as both see the same kind")
    with staged_outputs([output], config.overwrite, config.input_files()) as (staged,):
        write_static(staged, grid, {EFFICIENCY: maps}, describe("Detection efficiency", config, report, usage=usage))
    (usage | Usage.of("workers", "scheduler")).warn_of_unused(config, "in this fit")
    return Parameters(outputs=(output,), settings=results | report, predicted_over_observed=shares)


@contextmanager
def _both_networks(
    config: EfficiencyFitConfig, grid: Mesh, progress: Progress | None
) -> Iterator[tuple[Counts, Counts, dict[str, str], Usage]]:
    with ExitStack() as stack:

        def counts_of(own: Config) -> tuple[Counts, dict[str, str], Usage]:
            ready, report, usage = stack.enter_context(ready_strikes(own, progress, skips_gaps=True))
            pool = stack.enter_context(FilePool())
            counts = counts_in_files(ready.strikes, listing(own.strikes), grid, ready, pool)
            if own.is_auto and (detected := detected_in(ready.strikes, ready, pool)):
                if detected.by_user or detected.network.is_known:
                    counts, report = _corrected(counts, detected, grid), report | {"detection": f"{detected} (auto)"}
                    report.pop("efficiency", None)
                else:
                    log.warning(
                        "%s: nothing names the reference's network, so it is taken to miss no flash. Grid it first "
                        "with --network or --efficiency.",
                        counts.name,
                    )
            return counts, report, usage

        network, report, usage = counts_of(config.overridden(iccg=None, **dict.fromkeys(REACH_OPTIONS)))
        if (applied := network.labels("efficiency")) and applied.split()[0] != "1":
            raise InputError(f"{network.name}: it is corrected already, by {applied}. Grid it without --efficiency.")
        plain = config.overridden(strikes=config.reference, iccg=None, **dict.fromkeys(GriddingOptions.__annotations__))
        plain = plain.overridden(auto_reason="the reference misses flashes too")
        needs_all = CG_DENSITY not in network.densities and config.iccg is None
        reference, about, _ = counts_of(plain.with_defaults(intracloud=needs_all))
        report = {"network": network.name} | {label: text for label, text in report.items() if label != "efficiency"}
        report["reference"] = reference.name
        report |= {f"reference's {label}": text for label, text in about.items()}
        yield network, reference, report, usage


def _corrected(counts: Counts, detected: Detected, grid: Mesh) -> Counts:
    """Return the reference's flashes as scheme auto takes them."""
    gains = dict.fromkeys(counts.densities, detected.gain_on(grid))
    if IC_DENSITY in gains and detected.intracloud_gain:
        gains[IC_DENSITY] = detected.intracloud_gain
    # LNT holds such a network's flashes of both kinds.
    is_mixed = detected.holds_both_kinds and counts.densities == (CG_DENSITY,)

    def at(time: datetime) -> DensityMaps:
        maps = counts.at(time)
        return maps | {TOTAL_DENSITY if is_mixed else one: maps[one] * gain for one, gain in gains.items()}

    return replace(counts, at=at, densities=(TOTAL_DENSITY,) if is_mixed else counts.densities)


def _like_with_like(network: Counts, reference: Counts, config: Config) -> tuple[list[_Side], str]:
    both = network, reference
    if all(CG_DENSITY in one.densities for one in both):
        if len(network.densities) > 1:
            log.warning("the map is for ground flashes; with --intracloud, give --ic-flash-efficiency beside it")
        return [_Side(one, (CG_DENSITY,)) for one in both], "ground flashes"
    if not (ground := [one for one in both if one.densities == (CG_DENSITY,)]):
        return [_Side(one, one.densities) for one in both], "all flashes"
    if not isinstance(iccg := config.iccg, float):
        optical = next(one for one in both if TOTAL_DENSITY in one.densities)
        raise UsageError(
            f"{ground[0].name} has ground flashes alone, and {optical.name} has all flashes. Give --iccg, the ratio "
            "that your runs will use, or count both kinds with --intracloud."
        )
    sides = [_Side(one, one.densities, 1 + iccg if one is ground[0] else 1) for one in both]
    if ground[0] is network:  # Its flashes stay as they were counted, since their number sets the noise.
        sides = [side._replace(factor=side.factor / (1 + iccg)) for side in sides]
    return sides, f"ground flashes with all, at {iccg:g} intracloud for each"


def _summed(sides: Sequence[_Side], grid: Mesh, is_within: np.ndarray | bool, config: Config) -> _Sums:
    axis, other = (side.counts.axis for side in sides)
    if axis.step != other.step or (axis.first - other.first) % axis.step:
        raise InputError(
            f"{sides[0].counts.name} and {sides[1].counts.name} need the same steps, and have {show_step(axis.step)} "
            f"({axis}) and {show_step(other.step)} ({other})"
        )
    sums, km2_h = _Sums(defaultdict(lambda: np.zeros((2, 2, *grid.shape)))), grid.cell_area_km2() * (axis.step / HOUR)
    first, last = max(other.first, config.start or other.first), min(other.last, config.end or other.last)
    for time in (time for time in axis if first <= time <= last):
        maps = [side.counts.at(time) for side in sides]
        flashes = [s.factor * km2_h * sum(own[one] for one in s.densities) for s, own in zip(sides, maps, strict=True)]
        is_seen = (np.minimum(maps[0][COVERAGE], maps[1][COVERAGE]) >= FULL_COVERAGE) & is_within
        if is_seen.any():
            sums.by_month[time.month - 1][time.toordinal() % 2] += np.array(flashes) * is_seen
            sums.network += flashes[0].sum()
    return sums


def _is_ample(flashes: Floats) -> bool:
    return bool(flashes.sum(axis=(1, 2)).min() >= _LEAST_FLASHES)


def _fitted(by_month: dict[int, Floats]) -> Floats:
    """Return twelve maps. It is the reciprocal that is pooled, since that is what multiplies the flashes."""
    detected, trusted = np.sum(list(by_month.values()), axis=0)
    usual = pooled_ratio(trusted, detected, _PRIOR_FLASHES)
    factors = np.repeat(usual[np.newaxis], len(MONTHS), axis=0)
    for month, flashes in by_month.items():
        if _is_ample(flashes):
            expected = usual * flashes[0]
            # With the record in one month there is no season to find, and a second pass would fit the noise.
            if flashes[0].sum() < detected.sum():
                factors[month] *= pooled_ratio(flashes[1], expected, _PRIOR_FLASHES * trusted.sum() / detected.sum())
    low, high = EFFICIENCY_RANGE
    return 1 / factors.clip(1 / high, 0.999 / low)  # Single precision must not round a value out of the range.


def _shares_returned(sums: _Sums, maps: Floats) -> dict[str, float]:
    """Return the corrected flashes over the reference's: in all, and where even and odd days correct each other."""
    by_month = sums.by_month
    trusted = sum(halves[:, 1].sum() for halves in by_month.values())
    shares = {"all": sum((halves[:, 0] / maps[month]).sum() for month, halves in by_month.items()) / trusted}
    if np.sum([halves.sum(axis=(2, 3)) for halves in by_month.values()], axis=0).min() >= _LEAST_FLASHES:
        fits = [_fitted({month: halves[half] for month, halves in by_month.items()}) for half in (1, 0)]
        crossed = (halves[half, 0] / fits[half][month] for month, halves in by_month.items() for half in (0, 1))
        shares["days held out"] = sum(one.sum() for one in crossed) / trusted
    return {label: float(share) for label, share in shares.items()}


def _warn(sums: _Sums, maps: Floats, shares: dict[str, float], config: EfficiencyFitConfig) -> None:
    detected, trusted = np.sum([halves.sum(axis=(0, 2, 3)) for halves in sums.by_month.values()], axis=0)
    most = min(_MOST_CONTRAST * detected / trusted, 0.99 * EFFICIENCY_RANGE[1])
    unmatched = sum((halves[:, 0] * (maps[month] > most)).sum() for month, halves in sums.by_month.items()) / detected
    if unmatched > 0.01:
        log.warning(
            "%.0f%% of the network's flashes lie where %s has next to none, and the map all but removes them. If the "
            "reference does not see there, give its --reach.",
            *(100 * unmatched, listing(config.reference)),
        )
    if (beyond := 1 - detected / sums.network) > _TOLERANCE:
        log.warning(
            "%.0f%% of the network's flashes lie where the two did not both observe. There the map only carries on "
            "the efficiency of the surroundings.",
            100 * beyond,
        )
    label, worst = max(shares.items(), key=lambda item: abs(item[1] - 1))
    if abs(worst - 1) > _TOLERANCE:
        log.warning(
            "the corrected network gives %.0f%% of the reference's flashes (%s). Give a longer record, or a --reach "
            "within which both networks see.",
            *(100 * worst, label),
        )
