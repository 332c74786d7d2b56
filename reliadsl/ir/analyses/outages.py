from reliadsl.ir.analyses.base import Analysis
from reliadsl.ir.analyses.history import History
from reliadsl.ir.logs import Outage
from reliadsl.ir.schema import Model

ANALYSES: dict[str, type[Analysis]] = {"history": History}
SCHEMAS: dict[str, type[Model]] = {"log": Outage}
