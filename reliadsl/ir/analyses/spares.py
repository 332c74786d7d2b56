from reliadsl.ir.analyses.base import Analysis
from reliadsl.ir.schema import Model

ANALYSES: dict[str, type[Analysis]] = {}
SCHEMAS: dict[str, type[Model]] = {}
