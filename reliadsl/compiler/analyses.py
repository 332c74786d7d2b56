"""Compiles any analysis from its IR model."""

from __future__ import annotations

from typing import Any, NamedTuple

from reliadsl.compiler import goals
from reliadsl.compiler.binding import Stated, bind, construct, object_to
from reliadsl.compiler.blocks import head, linked
from reliadsl.compiler.scope import Definition, Scope
from reliadsl.diagnostics import error, reported
from reliadsl.ir.analysis import Analysis, Optimizing
from reliadsl.ir.formula import OF_THE_SOLVE, Formula, measures
from reliadsl.ir.network import Network
from reliadsl.ir.study import ANALYSES
from reliadsl.syntax import tree

_GOALS = ("minimize", "maximize", "require")


class Compiled(NamedTuple):
    analysis: Analysis
    network: Network


def build_analysis(definition: Definition) -> Compiled:
    scope, node, log = definition.scope, definition.node, definition.scope.log
    verb = node.word.text
    model = ANALYSES[verb]
    nested = _GOALS if issubclass(model, Optimizing) else ()
    defaults = scope.defaults.get(verb, [])
    stated = bind(model, node.body, scope, verb, nested).over(bind(model, defaults, scope, verb, nested))
    failures = log.failures
    fixed = _goals(node.body, defaults, scope) if nested else {}
    (target,) = linked(node, "on", required=True)
    network = None
    with log.attempt():
        network = scope.resolve("network", target.text, target.span).network
    analysis = construct(
        model, stated, verb, head(node), log, name=definition.name, kind=verb, target=target.text, **fixed
    )
    if network is None:
        raise reported()
    object_to(analysis.objections_on(network), stated, head(node), log)
    for formula in analysis.formulas():
        check_measures(formula, scope, Compiled(analysis, network))
    if log.failures > failures:
        raise reported()
    return Compiled(analysis, network)


def _goals(body: list[tree.Entry], defaults: list[tree.Entry], scope: Scope) -> dict[str, Any]:
    """A default's requirements add to the analysis's own; its objective yields to one."""
    found: dict[str, Any] = {"requirements": ()}
    own, shared = (
        [each for each in entries if isinstance(each, tree.Objective)] for entries in (body, defaults)
    )
    for position, entry in enumerate(own or shared):
        with scope.log.attempt():
            if position:
                raise error("an analysis has one objective", entry.span, "turn this one into a `require`")
            found["objective"] = goals.objective(entry, scope)
    for requirement in (each for each in [*defaults, *body] if isinstance(each, tree.Require)):
        with scope.log.attempt():
            found["requirements"] += tuple(goals.requirements(requirement, scope))
    return found


def check_measures(formula: Formula, scope: Scope, within: Compiled | None) -> None:
    """Every measure must be one that its analysis has, filtered by names that its network has."""
    members = set()
    for measure in measures(formula):
        span = scope.compilation.measure_spans[measure]
        with scope.log.attempt():
            if measure.analysis is not None:
                analysis, network = scope.resolve("analysis", measure.analysis, span)
            elif within is None:
                example = next(iter(scope.names("analysis")), "NAME")
                raise error(
                    f"whose `{span.text}` is this?", span, f"name its analysis: `{example}.{measure.name}`"
                )
            elif measure.name in OF_THE_SOLVE:
                raise error(f"`{measure.name}` is known only after the solve", span, "test it with `expect`")
            else:
                analysis, network = within
            object_to(analysis.objections_to(measure, network), Stated(), span, scope.log)
            if measure.each:
                members.add(tuple(network.names(measure.each)))
                if within is not None:
                    members.add(tuple(within.network.names(measure.each)))
                if len(members) > 1:
                    hint = "every `each` in one entry must run over the same feeders or loads, laid out alike"
                    raise error("this `each` does not match the rest of the entry", span, hint)
