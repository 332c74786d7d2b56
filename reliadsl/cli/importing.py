"""`import`: from another program's files to a study and its first result."""

import tempfile
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reliadsl.cli import console
from reliadsl.diagnostics import Diagnostic, StudyError, error, printable

if TYPE_CHECKING:
    import polars as pl

    from reliadsl.importers.model import Imported
    from reliadsl.ir.results.assess import Assessment


class Format(StrEnum):
    opendss = "opendss"
    pandapower = "pandapower"
    bdgd = "bdgd"


def register(app: typer.Typer) -> None:
    app.command("import")(import_)


def import_(
    form: Annotated[Format, typer.Argument(metavar="opendss|pandapower|bdgd")],
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A master .dss script, which is run; a pandapower .json; or a .gdb folder or its .zip.",
            readable=False,
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the tables and study.rel here.")],
    feeders: Annotated[
        list[str] | None,
        typer.Option("--feeder", metavar="NAME", help="Of a BDGD, only this feeder; give it once for each."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that are already there.")] = False,
) -> None:
    """Turn another program's network into tables and a study, and assess it."""
    from reliadsl.importers import writing

    with console.reporting_errors():
        if feeders and form != Format.bdgd:
            raise error("`--feeder` applies to `bdgd` only", hint="leave it out")
        with console.progress() as report:
            report(f"reading {path}")
            network, recorded = _read(form, path, feeders or [])
            texts = writing.files(network)
            report("assessing")
            result, warnings = _assess(texts)
        lines = [f"{note.kind.capitalize()}: {note}" for note in network.notes if note.kind != "warning"]
        lines += ["", *_summary(network, result)]
        if recorded is not None and result is not None:
            lines += _calibrate(recorded, result, texts, out)
        writing.write(texts, out, path, force)
        console.show(Diagnostic("warning", str(note)) for note in network.notes if note.kind == "warning")
        console.show(warnings)
        lines += ["", f"Wrote {', '.join(texts)} to {out}", f"Next: reliadsl run {out / writing.STUDY}"]
        console.put("\n".join(map(printable, lines)))


def _read(form: Format, path: Path, feeders: list[str]) -> "tuple[Imported, pl.DataFrame | None]":
    from reliadsl.importers import bdgd, opendss, pandapower

    if form == Format.bdgd:
        return bdgd.read(path, feeders)
    return (opendss if form == Format.opendss else pandapower).read(path), None


def _assess(texts: dict[str, str]) -> "tuple[Assessment | None, list[Diagnostic]]":
    """A study that cannot run yet, for want of customers say, is still worth writing."""
    from reliadsl.api import load
    from reliadsl.importers.writing import STUDY, write
    from reliadsl.ir.results.assess import Assessment

    with tempfile.TemporaryDirectory() as folder:
        write(texts, Path(folder), Path(folder), force=True)
        try:
            study = load(Path(folder, STUDY))
            result, found = study.run()["base"], study.warnings
        except StudyError as failure:
            result, found = None, failure.diagnostics
    prefix = "" if result else "the study cannot run yet: "
    warnings = [Diagnostic("warning", prefix + each.message, hint=each.hint) for each in found]
    return result if isinstance(result, Assessment) else None, warnings


def _summary(network: "Imported", result: "Assessment | None") -> list[str]:
    from reliadsl.reports.formats import number

    def counted(count: int, one: str, many: str = "") -> str:
        return f"{count:,} {one if count == 1 else many or one + 's'}"

    ties = int(network.edges["open"].sum())
    length = network.edges.filter(open=False)["length"].sum()
    parts = [
        *([counted(int((result.feeders["customers"] > 0).sum()), "feeder")] if result else []),
        counted(len(network.edges) - ties, "branch", "branches"),
        f"{length:,.1f} km",
        counted(ties, "tie"),
        counted(int(network.loads["customers"].sum()), "customer"),
    ]
    indices = [f"SAIFI {number(result.saifi, 6)}   SAIDI {number(result.saidi, 6)} h"] if result else []
    return [", ".join(parts), *indices]


def _calibrate(recorded: "pl.DataFrame", result: "Assessment", texts: dict[str, str], out: Path) -> list[str]:
    """Adds its tables to `texts`."""
    from reliadsl.importers import calibration, writing
    from reliadsl.reports.formats import table

    loads, feeders = calibration.beside(recorded, result.loads)
    if not loads["recorded_fic"].sum():
        return ["", "The customers have no recorded FIC, so there is nothing to calibrate against."]
    texts |= {"recorded.csv": writing.table(loads), "calibration.csv": writing.table(feeders)}
    headings = {"feeder": "Feeder", "recorded_fec": "Mean FIC: recorded", "computed_fec": "computed"}
    headings |= {"recorded_dec": "DIC [h]: recorded", "computed_dec": "computed"}
    headings |= {name: name for name in ("rate_factor", "time_factor")}
    rows = [row | {"feeder": row["feeder"] or "(all)"} for row in feeders.to_dicts()]
    settings = [
        f"--set {name}={rows[0][name]:.4g}" for name in ("rate_factor", "time_factor") if rows[0][name]
    ]
    return [
        "",
        *table(rows, headings, 11).split("\n"),
        "The record also holds low-voltage, planned and upstream interruptions, which the study does not.",
        *([f"To match it: reliadsl run {out / writing.STUDY} {' '.join(settings)}"] if settings else []),
    ]
