"""NOAA's forecast models: where their files are, and which leads of which cycles cover a period.

Times are hours since 1970. The file of a lead serves the step that ends at that lead.
The names of folders and files agree with those that the program Herbie uses.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from lnox.domain.times import from_hour, show_time

_MAIN_CYCLE_H = 6
# A forecast older than this does not stand in for one that the archive lacks.
_OLDEST_H = 48


@dataclass(frozen=True)
class Model:
    name: str
    bucket: str
    begins: datetime
    folders: tuple[str, ...]  # Those of a cycle, the present layout first.
    products: tuple[str, ...]  # The names of a cycle's files up to their lead, those with the fewest levels first.
    lead_form: str
    main_leads: Sequence[int]  # From 00, 06, 12 and 18 UTC.
    other_leads: Sequence[int] = ()  # From the hours between.
    bucket_h: int = 1  # Its shortest sums of rain start again at these intervals.

    def leads(self, cycle: int, start: int, end: int) -> list[int]:
        """Return the leads that cover the time from `start` to `end`, or none if the cycle does not reach that far."""
        every = [0, *(self.other_leads if cycle % _MAIN_CYCLE_H else self.main_leads)]
        if cycle + every[-1] < end:
            return []
        first = max(lead for lead in every if lead <= max(0, start - cycle))
        last = min(lead for lead in every if lead >= end - cycle)
        # In the middle of a bucket, the sum so far has to be taken off the next one.
        return [lead for lead in every if first + (first % self.bucket_h == 0) <= lead <= last]


GFS = Model(
    name="gfs",
    bucket="noaa-gfs-bdp-pds",
    begins=datetime(2021, 1, 1),
    folders=("gfs.{:%Y%m%d/%H}/atmos", "gfs.{:%Y%m%d/%H}"),
    products=("pgrb2.0p25.f",),
    lead_form="{:03d}",
    main_leads=(*range(1, 121), *range(123, 385, 3)),
    bucket_h=6,
)
HRRR = Model(
    name="hrrr",
    bucket="noaa-hrrr-bdp-pds",
    begins=datetime(2014, 7, 30),
    folders=("hrrr.{:%Y%m%d}/conus",),
    products=("wrfsfcf", "wrfprsf", "wrfnatf"),
    lead_form="{:02d}.grib2",
    main_leads=range(1, 49),
    other_leads=range(1, 19),
)
MODELS = {model.name: model for model in (GFS, HRRR)}


class Stretch(NamedTuple):
    """Some successive leads of one cycle."""

    cycle: int
    leads: Sequence[int]

    def __str__(self) -> str:
        return f"{show_time(from_hour(self.cycle))}, leads {self.leads[0]} to {self.leads[-1]} h"


# It says whether the archive has the file of this cycle and lead, with its index.
IsThere = Callable[[int, int], bool]


def latest(
    model: Model, is_there: IsThere, now: int, end: int, is_whole: Callable[[Stretch], bool] = bool
) -> Stretch | None:
    """Return the newest main cycle that is complete up to `end`, or to its own last lead if that comes first."""
    for cycle in range(now - now % _MAIN_CYCLE_H, now - _OLDEST_H, -_MAIN_CYCLE_H):
        leads = model.leads(cycle, cycle, min(end, cycle + model.main_leads[-1]))
        if all(is_there(cycle, lead) for lead in leads) and is_whole(Stretch(cycle, leads)):
            return Stretch(cycle, leads)
    return None


def chained(model: Model, is_there: IsThere, now: int, hours: range) -> Iterator[Stretch | int]:
    """Cover the hours from the last to the first, each time by the newest complete cycle. Yield a lacking hour as such.

    Past hours come from the main cycles alone, since the first hour of a forecast is its poorest.
    """
    end = hours.stop
    while end > hours.start:
        newest = min(now, end - 1)
        cycles = [one for one in range(newest, newest - _OLDEST_H, -1) if end > now or one % _MAIN_CYCLE_H == 0]
        reaching = (Stretch(cycle, leads) for cycle in cycles if (leads := model.leads(cycle, hours.start, end)))
        stretch = _best(reaching, is_there)
        if not stretch:
            end -= 1
            yield end
            continue
        yield stretch
        is_complete = stretch.leads == model.leads(stretch.cycle, hours.start, end)
        end = stretch.cycle if is_complete else min(end, stretch.cycle + stretch.leads[0]) - 1


def _best(stretches: Iterator[Stretch], is_there: IsThere) -> Stretch | None:
    """Return the first that is complete. If none is, return what follows the last hole of the first that ends well."""
    rest = None
    for cycle, leads in stretches:
        if not (holes := [lead for lead in leads if not is_there(cycle, lead)]):
            return Stretch(cycle, leads)
        if not rest and holes[-1] != leads[-1]:
            rest = Stretch(cycle, [lead for lead in leads if lead > holes[-1]])
    return rest
