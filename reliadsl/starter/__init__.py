"""The study that `reliadsl init` writes."""

from __future__ import annotations

import os
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path

from reliadsl.diagnostics import error, listing

FILES = ("study.rel", "branches.csv", "loads.csv", "transformers.csv")


def write_starter(folder: Path) -> list[Path]:
    """All the files or none, and never over one that exists. The study comes first."""
    paths = [folder / name for name in FILES]
    if taken := [path.name for path in paths if os.path.lexists(path)]:
        hint = "nothing was written; name another folder: `reliadsl init DIR`"
        raise error(f"`{os.path.abspath(folder)}` already has {listing(taken)}", hint=hint)
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise error(f"`{folder}` is not a folder", hint="name a folder, which need not exist yet")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as undo:
            for path in paths:
                with path.open("xb") as file:
                    undo.callback(path.unlink)
                    file.write(files(__name__).joinpath(path.name).read_bytes())
            undo.pop_all()
    except OSError as cause:
        hint = "choose a folder that is writable and has room"
        raise error(f"cannot write in `{folder}`: {cause.strerror or cause}", hint=hint) from None
    return paths
