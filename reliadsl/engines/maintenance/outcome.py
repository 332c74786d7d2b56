"""What a solve has proved, in the words of a result."""

from __future__ import annotations

import math
from typing import Any

from reliadsl.engines.maintenance.problem import Problem
from reliadsl.ir.analyses.base import Optimizing


def proof(analysis: Optimizing, problem: Problem, objective: float | None, bound: float) -> dict[str, Any]:
    """`status`, `objective`, `bound` and `gap`, from the evaluator's objective, as it was minimized."""
    sign = -1.0 if analysis.objective and analysis.objective.sense == "maximize" else 1.0
    if objective is None:
        status = "infeasible" if bound == math.inf else "unknown"
        return {"status": status, "bound": sign * bound if math.isfinite(bound) else None}
    gap = problem.gap(objective, bound)
    found = {"status": "optimal" if gap <= analysis.gap else "feasible", "objective": sign * objective}
    return found | ({"bound": sign * min(bound, objective), "gap": gap} if gap < math.inf else {})


def overall(points: list[dict[str, Any]], stopped: str | None) -> dict[str, Any]:
    """A frontier is as proved as its least proved point, and is not proved if it was cut short."""
    if not points:
        return {"status": "unknown", "stopped": stopped}
    gaps = [point.get("gap") for point in points]
    proved = all(point["status"] == "optimal" for point in points) and stopped is None
    gap = None if None in gaps else max(each or 0.0 for each in gaps)
    return {"status": "optimal" if proved else "feasible", "gap": gap, "stopped": stopped}
