"""What any trade-off between two figures has: the points that matter, their steps and a knee."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from reliadsl.ir.formula import compare

MOST_WITH_PLANS = 100
"""A frontier with more points than this gives their figures, but not their plans."""


def undominated(objective: Sequence[float], versus: Sequence[float]) -> list[int]:
    """The points that no other equals or beats in both, both being minimized, in rising order of `versus`."""
    kept: list[int] = []
    for at in np.lexsort((objective, versus)).tolist():
        if not kept or compare("<", objective[at], objective[kept[-1]]):
            if kept and compare("==", versus[at], versus[kept[-1]]):
                kept.pop()
            kept.append(at)
    return kept


def steps(objective: Sequence[float], versus: Sequence[float]) -> list[dict[str, Any]]:
    """`marginal` and `knee` for each undominated point.

    The marginal figure is the objective traded for each unit of `versus`, from the previous point. The
    knee is the point furthest from the chord between the ends, on the favourable side, with both axes
    scaled to their range.
    """
    y, x = np.array(objective, dtype=float), np.array(versus, dtype=float)
    marginal = [None, *abs(np.diff(y) / np.diff(x)).tolist()]
    knee = None
    if len(x) > 2:
        lead = (y - y[0]) / (y[-1] - y[0]) - (x - x[0]) / (x[-1] - x[0])
        knee = 1 + int(lead[1:-1].argmax())
    return [{"marginal": marginal[at], "knee": at == knee} for at in range(len(x))]
