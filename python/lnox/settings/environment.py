"""CMAQ's environment variables, so that a bare `lnox run` works inside a run script."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lnox.errors import InputError
from lnox.settings.table import Setting

VARIABLES = {
    "scheme": ("USE_NLDN",),
    "molsn": ("MOLSN", "MOLSNCG"),
    "molsnic": ("MOLSNIC",),
    "met": ("MET_CRO_2D", "MET_CRO_3D"),
    "strikes": ("NLDN_STRIKES",),
    "params": ("LTNGPARMS_FILE",),
    "output": ("CTM_LTNGDIAG_1",),
    "column_out": ("CTM_LTNGDIAG_2",),
}
TERRAIN_VARIABLE = "GRID_CRO_2D"
ALL_VARIABLES = {TERRAIN_VARIABLE, *(name for names in VARIABLES.values() for name in names)}
_YES, _NO = ("y", "yes", "t", "true"), ("n", "no", "f", "false")


def from_environment(setting: Setting, environ: Mapping[str, str]) -> tuple[Any, str] | None:
    """Return a setting's value and the variables that gave it. Empty means unset."""
    found = {name: text for name in VARIABLES.get(setting.name, ()) if (text := environ.get(name, "").strip())}
    if not found:
        return None
    names = " and ".join(found)
    where = f"the environment variable {names}"
    if setting.name == "scheme":
        return _scheme(found["USE_NLDN"]), names
    if setting.name in ("molsn", "molsnic"):
        moles = {setting.read(text, f"the environment variable {name}") for name, text in found.items()}
        if len(moles) > 1:
            raise InputError(
                f"the environment has MOLSN={found['MOLSN']} and MOLSNCG={found['MOLSNCG']}, two names for the "
                "moles per cloud-to-ground flash. Unset one."
            )
        return moles.pop(), names
    files = [logical_file(text) for text in found.values()]
    return setting.read(files if len(files) > 1 else files[0], where), names


def logical_file(text: str) -> Path:
    """Drop the I/O API's mark for a volatile file."""
    return Path(re.sub(r"\s+-[vV]$", "", text.strip()))


def _scheme(text: str) -> str:
    answer = text.lower().strip(".")
    if answer not in (*_YES, *_NO):
        raise InputError(f"the environment variable USE_NLDN: {text!r} is not Y, T, N or F")
    return "hnldn" if answer in _YES else "pnldn"
