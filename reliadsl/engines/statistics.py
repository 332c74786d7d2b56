"""Standard errors of what a Monte Carlo run estimates."""

from __future__ import annotations

from typing import Any

import numpy as np

Z95 = 1.959964
"""Standard errors on each side of a 95 % interval."""


def mean_error(total: Any, squares: Any, samples: Any) -> Any:
    """From the sum of the samples and of their squares. A spread that is only rounding counts as none."""
    spread = squares - total * total / samples
    return np.sqrt(np.where(spread > 1e-11 * squares, spread, 0.0) / (samples * np.maximum(samples - 1, 1)))


def chance_error(seen: Any, samples: Any) -> Any:
    """With Laplace's (k + 1) / (n + 2) for the chance, so that an event never seen has an error too."""
    chance = (seen + 1) / (samples + 2)
    return np.sqrt(chance * (1 - chance) / samples)


def unseen_below(samples: int) -> float:
    """What the chance of an event that was never seen is below, at 95 % confidence: about 3 / n."""
    return 1 - 0.05 ** (1 / samples)
