"""The dynamic programme for horizons with too many schedules to list."""

from __future__ import annotations

import numpy as np

from reliadsl.engines.maintenance.choices import Choices
from reliadsl.ir.schema import Floats, Ints
from reliadsl.kernels import kernel


class Envelopes:
    """For each year and asset, only the lines that are least for some rate that the asset can have."""

    def __init__(self, choices: Choices, per_rate: Floats, per_level: Floats) -> None:
        size = len(choices)
        low, high = choices.rate_range
        lines = (np.arange(size + 1), np.zeros(size), np.zeros(size))
        self._lines = {choices.years - 1: lines}
        for year in range(choices.years - 1, 0, -1):
            starts = np.zeros(size + 1, np.int64)
            level, slope = np.empty((2, choices.levels * len(lines[1])))
            prices = per_rate[year].copy(), per_level[year].copy()
            moves = choices.multiplier, choices.reset
            _step_back(
                *lines,
                *prices,
                *moves,
                low[year - 1],
                high[year - 1],
                starts,
                level,
                slope,
                np.zeros(choices.levels, np.int64),
            )
            lines = self._lines[year - 1] = starts, level[: starts[-1]].copy(), slope[: starts[-1]].copy()

    def after(self, year: int, assets: Ints | None, rate: Floats) -> Floats:
        starts, level, slope = self._lines[year]
        counts = np.diff(starts)
        if assets is not None:
            counts, first = counts[assets], starts[assets]
            starts = np.concatenate([[0], np.cumsum(counts)])
            which = np.repeat(first - starts[:-1], counts) + np.arange(starts[-1])
            level, slope = level[which], slope[which]
        found: Floats = np.minimum.reduceat(
            level + slope * np.repeat(rate, counts, axis=1), starts[:-1], axis=1
        )
        return found


@kernel(lambda starts, level, slope, per_rate, per_level, *_: 4 * len(level) * len(per_level))
def _step_back(
    starts: Ints,
    level: Floats,
    slope: Floats,
    per_rate: Floats,
    per_level: Floats,
    multiplier: Floats,
    reset: Floats,
    low: Floats,
    high: Floats,
    new_starts: Ints,
    new_level: Floats,
    new_slope: Floats,
    cursor: Ints,
) -> None:
    """Merge the lines of each level, steepest first, keeping their lower envelope on [low, high]."""
    end = 0
    for asset in range(len(per_rate)):
        first, last = end, starts[asset + 1]
        for k in range(len(cursor)):
            cursor[k] = starts[asset] if per_level[k, asset] < np.inf else last
        while True:
            pick, b = -1, 0.0
            for k in range(len(cursor)):
                if cursor[k] < last:
                    steepness = (slope[cursor[k]] + per_rate[asset]) * multiplier[k, asset]
                    if pick < 0 or steepness > b:
                        pick, b = k, steepness
            if pick < 0:
                break
            line = cursor[pick]
            cursor[pick] += 1
            a = per_level[pick, asset] + level[line] + (slope[line] + per_rate[asset]) * reset[pick, asset]
            if end > first and a + b * high[asset] >= new_level[end - 1] + new_slope[end - 1] * high[asset]:
                continue
            while end > first:
                since = low[asset]  # Where the last line kept becomes the least.
                if end > first + 1:
                    since = (new_level[end - 1] - new_level[end - 2]) / (
                        new_slope[end - 2] - new_slope[end - 1]
                    )
                if b < new_slope[end - 1] and a + b * since > new_level[end - 1] + new_slope[end - 1] * since:
                    break
                end -= 1
            new_level[end], new_slope[end] = a, b
            end += 1
        new_starts[asset + 1] = end
