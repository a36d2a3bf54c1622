"""When and where the observations were made, gathered from their batches."""

import numpy as np

from lnox.domain.flashes import Batch, Views, are_months_apart
from lnox.domain.mesh import Mesh
from lnox.domain.times import DAY_S
from lnox.engine.config import Config
from lnox.errors import InputError, log
from lnox.formats.lightning.glm import GLM
from lnox.jobs.grid.coverage import Coverage, GlmCoverage, WatchedPeriods
from lnox.jobs.grid.edges import Edges
from lnox.jobs.grid.minutes import MinuteCoverage
from lnox.jobs.grid.reach import USUAL_REACH_KM, WithinReach, stated_reach, warn_of_far_cells
from lnox.jobs.grid.silences import Silences
from lnox.jobs.shared.observations.inventory import Inventory
from lnox.settings.usage import Usage

# These label lines of the summary and of FILEDESC.
DAILY_LABEL, MONTHLY_LABEL = "daily counts", "monthly counts"

_LONGEST_LULL_DAYS = 7


class Observing:
    """Gathers from each batch when its source was observing, and then gives the coverage."""

    def __init__(self, found: Inventory, grid: Mesh, config: Config) -> None:
        self._found, self._grid, self._config = found, grid, config
        # A bad reach is refused before the long reading.
        self._reach = stated_reach(config.overridden(nldn_reach_km=None) if found.is_optical else config, grid)
        self._views: dict[int, Views] = {}
        self._periods_s: set[tuple[int, int]] = set()
        self._tile_spans_s: dict[int, tuple[int, int]] = {}  # The start and end of each file.
        self.minutes: MinuteCoverage | None = None
        self.silences = Silences()
        self._has_other_tables = self._is_daily = self._is_monthly = False

    @property
    def is_tiles(self) -> bool:
        return bool(self._tile_spans_s)

    @property
    def config(self) -> Config:
        """The configuration, with the default that suits these observations."""
        is_usual = self.is_tiles and not self._reach
        return self._config.with_defaults(nldn_reach_km=USUAL_REACH_KM) if is_usual else self._config

    @property
    def usage(self) -> Usage:
        has_gaps = self._found.reader is GLM or self.minutes
        reach = Usage.of("nldn_reach_km", only_if=not self._found.is_optical) | Usage.of("reach", "reach_km")
        return reach | Usage.of("gaps" if has_gaps else "quiet_days")

    def add(self, batch: Batch) -> None:
        self._views |= batch.views
        self._periods_s |= batch.watched or set()
        self._is_daily |= batch.is_daily
        self._is_monthly |= batch.is_monthly
        for source, span in batch.tile_spans_s.items():
            ends = (*span, *self._tile_spans_s.get(source, ()))
            self._tile_spans_s[source] = min(ends), max(ends)
        self._has_other_tables |= bool(batch.watched) and not batch.tile_spans_s
        if self.is_tiles and self._has_other_tables:
            raise InputError(
                "some of these files are NOAA's daily NLDN tiles and some are not; give one kind at a time"
            )
        if batch.minutes:
            self.minutes = self.minutes or MinuteCoverage(self._grid, batch.minutes, self._config.gaps)
            self.minutes.add(batch.minutes)

    def coverage(self) -> Coverage:
        coverage = self._stated_coverage()
        if reach := self._reach or (stated_reach(self.config, self._grid) if self.is_tiles else None):
            return WithinReach(coverage, reach, is_for_fit=bool(self.config.on_met_cells))
        if self.minutes and not self._found.is_optical:
            warn_of_far_cells(self._grid, self.minutes.in_view)
        return coverage

    def _stated_coverage(self) -> Coverage:
        config, grid = self.config, self._grid
        if self._found.reader is GLM:
            return GlmCoverage(grid, self._views, config.gaps)
        coverage = self.minutes or WatchedPeriods(
            grid, self._tile_spans_s.values() or self._periods_s, quiet_days=config.quiet_days
        )
        if self.minutes:
            self.minutes.warn_of_files()
        return coverage

    def edges(self) -> Edges | None:
        """Return a lookout for the edge of a table, if nothing says where its network sees."""
        return Edges(self._grid) if self._has_other_tables and not self._reach else None

    def check(self, coverage: Coverage, hours: range) -> None:
        """Refuse, or warn of, what the observations leave open in these hours."""
        if not self._config.fill_with:  # The scheme makes up for all that was not observed.
            coverage.check(hours)
        self._note_counts(hours)
        if self._found.is_optical and self._found.reader is not GLM and not self._reach:
            log.warning(
                "these files do not say where the satellite looked, so places out of its view count as quiet; "
                "--reach can state the view"
            )

    def warn_of_silences(self, hours: range) -> None:
        """A day with any row is taken as observed throughout, which nothing but the rows themselves can question."""
        is_by_day = all(end - start >= DAY_S - 3600 for start, end in self._periods_s)
        if self._has_other_tables and is_by_day and not (self._config.quiet_days or self._is_daily or self._is_monthly):
            watched = WatchedPeriods(self._grid, self._periods_s, quiet_days=False)
            self.silences.warn([hour for hour in hours if watched.share(hour)])

    def _note_counts(self, hours: range) -> None:
        """Say what is done with counts for a day or a month."""
        for label, period, applies in (
            (DAILY_LABEL, "day", self._is_daily),
            (MONTHLY_LABEL, "month", self._is_monthly),
        ):
            if applies:
                self._found.notes.add(label, f"shared evenly among the {period}'s hours")
            if applies and not self._config.share_by:
                log.warning(
                    "the counts are %s, so each is shared evenly among its %s's hours; storms are not so even. "
                    "`lnox run --share-by SCHEME` moves them to the hours in which a scheme has storms.",
                    *(label.split()[0], period),
                )
        days = np.unique([(start + DAY_S // 2) // DAY_S for start, _ in self._periods_s]).astype("datetime64[D]")
        if self.is_tiles:
            self._warn_of_lulls(days, hours)
        elif self._is_daily and not self._is_monthly and are_months_apart(days):
            log.warning(
                "the files' dates are whole months apart, but each count is taken for one day. If they are monthly, "
                "name the column of dates as in --columns month=1."
            )

    def _warn_of_lulls(self, days: np.ndarray, hours: range) -> None:
        """Warn of over a week without tiles, since files that were joined may lack a month between them."""
        for place in np.flatnonzero(np.diff(days).astype(int) > _LONGEST_LULL_DAYS + 1):
            start_s, end_s = (days[place].astype(int) + 1) * DAY_S, days[place + 1].astype(int) * DAY_S
            is_spanned = any(first < start_s < last for first, last in self._tile_spans_s.values())
            if is_spanned and start_s < 3600 * hours.stop and end_s > 3600 * hours.start:
                log.warning(
                    "the tiles have no row between %s and %s. That is taken as no lightning, but so long a lull is "
                    "more likely missing data.",
                    *days[place : place + 2],
                )
