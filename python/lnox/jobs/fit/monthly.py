"""Training mnldn."""

from pathlib import Path
from typing import Annotated, Unpack

import numpy as np

from lnox.domain.fields import IC_DENSITY
from lnox.domain.times import from_stamp
from lnox.engine.stored import describe
from lnox.errors import InputError, UsageError, listing
from lnox.formats.plumbing.ioapi_header import MONTH_LABEL
from lnox.formats.plumbing.ioapi_writer import write_static
from lnox.formats.plumbing.staging import dated_path, is_template, staged_outputs
from lnox.jobs.fit.local_ratio import fit_month
from lnox.jobs.fit.observed import require_flashes, rests_on, warn_of_blind_spots
from lnox.jobs.fit.rerun import rerun
from lnox.jobs.fit.training import FitConfig, PeriodSums, TrainingOptions, training_for
from lnox.jobs.fit.verdict import LABEL, FitRatios, ratio_of, shown
from lnox.jobs.params import file
from lnox.jobs.params.file import Parameters
from lnox.jobs.shared.progress import Progress, counted
from lnox.schemes.yields.published import YIELDS
from lnox.settings import common
from lnox.settings.table import flag, with_options
from lnox.settings.usage import Usage

_ADVICE = "It has none where no rain fell, or beyond the cap on LTratio; --restore-total puts those back elsewhere."


class MonthlyOptions(TrainingOptions, total=False):
    """The options of `lnox fit monthly`, with underscores."""

    molsn: common.Molsn
    molsnic: common.Molsnic
    restore_total: Annotated[bool | None, flag("raise STRKCNT to make up for the flashes of dry and capped cells")]


@with_options(MonthlyOptions)
def fit_monthly(*, progress: Progress | None = None, **options: Unpack[MonthlyOptions]) -> Parameters:
    """Write the parameter file of `mnldn` for each month, as `lnox fit monthly` does.

    STRKCNT is the domain's strikes over its convective rain, and LTratio is a cell's strikes over STRKCNT times its
    rain, at most 50 (Kang et al. 2019, eqs. 1 and 2). The file holds for its own month and meteorology alone, and
    gives no flashes where no rain fell. For several months, `output` is a template such as `ratio_{date:%Y%m}.nc`.
    """
    config = FitConfig.of(MonthlyOptions, options)
    template: Path = config.required("output")
    with training_for(config, progress, "mnldn") as (config, training, origins, usage):
        config = config.with_defaults(**dict(zip(("molsn", "molsnic"), YIELDS["cmaq"].moles, strict=True)))
        usage |= Usage.of("molsn", "molsnic", "restore_total")
        months, grid = training.periods("month"), training.supply.grid
        if len(months) > 1 and not is_template(template):
            raise UsageError(
                f"the inputs span {len(months)} months, and each needs its own file: give -o 'ratio_{{date:%Y%m}}.nc', "
                "or choose one month with --start and --end"
            )
        outputs = [dated_path(template, from_stamp(times[0]).replace(day=1)) for times in months]
        origins |= config.report("molsn", "molsnic", "restore_total")
        if rests_on(training.supply, IC_DENSITY):
            origins = {name: text for name, text in origins.items() if "iccg" not in name} | {"iccg": "observed"}
        results, flashes, (rain_cm, cg_flashes) = {}, {}, np.zeros((2, *grid.shape))
        with staged_outputs(outputs, config.overwrite, config.input_files()) as staged:
            sums = counted(training.totals(months), len(months), progress)
            for output, times, totals in zip(staged, months, sums, strict=True):
                month = f"{from_stamp(times[0]):%Y-%m}"
                _require_data(totals, config, month)
                middle = training.record(times[len(times) // 2])
                maps, results[month] = fit_month(training, totals, middle, config.restore_total)
                maps |= {file.MOLSN: config.required("molsn"), file.MOLSNIC: config.required("molsnic")}
                contents = {variable: np.broadcast_to(values, grid.shape) for variable, values in maps.items()}
                flashes[month] = tuple(next(rerun(training, contents, [times]))[0])
                notes = {MONTH_LABEL: month, "fit": results[month], LABEL: shown(ratio_of(*flashes[month]))}
                description = describe(
                    "Monthly lightning parameters", config, notes | origins, training.outcome(times), usage
                )
                write_static(output, grid, contents, description)
                rain_cm += totals.rain_cm
                cg_flashes += totals.cg_flashes
            require_flashes(sum(observed for _, observed in flashes.values()), listing(config.strikes))
    usage.warn_of_unused(config, "in this fit")
    verdict = FitRatios(flashes)
    warn_of_blind_spots(training.supply, rain_cm, cg_flashes)
    verdict.warn_of_monthly_fit(_ADVICE)
    report = verdict.report() | results | origins
    return Parameters(outputs=tuple(outputs), settings=report, predicted_over_observed=verdict.ratios())


def _require_data(totals: PeriodSums, config: FitConfig, month: str) -> None:
    if not totals.records.any():
        raise InputError(
            f"{listing(config.strikes)}: COVERAGE says that no cell was observed in {month}. Leave that month out."
        )
    if not totals.rain_cm.any():
        raise InputError(f"{listing(config.met)}: no convective rain fell in {month}")
