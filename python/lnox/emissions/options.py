"""The settings of a run."""

from collections.abc import Mapping
from typing import Annotated, TypedDict

from lnox.domain.fields import ICCG
from lnox.schemes import SCHEMES
from lnox.schemes.profiles import PROFILES
from lnox.schemes.yields import YIELDS
from lnox.settings import common
from lnox.settings.table import Setting, choice, files
from lnox.settings.values import PathLike, Paths, number, path


class RunOptions(TypedDict, total=False):
    """The options of `lnox run`, with underscores. None leaves one to the environment, config or default."""

    met: Annotated[Paths | None, files("meteorology: MCIP's METCRO2D and METCRO3D, or WRF output")]
    strikes: Annotated[Paths | None, files("observed strikes, for hnldn")]
    params: Annotated[Paths | None, files("a parameter file, or one for each month")]
    grid: common.GridFile
    grid_name: common.GridName
    start: common.Start
    end: common.End

    output: common.Output
    column_out: Annotated[PathLike | None, Setting(path, "FILE", "also write column totals")]
    format: common.IoapiFormat
    overwrite: common.Overwrite

    scheme: Annotated[str | None, choice(SCHEMES, "flash scheme; default hnldn with strikes, else pnldn")]
    rain_timing: Annotated[
        str | None, choice(["previous", "current"], "the rain of the step before a record, or of its own step")
    ]
    iccg: Annotated[
        float | None, Setting(number(ICCG.low, ICCG.high), "RATIO", "intracloud flashes per cloud-to-ground flash")
    ]
    ocean_factor: common.OceanFactor

    yield_: Annotated[str | None, choice(YIELDS, "published moles per flash")]
    molsn: common.Molsn
    molsnic: common.Molsnic

    profile: Annotated[str | None, choice(PROFILES, "vertical profile; default cmaq")]
    pressure: Annotated[
        str | None, choice(["sigma", "met"], "layer edges from sigma, as in CMAQ (default), or the meteorology's own")
    ]

    config: common.Config
    environ: Mapping[str, str] | None
