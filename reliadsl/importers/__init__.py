"""Other programs' networks, turned into tables and a study. Each format is a module with a `read`."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from reliadsl.diagnostics import error


def library(module: str, extra: str) -> ModuleType:
    """The package that reads a format, which only that format's extra installs."""
    try:
        return import_module(module)
    except ImportError as cause:
        message = f"importing from {extra} needs the `{extra}` extra ({cause})"
        raise error(
            message,
            hint=f'install the extra `reliadsl[{extra}]`: in the checkout, `pip install ".[{extra}]"`',
        ) from None
