"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import io
import sys

from reliadsl.cli.commands import app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A console may lack a name's letters.
    app(prog_name="reliadsl")
