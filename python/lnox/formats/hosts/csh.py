"""The lines that add one stream to a CMAQ run script."""

import os
import re
from pathlib import Path

from lnox.formats.hosts.host import WrittenFiles
from lnox.formats.plumbing.staging import template_parts

_NUMBERED = "set lnox_n = `expr $N_EMIS_GR + 1000 | cut -c2-`"


def run_script_lines(files: WrittenFiles) -> list[str]:
    """Return the lines to paste. In a loop over days they reuse their stream, unless the count has been reset."""
    path = files.template if len(files.paths) > 1 else files.paths[0]
    if any(character in str(path.absolute()) for character in "\n\t\r"):
        return ["No run script can name this file, since its name has a tab or a line break. Rename it."]
    day = [f"set lnox_day = {files.layout.axis.first:%Y-%m-%d}", "if ($?TODAYG) eval 'set lnox_day = $TODAYG'"]
    lines = [
        "setenv CTM_LTNG_NO N",
        "setenv USE_NLDN N",  # CMAQ would otherwise still open a strikes file.
        "if (! $?N_EMIS_GR) setenv N_EMIS_GR 0",
        _NUMBERED,
        'if ("`printenv GR_EMIS_LAB_$lnox_n || true`" != LNOX) setenv N_EMIS_GR `expr $N_EMIS_GR + 1`',
        _NUMBERED,
        *(day if len(files.paths) > 1 else []),
        f"setenv GR_EMIS_$lnox_n {_dated(path) if len(files.paths) > 1 else _word(str(path.absolute()))}",
        "setenv GR_EMIS_LAB_$lnox_n LNOX",
        "setenv GR_EM_SYM_DATE_$lnox_n F",
    ]
    return [
        "Add to the run script of CMAQ 5.3 or later, after its own gridded streams:",
        *(f"  {line}" for line in lines),
        *_as_numbered_here(files.paths[0]),
        "They turn CMAQ's own lightning off, or it would count twice. In the DESID namelist keep Desid_MaxLays = 0.",
    ]


def _as_numbered_here(path: Path) -> list[str]:
    if not (streams := os.environ.get("N_EMIS_GR", "").strip()).isdecimal():
        return []
    number = int(streams) + 1
    return [f"Here that gives N_EMIS_GR {number}, GR_EMIS_{number:03d} {path.absolute()} and GR_EMIS_LAB_{number:03d}."]


def _dated(template: Path) -> str:
    parts = template_parts(template.absolute())
    return "".join(f'"`date -ud $lnox_day +{_word(part)}`"' if is_date else _word(part) for part, is_date in parts)


def _word(text: str) -> str:
    """Escape text for csh with backslashes, since quotes do not protect a ! from it."""

    def escaped(found: re.Match[str]) -> str:
        if found[0].isprintable():
            return found[0] if not found[0].isascii() else f"\\{found[0]}"
        return "\"`printf '" + "".join(f"\\{byte:03o}" for byte in os.fsencode(found[0])) + "'`\""

    return re.sub(r"[^A-Za-z0-9_./%+:,@-]", escaped, text)
