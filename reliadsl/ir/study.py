"""A whole study, and the register of analyses."""

from __future__ import annotations

from pydantic import SerializeAsAny

from reliadsl.ir.analysis import Analysis
from reliadsl.ir.assess import Assess
from reliadsl.ir.catalog import Device, Equipment
from reliadsl.ir.formula import Expectation
from reliadsl.ir.maintain import Maintain
from reliadsl.ir.network import Network
from reliadsl.ir.schema import Model

ANALYSES: dict[str, type[Analysis]] = {
    "assess": Assess,
    "maintain": Maintain,
}


class Program(Model):
    """Analyses are listed so that each comes after those that it needs."""

    format: int = 1
    equipment: dict[str, Equipment]
    devices: dict[str, Device]
    networks: dict[str, Network]
    analyses: dict[str, SerializeAsAny[Analysis]]
    expectations: tuple[Expectation, ...]
