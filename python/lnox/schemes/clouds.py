"""The top of deep convection, from whatever the meteorology says about clouds."""

from functools import partial

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import CLOUD_BASE, CLOUD_TOP, EDGE_HEIGHT, FREEZING_LEVEL, Field
from lnox.domain.recipes import Recipe, Record
from lnox.kernels.atmosphere import cloud_bounds, deep_cloud_top
from lnox.kernels.binding import Floats
from lnox.schemes.base import Ask

# The base and top of any cloud, and of one that is known to be convective.
_ANY_CLOUD, _CUMULUS = Field("any_cloud", "m"), Field("cumulus", "m")


def cloud_recipes(ask: Ask) -> list[Recipe]:
    least_top_m = ask("min_cloud_top", 6500.0)
    least_rain = {
        fields.CUMULUS_RAIN: ask("min_rain", 0.001),
        fields.RESOLVED_RAIN: ask("min_resolved_rain", 1.0),
    }
    least_condensate = ask("min_condensate", 1e-5)

    def top(cloud: Field, rain: Field | None, record: Record) -> Floats:
        top_m = deep_cloud_top(record[cloud][1], record[FREEZING_LEVEL], least_top_m)
        return top_m if rain is None else np.where(record[rain] >= least_rain[rain], top_m, 0)

    def tested(cloud: Field, rain: Field | None = None) -> Recipe:
        test = f"at least {least_top_m:g} m high and above the freezing level"
        test += f", with {rain} of {least_rain[rain]:g} cm/h" if rain else ""
        return Recipe(CLOUD_TOP, (cloud, *filter(None, [rain]), FREEZING_LEVEL), partial(top, cloud, rain), test)

    def condensate(record: Record) -> tuple[Floats, Floats]:
        return cloud_bounds(record[fields.CONDENSATE], least_condensate, record[EDGE_HEIGHT])

    no_rain_test = [tested(_ANY_CLOUD)] if not all(least_rain.values()) else []
    return [
        tested(_CUMULUS),
        *no_rain_test,
        tested(_ANY_CLOUD, fields.RESOLVED_RAIN),
        tested(_ANY_CLOUD, fields.CUMULUS_RAIN),
        Recipe(_CUMULUS, (fields.EDGE_MASS_FLUX, fields.DETRAINMENT, EDGE_HEIGHT), partial(_convecting, True)),
        Recipe(_CUMULUS, (fields.CUMULUS_TOP_LAYER, EDGE_HEIGHT), _up_to_top_layer),
        Recipe(_CUMULUS, (fields.EDGE_MASS_FLUX, EDGE_HEIGHT), partial(_convecting, False)),
        Recipe(_ANY_CLOUD, (fields.CONDENSATE, EDGE_HEIGHT), condensate, f"condensate over {least_condensate:g} kg/kg"),
        Recipe(_ANY_CLOUD, (fields.ANY_CLOUD_TOP, fields.ANY_CLOUD_BASE), _as_stored),
        Recipe(_ANY_CLOUD, (fields.ANY_CLOUD_TOP,), lambda record: (0.0, record[fields.ANY_CLOUD_TOP])),
        Recipe(CLOUD_BASE, (_CUMULUS,), lambda record: record[_CUMULUS][0]),
        Recipe(CLOUD_BASE, (_ANY_CLOUD,), lambda record: record[_ANY_CLOUD][0]),
    ]


def _as_stored(record: Record) -> tuple[Floats, Floats]:
    return record[fields.ANY_CLOUD_BASE], record[fields.ANY_CLOUD_TOP]


def _convecting(with_detrainment: bool, record: Record) -> tuple[Floats, Floats]:
    """A layer convects if mass enters it from below, or detrains in it."""
    flux = record[fields.EDGE_MASS_FLUX][:-1]
    return cloud_bounds(
        np.maximum(flux, record[fields.DETRAINMENT]) if with_detrainment else flux, 0, record[EDGE_HEIGHT]
    )


def _up_to_top_layer(record: Record) -> tuple[float, Floats]:
    edge = np.clip(np.rint(record[fields.CUMULUS_TOP_LAYER]).astype(int), 0, record.layers.count)
    return 0.0, np.take_along_axis(record[EDGE_HEIGHT], edge[np.newaxis], axis=0)[0]
