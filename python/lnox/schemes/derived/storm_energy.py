"""CAPE, and the ice in resolved storms, from a model's profiles."""

from functools import partial

from lnox.domain import fields
from lnox.domain.fields import EDGE_PRESSURE, FROZEN_WATER, GRAUPEL_FLUX, ICE_PATH, TEMPERATURE, Field
from lnox.domain.recipes import Recipe, Record
from lnox.kernels.atmosphere import graupel_flux, ice_path, most_unstable_cape
from lnox.kernels.binding import Floats

_AIR = TEMPERATURE, fields.VAPOUR_RATIO, fields.LAYER_PRESSURE
_UPDRAUGHT = TEMPERATURE, fields.GRAUPEL, fields.VERTICAL_WIND, EDGE_PRESSURE

COMPUTED_CAPE = "of the most unstable layer in the lowest 300 hPa"  # files of factors record it
_NOT_RESOLVED = (
    "the flux of graupel needs resolved updraughts, but this run seems to have had a cumulus scheme, whose storms it "
    "misses. With one, use --scheme cape-rain or price."
)


def require_ground(record: Record) -> None:
    if record.layers.lacks_lowest:
        cause = f"a parcel needs the air near the ground, but the layers start at sigma {record.layers.sigma[0]:.3g}"
        raise record.refusal(_AIR, f"{cause}. Use files with all the lower layers.")


def cape_where(*needs: Field) -> Recipe:
    """Where the first of these fields is positive, or everywhere if there is none."""
    return Recipe(fields.CAPE, (*needs, *_AIR), partial(_cape, needs[0] if needs else None), COMPUTED_CAPE)


def _cape(where: Field | None, record: Record) -> Floats:
    require_ground(record)

    def lifted(one: Record) -> Floats:
        return most_unstable_cape(one[where] if where else 1.0, *(one[field] for field in _AIR))

    return record.only_where(record[where] > 0, lifted) if where else lifted(record)


def _graupel_flux(record: Record) -> Floats:
    return record.only_where(
        record[ICE_PATH] > 0, lambda one: graupel_flux(one[ICE_PATH], *(one[field] for field in _UPDRAUGHT))
    )


STORM_ENERGY = [
    cape_where(),
    Recipe(ICE_PATH, (FROZEN_WATER, EDGE_PRESSURE), lambda one: ice_path(one[FROZEN_WATER], one[EDGE_PRESSURE])),
    Recipe(GRAUPEL_FLUX, (fields.NO_CUMULUS_SCHEME, *_UPDRAUGHT, ICE_PATH), _graupel_flux),
    Recipe(GRAUPEL_FLUX, (*_UPDRAUGHT, ICE_PATH), _graupel_flux, caution=_NOT_RESOLVED),
]
