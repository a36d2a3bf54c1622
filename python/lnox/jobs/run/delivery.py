"""How a run's moles reach a host model: in which files, at which step, and over which period."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from lnox.domain.times import DAY, HOUR, MONTH, NAMED_STEPS, TimeAxis, show_step, show_time
from lnox.errors import InputError, UsageError, log
from lnox.formats.hosts.host import Host, is_whole_days
from lnox.formats.hosts.hosts import HOSTS, NO_HOST
from lnox.formats.hosts.wrf_chem import STREAMS
from lnox.formats.hosts.writer import OutputLayout, Writer
from lnox.formats.plumbing.staging import dated_path
from lnox.jobs.run.options import RunConfig
from lnox.settings.usage import Usage

if TYPE_CHECKING:  # only --add-to needs it
    from lnox.formats.hosts.adding import AddToFile

_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Delivery:
    host: Host
    step: timedelta
    hours_west: int
    stream: str
    add_to: Path | None  # It may hold a {date:...}.
    report: dict[str, str]
    options: tuple[str, ...]  # Those that it was made from.

    def period(self, axis: TimeAxis, *, may_close: bool = True) -> TimeAxis:
        """Return the steps that fill whole records. A last step at midnight only closes a day of MCIP or WRF."""
        ends_at_midnight = time() in (axis.last.time(), self.local(axis.last).time())
        if may_close and axis.count > 1 and axis.step < DAY and ends_at_midnight and not self.add_to:
            axis = replace(axis, count=axis.count - 1)
        edges = [] if self.add_to else list(self._edges(axis))
        span = f"{show_time(axis.first)} to {show_time(axis.end)}"
        if len(edges) < 2 and self.step == MONTH:
            raise InputError(
                f"the inputs give {span}, which holds no whole calendar month. Add the files before and after, or give "
                "a shorter --step, such as day."
            )
        if len(edges) < 2 and not self.add_to:
            raise InputError(
                f"the inputs ({axis}) fill no record of {show_step(self.step)} that starts on the clock. "
                "The period is too short, or its records start at other minutes. Give a shorter --step."
            )
        whole = _between(edges[0], edges[-1], axis.step) if edges else axis
        if whole.count < axis.count:
            log.warning(
                "only %s to %s fills whole records, and is written; the inputs give %s",
                *(show_time(edges[0]), show_time(edges[-1]), span),
            )
        return whole

    def days(self, axis: TimeAxis) -> Iterator[TimeAxis]:
        """Each stands alone, so a host that runs a day at a time takes in just that day's moles.

        Where the files to add to are shorter than a day, there is one part for each of them. Monthly means are cut
        into months.
        """
        edges = list(replace(axis, count=axis.count + 1) if self.add_to else self._edges(axis))
        cuts = edges[:1]
        for edge in edges[1:]:
            if edge == edges[-1] or self.local(edge).date() > self.local(cuts[-1]).date() or self._opens_base(edge):
                cuts.append(edge)
        days = [_between(start, end, axis.step) for start, end in pairwise(cuts)]
        if self.add_to and len(days) > 1 and days[-1].count == 1 < days[-2].count:
            _warn_of_left_out(self.add_to, [], days.pop())  # The inputs' last record only closes the file before.
        yield from days

    def _opens_base(self, moment: datetime) -> bool:
        """True if a file to add to is named for this time, and starts at it."""
        if not self.add_to or (path := dated_path(self.add_to, moment)) == dated_path(self.add_to, moment - _SECOND):
            return False
        return path.exists() and self._base(path).axis.first == moment

    def _edges(self, axis: TimeAxis) -> Iterator[datetime]:
        edges = replace(axis, count=axis.count + 1)
        if self.step == MONTH:
            return (edge for edge in edges if (edge.day, edge.time()) == (1, time()))
        return (edge for edge in edges if not (self.local(edge) - datetime.min) % self.step)

    def local(self, moment: datetime) -> datetime:
        return moment - self.hours_west * HOUR

    def _base(self, path: Path) -> "AddToFile":
        from lnox.formats.hosts.adding import read_base

        base = read_base(path, self.step)
        if base.host is not self.host:
            raise InputError(f"{path}: it is a file for {base.host.title}, not {self.host.title}")
        return base

    def within_base(self, axis: TimeAxis) -> TimeAxis:
        """Return the steps that the --add-to file spans. Its closing record lasts no time, so it may get no NO."""
        if not self.add_to:
            return axis
        base = self._base(dated_path(self.add_to, axis.first))
        start, end = base.axis.first, base.axis.last if self.host.takes_instants else base.axis.end
        if end > axis.end and base.axis.count > 1 and base.axis.last == axis.end:
            end = axis.end
            if end.time() != time() and not self._opens_base(end):
                log.warning("%s: its last record, %s, gets no lightning: the inputs end", base.path, show_time(end))
        if start < axis.first or end > axis.end or (start - axis.first) % axis.step or (end - start) % axis.step:
            raise InputError(
                f"{base.path}: it spans {show_time(start)} to {show_time(end)}, which must be whole steps of the "
                f"lightning's {show_time(axis.first)} to {show_time(axis.end)}"
            )
        _warn_of_left_out(base.path, [_between(axis.first, start, axis.step)], _between(end, axis.end, axis.step))
        return _between(start, end, axis.step)

    def layout(self, plain: OutputLayout) -> OutputLayout:
        """Return the layout with the host's records in place of the run's steps."""
        axis, step, stream, path = plain.axis, self.step, self.stream, None
        if self.add_to:
            base = self._base(dated_path(self.add_to, axis.first))
            path, step = base.path, base.axis.step
            stream = "main" if base.variable == STREAMS["main"][0] else "aircraft"
        edges = TimeAxis.spanning(axis.first, axis.end, step)
        records = edges if self.host.takes_instants else replace(edges, count=edges.count - 1)
        own = {"hours_west": self.hours_west, "stream": stream, "base": path, "as_instants": self.host.takes_instants}
        return replace(plain, axis=records, **own)  # type: ignore[arg-type]

    def usage(self, layout: OutputLayout) -> Usage:
        usage = Usage.of(*self.options)
        if self.add_to and not ("step" in usage and layout.axis.step == self.step):
            return usage.without("step", why="with --add-to, whose copy keeps the step of the original")
        return usage

    def require(self, layouts: list[OutputLayout]) -> None:
        self.host.require(layouts[0])
        if self.add_to:
            self._require_bases(layouts)
        for layout in layouts if self.host.runs_by_day else ():
            span = layout.axis.step * (layout.axis.count - self.host.takes_instants)
            if not is_whole_days(span):
                start, end = (show_time(layout.axis.first + part) for part in (timedelta(), span))
                log.warning(
                    "the output covers %s to %s, not whole days; %s stops if you run it for longer",
                    *(start, end, self.host.title),
                )

    def _require_bases(self, layouts: list[OutputLayout]) -> None:
        """Refuse a file that lightning cannot be added to, and warn once of each fault that the copies inherit."""
        from lnox.formats.hosts.adding import require_fit

        paths_with: dict[str, list[Path]] = {}
        for layout in layouts:
            assert layout.base
            base = self._base(layout.base)
            faults, step = require_fit(base, layout), show_step(base.axis.step)
            if base.axis.step < self.host.shortest_step:
                faults.append(f"{self.host.title} loses NO if it steps over its records, {step} apart")
            if base.axis.count == 1:
                faults.append(f"its one record is taken to last {step}; --step gives another time")
            for fault in faults:
                paths_with.setdefault(fault, []).append(base.path)
        for fault, paths in paths_with.items():
            log.warning("%s%s: %s", paths[0], f" and {len(paths) - 1} more" if paths[1:] else "", fault)

    def writer_for(self, layout: OutputLayout, writer: Writer) -> Writer:
        if not layout.base or layout.is_column:
            return writer
        from lnox.formats.hosts.adding import write_added

        return replace(writer, write=write_added)


def _between(start: datetime, end: datetime, step: timedelta) -> TimeAxis:
    return TimeAxis(start, step, (end - start) // step)


def _warn_of_left_out(path: Path, before: list[TimeAxis], after: TimeAxis) -> None:
    """Name the steps of lightning that a file lacks. One last step at midnight only closes the inputs' day."""
    is_closing = after.count == 1 and after.first.time() == time()
    spans = [span for span in (before if is_closing else [*before, after]) if span.count]
    if spans:
        log.warning(
            "%s does not cover %s, so that lightning is in neither the copy nor the totals. "
            "For a series of files, put {date:FORMAT} in both --add-to and -o.",
            *(path, " or ".join(f"{show_time(span.first)} to {show_time(span.end)}" for span in spans)),
        )


def delivery_for(config: RunConfig) -> Delivery | None:
    name, add_to = config.host or "", config.add_to
    if not name and add_to:
        raise UsageError("--add-to needs --host, which settles what a record means")
    if not (name or config.step):
        return None
    host = HOSTS.get(name, NO_HOST)
    if config.format and config.format not in host.writers:
        asked = f"--host {name}" if name else "--step without --host"
        raise UsageError(f"{asked} takes --format {' or '.join(host.writers)}, not {config.format}")
    if add_to and name not in ("cmaq", "wrf-chem"):
        raise UsageError(f"{host.title} sums its emission files itself, so it needs no --add-to")
    options = ["add_to", "host"]
    if add_to:  # That file sets the step, but a wrfchemi file of one record does not show it.
        given = config.step if name == "wrf-chem" else None
    else:
        config = config.with_defaults(step=int(host.step.total_seconds() // 60))
        given = config.step
        options += ["step", *{"camx": ["camx_zone"], "wrf-chem": ["wrf_stream"]}.get(name, [])]
    step = NAMED_STEPS[given] if isinstance(given, str) else timedelta(minutes=given or 60)
    if not host.takes(step) or (step != MONTH and DAY % step):
        raise UsageError(f"--step: {host.title} can take {host.steps_in_words}, not {given}")
    hours_west = config.camx_zone if "camx_zone" in options else 0
    stream = config.wrf_stream if "wrf_stream" in options else "main"
    used = (*options, "step") if given else tuple(options)
    return Delivery(host, step, hours_west, stream, add_to, config.report(*options), used)
