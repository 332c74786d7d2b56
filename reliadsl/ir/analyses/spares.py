"""Registers the analyses of spares and of bad years."""

from reliadsl.ir.analyses.base import Analysis
from reliadsl.ir.analyses.simulate import Simulate
from reliadsl.ir.analyses.stock import Stock
from reliadsl.ir.fleet import Fleet, Unit
from reliadsl.ir.schema import Model

ANALYSES: dict[str, type[Analysis]] = {"simulate": Simulate, "stock": Stock}
SCHEMAS: dict[str, type[Model]] = {"fleet": Fleet, "unit": Unit}
