"""Scaling the physical schemes to observations."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Unpack

from lnox.domain.fields import CAPE, COLUMN, FLASH_LIMIT, FLASH_SCALING, FLASHES, ICCG, OBSERVED, Field
from lnox.engine.auto import resolve_auto_for_fit
from lnox.engine.cautions import warn_of_inputs, warn_of_spacing
from lnox.engine.choices import chosen_scheme
from lnox.engine.detection import warn_of_corrections
from lnox.engine.fitted_on import fitted_on
from lnox.engine.options import SchemeOptions, YieldOptions, scheme_setting
from lnox.engine.stored import describe
from lnox.errors import UsageError, log
from lnox.formats.own.climatology import ALPHA, LIMIT, G
from lnox.formats.own.stored_config import Outcome
from lnox.formats.plumbing.ioapi_writer import write_static
from lnox.formats.plumbing.netcdf import FilePool
from lnox.formats.plumbing.staging import staged_outputs
from lnox.jobs.fit.cells import strikes_on_met_cells
from lnox.jobs.fit.factors import GROUPINGS, fit_to_map, fit_to_total
from lnox.jobs.fit.threshold import THRESHOLD, with_matched_threshold
from lnox.jobs.fit.training import FitConfig
from lnox.jobs.fit.trial import Trial, open_trial
from lnox.jobs.grid.options import GriddingOptions
from lnox.jobs.params.file import Parameters
from lnox.jobs.shared.progress import Progress
from lnox.jobs.shared.workers import workers_for
from lnox.schemes.base import Scheme
from lnox.schemes.flashes import SCHEMES
from lnox.settings import common
from lnox.settings.table import choice, files, one_file, with_options, within
from lnox.settings.targets import FLASH_RATE_RANGE, TG_N_RANGE, ScaleTo, Target, Total
from lnox.settings.usage import Usage
from lnox.settings.values import PathOrData, Paths

_SCHEMES = [name for name, scheme in SCHEMES.items() if scheme.takes(FLASH_SCALING)]
_TARGETS = ("strikes", "climatology", "flash_rate", "tg_n", "scale_to")


class ScalingOptions(
    common.MetOptions, SchemeOptions, YieldOptions, GriddingOptions, common.WorkerOptions, total=False
):
    """The options of `lnox fit scaling`, with underscores."""

    scheme: Annotated[str | Scheme | None, scheme_setting(_SCHEMES, "the flash scheme to scale")]
    scale_to: ScaleTo
    strikes: Annotated[Paths | None, files("target: a strikes file, or any observations that lnox grid reads")]
    climatology: Annotated[PathOrData | None, one_file("target: a climatology's file, as for --scale-to")]
    flash_rate: Annotated[float | None, within(*FLASH_RATE_RANGE, "PER_S", "target: flashes a second (globe: 46.3)")]
    tg_n: Annotated[
        float | None, within(*TG_N_RANGE, "TG", "target: Tg of nitrogen a year, at the rate of these months")
    ]
    by: Annotated[
        str | None, choice(GROUPINGS, "fit a local factor for each of these; default the finest that the target allows")
    ]
    regions: common.Regions
    threshold: Annotated[float | str | None, THRESHOLD]  # type: ignore[misc]
    cap: Annotated[
        float | None,
        within(0, 1e9, "PER_MIN", "the most flashes a minute in 2 x 2.5 degrees; default 150, 0 for no cap"),
    ]
    params: Annotated[Paths | None, files("ICCG, to turn cloud-to-ground strikes into all flashes")]
    output: common.Output
    overwrite: common.Overwrite
    plugin: common.Plugin
    config: common.ConfigFiles


@with_options(ScalingOptions)
def fit_scaling(*, progress: Progress | None = None, **options: Unpack[ScalingOptions]) -> Parameters:
    """Fit and save the factors of a physical scheme or a user's own, as `lnox fit scaling` does.

    The flashes become min(G x alpha x the scheme's, a cap), where G meets the target's total and alpha, from 0.02 to
    20, that of each cell or region (Allen et al. 2010, section 2.2). Give one target: `scale_to`, `strikes`,
    `climatology`, `flash_rate` or `tg_n`.

    The factors are on the meteorology's cells under `grid`, and serve any grid within it. They
    hold for these settings, and by a map only for its months.
    """
    config = FitConfig.of(ScalingOptions, options)
    output, targets = config.required("output"), [name for name in _TARGETS if getattr(config, name)]
    config.required("scheme")
    config = resolve_auto_for_fit(config)
    if not (scheme := chosen_scheme(config)).takes(FLASH_SCALING):
        raise UsageError(f"--scheme: {scheme.name!r} is not one of {', '.join(_SCHEMES)}, or a plug-in")
    if len(targets) != 1:
        raise UsageError("give one target: --scale-to, --strikes, --climatology, --flash-rate or --tg-n")
    config, aim = config.with_defaults(by="region") if config.regions else config, _aim(config)
    is_in_moles = bool(aim.total and aim.total.is_nitrogen)
    with (
        staged_outputs([output], config.overwrite, config.input_files()) as (staged,),
        strikes_on_met_cells(config, progress) as (config, report, usage),
        FilePool() as pool,
        workers_for(config) as workers,
    ):
        config, matched = with_matched_threshold(config, pool)
        report |= matched
        trial = open_trial(config, pool)
        made, grid, (target,) = trial.plan, trial.supply.grid, targets
        used, is_map = [FLASHES, OBSERVED] if target == "strikes" else [FLASHES], target == "strikes" or aim.pattern
        for warning in made.warnings:
            log.warning("%s", warning)
        warn_of_spacing(scheme, grid)
        warn_of_inputs(config, made.sources, trial.supply, used, trial.times)
        if config.strikes:
            warn_of_corrections(trial.supply, made.detected, config.strikes[0].name, OBSERVED)
        monthly_means = partial(trial.monthly_means, workers=workers, progress=progress)
        factors, results, ratios = (fit_to_map if is_map else fit_to_total)(config, trial, monthly_means, aim)
        own = [target, *(["cap"] if scheme.takes(FLASH_LIMIT) else [])]
        origins = trial.supply.origins(used, config.start, config.end)
        report |= made.report | config.report(*(name for name in own if name not in ("strikes", "scale_to")))
        report |= {"scale to": f"{aim} ({config.origin(target)})"} if config.scale_to else {}
        report |= origins | results
        usage |= (
            _usage(trial, used, is_in_moles) | Usage.of(*aim.options) | Usage.of(*own, "by", "workers", "scheduler")
        )
        usage |= Usage.of("regions", only_if=is_map)
        settled = {**made.method.settings, **scheme.settled(trial.supply)}
        bound = {name: str(settled[name]) for name in SchemeOptions.__annotations__ if settled.get(name) is not None}
        if config.given(ICCG.name) and ICCG in trial.supply.trace([FLASHES]):
            bound[ICCG.name] = str(config.iccg)
        outcome = Outcome(
            carried_settings=bound | made.yield_settings() if is_in_moles else bound,
            is_fitted_to_moles=is_in_moles,
            meteorology=fitted_on(trial.supply, [FLASHES], trial.times, pool),
            scheme_code=scheme.code_mark,
            cape=origins.get(str(CAPE), ""),
        )
        description = describe("Flash scaling factors", made.config, report, outcome, usage)
        write_static(staged, grid, dict(zip((G, ALPHA, LIMIT), factors, strict=True)), description)
    usage.warn_of_unused(config, "in this fit")
    return Parameters(outputs=(output,), settings=results | report, predicted_over_observed=ratios)


def _aim(config: FitConfig) -> Target:
    """Return the target that any option but --strikes gives."""
    if amount := config.tg_n or config.flash_rate:
        return Target(total=Total(amount, is_nitrogen=bool(config.tg_n)))
    return Target(config.climatology) if config.climatology else Target.of(config.scale_to)


def _usage(trial: Trial, used: list[Field], is_in_moles: bool) -> Usage:
    usage = replace(trial.plan, supply=trial.supply).usage([*used, COLUMN] if is_in_moles else used)
    for name in () if is_in_moles else ("yield_", "peak_current", "molsn", "molsnic"):
        usage = usage.without(name, why="unless the target is --tg-n, or a total in TgN")
    return usage | Usage.unused("params", why="as this fit takes nothing from its files")
