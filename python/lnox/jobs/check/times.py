"""Whether an emission file is for the dates of the model's meteorology."""

from datetime import datetime

from lnox.domain.times import DAY, HOUR, show_time
from lnox.formats.hosts.host import Host

# The first moment and the last, in UTC.
Period = tuple[datetime, datetime]


def shared_hours(own: Period, met: Period) -> float:
    return max((min(own[1], met[1]) - max(own[0], met[0])) / HOUR, 0)


def show_period(period: Period) -> str:
    return f"{' to '.join(map(show_time, dict.fromkeys(period)))} UTC"


def judge_times(host: Host, own: Period, met: Period) -> tuple[list[str], list[str]]:
    """Return the problems and the warnings. A file may rightly be one day of a longer meteorology."""
    (start, end), (first, last) = own, met
    apart = f"it is for {show_period(own)}, but the meteorology is for {show_period(met)}"
    if first == last:  # One record is often given only for its grid and layers.
        return [], [] if start <= first <= end else [apart]
    if not shared_hours(own, met):
        advice = "Give the meteorology of the file's dates, or give this one as --grid to compare no times."
        return [f"{apart}, so {host.title} would stop or emit another day's lightning. {advice}"], []
    # A day or more is likely to have files of its own.
    ends = [show_period(one) for one in ((first, start), (end, last)) if one[0] < one[1] < one[0] + DAY]
    if not ends:
        return [], []
    return [], [f"it lacks {' and '.join(ends)} of the meteorology; a run through that time needs another file"]
