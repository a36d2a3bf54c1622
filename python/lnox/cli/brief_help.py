"""The one screen that --help shows for a command with many options. --help-all shows them all."""

import argparse
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

_COLUMNS = 80


class Brief(NamedTuple):
    options: str  # those that most uses need, by their names in Python
    examples: tuple[str, ...]  # each without the name of the command
    wording: Mapping[str, str] = {}  # in place of an option's own help, where that is too long


_MET = {"met": "MCIP, WRF, GRIB2, ERA5, MERRA-2 or GEOS-FP files"}
_STRIKES = {"strikes": "observed lightning: raw flashes, or a strikes file"}
_REGIONS = {"regions": "us-states, countries, or a file of polygons or a mask"}
_TRAINING = _MET | _STRIKES | {"params": "OCNMASK and ICCG; by default the land mask and 2.94"}
_FIT = "met strikes params start end output overwrite"

BRIEFS = {
    "lnox run": Brief(
        "met strikes params scheme output host grid grid_name layers start end dry_run overwrite",
        (
            "--met wrfout_d01_* --strikes glm --scheme auto --host cmaq -o lnox.nc",
            "--met wrfout_d01_* --scheme auto --host cmaq -o lnox.nc",
        ),
        _MET
        | _STRIKES
        | {
            "params": "a parameter file, or the factors from lnox fit",
            "scheme": "auto, or a flash scheme that 'lnox schemes' lists",
            "output": "the file to write; with {date:%Y%m%d} in it, one a day",
            "host": "write for cmaq, camx, wrf-chem, hemco or cam-chem",
            "layers": "write on the layers of this file",
        },
    ),
    "lnox check": Brief(
        "files host met grid grid_name",
        ("lnox.nc --host cmaq --met wrfout_d01_*",),
        {"host": "check for cmaq, camx, wrf-chem, hemco or cam-chem"},
    ),
    "lnox fetch": Brief(
        "product output met grid grid_name start end flashes_only dry_run",
        ("glm --met wrfout_d01_* -o glm", "gfs -o gfs"),
        {
            "product": "lightning (glm, nldn, nldn-daily) or a forecast (gfs, hrrr)",
            "met": "fetch for the hours and the grid of this meteorology",
        },
    ),
    "lnox grid": Brief(
        "observations grid grid_name output start end columns timezone efficiency overwrite",
        ("flashes.csv --grid GRIDCRO2D -o strikes.nc",),
    ),
    "lnox regrid": Brief(
        "file grid grid_name layers output overwrite",
        ("lnox.nc --grid GRIDDESC --grid-name 36US3 -o coarse.nc",),
    ),
    "lnox params": Brief(
        "grid grid_name met iccg ocean_factor from_ output overwrite",
        ("--grid GRIDCRO2D -o params.nc",),
    ),
    "lnox fit monthly": Brief(_FIT, ("--met METCRO2D GRIDCRO2D --strikes strikes.nc -o ratio.nc",), _TRAINING),
    "lnox fit regression": Brief(_FIT, ("--met METCRO2D GRIDCRO2D --strikes strikes.nc -o fit.nc",), _TRAINING),
    "lnox fit scaling": Brief(
        "met scheme strikes scale_to by start end output overwrite",
        ("--scheme auto --met wrfout_* --strikes glm -o factors.nc",),
        _MET
        | _STRIKES
        | {
            "scheme": "auto, or a flash scheme that 'lnox schemes' lists",
            "scale_to": "or lis-otd, a climatology, or a total such as 5.5TgN",
            "by": "fit by cell, region, allen, band, land-water or domain",
        },
    ),
    "lnox fit efficiency": Brief(
        "strikes reference grid grid_name start end output overwrite",
        ("--strikes wwlln.csv --reference nldn.csv \\\n    --grid GRIDCRO2D -o efficiency.nc",),
    ),
    "lnox export": Brief(
        "params scheme output overwrite",
        ("--params trained.nc -o trained.lnox",),
        {"scheme": "by default the scheme that the files were made for"},
    ),
    "lnox evaluate": Brief(
        "flashes strikes met schemes train test by regions",
        ("--met wrfout_d01_* --strikes flashes.csv", "run_flashes.nc --strikes flashes.csv"),
        _STRIKES | _REGIONS | {"met": "rank the schemes that can run on this meteorology"},
    ),
    "lnox summary": Brief(
        "files by regions start end csv",
        ("lnox.nc", "lnox.nc --regions us-states --by region,month --csv"),
        _REGIONS,
    ),
    "lnox compare": Brief("runs start end shift tolerance", ("lnox.nc other.nc",)),
    "lnox plot": Brief(
        "runs output labels panels strikes start end overwrite",
        ("lnox.nc other.nc --labels observed,rain -o runs.pdf",),
    ),
    "lnox report": Brief(
        "runs output labels strikes regions met start end overwrite",
        ("lnox.nc -o qa.html",),
        _REGIONS,
    ),
    "lnox satellite retrieve": Brief(
        "swaths with_lightning without_lightning min_quality output overwrite",
        ("OMI_BEHR*.hdf -o retrieved.nc",),
    ),
    "lnox satellite efficiency": Brief(
        "retrievals flashes strokes efficiency window_hours lifetime_hours wind_speed output",
        ("retrieved.nc --flashes storms.csv -o boxes.csv",),
    ),
    "lnox satellite sweep": Brief(
        "retrievals flashes strokes efficiency vary output",
        ("retrieved.nc --flashes storms.csv -o sweep.csv",),
    ),
    "lnox satellite column": Brief(
        "swaths model without_lightning regions output overwrite",
        ("S5P*.nc --model CONC_lightning -o columns.nc",),
        _REGIONS,
    ),
}


class BriefParser(argparse.ArgumentParser):
    """A parser with both kinds of help. Its subcommands get them too."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(add_help=False, allow_abbrev=False, **settings)
        form: dict[str, Any] = {"action": _ShowHelp, "nargs": 0, "dest": "help", "default": argparse.SUPPRESS}
        self.add_argument("-h", "--help", help="show one screen of help", **form)
        self.add_argument("--help-all", help="show every option", **form)

    def format_brief_help(self) -> str:
        if self.prog == "lnox":
            return self._format_commands()
        if not (brief := BRIEFS.get(self.prog)):
            return self.format_help()
        actions = {action.dest: action for action in self._actions}
        rows = {
            _form(actions[name]): brief.wording.get(name) or str(actions[name].help).replace("%%", "%")
            for name in brief.options.split()
        }
        indent = 4 + max(map(len, rows))
        lines = [self.format_usage().rstrip(), textwrap.fill(str(self.description), _COLUMNS), ""]
        for form, text in rows.items():
            first, later = f"  {form}".ljust(indent), " " * indent
            lines += textwrap.wrap(
                text, _COLUMNS, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
            )
        lines += ["", "For example:", *(f"  {self.prog} {example}" for example in brief.examples)]
        return "\n".join([*lines, "", f"'{self.prog} --help-all' lists every option.", ""])

    def _format_commands(self) -> str:
        (commands,) = (action for action in self._actions if isinstance(action, argparse._SubParsersAction))
        rows = [f"  {name:<11}{command.description}" for name, command in commands.choices.items()]
        return "\n".join([self.format_usage().rstrip(), str(self.description), "", *rows, "", str(self.epilog), ""])


class _ShowHelp(argparse.Action):
    def __call__(self, parser: Any, arguments: argparse.Namespace, _: Any, option_string: str | None = None) -> None:
        print(parser.format_help() if option_string == "--help-all" else parser.format_brief_help(), end="", flush=True)
        parser.exit()


def _form(action: argparse.Action) -> str:
    """Return an option as it is typed. A long list of choices would leave no room for its meaning."""
    value = str(action.metavar or "")
    if value.count("|") > 1:
        value = "NAME" if action.option_strings else action.dest.upper()
    return " ".join([*action.option_strings[:1], value + "..." * (action.nargs in ("*", "+"))]).strip()
