"""Finished results, kept in the output folder so that a later run does only what is missing or changed.

An entry is JSON, never a pickle, so a folder from someone else cannot run code. Its name is a digest
of its inputs and of this version; one that cannot be read is computed again.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

from reliadsl.control import Control
from reliadsl.files import replacing
from reliadsl.ir.formula import Measure
from reliadsl.ir.results.base import Result
from reliadsl.runner.tasks import Job, Task, run_job
from reliadsl.workers import Workers

_TYPES = {
    str(each): each for each in (pl.String, pl.Int64, pl.Float64, pl.Boolean, pl.UInt32, pl.Int32, pl.Null)
}


class Store:
    def __init__(self, folder: Path, inputs: Iterable[Path]) -> None:
        self._folder, self._inputs = folder / "finished", tuple(inputs)
        with replacing(self._folder / "README.txt", self._inputs) as scratch:  # Fails now if it cannot write.
            scratch.write_text(
                "Finished results that reliadsl reuses. Delete this folder to compute all again.\n"
            )

    def save(self, key: str, task: Task, result: Result) -> None:
        """A result that an interrupt cut short is not finished."""
        if getattr(result, "stopped", None) == "interrupt":
            return
        entry = {
            "result": result,
            "read": {measure: result._read(measure) for measure in task.wanted},
            "left": {year: result._leave(year) for year in task.years if result.answered},
            "attachments": result.attachments(),
            "places": _places(task),
        }
        with replacing(self._folder / f"{key[:32]}.json", self._inputs) as scratch:
            scratch.write_text(json.dumps(_encode(entry)), encoding="utf-8")

    def load(self, key: str, task: Task, job: Job) -> Result | None:
        with suppress(
            OSError,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ImportError,
            pl.exceptions.PolarsError,
        ):
            entry = json.loads(
                (self._folder / f"{key[:32]}.json").read_text(encoding="utf-8"), object_hook=_decode
            )
            result = entry["result"]
            if getattr(result, "conflict", ()) and entry["places"] != _places(task):
                return None
            restored = _Restored(job, entry["read"], entry["left"], result)
            return job.attach(result._reading(restored.read, restored.leave))
        return None


def _places(task: Task) -> list[str]:
    return [each.place for each in getattr(task.analysis, "requirements", ())]


@dataclass
class _Restored:
    """Answers from what was stored, and runs the analysis again only for a question that was not."""

    job: Job
    known: dict[Measure, Any]
    left: dict[int | None, Any]
    result: Result

    @cached_property
    def _live(self) -> Any:
        return run_job(Workers(), Control(), self.job)

    def read(self, measure: Measure) -> Any:
        if measure in self.known:
            return self.known[measure]
        stated = getattr(self.result, measure.name, None)
        is_plain = measure == Measure(name=measure.name) and isinstance(stated, float | int)
        return stated if is_plain else self._live._read(measure)

    def leave(self, year: int | None) -> Any:
        return self.left[year] if year in self.left else self._live._leave(year)


def _encode(value: Any) -> Any:
    if isinstance(value, BaseModel):
        fields = {name: _encode(each) for name, each in value}
        return {
            "is": "model",
            "module": type(value).__module__,
            "name": type(value).__name__,
            "of": [*fields.items()],
        }
    if isinstance(value, pl.DataFrame):
        return {"is": "table", "of": [(each.name, str(each.dtype), each.to_list()) for each in value]}
    if isinstance(value, np.ndarray):
        return {"is": "array", "type": value.dtype.str, "of": value.tolist()}
    if isinstance(value, dict):
        return {"is": "map", "of": [(_encode(key), _encode(each)) for key, each in value.items()]}
    if isinstance(value, tuple):
        return {"is": "tuple", "of": [_encode(each) for each in value]}
    if isinstance(value, list):
        return value if all(type(each) is str for each in value) else [_encode(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: dict[str, Any]) -> Any:
    form, parts = value["is"], value["of"]
    if form == "model":
        if not value["module"].startswith("reliadsl.ir."):
            raise TypeError(value["module"])
        return getattr(import_module(value["module"]), value["name"]).model_validate(
            dict(parts), by_name=True
        )
    if form == "table":
        return pl.DataFrame([pl.Series(name, cells, _TYPES[kind]) for name, kind, cells in parts])
    if form == "array":
        return np.array(parts, dtype=value["type"])
    return dict(parts) if form == "map" else tuple(parts)
