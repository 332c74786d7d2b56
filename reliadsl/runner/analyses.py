"""Calls each analysis's engine, after the analyses that it reads."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import Any

from reliadsl.control import Control
from reliadsl.diagnostics import error, suggest
from reliadsl.engines.context import Context, Unanswered
from reliadsl.ir.analyses.base import Analysis
from reliadsl.ir.formula import Measure
from reliadsl.ir.results.base import Result
from reliadsl.ir.study import Program
from reliadsl.workers import Workers


def selected(program: Program, only: Iterable[str] | None) -> list[str]:
    """These analyses and all that they need, in running order."""
    wanted = set(program.analyses if only is None else only)
    for name in sorted(wanted - program.analyses.keys()):
        hint = suggest(name, program.analyses, "this study has none")
        raise error(f"there is no analysis `{name}`", hint=hint)
    for name in reversed(program.analyses):
        if name in wanted:
            wanted.update(program.analyses[name].needs())
    return [name for name in program.analyses if name in wanted]


def context_for(
    program: Program, name: str, results: dict[str, Result], control: Control, workers: Workers
) -> Context:
    analysis = program.analyses[name]
    target = program.target_of(analysis)
    for earlier in analysis.after:
        if not results[earlier].answered:
            raise Unanswered(f"`{earlier}` found no plan")
        if analysis.on == "network":
            target = results[earlier]._leave(getattr(analysis, "year", None))
    return Context(target, control.about(name), {each: results[each] for each in analysis.needs()}, workers)


def run_analyses(
    program: Program, names: list[str], control: Control, workers: Workers
) -> tuple[dict[str, Result], dict[str, str]]:
    """The results, and for each analysis that could not be run, why."""
    results: dict[str, Result] = {}
    skipped: dict[str, str] = {}
    for name in names:
        analysis = program.analyses[name]
        lacking = [each for each in analysis.needs() if each in skipped]
        if control.interrupt.is_set() or lacking:
            skipped[name] = "interrupted" if control.interrupt.is_set() else f"`{lacking[0]}` was not run"
            continue
        try:
            results[name] = run_analysis(analysis, context_for(program, name, results, control, workers))
        except Unanswered as reason:
            skipped[name] = str(reason)
    return results, skipped


def run_analysis(analysis: Analysis, context: Context) -> Result:
    context.control.report(analysis.kind)
    engine = import_module(analysis.engine)
    started = time.perf_counter()
    result: Result = engine.run(analysis, context)
    result = result.model_copy(update={"seconds": time.perf_counter() - started})
    result._check = partial(_check, analysis, context.target)
    result._target = context.target
    return result


def _check(analysis: Analysis, target: Any, measure: Measure) -> None:
    for objection in analysis.objections_to(measure.but(analysis=analysis.name), target):
        if objection.severity == "error":
            raise error(objection.message, hint=objection.hint)
