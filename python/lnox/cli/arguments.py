"""Options that commands share."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from lnox.settings import values
from lnox.settings.table import Setting

Parser = argparse.ArgumentParser
Arguments = argparse.Namespace


def finish(parser: Parser, execute: Callable[[Arguments], int]) -> None:
    """Add the options that every command has, and name its action."""
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")
    parser.add_argument("--debug", action="store_true", help="show a traceback with an error")
    parser.set_defaults(execute=execute)


def add_settings(parser: Parser, table: Sequence[Setting]) -> None:
    """Values stay text here: the job parses them, as it does those from Python or a config file."""
    for setting in table:
        flags = [flag for flag in (setting.short, setting.option) if flag]
        form: dict[str, Any] = {"metavar": setting.metavar}
        if setting.parse is values.switch:
            form = {"action": "store_true", "default": None}
        elif setting.parse is values.paths:
            form |= {"nargs": "+", "action": "extend"}
        parser.add_argument(*flags, dest=setting.name, help=setting.help.replace("%", "%%"), **form)


def given_settings(arguments: Arguments, table: Sequence[Setting]) -> dict[str, Any]:
    given = {setting.name: getattr(arguments, setting.name) for setting in table}
    return {name: value for name, value in given.items() if value is not None}
