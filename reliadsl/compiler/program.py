"""Compiles a whole study, collecting every error on the way."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from reliadsl.compiler import goals
from reliadsl.compiler.analyses import build_analysis, check_measures
from reliadsl.compiler.binding import bind
from reliadsl.compiler.catalog import build_device, build_equipment
from reliadsl.compiler.constructors import call_constructor
from reliadsl.compiler.expressions import build_let
from reliadsl.compiler.loading import Loader, override
from reliadsl.compiler.networks import build_network
from reliadsl.compiler.scope import Compilation, Scope
from reliadsl.diagnostics import Diagnostic, Log, Source, StudyError
from reliadsl.ir.analyses.base import Analysis
from reliadsl.ir.formula import Expectation
from reliadsl.ir.schema import constructors
from reliadsl.ir.study import ANALYSES, SCHEMAS, Program
from reliadsl.syntax import tree

_BUILDERS: dict[str, Any] = {
    "let": build_let,
    "equipment": build_equipment,
    "device": build_device,
    "network": build_network,
    "fleet": lambda definition: import_module("reliadsl.compiler.fleets").build_fleet(definition),
    "log": lambda definition: import_module("reliadsl.compiler.logs").build_log(definition),
    "analysis": build_analysis,
}
_FUNCTIONS: dict[str, Any] = {
    name: partial(call_constructor, model) for name, model in constructors(*SCHEMAS.values()).items()
}


class CompiledStudy(NamedTuple):
    program: Program
    warnings: tuple[Diagnostic, ...]
    inputs: tuple[Path, ...]


def compile_study(path: Path, source: Source, settings: Mapping[str, object]) -> CompiledStudy:
    """Raises `StudyError` with every diagnostic if any is an error."""
    compilation = Compilation(Log(), _BUILDERS, _FUNCTIONS)
    log = compilation.log
    expectations: list[Expectation] = []
    with log.attempt():
        scope = Loader(compilation).load(path, source)
        override(scope, settings)
        _build_all(scope)
        for entry in scope.entries:
            if isinstance(entry, tree.Expect):
                with log.attempt():
                    expectations.append(goals.expectation(entry, scope))
                    check_measures(expectations[-1].condition, scope, None)
    if log.failures:
        raise StudyError(log.diagnostics())
    return CompiledStudy(_program(scope, expectations), tuple(log.diagnostics()), tuple(compilation.inputs))


def _build_all(main: Scope) -> None:
    """A used file's networks are built only if they are needed, and its analyses never."""
    for scope in reversed(list(main.visible())):
        for kind, entries in scope.defaults.items():
            if kind != "log":  # Its attributes are columns of a table that only a `log` names.
                bind(SCHEMAS[kind], entries, scope, kind, ANALYSES[kind].clauses if kind in ANALYSES else ())
        for definition in scope.own.values():
            if scope is main or definition.space in ("let", "equipment", "device"):
                try:
                    with scope.log.attempt():
                        definition.value()
                except RecursionError:
                    message = f"`{definition.name}` rests on too long a chain of later declarations"
                    scope.log.error(message, definition.node.name.span, "declare each thing before its uses")


def _program(scope: Scope, expectations: list[Expectation]) -> Program:
    def values(space: str) -> dict[str, Any]:
        found = {}
        for name in scope.names(space):
            with suppress(StudyError):  # A name that two libraries declare and the study never uses.
                if definition := scope.find(space, name):
                    found[name] = definition.value()
        return found

    own = {key: definition.value() for key, definition in scope.own.items()}
    compiled = {name: value for (space, name), value in own.items() if space == "analysis"}
    targets: dict[str, dict[str, Any]] = {"network": {}, "fleet": {}, "log": {}}
    for (space, name), value in own.items():
        if space in targets:
            targets[space][name] = value.network if space == "network" else value
    for analysis, target in compiled.values():
        if not analysis.after:
            targets[analysis.on][analysis.target] = target.value
    ordered: dict[str, Analysis] = {}

    def add(name: str) -> None:
        if name not in ordered:
            for needed in compiled[name].analysis.needs():
                add(needed)
            ordered[name] = compiled[name].analysis

    for name in compiled:
        add(name)
    return Program(
        equipment=values("equipment"),
        devices=values("device"),
        networks=targets["network"],
        fleets=targets["fleet"],
        logs=targets["log"],
        analyses=ordered,
        expectations=tuple(expectations),
    )
