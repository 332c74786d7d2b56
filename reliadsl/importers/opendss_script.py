"""Feeds a script to OpenDSS a line at a time.

Following `Redirect` and `Compile` here lets a script from Windows run anywhere, whatever its encoding and
the case of its file names, and puts each error at its line.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from reliadsl.diagnostics import Span, error
from reliadsl.files import MAX_TABLE_BYTES, read_source

_NAMES_A_FILE = re.compile(
    r"""\s*(redirect|compile|buscoords|latlongcoords)\s+(?:file\s*=\s*)?"""
    r"""(?:"([^"]*)"|'([^']*)'|\(([^)]*)\)|\[([^]]*)\]|\{([^}]*)\}|([^\s!,]+))""",
    re.IGNORECASE,
)
# A power flow could only trip devices out of their normal state, or fail to settle.
_SKIPPED = re.compile(
    r"\s*(solve|relcalc|interpolate|show|plot|export|save|dump|visualize|fileedit|help)(\s|!|$)",
    re.IGNORECASE,
)
_DEEPEST = 50


class Script:
    def __init__(self, dss: Any) -> None:
        self._failure = dss.DSSException
        self.engine = engine = dss.DSS.NewContext()
        engine.AllowEditor = engine.AllowDOScmd = engine.AllowForms = engine.AllowChangeDir = False
        self._folder = Path()

    def _enter(self, folder: Path) -> None:
        self._folder = folder
        self.engine.DataPath = str(folder.resolve())

    def run(self, path: Path, asked_at: Span | None = None, depth: int = 0) -> None:
        if depth > _DEEPEST:
            raise error(
                f"scripts call one another more than {_DEEPEST} deep", asked_at, "does one call itself?"
            )
        source = read_source(path, asked_at, MAX_TABLE_BYTES)
        self._enter(path.parent)
        in_comment = False
        for match in re.finditer(r"^.*\S.*$", source.text, re.MULTILINE):
            line = match[0]
            if in_comment or line.startswith("/*"):
                in_comment = "*/" not in line
            elif not _SKIPPED.match(line):
                self._line(line, Span(source, *match.span()), depth)

    def _line(self, line: str, span: Span, depth: int) -> None:
        named, commands = _NAMES_A_FILE.match(line), [line]
        # A name with one of OpenDSS's variables in it is left to OpenDSS.
        if named and "@" not in (name := named[named.lastindex or 0].strip()):
            verb, folder = named[1].lower(), self._folder
            path = _find(folder, name)
            if verb in ("redirect", "compile"):
                with_suffix = _find(folder, name + ".dss")
                self.run(
                    with_suffix if with_suffix.is_file() and not path.is_file() else path, span, depth + 1
                )
                if verb == "redirect":
                    self._enter(folder)
                return
            commands = ["MakeBusList", f'{verb} "{path.resolve()}"']
        try:
            for command in commands:
                self.engine.Text.Command = command
        except self._failure as fault:
            message = f"OpenDSS refuses this line: {' '.join(str(fault).split())}"
            raise error(message, span, "correct the script, and check that it runs in OpenDSS") from None


def _find(folder: Path, written: str) -> Path:
    """The path as Windows would find it, with either slash and in any case."""
    path = folder
    for part in Path(written.replace("\\", "/")).parts:
        try:
            alike = (
                []
                if (path / part).exists()
                else [e for e in path.iterdir() if e.name.lower() == part.lower()]
            )
        except OSError:
            alike = []
        path = alike[0] if len(alike) == 1 else path / part
    return path
