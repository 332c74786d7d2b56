"""Calls each analysis's engine, after the analyses that it reads."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import Any

from reliadsl.control import Control
from reliadsl.diagnostics import error, suggest
from reliadsl.engines.context import Context
from reliadsl.ir.analysis import Analysis
from reliadsl.ir.formula import Measure
from reliadsl.ir.network import Network
from reliadsl.ir.results import Result
from reliadsl.ir.study import Program


class Unanswered(Exception):
    """A measure was read from an analysis that found no plan."""


def read(results: dict[str, Result], measure: Measure) -> Any:
    value = results[str(measure.analysis)]._read(measure.but(analysis=None))
    if value is None:
        raise Unanswered(f"`{measure.analysis}` has no `{measure.name}`")
    return value


def selected(program: Program, only: Iterable[str] | None) -> list[str]:
    """These analyses and all that they need, in running order."""
    wanted = set(program.analyses if only is None else only)
    for name in sorted(wanted - program.analyses.keys()):
        raise error(
            f"there is no analysis `{name}`", hint=suggest(name, program.analyses, "this study has none")
        )
    for name in reversed(program.analyses):
        if name in wanted:
            wanted.update(program.analyses[name].needs())
    return [name for name in program.analyses if name in wanted]


def context_for(program: Program, name: str, results: dict[str, Result], control: Control) -> Context:
    return Context(
        program.networks[program.analyses[name].target], control.about(name), partial(read, results)
    )


def run_analyses(
    program: Program, names: list[str], control: Control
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
        context = context_for(program, name, results, control)
        context.control.report(analysis.kind)
        engine = import_module(analysis.engine)
        started = time.perf_counter()
        try:
            result = engine.run(analysis, context)
        except Unanswered as reason:
            skipped[name] = str(reason)
            continue
        results[name] = result.model_copy(update={"seconds": time.perf_counter() - started})
        results[name]._check = partial(_check, analysis, context.network)
    return results, skipped


def _check(analysis: Analysis, network: Network, measure: Measure) -> None:
    for objection in analysis.objections_to(measure, network):
        if objection.severity == "error":
            raise error(objection.message, hint=objection.hint)
