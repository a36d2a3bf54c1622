"""A run, planned: the engine's plan, and where and how its NO is written."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lnox.domain import fields
from lnox.domain.layers import Layers
from lnox.domain.times import MONTH, TimeAxis
from lnox.engine.auto import resolve_auto
from lnox.engine.cautions import warn_of_inputs, warn_of_profile, warn_of_spacing, warn_of_stale_factors
from lnox.engine.choices import chosen_scheme, uses_strikes
from lnox.engine.detection import warn_of_corrections
from lnox.engine.emission import Emitted
from lnox.engine.plan import Plan, plan
from lnox.engine.sources import Sources
from lnox.engine.stored import with_fitted_settings
from lnox.errors import UsageError, log
from lnox.formats.hosts.hosts import HOSTS, WRITERS
from lnox.formats.hosts.writer import OutputLayout, Writer
from lnox.formats.plumbing.in_memory import InMemory
from lnox.formats.plumbing.ioapi_header import fits_ioapi
from lnox.formats.plumbing.netcdf import FilePool
from lnox.formats.plumbing.staging import check_outputs, is_template
from lnox.jobs.run.delivery import Delivery, delivery_for
from lnox.jobs.run.options import RunConfig, RunOptions
from lnox.jobs.shared.progress import Progress
from lnox.jobs.strikes.ready import ready_strikes
from lnox.settings.resolve import Level
from lnox.settings.targets import Target
from lnox.settings.usage import Usage

if TYPE_CHECKING:
    from lnox.jobs.anchor.anchoring import Anchoring


class Outputs(NamedTuple):
    layered: Path | None
    columns: Path | None
    flashes: Path | None

    @classmethod
    def of(cls, config: RunConfig) -> "Outputs":
        """Return the files to write. CMAQ's variable for the file of columns counts only if -o is absent."""
        output = config.given("output")
        column = config.given("column_out", use_environment=not output or output.level != Level.OPTION)
        return cls(config.output, column.value if column else None, config.flashes_out)


@dataclass(frozen=True)
class RunPlan:
    config: RunConfig  # As it was before planning, so that a worker can make the same plan.
    plan: Plan
    outputs: Outputs
    delivery: Delivery | None
    format: str
    is_on_met: bool  # True if the target is all of the meteorology's cells, or a window of them.
    strikes_report: Mapping[str, str]  # What gridding, sharing and filling did.
    strikes_usage: Usage
    # The records that a fingerprint has just made, so that writing need not make them again.
    cached_records: dict[datetime, Emitted] = field(default_factory=dict)
    anchoring: "Anchoring | None" = None  # The factors of --scale-to, once they are found. `plan` applies them.

    @property
    def target(self) -> Target:
        return Target.of(self.config.scale_to)

    @property
    def config_of_workers(self) -> RunConfig:
        is_in_memory = isinstance(next(filter(None, self.outputs), None), InMemory)  # No other process reaches that.
        return self.config.overridden(workers=None, scheduler=None) if is_in_memory else self.config

    def anchored(self, anchoring: "Anchoring") -> "RunPlan":
        return replace(self, plan=anchoring.applied_to(self.plan), anchoring=anchoring)

    def replanner(self) -> Callable[[RunConfig, FilePool], "RunPlan"]:
        """Return the function by which a worker makes this plan again."""
        return partial(_plan_again, self.strikes_report, self.strikes_usage, self.anchoring)

    @property
    def writer(self) -> Writer:
        return (self.delivery.host.writers if self.delivery else WRITERS)[self.format]

    def layout(self, axis: TimeAxis, description: Sequence[str] = ()) -> OutputLayout:
        """Return the layout of the file for these steps."""
        made, grid = self.plan, self.config.grid
        met = [grid] if grid and not self.is_on_met else self._met_in_order
        plain = OutputLayout(made.target, made.layers, axis, description, made.is_column_only, met)
        return self.delivery.layout(plain) if self.delivery else plain

    def report(self, axis: TimeAxis | None = None) -> dict[str, str]:
        """Return each setting and field that shapes the result, with where it came from."""
        made, delivered = self.plan, self.delivery.report if self.delivery else {}
        moved = made.regridding.report() if made.regridding else {}
        scaled = {"scale to": f"{self.target} ({self.config.origin('scale_to')})"} if any(self.target) else {}
        scaled |= self.anchoring.report if self.anchoring else {}
        report = {
            **self.strikes_report,
            **made.method.report,
            **delivered,
            **moved,
            **made.report,
            **made.origins(axis),
        }
        return report | scaled

    @cached_property
    def _usage_of_method(self) -> Usage:
        """It looks at every file's name, which each day of a long run must not do again."""
        return self.plan.usage(self.plan.method.targets)

    @cached_property
    def _met_in_order(self) -> list[Path]:
        return sorted(self.plan.sources.files["met"])

    def usage(self, axis: TimeAxis) -> Usage:
        made, outputs = self.plan, self.outputs
        # An I/O API file of columns has the layers in its header, and the meteorology may have none of its own.
        shows_layers = self.writer.is_for_cmaq and outputs.columns
        reads_layers = made.supply.layers is made.layers and made.supply.rests_on_layers(fields.COLUMN)
        is_copy = self.delivery and self.delivery.add_to and not (outputs.columns or outputs.flashes)
        takes_layers = made.method.spreader or shows_layers or reads_layers
        usage = self._usage_of_method | self.strikes_usage | Usage.of("workers", "scheduler")
        usage |= Usage.of(*self.target.options)
        usage |= Usage.unused("params", why="as this run takes nothing from its files")
        usage |= Usage.of("layers", only_if=takes_layers, otherwise="without -o")
        if made.layers.heights_m:
            usage = usage.without("layers", why="for a host that takes NO at fixed heights")
        why = "with --add-to, whose copy keeps the format of the original"
        usage |= Usage.of("format", only_if=not is_copy, otherwise=why)
        if made.config.iccg_by == "month" and fields.ICCG_SUMMER in made.supply.trace(made.method.targets):
            usage = usage.without("iccg_by", why="as no parameter file holds ICCG by month")
        return usage | self.delivery.usage(self.layout(axis)) if self.delivery else usage

    def warn(self, axis: TimeAxis) -> None:
        """Give every warning before the work, so that a long run can be stopped and a dry run shows them too."""
        made = self.plan
        warn_of_inputs(made.config, made.sources, made.supply, made.method.targets, axis.stamps())
        warn_of_stale_factors(made, axis.stamps())
        warn_of_profile(made)
        if made.method.scheme.name == "hnldn":
            warn_of_corrections(made.supply, made.detected, made.config.strikes[0].name)
        if made.regridding and (gap := made.regridding.gap()):
            log.warning("%s. That NO is missing, not zero: give meteorology for a wider area.", gap)
        series = [one for one in made.supply.series(made.method.targets) if not one.is_static]
        if self.delivery and self.delivery.step == MONTH and any(one.is_skipped(axis.stamps()).any() for one in series):
            log.warning(
                "February's mean includes the empty 29th, so a host without leap days gets 3.4% too little in that "
                "month. Give such a host --step day."
            )
        if self.config.host and not self.is_on_met and made.layers is made.found.layers and not made.given_layers:
            log.warning("the NO is on the meteorology's %s. If the model has others, give --layers.", made.layers)
        is_seasonal = fields.ICCG_SUMMER in made.supply.trace(made.method.targets)
        if is_seasonal and not made.config.iccg_by and (maps := made.supply.way(fields.ICCG_BY_MONTH)):
            log.warning("ICCG is taken by season, as in CMAQ; --iccg-by month would take %s and the other months", maps)
        self.usage(axis).warn_of_unused(self.config, "with this scheme and profile")


def plan_run(config: RunConfig, pool: FilePool, strikes_report: Mapping[str, str], strikes_usage: Usage) -> RunPlan:
    outputs = Outputs.of(config)
    with_profile = bool(outputs.layered or not any(outputs))
    if config.host and not with_profile:
        raise UsageError("--host needs -o, as a model takes NO in layers. For column totals alone, leave --host out.")
    heights = HOSTS[config.host].layers if config.host else None
    also = [fields.LAND_FRACTION] if Target.of(config.scale_to).pattern else []
    made = plan(config, Sources.of(config, pool), with_profile=with_profile, also=also, heights=heights)
    if config.scale_to:
        from lnox.jobs.anchor.anchoring import to_be_anchored  # Few runs need this.

        made = to_be_anchored(made)
    delivery = delivery_for(config)
    is_on_met = made.sources.is_window_of_met()
    if config.host == "wrf-chem" and made.given_layers:
        _require_wrfs_layers(made, made.given_layers, is_on_met=is_on_met)
    usual = next(iter(delivery.host.writers)) if delivery else "cf" if _suits_cf(made, is_on_met) else "ioapi"
    return RunPlan(config, made, outputs, delivery, config.format or usual, is_on_met, strikes_report, strikes_usage)


def _plan_again(
    report: Mapping[str, str], usage: Usage, anchoring: "Anchoring | None", config: RunConfig, pool: FilePool
) -> RunPlan:
    run = plan_run(config, pool, report, usage)
    return run.anchored(anchoring) if anchoring else run


def _require_wrfs_layers(made: Plan, given: Layers, *, is_on_met: bool) -> None:
    from lnox.formats.meteorology.layer_file import layers_if_any

    grid = made.config.grid
    own = layers_if_any(grid, made.sources.pool) if grid and not is_on_met else made.found.layers
    if own and not given.matches(own):
        raise UsageError(f"WRF-Chem takes NO on its own {own}, so --host wrf-chem takes no other --layers")


def _suits_cf(made: Plan, is_on_met: bool) -> bool:
    """True for cells that the I/O API cannot describe, and for those of a global model or of ERA5."""
    grid, own = made.target, made.found.layers
    if not fits_ioapi(grid):
        return True
    return own.is_global_hybrid if is_on_met and own and own is not made.given_layers else bool(grid.stored_lat)


@contextmanager
def open_run(options: RunOptions, progress: Progress | None = None, *, writes: bool = True) -> Iterator[RunPlan]:
    """Plan a run from its options, by way of any observations that must first be gridded."""
    environ = os.environ if options.get("environ") is None else options["environ"]
    config, report, usage = RunConfig.of(RunOptions, options, environ), dict[str, str](), Usage()
    with ExitStack() as stack:
        pool = stack.enter_context(FilePool())
        config = resolve_auto(config, pool)
        if not config.is_guided:
            # With observations, auto keeps a scheme's factors for sharing and filling.
            config = config if config.is_auto and config.strikes else with_fitted_settings(config, pool)
        elif (scheme := config.given("scheme", use_environment=False)) and scheme.value != "hnldn":
            raise UsageError(f"--share-by and --fill-with work on observed flashes; leave out --scheme {scheme.value}")
        if config.is_guided or uses_strikes(chosen_scheme(config)):
            if config.scale_to:
                raise UsageError(
                    "--scale-to is for a scheme of the weather; observed flashes have their own total. Correct them "
                    "with --efficiency, or their NO with --yield, or name a --scheme and leave out --strikes."
                )
            check = partial(_check_outputs, config) if writes else None
            config, report, usage = stack.enter_context(
                ready_strikes(config, progress, before_long_work=check, pool=pool)
            )
            stack.callback(pool.close)  # This must come before any temporary file is removed.
        run = plan_run(config, pool, report, usage)
        made = run.plan
        for warning in made.warnings:
            log.warning("%s", warning)
        warn_of_spacing(made.method.scheme, made.supply.grid)
        takes_positions = {fields.LATITUDE, fields.TRUE_AREA} & made.supply.trace(made.method.targets).keys()
        if takes_positions or made.regridding or not run.writer.is_for_cmaq:
            made.supply.grid.warn_if_unverified()  # Here, or each worker would.
            made.target.warn_if_unverified()
        yield run


def _check_outputs(config: RunConfig) -> None:
    single = [name for name in Outputs.of(config) if name and not is_template(name)]
    check_outputs(single, config.overwrite or config.resume, config.input_files())
