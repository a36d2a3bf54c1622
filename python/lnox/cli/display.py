"""What commands print."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from lnox.progress import Progress


def printable(text: object) -> str:
    """Escape control characters, so that a file's name or header cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def print_section(title: str, lines: Mapping[str, object]) -> None:
    width = max(map(len, lines), default=0)
    print(printable(title))
    for name, value in lines.items():
        print(printable(f"  {name:<{width}}  {value}"))


def wrote(paths: Sequence[Path]) -> str:
    return (
        f"Wrote {' and '.join(map(str, paths))}"
        if len(paths) < 3
        else f"Wrote {paths[0]} to {paths[-1]} ({len(paths)} files)"
    )


def amount(value: float) -> str:
    """Six figures, without an exponent where a count is still readable."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.6g}"


@contextmanager
def progress_bar(label: str, quiet: bool) -> Iterator[Progress | None]:
    """A bar on a terminal, and nothing in a log file."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
