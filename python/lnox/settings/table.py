"""What is stated about a setting, once, for the command line, the config file and Python."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lnox.errors import InputError


@dataclass(frozen=True)
class Setting:
    name: str
    parse: Callable[[Any], Any]
    metavar: str
    help: str
    short: str = ""

    @property
    def option(self) -> str:
        return "--" + self.name.rstrip("_").replace("_", "-")

    def read(self, value: Any, where: str) -> Any:
        """Parse a value, and say where a bad one came from."""
        try:
            return self.parse(value)
        except InputError as error:
            raise type(error)(f"{where}: {error}") from None
