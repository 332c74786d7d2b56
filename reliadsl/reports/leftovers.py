"""Clears the output folder of what an earlier run wrote for an analysis, and this run no longer does.

Otherwise the work orders of yesterday's plan would sit beside a report that has no plan.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from reliadsl.files import replacing


def clear_leftovers(
    folder: Path, written: Mapping[str, str], analyses: Collection[str], inputs: Sequence[Path]
) -> None:
    """`written` gives each file's analysis. A file that the user has changed is theirs, and stays."""
    record = folder / "finished" / "files.json"
    kept = {name: (analysis, _digest(folder / name)) for name, analysis in written.items()}
    with suppress(OSError, ValueError, TypeError, AttributeError):
        for name, (analysis, digest) in json.loads(record.read_text(encoding="utf-8")).items():
            path = folder / name
            if name in kept or not path.is_file() or not path.resolve().is_relative_to(folder.resolve()):
                continue
            if analysis not in analyses:
                kept[name] = analysis, digest
            elif _digest(path) == digest and not any(
                each.exists() and path.samefile(each) for each in inputs
            ):
                path.unlink()
    with replacing(record, inputs) as scratch:
        scratch.write_text(json.dumps(kept), encoding="utf-8")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
