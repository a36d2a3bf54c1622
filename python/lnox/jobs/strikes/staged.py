"""Observations of any kind, brought to a job's cells. Each stage leaves them in a temporary strikes file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from lnox.domain.fields import COVERAGE, Field
from lnox.domain.mesh import Mesh
from lnox.domain.networks import SATELLITES
from lnox.domain.times import HOUR, TimeAxis
from lnox.engine.config import Config
from lnox.engine.yields import takes_energy
from lnox.errors import InputError, UsageError, listing
from lnox.formats.grids.read import read_grid
from lnox.formats.identify import identify
from lnox.formats.kinds import CLIMATOLOGY
from lnox.formats.lightning.density_units import DENSITY
from lnox.formats.lightning.mrms.reader import MRMS
from lnox.formats.lightning.notes import Notes
from lnox.formats.lightning.reader import LightningReader
from lnox.formats.plumbing.in_memory import InMemory
from lnox.formats.plumbing.netcdf import FilePool
from lnox.jobs.grid.climatology import write_monthly_means
from lnox.jobs.grid.efficiency import DETECTION_LABEL, efficiency_usage
from lnox.jobs.grid.options import REACH_OPTIONS, GriddingOptions, refuse_gridding_options, states_reach
from lnox.jobs.grid.reach import USUAL_REACH_KM, stated_reach
from lnox.jobs.grid.strikes import write_strikes
from lnox.jobs.shared.observations.assembly import StrokesFoundError
from lnox.jobs.shared.observations.folders import files_in
from lnox.jobs.shared.observations.inventory import Inventory, take_inventory
from lnox.jobs.shared.observations.options import counting_report
from lnox.jobs.shared.observations.tally import Tally
from lnox.jobs.shared.progress import Progress, counted
from lnox.jobs.strikes.counts import Counts, DensityMaps, counts_in_files, write_counts
from lnox.jobs.strikes.hours import Hours, hour_numbers
from lnox.jobs.strikes.maps import climatological_counts, dated_counts
from lnox.schemes.flashes import AUTO
from lnox.settings.resolve import Given
from lnox.settings.usage import Usage

# The value of --share-by or --fill-with that auto gives, and lets go if the observations prove whole.
IF_NEEDED = Given(AUTO, origin="auto")


@dataclass
class Staged:
    """One job's strikes, as the latest stage left them."""

    config: Config
    given_grid: Mesh | None
    hours: Hours
    folder: Path | None
    pool: FilePool
    progress: Progress | None
    paths: list[Path] = field(default_factory=list)  # the files that the latest stage left
    are_users_files: bool = True  # until a stage writes one
    report: dict[str, str] = field(default_factory=dict)
    usage: Usage = field(default_factory=lambda: Usage.of("share_by", "fill_with"))
    reach_config: Config | None = None  # the options by which the observations were cut to a reach

    @property
    def grid(self) -> Mesh:
        if not self.given_grid:
            raise UsageError(f"{self.name}: these observations need cells to be counted in; give --grid or --met")
        return self.given_grid

    @property
    def units(self) -> str | None:
        """The --strike-units of `paths`. The option describes the user's files, and not those that a stage wrote."""
        return self.config.strike_units if self.are_users_files else None

    @property
    def name(self) -> str:
        return listing(self.config.strikes)

    def read(self) -> Counts | None:
        """Return the counts of daily or monthly maps. Anything else is left as strikes files in `paths`."""
        given = self.config.strikes
        first = next(files_in(given, Notes()))
        kind = identify(first)
        if kind and not isinstance(kind, LightningReader):
            refuse_gridding_options(self.config)
            self.paths = list(files_in(given, Notes()))
            if kind is not CLIMATOLOGY:
                return None
            if len(self.paths) > 1:
                raise InputError(f"{first}: a climatology holds all twelve months; give it alone as --strikes")
            self.given_grid = self.given_grid or read_grid(first)
            return climatological_counts(first, self.name, self.grid, self.hours.needed)
        found = take_inventory(
            given, self.config.skip_bad, hour_numbers(self.hours.counted) if self.hours.span else None
        )
        if found.locates_flashes:
            self._grid(found)
            return None
        return self._maps(found)

    def cut_to_reach(self, maps: Counts | None) -> Counts | None:
        """Mark what lies beyond a stated reach as not observed, in maps or else in the strikes files."""
        if not (states_reach(self.config) and (reach := stated_reach(self.config, self.grid))):
            return maps
        whole = maps or self.counts()
        cut = replace(whole, at=lambda time: (own := whole.at(time)) | {COVERAGE: own[COVERAGE] * reach.is_within})
        self.reach_config = self.config
        self.usage |= Usage.of(*REACH_OPTIONS)
        self.report |= self.config.report(*REACH_OPTIONS)
        if maps:
            return cut
        axis = cut.axis
        if self.hours.span:
            hours = self.hours.counted
            times = [time for time in axis if hours.first - axis.step < time < hours.end]
            self._require_observed(bool(times))
            axis = TimeAxis.spanning(times[0], times[-1], axis.step)
        fields = [*cut.densities, COVERAGE, *cut.energies, *cut.parts]
        self.write("within reach", cut, axis, map(cut.at, axis), fields)
        return None

    def _gridding(self, output: Path, **options: object) -> Config:
        return self.config.overridden(output=output, format="ioapi4", params=None, **options)

    def _grid(self, found: Inventory) -> None:
        is_filled = bool(self.config.fill_with)
        if self.config.coast_km is not None:
            self.config = self.config.overridden(offshore_km=self.config.coast_km)
        if is_filled and self.config.given("gaps"):
            raise UsageError("--gaps and --fill-with are two ways to treat gaps; give one")
        self.paths, gaps = [self._path("gridded")], {"gaps": "zero"} if is_filled and not self.config.is_auto else {}
        config, needed, asked = self._gridding(self.paths[0], **gaps), None, None
        if self.hours.span:  # Otherwise the observations give the period.
            config = config.overridden(start=self.hours.counted.first, end=self.hours.counted.last)
            needed = asked = hour_numbers(self.hours.needed)
            if self.config.given("fill_with") in (None, IF_NEEDED) and not self.hours.needs_whole_span:
                asked = hour_numbers(TimeAxis.spanning(*self.hours.asked, HOUR))
        if config.is_auto and found.reader is MRMS and not states_reach(config):
            config = config.with_chosen("auto", nldn_reach_km=USUAL_REACH_KM)
        if config.reach or (states_reach(config) and not found.is_optical):
            self.reach_config = config
        is_open = self.config.given("fill_with") in (None, IF_NEEDED) and not self.config.given("end")
        write = partial(write_strikes, spare_last_hour=is_open, with_energy=takes_energy(self.config), needed=needed)
        write = partial(write, asked=asked)
        try:
            tally, usage = write(found, self.grid, config, self.progress)
        except StrokesFoundError:
            found, config = replace(found, notes=found.notes.afresh()), config.with_chosen("auto", rows="strokes")
            tally, usage = write(found, self.grid, config, self.progress)
        self._require_observed(bool(tally.coverage or tally.counted))
        self._account_for(tally)
        self._note_gridding(usage, found)

    def _maps(self, found: Inventory) -> Counts:
        config = self._gridding(self._path("by month"), start=None, end=None)
        if found.reader is DENSITY and (
            maps := dated_counts(found.paths, self.name, self.grid, self.hours.needed, config)
        ):
            usage = efficiency_usage(config) | Usage.of("density_variable")
            self.report |= {"observations": str(found)} | counting_report(config, usage)
            self._note_gridding(usage, found)
            return maps
        tally, usage = write_monthly_means(found, self.grid, config, self.progress)
        self._note_gridding(usage, found)
        tally.warn_of_skipped()
        self.report |= tally.settings
        return climatological_counts(tally.outputs[0], self.name, self.grid, self.hours.needed)

    def _note_gridding(self, usage: Usage, found: Inventory) -> None:
        """Note the options that gridding used, other than those that only shaped its temporary file."""
        gridding = GriddingOptions.__annotations__
        self.usage |= Usage.unused(*gridding, why=f"on {found.reader.name}")
        self.usage |= Usage(usage.used.intersection(gridding) | {"skip_bad"}, usage.why_unused)
        if not (self.config.is_auto or self.config.network in SATELLITES):
            self.usage = self.usage.without("network", why="on the flashes without --scheme auto")

    def _account_for(self, tally: Tally) -> None:
        tally.warn()
        left_out = (DETECTION_LABEL, "period") if self.hours.span else (DETECTION_LABEL,)
        self.report |= {label: text for label, text in tally.settings.items() if label not in left_out}
        self.report["observed flashes"] = (
            f"{tally.counted:,.0f} counted, of {tally.read:,.0f} read: {tally.outside_grid:,.0f} outside the grid, "
            f"{tally.outside_period:,.0f} outside the period, {tally.filtered.total():,.0f} filtered"
        )
        self.report |= {"table spans": f"{tally.flash_span} UTC"} if tally.flash_span else {}

    def _require_observed(self, is_observed: bool, *, is_climatology: bool = False) -> None:
        advice = "lnox grid says when and where their flashes lie; if there was no lightning then, give --quiet-days."
        if not is_observed:
            whose = "meteorology" if self.config.met else "run"
            hours = f" ({self.hours.needed})" if self.hours.span else ""
            raise InputError(
                f"{self.name}: these observations cover none of the {whose}'s cells and hours{hours}. "
                + ("Give a map of this month and place." if is_climatology else advice)
            )

    def counts(self) -> Counts:
        self.usage |= Usage.of("strike_units", only_if=self.units)
        config = self.config.overridden(strike_units=self.units)
        return counts_in_files(self.paths, self.name, self.grid, config, self.pool, with_energy=takes_energy(config))

    def _path(self, stage: str) -> Path:
        """Name a stage's output after the user's first file, since reports show that name."""
        name, self.are_users_files = f"{self.config.strikes[0].resolve().name[:80]} ({stage})", False
        return self.folder / name if self.folder else InMemory.new_output(name)

    def write(
        self, stage: str, source: Counts, axis: TimeAxis, records: Iterable[DensityMaps], fields: Sequence[Field] = ()
    ) -> None:
        is_observed = False

        def watched() -> Iterator[DensityMaps]:
            nonlocal is_observed
            for maps in counted(records, axis.count, self.progress):
                is_observed |= bool(maps[COVERAGE].any())
                yield maps

        self.paths = [self._path(stage)]
        write_counts(
            self.paths[0], self.grid, axis, fields or [*source.densities, COVERAGE, *source.parts], watched(), source
        )
        self._require_observed(is_observed, is_climatology=source.is_climatology)
