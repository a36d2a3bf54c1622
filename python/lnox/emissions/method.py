"""A run's settings, turned into recipes: flashes x yield x profile."""

from dataclasses import dataclass

from lnox.domain.fields import FLASHES, ICCG, MOLSN, MOLSNIC, OCEAN_FACTOR, Field
from lnox.domain.recipes import Recipe, constant, reachable
from lnox.schemes import SCHEMES
from lnox.schemes.base import Scheme, Spreader
from lnox.schemes.derived import DERIVED
from lnox.schemes.profiles import PROFILES
from lnox.schemes.yields import YIELDS
from lnox.settings.resolve import Settings


@dataclass(frozen=True)
class Method:
    """Preferred recipes outrank what files hold; fallback recipes stand in for it."""

    scheme: Scheme
    spreader: Spreader
    preferred: list[Recipe]
    fallback: list[Recipe]

    @property
    def targets(self) -> tuple[Field, ...]:
        return FLASHES, MOLSN, MOLSNIC, *self.spreader.needs

    def wanted(self) -> set[Field]:
        return reachable(self.targets, [*self.preferred, *self.fallback])


def choose_method(settings: Settings) -> Method:
    # Without a choice, strikes that were given are what the user means to use.
    has_strikes = not settings.given("scheme") and settings.given("strikes")
    scheme = SCHEMES[settings.ask("scheme", "hnldn" if has_strikes else "pnldn")]
    preferred = _given_yields(settings)
    recipes = scheme.recipes(settings.ask)
    for field in (ICCG, OCEAN_FACTOR):
        if field in reachable([FLASHES], recipes) and (given := settings.given(field.name)):
            preferred.append(constant(field, given.value, given.origin))
    preferred += recipes
    fallback = [*DERIVED, *_preset(scheme.default_yield, "default")]
    if scheme.without_params and not settings.value("params"):
        fallback += scheme.without_params
    spreader = PROFILES[settings.ask("profile", "cmaq")].spreader(settings.ask)
    return Method(scheme, spreader, preferred, fallback)


def _preset(name: str, origin: str) -> list[Recipe]:
    preset = YIELDS[name]
    return [constant(MOLSN, preset.molsn, origin), constant(MOLSNIC, preset.molsnic, origin)]


def _given_yields(settings: Settings) -> list[Recipe]:
    """A number beats a preset given the same way, but a preset given as an option beats the environment."""
    preset = settings.given("yield_")
    recipes = []
    for field in (MOLSN, MOLSNIC):
        given = settings.given(field.name, use_environment=not preset or preset.origin != "option")
        if given and (not preset or given.level <= preset.level):
            recipes.append(constant(field, given.value, given.origin))
    return recipes + (_preset(preset.value, f"yield {preset.value}, {preset.origin}") if preset else [])
