"""What a host model needs of an emission file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from lnox.domain.layers import Layers
from lnox.domain.mesh import Mesh
from lnox.domain.raster import Raster
from lnox.domain.series import Piece
from lnox.domain.times import DAY, HOUR, MONTH, show_step
from lnox.formats.hosts.writer import OutputLayout, Writer
from lnox.formats.plumbing.netcdf import Dataset, FilePool

# As `Writer.read`, but it is also given the model's grid if that is known.
Read = Callable[[Path, FilePool, Raster | None], tuple[Mesh, Layers, Piece]]


class WrittenFiles(NamedTuple):
    """What a run wrote, for the host's settings to name."""

    paths: Sequence[Path]
    template: Path  # as the user gave it, with any {date:...}
    layouts: Sequence[OutputLayout]

    @property
    def layout(self) -> OutputLayout:
        return self.layouts[0]


@dataclass(frozen=True, kw_only=True)
class Host:
    option: str  # the value of --host
    title: str
    writers: dict[str, Writer]  # by --format; the first is the default
    # Says how to set the host up: prose, and indented lines to paste.
    settings: Callable[[WrittenFiles], list[str]] = lambda _: []
    # Finds faults other than in the grid, layers and times.
    faults: Callable[[Path, Dataset], Iterator[str]] = lambda *_: iter(())
    # Yields the reasons why the host would take in other NO than the labels describe, as by ignoring the unit.
    misreadings: Callable[[Path, Dataset], Iterator[str]] = lambda *_: iter(())
    # Given the model's grid and meteorology, it refuses a file for another place, and yields what it cannot confirm.
    doubts_of_place: Callable[[Path, Dataset, Raster, Sequence[Path]], Iterator[str]] = lambda *_: iter(())
    require: Callable[[OutputLayout], None] = lambda _: None  # refuses, or warns of, what the host cannot take
    read: Read | None = None  # for other tools' files, which lack what the writer's own reader needs
    layers: Layers | None = None  # those that its files always have, whatever the model's own
    step: timedelta = HOUR
    shortest_step: timedelta = timedelta(minutes=1)
    longest_step: timedelta = DAY
    only_steps: tuple[timedelta, ...] = ()  # if it cannot take every step between those two
    takes_instants: bool = False  # True if it interpolates between records, and False if it holds each
    runs_by_day: bool = False  # True if it is usually run a day at a time, on that day's file

    def takes(self, step: timedelta) -> bool:
        return step in self.only_steps if self.only_steps else self.shortest_step <= step <= self.longest_step

    @property
    def takes_months(self) -> bool:
        return self.takes(MONTH)

    @property
    def steps_in_words(self) -> str:
        if self.only_steps:
            return " or ".join(map(show_step, self.only_steps))
        least, most = (limit.total_seconds() / 60 for limit in (self.shortest_step, min(self.longest_step, DAY)))
        return f"{least:g} to {most:g} minutes that divide a day" + (", or a month" if self.takes_months else "")


def is_whole_days(span: timedelta) -> bool:
    """True for one day or several, with at most the hour more that MCIP's closing record brings."""
    return span >= DAY and span % DAY <= HOUR
