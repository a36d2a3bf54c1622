"""The warnings that a run's budget gives rise to."""

from collections.abc import Sequence

from lnox.domain.ranges import filled_caution
from lnox.errors import held_warnings, log
from lnox.jobs.run.budget import Budget
from lnox.jobs.run.parts import Part
from lnox.jobs.run.plan import RunPlan
from lnox.schemes.yields.published import YIELDS

_NO_EMISSION = "no flash emitted any NO in this period"
_MOST_STRATOSPHERIC_SHARE = 0.1
_MOST_MOVED_SHARE = 0.25
_MOST_ENERGY_RATIO = 1.5
_MOST_MOL_PER_FLASH = 2 * max(YIELDS["price"].moles)


def warn_of_run(run: RunPlan, parts: Sequence[Part], budget: Budget) -> None:
    for part in parts:
        if warning := _lacks_closing_record(run, part):
            log.warning("%s: %s", part.paths[0], warning)
    if run.anchoring and not budget.kept:
        run.anchoring.warn_if_missed(budget.total_mol)
    if budget.fallback_columns == 0 and not budget.kept and run.config.fallback_top:
        log.warning("--fallback-top has no effect, as every column with lightning has a deep cloud")
    if not budget.total_mol and not budget.kept:
        output = next(filter(None, run.outputs))
        log.warning("%s is zero everywhere: %s", output, _NO_EMISSION)
    _warn_of_filling(run, budget)
    _warn_of_budget(budget)


def warnings_of_part(run: RunPlan, part: Part, budget: Budget) -> list[str]:
    """Return those that the budget would give if the run were this part alone."""
    with held_warnings() as warnings:
        if warning := _lacks_closing_record(run, part):
            log.warning("%s", warning)
        if not budget.total_mol:
            log.warning("%s", _NO_EMISSION)
        _warn_of_filling(run, budget)
        _warn_of_budget(budget)
    return warnings


def _lacks_closing_record(run: RunPlan, part: Part) -> str | None:
    is_read_by_cmaq = run.writer.is_for_cmaq and not (run.delivery or run.plan.is_column_only)
    warning = part.axis.missing_last_record() if is_read_by_cmaq else None
    return warning and f"{warning}. Give --host cmaq, or add the next day's inputs."


def _warn_of_filling(run: RunPlan, budget: Budget) -> None:
    """Whoever gave --fill-with expects an estimate, and reads its share in the budget."""
    is_asked_for = "fill_with" in run.config.chosen_by_user()
    if not is_asked_for and (caution := filled_caution((budget.filled_mol or 0) / (budget.total_mol or 1))):
        log.warning("%s. Add the missing observations, or keep to the hours and places that have them.", caution)


def _warn_of_budget(budget: Budget) -> None:
    if budget.shortfall:
        log.warning("%s", budget.shortfall)
    for excess in budget.excesses:
        log.warning("%s. Check the inputs' units, and any fit or scaling.", excess)
    if budget.total_mol > _MOST_MOL_PER_FLASH * budget.flashes:
        log.warning(
            "%.4g mol a flash is over twice the highest of the yields that lnox schemes lists",
            budget.total_mol / budget.flashes,
        )
    mean_fj, reference_fj = budget.mean_energy_fj, budget.reference_energy_fj
    if mean_fj and reference_fj and max(mean_fj / reference_fj, reference_fj / mean_fj) > _MOST_ENERGY_RATIO:
        log.warning(
            "these flashes average %.4g fJ against a reference of %g, so they make %.2g times the mean moles. Storms "
            "differ; if a long record of this domain does too, give its mean as --reference-energy.",
            *(mean_fj, reference_fj, mean_fj / reference_fj),
        )
    if budget.moved_anchors and budget.moved_anchors > _MOST_MOVED_SHARE * budget.active_columns:
        log.warning(
            "in %.0f%% of the columns with lightning, the isotherm of --anchor is not between the ground and the cloud "
            "top. There the anchor is held a tenth of the way inside.",
            100 * budget.moved_anchors / budget.active_columns,
        )
    if budget.unobserved_share and budget.filled_mol is None:
        log.warning(
            "%.3g%% of the cells and hours were not fully observed (COVERAGE under 0.9), so their NO is missing or "
            "uncertain, not zero. --fill-with SCHEME would estimate it.",
            100 * budget.unobserved_share,
        )
    if budget.stratospheric_mol and budget.stratospheric_mol > _MOST_STRATOSPHERIC_SHARE * budget.total_mol:
        log.warning(
            "%.0f%% of the NO is above the tropopause. A profile in height, such as ott, ends at the cloud top.",
            100 * budget.stratospheric_mol / budget.total_mol,
        )
