"""Lightning air mass factors. Arrays are (pixel) or (pixel, level), from the ground up."""

from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lnox.kernels.binding import Floats, as_floats, call

FACTORS = ("lno2", "lnox", "lno2clean", "lnoxclean", "no2vis", "noxvis", "lno2vis")
KERNEL_MEMBERS = 14
MOLECULES_CM2_PER_MOL_M2 = 6.02214076e19
# The air over a square metre that one pascal holds up.
AIR_MOL_M2_PER_PA = 2.1204e22 / 100 / MOLECULES_CM2_PER_MOL_M2


class Flag(IntFlag):
    """Why values of a pixel are missing. The first four are those of lnox_air_mass.f90."""

    BAD_INPUT = 1
    CLOUD_ABOVE_TROPOPAUSE = 2
    NO_LIGHTNING_IN_PROFILE = 4
    A_VISIBLE_FACTOR_MISSING = 8
    REJECTED_BY_PRODUCT = 16
    OUTSIDE_MODEL = 32


@dataclass(frozen=True)
class Scene:
    """How a satellite sees each pixel. With one more pressure than weights, the pressures are layer edges."""

    pressure_pa: Floats
    clear_weights: Floats
    cloudy_weights: Floats
    surface_pa: Floats
    cloud_pa: Floats
    tropopause_pa: Floats
    cloudy_share: Floats  # of the cloudy weights: the cloud radiance fraction, or 0 if they come blended
    cloud_fraction: Floats

    def __getitem__(self, index: NDArray[np.intp]) -> "Scene":
        return Scene(*(values[index] for values in vars(self).values()))


@dataclass(frozen=True)
class AirMass:
    factors: Floats  # (pixel, factor), NaN where flagged
    slant_mol_m2: Floats  # of the NO2 profile
    vertical_mol_m2: Floats
    flags: NDArray[np.int32]
    member_ratios: Floats  # (pixel, member, 2): the member's columns of LNO2 and LNOx over the pixel's own
    radiance_slope: Floats  # of the logarithm of S[NO2] against the cloudy share; NaN without members


def air_mass_factors(
    scene: Scene, no2: ArrayLike, no: ArrayLike, lno2: ArrayLike, lno: ArrayLike, members: int = 0
) -> AirMass:
    """Compute the factors from mixing ratios (mol/mol) on the levels of the weights (Zhang et al. 2020, appendix A).

    `members` is how many of the first members of lnox_members.f90 are computed too.
    """
    pixels, levels = scene.clear_weights.shape
    assert members == 0 or (0 < members <= KERNEL_MEMBERS and levels <= 500)
    assert scene.pressure_pa.shape in ((pixels, levels), (pixels, levels + 1))
    profiles = {"clear": scene.clear_weights, "cloudy": scene.cloudy_weights, "no2": no2, "no": no}
    profiles |= {"lno2": lno2, "lno": lno}
    scalars = {"surface": scene.surface_pa, "cloud": scene.cloud_pa, "tropopause": scene.tropopause_pa}
    scalars |= {"radiance_fraction": scene.cloudy_share, "cloud_fraction": scene.cloud_fraction}
    factors, flags = np.empty((pixels, len(FACTORS)), np.float32), np.empty(pixels, np.int32)
    slant, vertical, slope = np.empty((3, pixels), np.float32)
    ratios = np.empty((pixels, members, 2), np.float32)
    call(
        "air_mass_factors",
        p=_for_fortran(scene.pressure_pa, scene.pressure_pa.shape),
        **{name: _for_fortran(values, (pixels, levels)) for name, values in profiles.items()},
        **{name: _for_fortran(values, (pixels,)) for name, values in scalars.items()},
        missing=np.nan,
        factors=factors.T,
        slant=slant,
        vertical=vertical,
        flags=flags,
        ratios=ratios.T,
        slope=slope,
    )
    return AirMass(factors, slant * AIR_MOL_M2_PER_PA, vertical * AIR_MOL_M2_PER_PA, flags, ratios, slope)


def move_profiles(edge_pa: Floats, mixing_ratio: Floats, scene: Scene) -> Floats:
    """Move a model's layer means to the layers of the scene's weights, conserving mass."""
    pixels, layers = mixing_ratio.shape
    moved = np.empty((pixels, scene.clear_weights.shape[1]), np.float32)
    call(
        "move_profiles",
        edge=_for_fortran(edge_pa, (pixels, layers + 1)),
        x=_for_fortran(mixing_ratio, (pixels, layers)),
        p=_for_fortran(scene.pressure_pa, (pixels, moved.shape[1] + 1)),
        moved=moved.T,
    )
    return moved


def _for_fortran(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    return as_floats("a profile", np.broadcast_to(values, shape), np.float32).T
