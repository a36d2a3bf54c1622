"""Observed hourly strikes."""

from lnox.domain.fields import CELL_AREA, CG_DENSITY, FLASHES, ICCG, OCEAN_FACTOR
from lnox.domain.recipes import Recipe, Record
from lnox.kernels.binding import Floats
from lnox.kernels.column import partition_cg
from lnox.schemes.base import Scheme


def _from_ground_strikes(record: Record) -> list[Floats]:
    return partition_cg(record[CG_DENSITY] * record[CELL_AREA], record[ICCG], record[OCEAN_FACTOR])


SCHEME = Scheme(
    name="hnldn",
    summary="observed hourly strikes",
    source="Kang et al. 2019, eq. 9",
    recipes=lambda _: [Recipe(FLASHES, (CG_DENSITY, CELL_AREA, ICCG, OCEAN_FACTOR), _from_ground_strikes)],
)
