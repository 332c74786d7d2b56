"""Formats files in place, each in the encoding and with the line ends that it had."""

from __future__ import annotations

import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from reliadsl.diagnostics import Source, error
from reliadsl.files import read_source, replacing, text_source
from reliadsl.syntax.formatter import format_source

MARK = "\ufeff"
LINE_END = re.compile(r"\r\n|\r|\n")
_ENCODINGS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


def studies_in(path: Path) -> Iterator[Path]:
    """The path itself, or every `.rel` file under it that is not hidden."""
    if not os.path.isdir(path):
        yield path
        return

    def refuse(cause: OSError) -> None:
        raise error(f"cannot read `{cause.filename}`: {cause.strerror}", hint="check its permissions")

    for folder, folders, names in os.walk(path, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith(".rel") and not name.startswith("."):
                yield Path(folder, name)


def as_stored(path: Path, source: Source) -> tuple[str, str]:
    """The text that `source` was read from, with its byte order mark and line ends, and its encoding."""
    with suppress(OSError):
        data = path.read_bytes()
        for encoding in _ENCODINGS:
            with suppress(UnicodeError):
                text = data.decode(encoding)
                if text_source("", text.removeprefix(MARK)).text == source.text:
                    return text, encoding
    raise error(f"`{source.name}` is not in one encoding throughout", hint="save it as UTF-8")


def in_style_of(original: str, formatted: str) -> str:
    """With the original's byte order mark, if it has one, and its most common line end."""
    ends = Counter(LINE_END.findall(original.replace("\r\r\n", "\r\n")))
    return MARK * original.startswith(MARK) + formatted.replace(
        "\n", max(ends, key=ends.__getitem__, default="\n")
    )


def format_file(path: Path, write: bool) -> bool:
    """Whether its layout differs from the canonical one. A link stays a link, and permissions stay."""
    source = read_source(path)
    formatted = format_source(source)
    original, encoding = as_stored(path, source)
    text = in_style_of(original, formatted)
    if write and text != original:
        if not os.access(path, os.W_OK):
            raise error(f"`{source.name}` is read-only", hint="make it writable, or use `--check`")
        with replacing(path.resolve(), ()) as scratch:
            scratch.write_bytes(text.encode(encoding))
            shutil.copymode(path, scratch)
    return text != original
