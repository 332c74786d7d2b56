"""The analyses that leave an altered network for later ones."""

from reliadsl.ir.analyses.base import Analysis
from reliadsl.ir.analyses.place import Place
from reliadsl.ir.analyses.reconfigure import Reconfigure

ANALYSES: dict[str, type[Analysis]] = {"place": Place, "reconfigure": Reconfigure}
