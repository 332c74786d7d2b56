"""What an engine is given beside its analysis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from reliadsl.control import Control
from reliadsl.ir.formula import Measure
from reliadsl.ir.network import Network


@dataclass(frozen=True)
class Context:
    network: Network
    control: Control
    earlier: Callable[[Measure], Any]
    """Reads a measure of another analysis."""
