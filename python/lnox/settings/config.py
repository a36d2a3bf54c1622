"""The TOML config file: one key per option."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lnox.errors import InputError
from lnox.formats.plumbing.text import read_text
from lnox.settings import values
from lnox.settings.table import Setting


def read_config(path: Path, table: Sequence[Setting]) -> dict[str, Any]:
    """Return parsed values by setting name. File names count from the config file's folder."""
    import tomllib  # slow to load, and most runs have no config file

    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None
    by_key = {setting.name.rstrip("_"): setting for setting in table}
    if unknown := [key for key in document if _plain(key) not in by_key]:
        raise InputError(f"{path}: {'; '.join(_unknown(key, list(by_key)) for key in unknown)}")
    config = {}
    for key, value in document.items():
        setting = by_key[_plain(key)]
        if setting.loads_code:
            raise InputError(f"{path}: {key} loads code, which no config file may do. Give it as {setting.option}.")
        if setting.name in config:
            raise InputError(f"{path}: {key} is set twice")
        if "\ufffd" in str(value):
            raise InputError(f"{path}: {key} holds a character in an unknown encoding. Save the file as UTF-8.")
        if setting.parse in (values.path, values.paths, values.path_groups):
            value = _anchored(value, path.parent)
        try:
            config[setting.name] = setting.read(value, f"{path}: {key}")
            if isinstance(value, str) and isinstance(config[setting.name], Path):  # a name or else a file
                config[setting.name] = path.parent / config[setting.name]
        except InputError as error:
            raise InputError(str(error)) from None  # a bad file is bad input, not bad usage
    return config


def _plain(key: str) -> str:
    return key.lower().replace("-", "_")


def _unknown(key: str, known: list[str]) -> str:
    from difflib import get_close_matches

    close = get_close_matches(_plain(key), known, 1)
    return f"unknown key {key!r}" + (f" (did you mean {close[0]!r}?)" if close else f" (known: {', '.join(known)})")


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    return folder / value if isinstance(value, str) and value and not value.startswith("~") else value
