"""Parses a source, reporting each syntax error and carrying on after it."""

from __future__ import annotations

import sys
import threading
from functools import cache

from lark import Lark, UnexpectedInput
from platformdirs import user_cache_path

from reliadsl._version import __version__
from reliadsl.diagnostics import Log, Source, Span, reported
from reliadsl.files import bundled
from reliadsl.syntax import tree
from reliadsl.syntax.builder import TreeBuilder
from reliadsl.syntax.layout import Layout
from reliadsl.syntax.mistakes import explain
from reliadsl.syntax.recovery import Failure, mask

MAX_SYNTAX_ERRORS = 100
_in_use = threading.Lock()


def parse(source: Source, log: Log) -> list[tree.Entry]:
    """The entries of a file. One with a syntax error comes back as `Broken`."""
    text = source.text
    with _in_use:
        parser, builder, layout = _parser()
        builder.source = source
        for _ in range(MAX_SYNTAX_ERRORS):
            try:
                entries: list[tree.Entry] = parser.parse(text)  # type: ignore[assignment]
                return entries
            except UnexpectedInput as cause:
                failure = Failure.of(cause, text, layout)
            mistake = explain(failure)
            log.error(mistake.message, Span(source, mistake.start, mistake.end), mistake.hint)
            repaired = mask(failure, mistake.start)
            if repaired == text:
                raise reported()
            text = repaired
    log.error(f"`{source.name}` has too many syntax errors to go on", hint="is it a `.rel` study?")
    raise reported()


@cache
def _parser() -> tuple[Lark, TreeBuilder, Layout]:
    builder, layout = TreeBuilder(), Layout()
    grammar = (bundled("grammar") / "reliadsl.lark").read_text(encoding="utf-8")

    def build(cache_file: str | bool) -> Lark:
        return Lark(grammar, parser="lalr", transformer=builder, postlex=layout, cache=cache_file)

    try:
        folder = user_cache_path("reliadsl", appauthor=False, ensure_exists=True)
        parser = build(str(folder / f"parser-{__version__}-{sys.implementation.cache_tag}"))
    except OSError:
        parser = build(False)
    return parser, builder, layout
