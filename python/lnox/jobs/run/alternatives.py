"""The schemes that can run on meteorology alone, found by trying each."""

from itertools import combinations
from typing import Any

from lnox.domain.fields import FLASH_SCALING, OCEAN_FACTOR, Field
from lnox.engine.emission import emit
from lnox.engine.period import period_of
from lnox.engine.plan import LAYERS, plan
from lnox.engine.sources import Sources
from lnox.errors import LnoxError, held_warnings
from lnox.jobs.run.plan import RunPlan
from lnox.schemes.flashes import SCHEMES

# Options that do without a field: the land mask, a storm's own top, and what a profile in height needs.
_REMEDIES = (("ocean_factor", 1), ("cloud_method", "any-cloud"), ("profile", "cmaq"))


def advice_on_schemes(run: RunPlan) -> str:
    with held_warnings():
        sources = Sources.of(run.config, run.plan.sources.pool).on_met_cells(run.config.weights)
        lines = [line for name in SCHEMES if (line := _way_to_run(name, run, sources))]
    if not lines:
        return "No built-in scheme can run on these files alone; 'lnox schemes' lists what each needs."
    heading = "These run on this meteorology alone, though not fitted to observations (--scheme auto picks for you):"
    return "\n".join([heading, *lines])


def _way_to_run(scheme: str, run: RunPlan, sources: Sources) -> str | None:
    """Return the fewest options with which the scheme makes its first record."""
    choices = [("flash_scaling", 1), *_REMEDIES] if SCHEMES[scheme].takes(FLASH_SCALING) else _REMEDIES
    with_profile = not run.plan.is_column_only and LAYERS not in run.plan.missing
    for count in range(len(choices) + 1):
        for remedies in combinations(choices, count):
            added: dict[str, Any] = {"scheme": scheme, **dict(remedies)}
            try:
                tried = plan(run.config.overridden(**added), sources, with_profile=with_profile)
                if any(map(_needs_observations, tried.missing)):
                    return None
                next(emit(tried, period_of(tried)))
            except LnoxError:
                continue
            return "  " + " ".join(f"--{name.replace('_', '-')} {value}" for name, value in added.items())
    return None


def _needs_observations(field: Field) -> bool:
    return field.role == "strikes" or (field.role == "params" and field not in (OCEAN_FACTOR, FLASH_SCALING))
