"""Measures in expressions: `saifi`, `ens(load = LP1)`, `plan.cost`, `best(saifi)`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from reliadsl import units
from reliadsl.compiler.scope import Scope
from reliadsl.compiler.values import Located, Quantity, Value, Word, as_id, shown
from reliadsl.diagnostics import Span, error, suggest
from reliadsl.ir.formula import ALIASES, FILTERS, MEASURES, Measure
from reliadsl.syntax import tree

NAMES = (*MEASURES, *ALIASES)


def bare(name: str, span: Span, scope: Scope, **stated: Any) -> Quantity:
    if name in ("fic", "dic") and "load" not in stated and stated.get("each") != "load":
        hint = f"write `{name}(load = NAME)`, or `{name[0]}ec` for the system"
        raise error(f"`{name}` is a measure of one load", span, hint)
    return _quantity(Measure(name=ALIASES.get(name, name), **stated), span, scope)


def bare_names(scope: Scope) -> dict[str, Callable[[Span], Value]]:
    """For where a measure's name means the measure, even if a `let` has taken it."""
    return {name: partial(bare, name, scope=scope) for name in NAMES}


def _quantity(measure: Measure, span: Span, scope: Scope) -> Quantity:
    scope.compilation.measure_spans[measure] = span
    return Quantity(measure, units.parse_unit(MEASURES[measure.name].unit))


def called(node: tree.Call, scope: Scope, evaluate: Callable[[tree.Node], Located]) -> Quantity:
    name = node.name.text
    stated: dict[str, Any] = {}
    if node.owner is not None:
        if ("analysis", node.owner.text) not in scope.own:
            raise scope.unknown("analysis", node.owner.text, node.owner.span)
        stated["analysis"] = node.owner.text
    if name not in NAMES:
        raise error(f"there is no measure `{name}`", node.name.span, suggest(name, NAMES))
    if node.positional:
        raise error("a filter needs a name", node.positional[0].span, f"write it like `{name}(feeder = F1)`")
    seen = set()
    for argument in node.named:
        key = argument.word.text
        if key not in FILTERS:
            raise error(f"there is no filter `{key}`", argument.word.span, suggest(key, FILTERS))
        if key in seen:
            raise error(f"`{key}` is given twice", argument.word.span, "keep one")
        seen.add(key)
        value, span = evaluate(argument.value)
        if value != Word("each"):
            stated[key] = _year(value, span) if key == "year" else _id(key, value, span)
        elif key in ("feeder", "load") and "each" not in stated:
            stated["each"] = key
        elif key != "year" or node.owner is not None:
            raise error(
                f"`each` does not apply to `{key}` here", span, "use it on one of `feeder` and `load`"
            )
    return bare(name, node.span, scope, **stated)


def _year(value: Value, span: Span) -> int:
    number = value.value if isinstance(value, Quantity) and value.unit == units.PLAIN else None
    if isinstance(number, float) and number.is_integer():
        return int(number)
    raise error(f"`{shown(span)}` is not a year", span, "write a whole number, such as `year = 1`")


def _id(key: str, value: Value, span: Span) -> str:
    name = as_id(value)
    if name is None:
        raise error(
            f"`{key}` needs one name", span, "put it in quotes if it has more than letters and digits"
        )
    return name


def extreme(which: str, argument: Quantity, span: Span, scope: Scope) -> Quantity:
    measure = argument.value
    if not isinstance(measure, Measure) or measure.extreme:
        raise error(f"`{which}` takes one measure", span, f"write it like `{which}(saifi)`")
    return Quantity(_quantity(measure.but(extreme=which), span, scope).value, argument.unit)
