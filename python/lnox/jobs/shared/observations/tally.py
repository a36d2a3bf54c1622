"""What became of every flash."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from lnox.errors import log

_FAULTS_NAMED = 20
# Two sums of the same flashes, in different orders, differ by less than this share.
ROUNDING = 1e-9


@dataclass(kw_only=True)
class Tally:
    """An account of every flash that `grid_flashes` read.

    `read` is the sum of `outside_grid`, `outside_period`, `filtered` and `counted`.
    """

    outputs: tuple[Path, ...] = ()
    records: int = 0  # hours, or the months of a climatology that were observed
    outside_grid: float = 0
    outside_period: float = 0
    filtered: Counter[str] = field(default_factory=Counter)  # by reason
    counted: float = 0
    alike: float = 0  # of the counted, those with the place and coarse time of another
    written: float = 0  # the counted, after scaling for gaps and detection efficiency
    coverage: float | None = None  # the observed share of all cells and hours of a strikes file
    mean_energy_fj: float | None = None  # of the written flashes whose optical energy GLM gave
    unmeasured_flashes: float = 0  # the written ones whose energy it did not give, where it gave that of others
    flash_span: str = ""  # the times of a table's first flash and its last
    skipped: list[str] = field(default_factory=list)  # damaged files, and the first bad rows
    settings: dict[str, str] = field(default_factory=dict)

    @property
    def read(self) -> float:
        return self.outside_grid + self.outside_period + self.filtered.total() + self.counted

    def add(self, other: "Tally") -> None:
        self.outside_grid += other.outside_grid
        self.outside_period += other.outside_period
        self.filtered += other.filtered
        self.counted += other.counted
        self.skipped += other.skipped

    def round(self) -> None:
        """Round the sums to six decimals, since the shares of a daily count do not add up exactly."""
        self.outside_grid, self.outside_period, self.counted = (
            round(count, 6) for count in (self.outside_grid, self.outside_period, self.counted)
        )

    def warn_of_skipped(self) -> None:
        for fault in self.skipped[:_FAULTS_NAMED]:
            log.warning("skipped %s", fault)
        if len(self.skipped) > _FAULTS_NAMED:
            log.warning("and more were skipped")

    def warn(self) -> None:
        self.warn_of_skipped()
        if self.alike:
            log.warning(
                "%s flashes have the time and place of another. Their times are too coarse to show a repeat, so all "
                "count; if deliveries overlap, remove the overlap.",
                f"{self.alike:,.0f}",
            )
        if self.read and not self.counted:
            log.warning("none of the %g flashes was counted; check the grid, the period and the columns", self.read)
