"""Spreads independent pieces of one analysis, such as Monte Carlo batches, over cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Threads, which suit compiled kernels and solvers that release the interpreter lock."""

    jobs: int = field(default_factory=cores)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Results in order. The function and its items must pickle, and share no state that changes.

        How work is cut into items must not depend on `jobs`, or results would.
        """
        if self.jobs == 1:
            return [function(item) for item in items]
        with ThreadPoolExecutor(self.jobs) as pool:
            return list(pool.map(function, items))
