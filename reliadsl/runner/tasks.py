"""One analysis with all that it needs, so that any process can run it without the study's files."""

from __future__ import annotations

import hashlib
import time
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from pydantic import BaseModel

from reliadsl._version import __version__
from reliadsl.control import Control
from reliadsl.diagnostics import error
from reliadsl.engines.context import Context, Unanswered
from reliadsl.ir.analyses.base import Analysis
from reliadsl.ir.formula import Measure, measures
from reliadsl.ir.results.base import Result
from reliadsl.ir.study import Program
from reliadsl.workers import Workers


@dataclass(eq=False)
class Task:
    analysis: Analysis
    target: Any
    needs: dict[str, Task]
    label: str
    wanted: set[Measure] = field(default_factory=set)
    """What expectations and later analyses will read from its result."""
    years: set[int | None] = field(default_factory=set)
    """The years for which later analyses will ask for the network that it leaves."""
    result: Result | None = None
    failure: Exception | None = None

    @property
    def depth(self) -> int:
        return 1 + max((each.depth for each in self.needs.values()), default=0)

    def job(self) -> Job:
        """Raises `Unanswered` if something that it needs is missing."""
        results = {name: each.result for name, each in self.needs.items() if each.result is not None}
        for name in self.needs.keys() - results.keys():
            raise Unanswered(f"`{name}` was not run")
        target = self.target
        for earlier in self.analysis.after:
            if not results[earlier].answered:
                raise Unanswered(f"`{earlier}` found no plan")
            if self.analysis.on == "network":
                target = results[earlier]._leave(getattr(self.analysis, "year", None))
        return Job(self.analysis, target, results, self.label)


@dataclass(frozen=True)
class Job:
    analysis: Analysis
    target: Any
    results: dict[str, Result]
    label: str

    def context(self, control: Control, workers: Workers) -> Context:
        return Context(self.target, control.about(self.label), self.results, workers)

    def attach(self, result: Result) -> Result:
        result._check, result._target = partial(_check, self.analysis, self.target), self.target
        return result


def run_job(workers: Workers, control: Control, job: Job) -> Result | Unanswered:
    context = job.context(control, workers)
    context.control.report(job.analysis.kind)
    engine = import_module(job.analysis.engine)
    started = time.perf_counter()
    try:
        result: Result = engine.run(job.analysis, context)
    except Unanswered as reason:
        return reason
    return job.attach(result.model_copy(update={"seconds": time.perf_counter() - started}))


def _check(analysis: Analysis, target: Any, measure: Measure) -> None:
    for objection in analysis.objections_to(measure.but(analysis=analysis.name), target):
        if objection.severity == "error":
            raise error(objection.message, hint=objection.hint)


class Tasks:
    """The tasks of a study. An analysis that no swept value touches is one task for all the runs."""

    def __init__(self, seed: int | None) -> None:
        self._seed = seed
        self.all: dict[Any, Task] = {}
        self._digests: dict[int, str] = {}

    def add(self, program: Program, name: str, label: str) -> Task:
        analysis = program.analyses[name]
        needs = {each: self.add(program, each, each) for each in analysis.needs()}
        identity = id(analysis), tuple(map(id, needs.values()))
        if identity not in self.all:
            if self._seed is not None and hasattr(analysis, "seed"):
                analysis = analysis.model_copy(update={"seed": self._seed})
            self.all[identity] = Task(analysis, program.target_of(analysis), needs, label)
            for measure in (m for each in analysis.formulas() for m in measures(each) if m.analysis):
                needs[str(measure.analysis)].wanted.add(measure.but(analysis=None))
            for earlier in analysis.after if analysis.on == "network" else ():
                needs[earlier].years.add(getattr(analysis, "year", None))
        return self.all[identity]

    def key(self, task: Task) -> str:
        """A digest of all that the result depends on. Where in a file an entry stands is not part of it."""
        if id(task) not in self._digests:
            parts = (
                __version__,
                task.analysis,
                self._digest(task.target),
                [self.key(each) for each in task.needs.values()],
            )
            self._digests[id(task)] = _digest_of(parts)
        return self._digests[id(task)]

    def _digest(self, target: Any) -> str:
        if id(target) not in self._digests:
            self._digests[id(target)] = _digest_of(target)
        return self._digests[id(target)]


def _digest_of(value: Any) -> str:
    digest, pending = hashlib.sha256(), [value]
    while pending:
        value = pending.pop()
        if isinstance(value, BaseModel):
            pending += [pair for pair in value if pair[0] != "place"]
        elif isinstance(value, dict):
            pending += value.items()
        elif isinstance(value, tuple | list):
            pending += value
        elif isinstance(value, np.ndarray):
            digest.update(repr(value.tolist()).encode() if value.dtype == object else value.tobytes())
        elif hasattr(value, "hash_rows"):
            pending += [value.columns, value.hash_rows().to_numpy()]
        else:
            digest.update(repr(value).encode())
        digest.update(f"|{type(value).__name__}{len(pending)}|".encode())
    return digest.hexdigest()
