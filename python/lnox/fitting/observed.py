"""All the flashes that a strikes file stands for."""

from lnox.domain.fields import CELL_AREA, CG_DENSITY, IC_DENSITY, ICCG, TOTAL_DENSITY, Field
from lnox.domain.recipes import Recipe, Record, constant
from lnox.kernels.binding import Floats
from lnox.kernels.column import partition_cg
from lnox.schemes.derived import DEFAULT_ICCG

# Per hour in a cell, without an ocean factor.
OBSERVED = Field("observed_flashes", "h-1")


def _from_ground_strikes(record: Record) -> Floats:
    cg, ic = partition_cg(record[CG_DENSITY] * record[CELL_AREA], record[ICCG], 1.0)
    return cg + ic


OBSERVED_RECIPES = [
    Recipe(OBSERVED, (TOTAL_DENSITY, CELL_AREA), lambda record: record[TOTAL_DENSITY] * record[CELL_AREA]),
    Recipe(
        OBSERVED,
        (CG_DENSITY, IC_DENSITY, CELL_AREA),
        lambda record: (record[CG_DENSITY] + record[IC_DENSITY]) * record[CELL_AREA],
    ),
    Recipe(OBSERVED, (CG_DENSITY, ICCG, CELL_AREA), _from_ground_strikes),
    constant(ICCG, DEFAULT_ICCG, "default"),
]
