"""How a caller follows and stops an engine that neither prints nor handles signals."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Control:
    report: Callable[[str], None] = lambda message: None
    interrupt: threading.Event = field(default_factory=threading.Event)
    deadline: float = math.inf

    def __reduce__(self) -> tuple[type[Control], tuple[()]]:
        """It belongs to one process; a copy in another starts afresh."""
        return Control, ()

    def within(self, seconds: float) -> Control:
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def about(self, topic: str) -> Control:
        """The same control, with `topic` before each progress message."""
        return replace(self, report=lambda message: self.report(f"{topic}: {message}"))

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def stopped(self) -> bool:
        return self.interrupt.is_set() or self.remaining == 0

    @property
    def why_stopped(self) -> str | None:
        """As a result's `stopped` gives it."""
        return "interrupt" if self.interrupt.is_set() else "time_limit" if self.stopped else None
