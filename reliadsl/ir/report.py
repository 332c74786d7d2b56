"""`report { ... }`: how `run --out` writes a study up."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import Field

from reliadsl.diagnostics import Source
from reliadsl.files import bundled, sha256_of
from reliadsl.ir.schema import Model, Text

Language: TypeAlias = Literal["en", "pt"]


class Report(Model):
    title: Text = Field(None, description="The study's file name unless stated.")
    language: Language = Field(
        "en", description="`pt` is Brazilian Portuguese, with FEC, DEC and decimal commas."
    )
    currency: Text = Field(None, description='Written before amounts of money, as in `"R$"`.')
    template: Text = Field(
        None, description="A Jinja file for the HTML report, which may extend `report.html.j2`."
    )
    markdown_template: Text = Field(
        None, description="Likewise for the Markdown report, extending `report.md.j2`."
    )


class Origin(Model):
    """What a study was compiled from, so that its results can be audited and repeated."""

    name: str
    settings: dict[str, str]
    hashes: dict[str, str]
    """The SHA-256 of each file, by its path from the study's folder."""

    @classmethod
    def of(cls, path: Path, source: Source, inputs: Iterable[Path], settings: Mapping[str, object]) -> Origin:
        hashes = {}
        for each in inputs:
            name = each.as_posix().removeprefix(path.parent.as_posix() + "/")
            name = f"std.{each.stem}" if each.parent == bundled("stdlib") else name
            try:
                hashes[name] = sha256_of(each)
            except OSError:  # The study was given as text.
                hashes[name] = hashlib.sha256(source.text.encode(errors="replace")).hexdigest()
        return cls(
            name=path.name, settings={name: str(value) for name, value in settings.items()}, hashes=hashes
        )
