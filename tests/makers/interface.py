"""What a program or a script can rely on in the lnox that is imported. An earlier release can run this module too."""

import argparse
import inspect
import re
import typing

import lnox
from lnox.cli import COMMANDS, build_parser


def options_of(parser):
    """Yield each command's name, with its options and their choices. `!` marks a flag, and `...` a list."""
    found = []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for step in action.choices.values():
                yield from options_of(step)
            continue
        for name in action.option_strings or [action.dest]:
            choices = re.findall(r"[a-z0-9][a-z0-9-]*", action.metavar) if "|" in str(action.metavar) else []
            found += [name + {0: "!", "*": "...", "+": "..."}.get(action.nargs, ""), *(f"{name}={c}" for c in choices)]
    if parser.get_default("execute"):
        yield parser.prog, found


def arguments_of(function):
    """Each argument's default, name and place, as far as a caller can use them. Options count as keywords."""
    found = []
    for place, one in enumerate(inspect.signature(function, follow_wrapped=False).parameters.values()):
        if one.default is not one.empty:
            found.append(f"{one.name}={one.default!r}")
        if one.kind is one.VAR_KEYWORD:
            hint = eval(one.annotation, function.__globals__) if isinstance(one.annotation, str) else one.annotation
            options = typing.get_args(hint)[0].__annotations__ if typing.get_origin(hint) is typing.Unpack else ()
            found += ["**", *options]
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY):
            found.append(one.name)
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.POSITIONAL_ONLY):
            found.append(f"{place}:{one.name}")
    return found


def interface():
    found = {name: options for command in COMMANDS for name, options in options_of(build_parser([command]))}
    for name in set(lnox.__all__) - {"__version__"}:
        public = getattr(lnox, name)
        if not inspect.isclass(public):
            found[name] = arguments_of(public)
            continue
        members = {*dir(public), *getattr(public, "__dataclass_fields__", ())} - {*dir(Exception), *dir(tuple)}
        found[name] = sorted(member for member in members if not member.startswith("_"))
        found[name] += [f"is:{base.__name__}" for base in public.__mro__[1:-1] if issubclass(base, (Exception, tuple))]
        for member, method in inspect.getmembers(public, inspect.isfunction):
            if member == "__init__" or not member.startswith("_"):
                found[f"{name}.{member}"] = arguments_of(method)
    return dict(sorted(found.items()))
