"""A setting comes from the first of: option, environment, config file, default."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

from lnox.settings.config import read_config
from lnox.settings.environment import from_environment
from lnox.settings.table import Setting


class Level(IntEnum):
    OPTION = 0
    ENVIRONMENT = 1
    CONFIG = 2


@dataclass(frozen=True)
class Given:
    value: Any
    level: Level
    origin: str


class Settings:
    """Answers for one job. It notes each answer, so that the job can report those that mattered."""

    def __init__(
        self,
        table: Sequence[Setting],
        options: Mapping[str, Any],
        environ: Mapping[str, str],
        config: Path | None = None,
    ) -> None:
        self._table = {setting.name: setting for setting in table}
        if unknown := sorted(options.keys() - self._table.keys()):
            raise TypeError(f"unknown option {', '.join(unknown)}; the options are {', '.join(self._table)}")
        self._options = {
            name: self._table[name].read(value, self._table[name].option)
            for name, value in options.items()
            if value is not None
        }
        self._environ = environ
        self._config_path = config
        self._config = read_config(config, table) if config else {}
        self._consulted: set[str] = set()
        self.effective: dict[str, str] = {}

    def given(self, name: str, *, use_environment: bool = True) -> Given | None:
        """The environment is read only here, so a bad variable that nothing needs does no harm."""
        self._consulted.add(name)
        if name in self._options:
            return Given(self._options[name], Level.OPTION, "option")
        if use_environment and (found := from_environment(self._table[name], self._environ)):
            return Given(found[0], Level.ENVIRONMENT, f"environment: {found[1]}")
        if name in self._config and self._config_path:
            return Given(self._config[name], Level.CONFIG, f"config: {self._config_path.name}")
        return None

    def unused_options(self) -> list[str]:
        """The options that were given and that nothing has asked for."""
        return [self._table[name].option for name in self._options if name not in self._consulted]

    def value(self, name: str, default: Any = None) -> Any:
        given = self.given(name)
        return given.value if given else default

    def ask(self, name: str, default: Any) -> Any:
        """As `value`, for a setting that shapes the result."""
        given = self.given(name)
        value = given.value if given else default
        shown = f"{value:g}" if isinstance(value, float) else str(value)
        self.effective[name.rstrip("_").replace("_", " ")] = f"{shown} ({given.origin if given else 'default'})"
        return value
