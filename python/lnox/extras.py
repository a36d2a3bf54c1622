"""Libraries that are installed only on request."""

from importlib import import_module
from typing import Any

from lnox.errors import LnoxError


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise LnoxError(f"this needs {module}. In the lnox source folder, run: pip install '.[{extra}]'") from None
