"""Checks each `expect` against the results."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from reliadsl.engines.context import Unanswered, read
from reliadsl.ir import formula
from reliadsl.ir.formula import Expectation, Operation
from reliadsl.ir.results.base import Result, Verdict


def judge(expectation: Expectation, results: dict[str, Result]) -> Verdict:
    verdict = partial(Verdict, expect=expectation.text, place=expectation.place, unit=expectation.unit)
    condition = expectation.condition
    measures = list(formula.measures(condition))
    for measure in measures:
        if measure.analysis not in results:
            return verdict(passed=None, note=f"`{measure.analysis}` was not run")
    try:
        with np.errstate(all="ignore"):
            if not (isinstance(condition, Operation) and condition.operator in formula.COMPARISONS):
                return verdict(passed=bool(np.all(formula.evaluate(condition, partial(read, results)))))
            sides = (
                np.atleast_1d(formula.evaluate(each, partial(read, results))) for each in condition.operands
            )
            left, right = np.broadcast_arrays(*(side.astype(float) for side in sides))
    except Unanswered as reason:
        return verdict(passed=False, note=str(reason))
    if not (np.isfinite(left) & np.isfinite(right)).all():
        return verdict(passed=False, note="it has no finite value")
    tolerance: Any = expectation.tolerance * (abs(right) if expectation.relative else 1.0)
    holds = formula.compare(condition.operator, left, right, tolerance)
    at = np.unravel_index(holds.argmin(), holds.shape)
    notes = [f"run {at[0] + 1}"] if holds.ndim > 1 else []
    for measure in [each for each in measures if each.each][:1]:
        network = results[str(measure.analysis)]._target
        notes.append(f"{measure.each} {network.names(str(measure.each))[at[-1]]}")
    return verdict(
        passed=bool(holds.all()),
        found=float(left[at]),
        wanted=float(right[at]),
        note=", ".join(notes) or None,
    )
