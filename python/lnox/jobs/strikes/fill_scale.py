"""The factors that bring the scheme of --fill-with to the observed flashes."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lnox.domain.coast import near_land
from lnox.domain.fields import CG_DENSITY
from lnox.domain.mesh import KM_PER_DEGREE, Mesh
from lnox.domain.regions import Mask
from lnox.domain.times import HOUR
from lnox.errors import InputError, log
from lnox.jobs.strikes.filling import Filling
from lnox.kernels.binding import Floats

# A factor is doubtful if it rests on fewer observed flashes, or on a smaller share of the scheme's.
_LEAST_FLASHES, _LEAST_OVERLAP = 100, 0.1
# Some of a scheme's flashes lie beyond all of a network's because they are false alarms. From the first share on, the
# run says so. From the second on, the network is taken to end there, but only if its flashes stop at a line.
_NOTABLY_BEYOND, _MOST_BEYOND = 0.1, 1 / 3
# A network that fades out shows no line. It is taken to end if nearly all of the scheme's flashes are so far off.
_FAR_KM, _MOST_FAR = 300.0, 0.9
# Flashes in fewer cells show neither a reach nor a line.
_LEAST_CELLS = 10
# Flashes stop at a line if the band along it has these shares of their mean density, and of the next band's.
_LEAST_OF_MEAN, _LEAST_OF_NEXT = 0.25, 0.5
_OF_NESTS = (
    "if you run any, they are filled alike only with the parent's meteorology as --met and the nest as --grid, or "
    "with the parent's --flashes-out as --strikes"
)


class _Overlap(NamedTuple):
    """Observed and modelled flashes, with one sum for each density."""

    observed: Floats
    strays: Floats  # reported although nothing watched, as beyond a network's reach
    unwatched: Floats  # the scheme's, wherever nothing watched
    missed: Floats  # the part of those that is filled in, without the inner parts of cells that a reach cuts
    beside: Floats  # the scheme's on the ground that is matched, in the cells and hours that were observed
    elsewhere: Floats  # the rest of the scheme's on that ground

    @property
    def overlap(self) -> float:
        return float(self.beside.sum() / ((self.beside + self.elsewhere).sum() or 1))

    @property
    def is_ample(self) -> bool:
        return bool(self.observed.sum() >= _LEAST_FLASHES and self.overlap >= _LEAST_OVERLAP)

    @property
    def factors(self) -> Floats:
        return np.divide(self.observed, self.beside, out=np.zeros_like(self.beside), where=self.beside > 0)

    def less_strays(self, factors: Floats) -> Floats:
        """Lower the factors for flashes reported in unobserved cells, which are kept beside the scheme's."""
        lacking = np.maximum(factors * self.unwatched - self.strays, 0)
        return np.divide(lacking, self.missed, out=factors.copy(), where=self.missed > 0)


def _watched_and_flashes(filling: Filling) -> tuple[Mask, Floats]:
    """Mark the cells that were ever watched, and sum their densities if those are of a ground network."""
    densities, shape = filling.counts.densities, filling.grid.shape
    is_watched, flashes = np.zeros(shape, bool), np.zeros(shape)
    for time in filling.axis:
        observed, share, _ = filling.observed(time, densities)
        is_watched |= share > 0
        flashes += (observed * share).sum(axis=0)
    return is_watched, flashes * (CG_DENSITY in densities)


def _rectangle_around(grid: Mesh, is_lit: Mask) -> Mask:
    within = np.full(grid.shape, grid.is_unstructured or not is_lit.any())
    if is_lit.any():
        within[tuple(slice(places.min(), places.max() + 1) for places in np.nonzero(is_lit))] = True
    return within


def _stop_at_a_line(grid: Mesh, is_watched: Mask, flashes: Floats) -> bool:
    """True if a meridian, parallel, row or column cuts the flashes off. Storms thin out towards their own edges."""
    (lon, lat), is_lit, band_km = grid.centres(), flashes > 0, 2 * grid.spacing_km
    east = ((lon - lon[is_lit][0] + 180) % 360 - 180) * np.cos(np.radians(lat[is_lit].mean()))
    axes_km = [east * KM_PER_DEGREE, lat * KM_PER_DEGREE]
    axes_km += [] if grid.is_unstructured else list(np.indices(grid.shape) * grid.spacing_km)
    for km in (sign * one for one in axes_km for sign in (1, -1)):
        end_km, width_km = km[is_lit].max(), np.ptp(km[is_lit]) + grid.spacing_km
        band = (end_km - km) // (0.99 * band_km)  # Rounding must not add a row to a band.
        at_line, next_in = flashes[is_lit & (band == 0)], flashes[band == 1].sum()
        is_dense = at_line.sum() >= max(_LEAST_OF_MEAN * flashes.sum() * band_km / width_km, _LEAST_OF_NEXT * next_in)
        is_inner = (km[is_watched] > end_km).mean() > _NOTABLY_BEYOND  # The grid's own edge cuts storms too.
        if at_line.size >= _LEAST_CELLS and is_dense and is_inner:
            return True
    return False


def _total(months: dict[str, _Overlap]) -> _Overlap:
    return _Overlap(*np.sum(list(months.values()), axis=0))


@dataclass(frozen=True)
class Scale:
    guide: str
    ground: str  # where the scheme was matched, in words
    months: dict[str, _Overlap]
    caution: str = ""

    @classmethod
    def of(cls, filling: Filling, *, trusts_coverage: bool) -> Self:
        """Match on what was observed. Unless it `trusts_coverage`, leave out the storms beyond a table that was cut."""
        densities, grid, name = filling.counts.densities, filling.grid, filling.guide.name
        is_watched, flashes = _watched_and_flashes(filling)
        is_far = is_watched & ~near_land(grid, flashes, _FAR_KM) & flashes.any()
        is_near = is_watched & ~is_far & _rectangle_around(grid, flashes > 0)
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros((9, len(densities))))
        km2_h = grid.cell_area_km2() * (filling.axis.step / HOUR)
        for time in filling.axis:
            (observed, share, _), modelled = filling.observed(time, densities), filling.modelled(time) * km2_h
            observed = observed * filling.guide.covered * km2_h  # The scheme can be matched only where it runs.
            beside, unwatched = modelled * share, modelled * (1 - share)
            missed = filling.missed(time, share) * km2_h if filling.reach_on else unwatched
            parts = [(observed, share > 0), (observed, share == 0), (unwatched, True), (missed, True)]
            parts += [(part, cells) for cells in (is_watched, is_near) for part in (beside, unwatched)]
            parts += [(beside, is_far)]
            totals[f"{time:%Y-%m}"] += [part.sum(axis=(1, 2), where=cells) for part, cells in parts]
        wide = {month: _Overlap(*sums[:6]) for month, sums in totals.items()}
        near = {month: _Overlap(*sums[:4], *sums[6:8]) for month, sums in totals.items()}
        whole, near_flashes, caution = _total(wide), _total(near).beside.sum(), ""
        shows_reach = whole.observed.sum() >= _LEAST_FLASHES and np.count_nonzero(flashes) >= _LEAST_CELLS
        beyond = 1 - near_flashes / whole.beside.sum() if near_flashes and shows_reach else 0
        if beyond > (_MOST_BEYOND if trusts_coverage else _NOTABLY_BEYOND):
            caution = f"{beyond:.0%} of the flashes of scheme {name} lie beyond all that were observed"
            far = sum(sums[8].sum() for sums in totals.values()) / whole.beside.sum()
            is_cut = beyond > _MOST_BEYOND and _stop_at_a_line(grid, is_watched, flashes)
            if (is_cut or far > _MOST_FAR) and not trusts_coverage:
                caution += (
                    ", so --fill-with takes these observations to end there. If those are false alarms, it fills in "
                    f"{1 / (1 - beyond):.2f} times too much. Give --reach to say what was observed."
                )
                return cls(name, f"the {is_near.sum():,} cells that the observations reach, of {grid}", near, caution)
            caution += (
                f". --fill-with takes them for false alarms. If the observations end there, it fills in {beyond:.0%} "
                "too little. Give --reach to say what was observed."
            )
        return cls(name, f"what was observed of {grid}", wide, caution)

    @cached_property
    def _whole(self) -> _Overlap:
        return _total(self.months)

    @cached_property
    def _basis(self) -> dict[str, _Overlap]:
        return {month: sums if sums.is_ample else self._whole for month, sums in self.months.items()}

    @property
    def factors(self) -> dict[str, Floats]:
        return {month: self.months[month].less_strays(sums.factors) for month, sums in self._basis.items()}

    @property
    def lacks_storms(self) -> bool:
        """True if the scheme has no flash at all, although some were observed."""
        whole = self._whole
        return bool((whole.observed + whole.strays).any() and not (whole.beside + whole.unwatched).any())

    def report(self, filling: Filling) -> dict[str, str]:
        """Return lines for the report of a filling with these factors. Refuse them, or warn, if they rest on little."""
        used = {month: sums for month, sums in self._basis.items() if self.months[month].unwatched.any()}
        if (self.lacks_storms and filling.has_gaps) or any(sums is self._whole for sums in used.values()):
            self._judge(filling)
        if self.caution and used:
            log.warning("%s: %s", filling.counts.name, self.caution)
        lines = {
            f"  in {month}": f"times {' and '.join(f'{factor:.4g}' for factor in sums.factors)}, to match "
            f"{sums.observed.sum():,.0f} observed flashes"
            + (" of all months" if sums is self._whole and len(self.months) > 1 else "")
            for month, sums in used.items()
        }
        return lines | ({"  matched over": self.ground, "  nests": _OF_NESTS} if used else {})

    def _judge(self, filling: Filling) -> None:
        sums = self._whole
        if not sums.beside.any():
            raise InputError(
                f"{filling.counts.name}: scheme {self.guide} has no storm where and when flashes were observed "
                f"({filling.axis}), so there is nothing to scale it to. Give a longer period, or run the scheme alone "
                "with --scheme."
            )
        if not sums.is_ample:
            log.warning(
                "the filled flashes are doubtful: their scale rests on %.0f observed flashes, and on %.1f%% of those "
                "of scheme %s. Give a longer period.",
                *(sums.observed.sum(), 100 * sums.overlap, self.guide),
            )
