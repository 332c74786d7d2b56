"""A text as the editor holds it and as the compiler reads it, and positions in each."""

from __future__ import annotations

import os
import unicodedata
from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from lsprotocol import types
from pygls.workspace import PositionCodec

from reliadsl.diagnostics import Source, StudyError
from reliadsl.files import text_source
from reliadsl.syntax.rewriting import LINE_END, MARK, as_stored

_MOST_BYTES_REREAD = 1 << 23
"""In a larger table, a letter stored apart from its accent may shift a column, but never a line."""


class Document:
    """The editor counts code units of the text as typed; the compiler, characters of the composed text."""

    def __init__(self, path: Path, text: str, codec: PositionCodec) -> None:
        self.path, self.text, self._codec = path, text, codec
        self._lines = LINE_END.split(" " + text[1:] if text.startswith(MARK) else text)
        self._mark = codec.client_num_units(MARK) - 1 if text.startswith(MARK) else 0
        self.source = text_source(os.path.normpath(path), "\n".join(self._lines))
        self._starts = [0, *accumulate(len(line) + 1 for line in self.source.text.split("\n")[:-1])]

    def offset(self, position: types.Position) -> int:
        """A position past the end of its line, or of the text, means that end."""
        if position.line >= len(self._starts):
            return len(self.source.text)
        line, units = self._lines[position.line], position.character - self._mark * (position.line == 0)
        typed = bisect_right(list(accumulate(map(self._codec.client_num_units, line))), units)
        return min(self._starts[position.line] + _composed_length(line[:typed]), len(self.source.text))

    def position(self, offset: int) -> types.Position:
        number = bisect_right(self._starts, offset) - 1
        line, column = self._lines[number], offset - self._starts[number]
        if not unicodedata.is_normalized("NFC", line):
            column = bisect_right(range(len(line)), column, key=lambda at: _composed_length(line[: at + 1]))
        return types.Position(
            number, self._codec.client_num_units(line[:column]) + self._mark * (number == 0)
        )

    def range(self, start: int, end: int) -> types.Range:
        return types.Range(self.position(start), self.position(end))

    @property
    def whole(self) -> types.Range:
        last = LINE_END.split(self.text)[-1]
        end = types.Position(len(self._lines) - 1, self._codec.client_num_units(last))
        return types.Range(types.Position(0, 0), end)

    def other(self, path: Path, source: Source) -> Document:
        """A file that the compiler has read, as the editor would show it."""
        text = source.text
        with suppress(StudyError, OSError):
            if path.stat().st_size <= _MOST_BYTES_REREAD:
                text = as_stored(path, source)[0].removeprefix(MARK).replace("\r\r\n", "\n")
        return Document(path, text, self._codec)


def _composed_length(text: str) -> int:
    return len(unicodedata.normalize("NFC", text))
