"""What a run emitted."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from lnox.domain.ranges import Range
from lnox.formats.labels.units import tg_n

# Single precision alone accounts for a smaller difference between a copy's gain and the budget.
_ROUNDING_SHARE = 1e-5


@dataclass(frozen=True, kw_only=True)
class Budget:
    """What a run emitted. Each record counts as its rate over its whole step, and a midnight counts once."""

    outputs: tuple[Path, ...]  # the 3-D files, or the column files if only those were asked for
    column_outputs: tuple[Path, ...]
    kept: tuple[Path, ...]  # the outputs that --resume found complete; the totals leave their days out
    format: str
    start: datetime
    end: datetime
    step: timedelta
    records: int
    layers: int  # 0 if only columns were written
    cg_flashes: float = 0.0
    ic_flashes: float = 0.0
    total_mol: float = 0.0
    active_columns: int = 0  # with NO, summed over the records
    fallback_columns: int | None = None  # those without a deep cloud; None if the profile needs no cloud
    settings: dict[str, str]  # each value with where it came from
    flashes_km2_day: float = 0.0  # the domain's mean
    busiest_km2_day: float = 0.0  # the mean of the busiest cell
    ocean_removed_mol: float | None = None  # None if no ocean factor applies
    stratospheric_mol: float | None = None  # above the tropopause; None if that is not known
    unobserved_share: float = 0.0  # of the cells and hours, those that the strikes do not fully cover
    excesses: tuple[str, ...] = ()  # what is beyond anything observed
    filled_mol: float | None = None  # of total_mol, those from the scheme of --fill-with; the rest were observed
    flash_outputs: tuple[Path, ...] = ()
    moved_anchors: int | None = None  # active columns whose isotherm is outside the cloud; None without an anchor
    reference_energy_fj: float | None = None  # None unless the yield is by optical energy
    mean_energy_fj: float | None = None  # with that yield, of the flashes whose energy is known
    unmeasured_flashes: float = 0.0  # with that yield, the others, which took the mean moles
    host: str | None = None
    host_settings: tuple[str, ...] = ()  # what to tell the model: prose, and indented lines to paste
    added_mol: float | None = None  # with --add-to, the copies minus their originals, as read back from the files
    # The next three are None unless flashes were computed on the meteorology's cells and summed onto others.
    covered_share: float | None = None  # of the grid's area, the part with meteorology; the rest has no lightning
    outside_mol: float | None = None  # beyond the grid, from the meteorology's cells that were computed; not written
    uncomputed_share: float | None = None  # of the meteorology's cells, those far from the grid that were passed over
    warnings: tuple[str, ...] = ()  # all that the run logged
    range: Range | None = None  # where the true NO lies; None if the total is zero
    lis_otd_ratio: float | None = None  # the flashes over LIS/OTD's; None if the domain or the period is too small
    climatology: str = "LIS/OTD"  # what that ratio is to: the file of --scale-to, if there is one

    @property
    def written(self) -> tuple[Path, ...]:
        """Every file that the run wrote, so none that --resume kept."""
        kinds = [paths for paths in (self.outputs, self.column_outputs, self.flash_outputs) if paths]
        parts = (part for part in zip(*kinds, strict=True) if part[0] not in self.kept)
        return tuple(dict.fromkeys(path for part in parts for path in part))

    @property
    def shortfall(self) -> str | None:
        """With --add-to, how the copies' gain differs from the total; None if the two agree."""
        if self.added_mol is None or abs(self.added_mol - self.total_mol) <= _ROUNDING_SHARE * self.total_mol:
            return None
        lost_mol = self.total_mol - self.added_mol
        return (
            f"copy minus original is {self.added_mol:,.6g} moles, so {abs(lost_mol):,.4g} "
            f"({100 * abs(lost_mol) / (self.total_mol or 1):.3g}%) are {'missing' if lost_mol > 0 else 'in excess'}. "
            "Single precision rounds lightning that is added to far larger values; without --add-to it keeps its own."
        )

    @property
    def flashes(self) -> float:
        """The flashes that emit NO, so after any ocean factor."""
        return self.cg_flashes + self.ic_flashes

    @property
    def total_tg_n(self) -> float:
        return tg_n(self.total_mol)

    @property
    def tonnes_n(self) -> float:
        return self.total_tg_n * 1e6
