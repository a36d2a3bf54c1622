"""The settings of a run."""

from collections.abc import Mapping
from typing import TypedDict

from lnox.domain.fields import ICCG, MOLSN
from lnox.domain.times import TimeLike, parse_time
from lnox.schemes import SCHEMES
from lnox.schemes.profiles import PROFILES
from lnox.schemes.yields import YIELDS
from lnox.settings.table import Setting
from lnox.settings.values import PathLike, Paths, number, one_of, path, paths, switch


class RunOptions(TypedDict, total=False):
    """The options of `lnox run`, with underscores. None leaves one to the environment, config or default."""

    met: Paths | None
    strikes: Paths | None
    params: Paths | None
    output: PathLike | None
    column_out: PathLike | None
    format: str | None
    overwrite: bool | None
    start: TimeLike | None
    end: TimeLike | None
    scheme: str | None
    rain_timing: str | None
    iccg: float | None
    yield_: str | None
    molsn: float | None
    molsnic: float | None
    profile: str | None
    pressure: str | None
    config: PathLike | None
    environ: Mapping[str, str] | None


def _choice(name: str, choices: list[str], text: str) -> Setting:
    return Setting(name, one_of(choices), "|".join(choices), text)


_moles = number(MOLSN.low, MOLSN.high)

RUN_SETTINGS = [
    Setting("met", paths, "FILE", "meteorology: MCIP's METCRO2D and METCRO3D (MET_CRO_2D, MET_CRO_3D)"),
    Setting("strikes", paths, "FILE", "observed strikes, for hnldn (NLDN_STRIKES)"),
    Setting("params", paths, "FILE", "parameter file (LTNGPARMS_FILE)"),
    Setting("output", path, "FILE", "the 3-D emission file (CTM_LTNGDIAG_1)", short="-o"),
    Setting("column_out", path, "FILE", "also write column totals (CTM_LTNGDIAG_2)"),
    _choice("format", ["ioapi", "ioapi4"], "netCDF-3 (default), or compressed netCDF-4"),
    Setting("overwrite", switch, "", "replace output that exists"),
    Setting("start", parse_time, "TIME", "first record, in UTC, such as 2016-07-01T00"),
    Setting("end", parse_time, "TIME", "last record, in UTC"),
    _choice("scheme", list(SCHEMES), "flash scheme (USE_NLDN); default hnldn with strikes, else pnldn"),
    _choice("rain_timing", ["previous", "current"], "the rain of the step before a record, or of its own step"),
    Setting("iccg", number(ICCG.low, ICCG.high), "RATIO", "intracloud flashes per cloud-to-ground flash"),
    _choice("yield_", list(YIELDS), "published moles per flash"),
    Setting("molsn", _moles, "MOL", "moles of NO per cloud-to-ground flash (MOLSN, MOLSNCG)"),
    Setting("molsnic", _moles, "MOL", "moles of NO per intracloud flash (MOLSNIC)"),
    _choice("profile", list(PROFILES), "vertical profile; default cmaq"),
    _choice("pressure", ["sigma", "met"], "layer edges from sigma, as in CMAQ (default), or the meteorology's own"),
]
