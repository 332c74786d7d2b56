"""Reads a study and the files that it uses, and sorts their entries into scopes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from reliadsl.compiler.blocks import collect_defaults, misplaced
from reliadsl.compiler.scope import Compilation, Definition, Scope
from reliadsl.diagnostics import Source, Span, error, reported, suggest
from reliadsl.files import bundled, read_source, text_source
from reliadsl.ir.study import ANALYSES, SCHEMAS
from reliadsl.syntax import tree
from reliadsl.syntax.parser import parse
from reliadsl.units import UNITS

SPACES = {"equipment": "equipment", "device": "device", "network": "network", "feeder": "network"}
SPACES |= {kind: kind for kind in ("fleet", "log") if kind in SCHEMAS} | dict.fromkeys(ANALYSES, "analysis")
MAX_USE_DEPTH = 50


def relative_path(scope: Scope, written: str) -> Path:
    """A path in a study, with either kind of slash, so that studies move between systems."""
    return scope.path.parent / written.replace("\\", "/")


class Loader:
    def __init__(self, compilation: Compilation) -> None:
        self._compilation = compilation
        self._loaded: dict[Path, Scope] = {}
        self._open: list[Scope] = []

    def load(self, path: Path, source: Source) -> Scope:
        scope = self._loaded[path.resolve()] = Scope(self._compilation, path, source)
        self._compilation.inputs.append(path)
        scope.incomplete = True
        scope.entries = parse(source, scope.log)
        scope.incomplete = False
        scope.defaults = collect_defaults(scope.entries, SCHEMAS, scope)
        self._open.append(scope)
        for entry in scope.entries:
            with scope.log.attempt():
                self._enter(entry, scope)
        self._open.pop()
        return scope

    def _enter(self, entry: tree.Entry, scope: Scope) -> None:
        if isinstance(entry, tree.Use):
            before, scope.incomplete = scope.incomplete, True
            scope.used.append(self._use(entry, scope))
            scope.incomplete = before
        elif isinstance(entry, tree.Let):
            _define("let", entry, scope)
            if entry.name.text in UNITS:
                raise error(f"`{entry.name.text}` is a unit", entry.name.span, "give the `let` another name")
        elif isinstance(entry, tree.Declaration) and entry.word.text in SPACES:
            _define(SPACES[entry.word.text], entry, scope)
        elif not isinstance(entry, tree.Default | tree.Expect) and not (
            isinstance(entry, tree.Unnamed) and entry.word.text == "report"
        ):
            scope.doubt(entry.span)
            scope.incomplete |= isinstance(entry, tree.Broken) and entry.span.text.startswith("use")
            raise misplaced(
                entry, "at the top of a file", ["use", "let", "default", *SPACES, "expect", "report"]
            )

    def _use(self, entry: tree.Use, scope: Scope) -> Scope:
        span = entry.target.span
        if isinstance(entry.target, tree.String):
            path = relative_path(scope, entry.target.text)
            source = read_source(path, span)
        else:
            path = _library(entry.target.text, span)
            source = Source(entry.target.text, read_source(path, span).text)
        known = self._loaded.get(path.resolve())
        if known in self._open:
            cycle = [each.source.name for each in self._open[self._open.index(known) :]]
            hint = f"move what they share to a third file; the circle is {' -> '.join([*cycle, cycle[0]])}"
            raise error(f"`{source.name}` ends up using itself", span, hint)
        if len(self._open) >= MAX_USE_DEPTH:
            raise error(f"files use one another more than {MAX_USE_DEPTH} deep", span, "merge some of them")
        return known or self.load(path, source)


def _library(name: str, span: Span) -> Path:
    libraries = {f"std.{path.stem}": path for path in sorted(bundled("stdlib").glob("*.rel"))}
    if name not in libraries:
        hint = f'a file goes in quotes: `use "{name}"`' if name.endswith(".rel") else suggest(name, libraries)
        raise error(f"there is no library `{name}`", span, hint)
    return libraries[name]


def _define(space: str, node: tree.Let | tree.Declaration, scope: Scope) -> None:
    first = scope.own.setdefault((space, node.name.text), Definition(space, node, scope))
    if first.node is not node:
        hint = f"it is first declared at {first.node.span.place}; rename one"
        raise error(f"{space} `{node.name.text}` is declared twice", node.name.span, hint)


def override(scope: Scope, settings: Mapping[str, object]) -> None:
    """Replace the values of `let`s, as `--set` asks."""
    for name, value in settings.items():
        with scope.log.attempt():
            definition = scope.find("let", name)
            if definition is None:
                hint = suggest(name, scope.names("let"), "only a `let` can be set, and this study has none")
                raise (
                    reported()
                    if scope.is_doubtful(name)
                    else error(f"there is no `let {name}` to set", hint=hint)
                )
            old = definition.node.value
            text = str(value).lower() if isinstance(value, bool) else str(value).strip()
            if isinstance(old, tree.String) and not text.startswith('"'):
                text = '"' + text.replace('"', '""') + '"'  # The shell has taken its quotes.
            entries = parse(text_source("--set", f"let {name} = {text}"), scope.log)
            if any(isinstance(entry, tree.Broken) for entry in entries):
                raise reported()
            if len(entries) != 1 or not isinstance(entries[0], tree.Let):
                raise error(f"`{text}` is more than one value", entries[-1].span, "give each its own `--set`")
            new = definition.node = entries[0]
            in_percent = isinstance(old, tree.Number) and old.unit == "%"
            if in_percent and re.fullmatch(r"\d+(\.\d*)?", text) and float(text) > 1:
                message = f"`{name}` is a percentage, so {text} means {float(text) * 100:g} %"
                scope.log.warn(message, new.value.span, f'write `--set {name}="{text} %"`')
