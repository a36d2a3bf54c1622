"""Scheme auto: the best-supported named scheme, with its settings, for whatever a job was given.

The order is lnox's own judgement, which docs/schemes.md explains. It never looks at the size of the cells, and each
scheme in it gives flashes in proportion to area, so the same weather has the same flux on any grid.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from lnox.domain import fields
from lnox.domain.raster import Raster
from lnox.domain.recipes import Recipe, Record
from lnox.domain.series import Series
from lnox.engine.config import C
from lnox.engine.period import period_of
from lnox.engine.plan import Plan, plan
from lnox.engine.sources import Sources
from lnox.errors import InputError, LnoxError, UsageError, held_warnings, log
from lnox.formats.own.stored_config import read_fitted_settings
from lnox.formats.plumbing.netcdf import FilePool
from lnox.schemes.flashes import AUTO, SCHEMES

# WRF's module_ltng_cpmpr92z.F. Wong et al. (2013) tested its scaling by area against observations at 36, 12 and 4 km.
_AS_IN_WRF = {"price_variant": "michalon", "land_exponent": 4.9, "grid_scaling": "area"}
# Luhar et al. (2021) matched LIS/OTD with ACCESS-UKCA, whose cells are those of N96.
_AS_IN_UKCA = {"price_variant": "luhar", "grid_scaling": "n96"}
# Whoever gives one of these has a profile in mind.
_OF_PROFILES = ("profile", "pressure", "anchor")


def _is_global(made: Plan) -> bool:
    """True for the files of a global model, whatever part of the globe they hold. WRF and MCIP list no latitudes."""
    grid = made.supply.grid
    return isinstance(grid, Raster) and grid.is_latlon and (bool(grid.stored_lat) or made.sources.is_forecast())


def _has_cumulus_scheme(made: Plan) -> bool:
    return not made.sources.only("met").gather([fields.NO_CUMULUS_SCHEME]).series.get(fields.NO_CUMULUS_SCHEME)


def _counts_every_storm(made: Plan) -> bool:
    """WRF's lightning_option 1 and 2 give a whole domain the flashes of one storm, and option 3 counts none."""
    counts = made.supply.series([fields.FLASHES])
    if not _has_cumulus_scheme(made) or any(caution for one in counts for caution in one.cautions()):
        return False
    return not any("LPI" in made.sources.pool.dataset(one.pieces[0].path).variables for one in counts)


def _shows_storm_tops(made: Plan) -> bool:
    """False if the top is that of any cloud, unless the user has said how storms are to be found."""
    ways = made.supply.trace([fields.CLOUD_TOP]).values()
    is_doubtful = any(isinstance(way, Recipe) and way.caution for way in ways)
    return not is_doubtful or bool(made.config.given("cloud_method") or made.config.given("min_resolved_rain"))


def _reports_storm_tops(made: Plan) -> bool:
    """A top that is inferred from a global model's mass flux or condensate makes far too many storms."""
    ways = made.supply.trace([fields.CLOUD_TOP])
    return _is_global(made) and any(isinstance(ways.get(top), Series) for top in (fields.CLOUD_TOP, fields.CUMULUS_TOP))


class _Choice(NamedTuple):
    scheme: str
    reason: str
    suits: Callable[[Plan], bool] = lambda _: True  # It is asked only if the files hold all that the scheme needs.
    settings: Mapping[str, Any] = {}

    def taken_in(self, config: C) -> C:
        # WRF's exponent belongs to WRF's variant.
        left_out = "land_exponent" if config.given("price_variant") else ""
        settings = {name: value for name, value in self.settings.items() if name != left_out}
        return config.as_auto(self.scheme, self.reason, **settings)


_BLEND = _Choice(
    "blend",
    "the mean of two estimates, from the height of a global model's storms and from CAPE x rain",
    # Whoever shapes Price's law means that scheme.
    lambda made: _reports_storm_tops(made) and not any(map(made.config.given, _AS_IN_WRF)),
)
_CAPE_RAIN = _Choice("cape-rain", "flashes from CAPE x rain, as the files give no reliable height of the storms")
_LAST_RESORT = "as a last resort: the files allow neither storm tops nor CAPE x rain"
_BEST_FIRST = (
    _Choice("ecmwf", "the forecast has its own flashes, from every step of the model"),
    _Choice("wrf", "WRF counted its own flashes, from its cumulus scheme at every step", _counts_every_storm),
    _BLEND,
    _Choice("price", "flashes from the height of a global model's storms", _reports_storm_tops, _AS_IN_UKCA),
    _Choice(
        "price",
        "flashes from the height of a regional model's storms, by WRF's own law",
        lambda made: not _is_global(made) and _shows_storm_tops(made),
        _AS_IN_WRF,
    ),
    _CAPE_RAIN,
    _Choice("lopez", f"charging by graupel, {_LAST_RESORT}"),
    _Choice("mccaul", f"the flux of graupel, {_LAST_RESORT}"),
    _Choice("simple", f"convective rain alone, {_LAST_RESORT}", _has_cumulus_scheme),
    _Choice("wrf", f"WRF's count for one storm, {_LAST_RESORT}"),
    _Choice("price", f"inferred cloud tops, {_LAST_RESORT}", _is_global, _AS_IN_UKCA),
    _Choice("price", f"doubtful cloud tops, {_LAST_RESORT}", settings=_AS_IN_WRF),
    _Choice("grewe", f"the mass flux, {_LAST_RESORT}"),
)
# These have no constant of their own, so they serve only where one is fitted or given.
_NEEDING_A_FACTOR = (
    _Choice("precipitation", f"{SCHEMES['precipitation'].summary}, {_LAST_RESORT}", _has_cumulus_scheme),
    _Choice("hrrr", f"{SCHEMES['hrrr'].summary}, {_LAST_RESORT}"),
    _Choice("mass-flux", f"{SCHEMES['mass-flux'].summary}, {_LAST_RESORT}"),
)


def resolve_auto(config: C, pool: FilePool) -> C:
    """Return a copy with a named scheme in place of auto. Any other configuration is returned as it is."""
    if config.scheme != AUTO:
        return config
    if config.strikes:
        return config.as_auto("hnldn", "observed flashes beat every scheme")
    if not config.met:
        raise UsageError("--scheme auto needs meteorology (--met), or observed flashes (--strikes)")
    return _with_profile(_fitted(config, pool) or _from_weather(config, pool), pool)


def resolve_auto_for_fit(config: C) -> C:
    """Return a copy with the best scheme that can be scaled. The strikes are the fit's target, and choose nothing."""
    if config.scheme != AUTO:
        return config
    config.required("met")
    with FilePool() as pool:
        return _from_weather(config, pool, to_scale=True)


def resolve_auto_for_fetch(config: C, model: str) -> C:
    """Return a copy with what auto takes from the surface fields of this forecast model."""
    if config.scheme != AUTO:
        return config
    return _with_ott(_BLEND.taken_in(config)) if model == "gfs" else _CAPE_RAIN.taken_in(config)


def _tried(config: C, pool: FilePool, *, with_profile: bool = False) -> Plan:
    with held_warnings():  # The job gives those of the plan that it runs.
        return plan(config, Sources.of(config, pool), with_profile=with_profile)


def _fitted(config: C, pool: FilePool) -> C | None:
    """Return the scheme that --params was fitted for. It is kept even if the meteorology cannot feed it."""
    for path in config.params:
        if scheme := read_fitted_settings(path, pool).get("scheme"):
            return config.as_auto(scheme, "the parameter file holds factors that were fitted for this scheme")
    trained = {"pnldn": fields.REGRESSION, "mnldn": (fields.LOCAL_RATIO,)} if config.params else {}
    for scheme, parameters in trained.items():
        chosen = config.as_auto(scheme, "the parameter file holds this scheme's trained parameters")
        made = _tried(chosen, pool)
        if all(map(made.supply.way, parameters)):
            if made.missing:
                return chosen
            record = Record(made.supply, period_of(made).first)
            if any(record[field].any() for field in parameters):  # lnox params writes zeros for a later fit to fill.
                return chosen
    return None


def _from_weather(config: C, pool: FilePool, *, to_scale: bool = False) -> C:
    refusals: list[tuple[str, InputError]] = []
    lacking: list[fields.Field] = []  # What cape-rain would need.
    has_factor = to_scale or config.given("flash_scaling")
    for choice in (*_BEST_FIRST, *(_NEEDING_A_FACTOR if has_factor else ())):
        if to_scale and not SCHEMES[choice.scheme].takes(fields.FLASH_SCALING):
            continue
        chosen = choice.taken_in(config)
        try:
            made = _tried(chosen.overridden(strikes=None, flash_scaling=1.0), pool)
            missing = made.supply.missing([fields.FLASHES])
            lacking = missing if choice is _CAPE_RAIN else lacking
            if missing or not choice.suits(made):
                continue
        except InputError as error:
            refusals.append((choice.scheme, error))
            continue
        for refusal, scheme in {str(refusal): scheme for scheme, refusal in reversed(refusals)}.items():
            log.warning("auto passed over scheme %s, whose inputs were refused: %s", scheme, refusal)
        if _LAST_RESORT in choice.reason and lacking and not has_factor:
            needs = ", ".join(f"{field} ({field.found_as})" for field in lacking)
            log.warning("auto took %s, which can be ten times off. For a better scheme, add %s.", choice.scheme, needs)
        return chosen
    if refusals:
        raise refusals[0][1]
    return config.as_auto("cape-rain", "no scheme can run on these files, and this one needs little")


def _with_ott(config: C) -> C:
    return config if any(map(config.given, _OF_PROFILES)) else config.with_chosen(AUTO, profile="ott")


def _with_profile(config: C, pool: FilePool) -> C:
    """Let the NO follow each storm's own depth where the files show it. Otherwise the usual default stands."""
    if config.scheme in ("price", "blend", "wrf") and "profile" in config.table:
        with suppress(LnoxError):  # The job meets the fault again, unless only this profile has it.
            made = _tried(in_height := _with_ott(config), pool, with_profile=True)
            if not made.missing and _shows_storm_tops(made):
                return in_height
    return config
