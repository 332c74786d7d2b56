"""What an engine is given beside its analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from reliadsl.control import Control
from reliadsl.ir.formula import Measure
from reliadsl.ir.network import Network
from reliadsl.ir.results.base import Result
from reliadsl.workers import Workers


class Unanswered(Exception):
    """Something was asked of an analysis that found no plan."""


def read(results: Mapping[str, Result], measure: Measure) -> Any:
    value = results[str(measure.analysis)]._read(measure.but(analysis=None))
    if value is None:
        runs = enumerate(getattr(results[str(measure.analysis)], "runs", ()), start=1)
        failed = [str(number) for number, run in runs if not (run.result and run.result.answered)]
        where = f" in run {', '.join(failed[:8])}" if failed and "run" not in measure.filters else ""
        raise Unanswered(f"`{measure.analysis}` has no `{measure.name}`{where}")
    return value


@dataclass(frozen=True)
class Context:
    target: Any
    """The network, fleet or log. After another analysis, the network as that one leaves it."""
    control: Control
    results: Mapping[str, Result] = field(default_factory=dict)
    """Of the analyses that this one needs."""
    workers: Workers = field(default_factory=Workers)

    @property
    def network(self) -> Network:
        assert isinstance(self.target, Network)
        return self.target

    def earlier(self, measure: Measure) -> Any:
        """A measure of another analysis."""
        return read(self.results, measure)
