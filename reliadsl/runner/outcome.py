"""Everything that a run of a study gives."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from reliadsl.ir.results.base import Result, Verdict, plain

FORMAT = 1


class Results(Mapping[str, Any]):
    """Each analysis's result, by name."""

    def __init__(
        self, analyses: dict[str, Result], expectations: tuple[Verdict, ...], skipped: dict[str, str]
    ) -> None:
        self.analyses = analyses
        self.expectations = expectations
        self.skipped = skipped
        """Why each analysis that should have run did not."""

    def __getitem__(self, name: str) -> Any:
        return self.analyses[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.analyses)

    def __len__(self) -> int:
        return len(self.analyses)

    def __repr__(self) -> str:
        return f"Results({', '.join(f'{name}: {result.kind}' for name, result in self.analyses.items())})"

    @property
    def ok(self) -> bool:
        """Whether every analysis has an answer and no expectation failed."""
        answered = all(result.answered for result in self.analyses.values())
        return answered and not self.skipped and not any(each.passed is False for each in self.expectations)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "analyses": {name: result.to_dict() for name, result in self.analyses.items()},
            "expectations": plain(self.expectations),
            "skipped": self.skipped,
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)
