"""Reading users' text, writing results safely, and finding the files that ship with the package."""

from __future__ import annotations

import codecs
import os
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from reliadsl.diagnostics import Source, Span, error, nearest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def bundled(folder: str) -> Path:
    """`grammar` or `stdlib`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parent / folder


def read_source(path: Path, asked_at: Span | None = None) -> Source:
    """A text file in UTF-8, UTF-16 or Windows-1252, with any line ends."""
    name = os.path.normpath(path)
    try:
        if path.exists() and not path.is_file():
            raise error(f"`{name}` is not a file", asked_at, "give the path of a file, not of a folder")
        data = path.read_bytes()
    except FileNotFoundError:
        raise error(f"there is no file `{name}`", asked_at, _missing_file_hint(path, asked_at)) from None
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error(
            f"cannot read `{name}`: {reason}", asked_at, "check the path and its permissions"
        ) from None
    text = _decode(data)
    if text is None or "\0" in text:
        raise error(f"`{name}` is not a text file", asked_at, "save it as UTF-8 text; a table, as CSV")
    return text_source(name, text)


def text_source(name: str, text: str) -> Source:
    """Accented letters are composed, so that names match however an editor stored them."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    return Source(name, unicodedata.normalize("NFC", text))


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _missing_file_hint(path: Path, asked_at: Span | None) -> str:
    try:
        match = nearest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        match = None
    if match:
        return f"did you mean `{match}`?"
    return "a path is relative to the file that names it" if asked_at else "check the path"


@contextmanager
def replacing(path: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """A scratch path that becomes `path` only once the block has written it whole."""
    try:
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise error(f"`{path}` is an input of this study", hint="write to another file")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".reliadsl-") as folder:
            scratch = Path(folder) / path.name
            yield scratch
            os.replace(scratch, path)
    except OSError as cause:
        hint = "choose a file in a folder that is writable and has room"
        raise error(f"cannot write `{path}`: {cause.strerror or cause}", hint=hint) from None
