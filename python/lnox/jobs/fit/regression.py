"""Training pnldn."""

from typing import Annotated, Unpack

import numpy as np

from lnox.domain import fields
from lnox.domain.times import CALENDAR_UNITS, from_stamp, show_time
from lnox.engine.stored import describe
from lnox.errors import log
from lnox.formats.plumbing.ioapi_writer import Variable, write_static
from lnox.formats.plumbing.staging import staged_outputs
from lnox.jobs.fit.hourly import fit_hourly
from lnox.jobs.fit.observed import sees_all_flashes
from lnox.jobs.fit.paper import fit_as_paper
from lnox.jobs.fit.rerun import rerun
from lnox.jobs.fit.training import FitConfig, Training, TrainingOptions, training_for
from lnox.jobs.fit.verdict import FitRatios, is_far, ratio_of, shown
from lnox.jobs.params import file
from lnox.jobs.params.file import Parameters
from lnox.jobs.shared.progress import Progress, counted
from lnox.kernels.binding import Floats
from lnox.settings.table import choice, ruled, whole, with_options
from lnox.settings.usage import Usage

_METHODS = {"hourly": fit_hourly, "paper": fit_as_paper}
_COPIED = {file.OCNMASK: fields.OCEAN_FACTOR, file.ICCG_SUM: fields.ICCG_SUMMER, file.ICCG_WIN: fields.ICCG_WINTER}
# The factor by which a month may be off without a warning. It has the same coefficients as every other.
_MONTH_FACTOR = 1.5
_MONTH_ADVICE = "pnldn has one law for all months. To model one season, train on that season's files alone."


class RegressionOptions(TrainingOptions, total=False):
    """The options of `lnox fit regression`, with underscores."""

    method: Annotated[
        str | None, choice(_METHODS, "fit the hourly scheme's total (default), or lines to means as the paper does")
    ]
    period: Annotated[str | None, choice(CALENDAR_UNITS, "method paper: what each point is a mean over; default month")]
    min_points: Annotated[
        int | None, whole(2, 10**6, "N", "method paper: a cell with fewer rainy points is filled; default 3")
    ]
    # Section 4.2 of Kang et al. (2019) tries 0.1 to 0.6 cm in its text, though its figure 8 says 0.01 to 0.06.
    threshold: Annotated[
        float | None, ruled("threshold", "method paper: a fixed cut-off of rain, below which the line serves", "CM/H")
    ]


@with_options(RegressionOptions)
def fit_regression(*, progress: Progress | None = None, **options: Unpack[RegressionOptions]) -> Parameters:
    """Write a parameter file for `pnldn`, as `lnox fit regression` does.

    Each cell gets strikes = a R^b, with a line in light rain and at sea, where R is the convective rain in cm/h
    (Kang et al. 2019, section 4). The default method makes the hourly scheme return the observed total, and needs 20
    hours and 100 flashes; for other dates, train on a month or more of the same model's meteorology.
    """
    config = FitConfig.of(RegressionOptions, options)
    output = config.required("output")
    with (
        staged_outputs([output], config.overwrite, config.input_files()) as (staged,),
        training_for(config, progress, "pnldn") as (config, training, report, usage),
    ):
        method = config.method
        own = ["method", "period", "min_points", "threshold"] if method == "paper" else ["method"]
        usage |= Usage.of(*own)
        fitted, findings = _METHODS[method](config, training, progress)
        contents = copied_parameters(training) | fitted

        months = training.periods("month")
        flashes = np.array(list(counted(rerun(training, contents, months), len(months), progress)))
        names = (f"{from_stamp(times[0]):%Y-%m}" for times in months)
        verdict = FitRatios({name: tuple(pairs[0]) for name, pairs in zip(names, flashes, strict=True) if pairs.any()})
        unlagged = ratio_of(*flashes[:, 1].sum(axis=0))

        report |= config.report(*own)
        report["record"] = f"{show_time(training.times[0])} to {show_time(training.times[-1])}"
        ratios = verdict.report() | {"  with --rain-timing current": shown(unlagged)}
        report |= findings | ratios
        description = describe("Lightning parameters", config, report, training.outcome(training.times), usage)
        write_static(staged, training.supply.grid, contents, description)
    usage.warn_of_unused(config, f"with --method {method}")
    if training.cut_off_cm_h:
        log.warning("stock CMAQ and the drop-in ignore a fixed cut-off. Use this file with lnox run alone.")
    verdict.warn(_advice(method, unlagged))
    verdict.warn_of_months(_MONTH_FACTOR, _MONTH_ADVICE)
    return Parameters(outputs=(output,), settings=ratios | findings | report, predicted_over_observed=verdict.ratios())


def copied_parameters(training: Training) -> dict[Variable, Floats]:
    record = training.record(training.times[0])
    contents = {variable: np.broadcast_to(record[field], record.grid.shape) for variable, field in _COPIED.items()}
    # Fitted to all flashes, the coefficients hold only with the two seasons' ICCG.
    if training.supply.way(fields.ICCG_BY_MONTH) and not sees_all_flashes(training.supply):
        contents |= dict(zip(file.ICCG_MONTHS, record[fields.ICCG_BY_MONTH], strict=True))
    if training.supply.way(fields.STORED_LAND):
        contents[file.LWMASK] = record[fields.STORED_LAND]
    return contents


def _advice(method: str, unlagged_ratio: float) -> str:
    if not is_far(unlagged_ratio):
        return (
            "CMAQ takes the rain of the hour before, which matters in so short or broken a record. Train on a longer "
            "one, or run with --rain-timing current."
        )
    if method == "paper":
        return "Lines fitted to means of LNT need not hold for hourly rain. Leave out --method paper."
    return "Check that the rain and the strikes are in their right units, and belong to the same storms."
