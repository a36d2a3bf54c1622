"""The stages between --strikes and a job: gridding, sharing and filling. Each writes a temporary strikes file."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from lnox.domain.fields import COVERAGE, FULL_COVERAGE
from lnox.domain.mesh import Mesh
from lnox.domain.times import DAY, HOUR, TimeAxis
from lnox.engine.auto import resolve_auto
from lnox.engine.choices import chosen_scheme
from lnox.engine.config import C, Config
from lnox.engine.detection import takes_ocean_factor
from lnox.engine.plan import Plan
from lnox.engine.sources import chosen_grid
from lnox.engine.target_remap import show_share
from lnox.errors import InputError, UsageError, held_warnings, listing, log
from lnox.formats.plumbing.in_memory import InMemory
from lnox.formats.plumbing.interrupts import temporary_folder
from lnox.formats.plumbing.netcdf import FilePool
from lnox.jobs.grid.reach import stated_reach
from lnox.jobs.grid.watch import DAILY_LABEL, MONTHLY_LABEL
from lnox.jobs.shared.progress import Progress
from lnox.jobs.strikes.counts import Counts
from lnox.jobs.strikes.fill_scale import Scale
from lnox.jobs.strikes.filling import Filling
from lnox.jobs.strikes.guide import Guide, guide_of, guiding_plan, without_factors
from lnox.jobs.strikes.hours import Hours
from lnox.jobs.strikes.periods import periods_of
from lnox.jobs.strikes.resolved_rain import RESOLVED, ResolvedRain
from lnox.jobs.strikes.sharing import Sharing
from lnox.jobs.strikes.staged import IF_NEEDED, Staged
from lnox.settings.usage import Usage

_OUTDATED_BY_SHARING = (DAILY_LABEL, MONTHLY_LABEL, "observed flashes")
_LEFT_UNDONE = {
    "share_by": "the counts are shared evenly among their hours",
    "fill_with": "what was not observed gets no lightning",
}


@contextmanager
def prepared(
    config: C, progress: Progress | None, within: tuple[Mesh, TimeAxis] | None, *, completes: bool = False
) -> Iterator[tuple[C, dict[str, str], Usage]]:
    """Run the stages, and yield what `ready_strikes` does. Their files last until the block ends.

    Scheme auto `completes` the observations: it shares and fills them, if they prove to need that.
    """
    if completes:
        open_ones = [name for name in ("share_by", "fill_with") if not config.given(name)]
        open_ones = [name for name in open_ones if name != "fill_with" or not config.given("gaps")]
        config = config.overridden(**dict.fromkeys(open_ones, IF_NEEDED))
    with _folder_for_stages(config) as folder:
        if config.is_guided and not config.met:
            raise UsageError("--share-by and --fill-with run a scheme of the weather: give --met")
        grid = within[0] if within else chosen_grid(config)
        hours = Hours(config, within[1], needs_whole_span=True) if within else Hours.of(config)
        with FilePool() as pool:
            stages = _Stages(config, grid, hours, folder, pool, progress)
            stages.run()
            config = config.overridden(**dict.fromkeys(stages.not_needed))
            ready = config.overridden(strikes=stages.paths, strike_units=stages.units)
            ready = ready.overridden(offshore_km=stages.config.offshore_km)
            if config.is_guided:
                ready = ready.overridden(params=without_factors(config, pool))
                ready = ready if config.is_auto else ready.overridden(scheme="hnldn")
            if config.is_auto and config.fill_with:
                ready = ready.overridden(auto_reason="observed flashes, and an estimate where nothing was observed")
        yield ready, stages.report, stages.usage


def _folder_for_stages(config: Config) -> AbstractContextManager[Path | None]:
    """Give no folder if the job's own result stays in memory, since the stages' smaller ones can stay there too."""
    if any(isinstance(path, InMemory) and path.is_output for path in config.named_files()):
        return nullcontext()
    return _temporary_folder(config)


def _temporary_folder(config: Config) -> AbstractContextManager[Path]:
    # A cluster's workers share the working folder, but not TMPDIR.
    return temporary_folder(".lnox-", Path()) if config.scheduler else temporary_folder()


def _lacks_hours(counts: Counts) -> bool:
    return bool(counts.period or counts.labels(DAILY_LABEL) or counts.labels(MONTHLY_LABEL))


@dataclass
class _Stages(Staged):
    """Strikes that a scheme shares among hours, and fills."""

    not_needed: list[str] = field(default_factory=list)  # those of --share-by and --fill-with that auto has let go

    def run(self) -> None:
        """Share first, since the filling is matched to the observations hour by hour."""
        self._to_hours()
        self._stage("fill_with", self.counts, self._has_gaps, self._fill)

    def _to_hours(self) -> None:
        maps = self.read()
        if "reach" not in self.usage:  # Otherwise gridding has seen to it.
            maps = self.cut_to_reach(maps)
        is_shared = self._stage("share_by", lambda: maps or self.counts(), _lacks_hours, self._share)
        if maps and not is_shared:
            if maps.period:
                start, end = maps.period(self.hours.needed.first)
                label = MONTHLY_LABEL if end - start > DAY else DAILY_LABEL
                maps = replace(maps, description={**maps.description, label: ["shared evenly"]})
                log.warning(
                    "%s: its flashes are shared evenly among the hours, with no regard to storms. To time them by the "
                    "meteorology, give lnox run --share-by SCHEME.",
                    self.name,
                )
            self.write("shared evenly", maps, self.hours.needed, map(maps.at, self.hours.needed))

    def _stage(
        self,
        option: str,
        read: Callable[[], Counts],
        is_needed: Callable[[Counts], bool],
        work: Callable[[Counts], None],
    ) -> bool:
        """Share or fill, and return True if that was done. What only auto asked for must not stop the run."""
        if not (given := self.config.given(option)):
            return False
        counts = read()
        if given is not IF_NEEDED:
            work(counts)
            return True
        before = self.paths, self.are_users_files, dict(self.report)
        try:
            if is_needed(counts):
                work(counts)
                return True
        except InputError as error:
            self.paths, self.are_users_files, self.report = before
            log.warning("%s, as auto cannot use this meteorology for that: %s", _LEFT_UNDONE[option], error)
        self.not_needed.append(option)
        return False

    def _has_gaps(self, counts: Counts) -> bool:
        """The meteorology's last record only closes the period, and needs no observations."""
        (first, last), step = self.hours.asked, counts.axis.step
        last = last if self.config.end or last == first else last - HOUR
        steps = TimeAxis.spanning(first - (first - counts.axis.first) % step, last, step)
        return any((counts.at(time)[COVERAGE] < FULL_COVERAGE).any() for time in steps)

    def _plan(self, option: str) -> tuple[Plan, str]:
        """Return the plan of the option's scheme, and what an error calls it."""
        asked = self.config.overridden(scheme=self.config.given(option) or getattr(self.config, option), strikes=None)
        asked = asked.overridden(yield_=None, peak_current=None)  # The scheme gives only flashes.
        scheme = chosen_scheme(asked := resolve_auto(asked, self.pool))
        made, job = guiding_plan(scheme, asked, self.pool), f"--{option.replace('_', '-')} {scheme.name}"
        if made.regridding and (beyond := int((made.regridding.covered == 0).sum())):
            raise InputError(
                f"{listing(self.config.met)}: {job} needs meteorology in every cell, and this covers only "
                f"{show_share(made.regridding.covered_share)} of the grid, with {beyond:,} cells wholly outside. Give "
                "wider meteorology, or a --grid that lies within it."
            )
        return made, job

    def _within(self, guide: Guide, hours: TimeAxis) -> Guide:
        guide = guide.unbroken(hours, self.config.start, self.config.end)
        guide.warn()
        self.usage |= guide.usage
        return guide

    def _share(self, counts: Counts) -> None:
        period, is_filled = periods_of(counts, self.hours.counted), self.config.fill_with
        span = (self.hours.needed.first, self.hours.needed.last) if is_filled else self.hours.asked
        hours, (made, job) = self.hours.widened(*span, period), self._plan("share_by")
        rain = ResolvedRain(made)
        guide = self._within(rain.in_place_of_scheme() or guide_of(made, job, warns_of_holes=False), hours)
        sharing = Sharing(counts, period, guide, rain, made.method.scheme.name, self.grid, guide.spanned(hours))
        self.write(f"shared by {guide.name}", counts, sharing.axis, sharing.records())
        self.report = {label: text for label, text in self.report.items() if label not in _OUTDATED_BY_SHARING}
        self.report |= sharing.report()

    def _fill(self, counts: Counts) -> None:
        made, job = self._plan("fill_with")
        filling = self._filling(counts, guide_of(made, job))
        scale = (filling.has_gaps and self._scale_on_meteorology(made)) or self._scale(made, filling)
        if scale.guide == RESOLVED and (rain := ResolvedRain(made).guide):
            filling = self._filling(counts, rain)
            log.warning("%s has no storm on this grid, as without a cumulus scheme; the %s stands in", job, RESOLVED)
        filling.warn()
        self.report.pop("gaps", None)
        self.report |= {"filled with": filling.guide.name} | scale.report(filling) | filling.guide.origins()
        records = filling.records(scale.factors)
        self.write(f"filled with {filling.guide.name}", counts, filling.axis, records, filling.variables)

    def _scale_on_meteorology(self, made: Plan) -> Scale | None:
        """Match the scheme on ground that does not depend on --grid, so that all nests get the same factors.

        That is all of the meteorology, or else the part that the scheme's parameters reach. None if it is the grid.
        """
        whole = self.config.overridden(grid_name=None, weights=None, on_met_cells=True)
        for extent in (None, *made.config.params[:1]):
            config = whole.overridden(grid=extent)
            try:
                cells = chosen_grid(config)
                if not (self.config.grid and cells) or (not made.regridding and cells.shape == self.grid.shape):
                    return None
                with held_warnings(), _temporary_folder(config) as folder, FilePool() as pool:
                    return _Stages(config, cells, self.hours, folder, pool, self.progress)._scale_afresh()
            except InputError as error:
                cause = error
        log.warning("--fill-with is scaled within this grid alone, so other nests will differ, because: %s", cause)
        return None

    def _scale_afresh(self) -> Scale:
        made, job = self._plan("fill_with")  # This comes first, as it is quick to fail.
        self._to_hours()
        return self._scale(made, self._filling(self.counts(), guide_of(made, job)))

    def _scale(self, made: Plan, filling: Filling) -> Scale:
        """Match the scheme to the observations on these cells, or the resolved rain if the scheme has no storm."""
        match = partial(Scale.of, trusts_coverage=self.config.reach is not None)
        scale = match(filling)
        if scale.lacks_storms and (self.config.on_met_cells or filling.has_gaps) and (rain := ResolvedRain(made).guide):
            by_rain = match(self._filling(filling.counts, rain))
            return scale if by_rain.lacks_storms else by_rain
        return scale

    def _filling(self, counts: Counts, guide: Guide) -> Filling:
        hours = self.hours.needed
        guide = self._within(guide, hours)
        first = hours.first + (counts.axis.first - hours.first) % counts.axis.step
        steps = guide.spanned(TimeAxis.spanning(first, hours.last, counts.axis.step))
        config, reach_on = self.config, partial(stated_reach, self.reach_config) if self.reach_config else None
        return Filling(counts, guide, self.grid, steps, config.offshore_km, takes_ocean_factor(config), reach_on)
