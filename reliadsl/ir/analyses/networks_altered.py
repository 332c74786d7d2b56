from reliadsl.ir.analyses.base import Analysis

ANALYSES: dict[str, type[Analysis]] = {}
