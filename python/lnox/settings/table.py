"""Each job declares its settings once, as a TypedDict, for Python, the command line and the config file."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from lnox.errors import InputError
from lnox.settings import values


@dataclass(frozen=True)
class Setting:
    """The annotation of a key in such a TypedDict."""

    parse: Callable[[Any], Any]
    metavar: str
    help: str
    short: str = ""
    positional: bool = False
    name: str = ""

    @property
    def option(self) -> str:
        return self.metavar if self.positional else "--" + self.name.rstrip("_").replace("_", "-")

    def read(self, value: Any, where: str) -> Any:
        """Parse a value, and say where a bad one came from."""
        try:
            return self.parse(value)
        except InputError as error:
            raise type(error)(f"{where}: {error}") from None


def choice(names: Iterable[str], text: str) -> Setting:
    return Setting(values.one_of(list(names)), "|".join(names), text)


def within(low: float, high: float, metavar: str, text: str) -> Setting:
    return Setting(values.number(low, high), metavar, text)


def flag(text: str) -> Setting:
    return Setting(values.switch, "", text)


def files(text: str) -> Setting:
    return Setting(values.paths, "FILE", text)


def table_of(options: type) -> dict[str, Setting]:
    """The settings of a TypedDict, by name. A key without a `Setting` is for Python alone."""
    hints = options.__annotations__.items()
    return {name: replace(hint.__metadata__[0], name=name) for name, hint in hints if hasattr(hint, "__metadata__")}
