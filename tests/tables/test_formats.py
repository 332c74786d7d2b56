"""Workbooks, Parquet, encodings and long files give what the clean CSV gives."""

from datetime import time, timedelta

import polars as pl
import pytest
import xlsxwriter

import reliadsl
from reliadsl import files

STUDY = """
use std.devices
network grid {{
  source 0
  default branch {{ device = fuse, failure_rate = 1 /yr, repair_time = 1 h }}
  branch A: 0 -> 7, branch B: 0 -> "{bus}"
  loads from "loads" {options}
}}
assess it on grid
"""
HEADER = ["id", "customers", "demand [kW]"]
CLEAN = [("7", 10, pytest.approx(1.234)), ("São", 2000, pytest.approx(0.75))]


@pytest.fixture
def read(tmp_path):
    def loads(data=None, options="", bus="São"):
        if data is not None:
            (tmp_path / "loads").write_bytes(data)
        found = reliadsl.loads(STUDY.format(options=options, bus=bus), folder=tmp_path).run()["it"].loads
        return found.select("id", "customers", "ens").rows()

    return loads


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        clock = book.add_format({"num_format": "[h]:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write_formula(at, column, cell[0], None, cell[1])
                    else:
                        sheet.write(at, column, cell, clock if isinstance(cell, time | timedelta) else None)


def refusal(read, *arguments):
    with pytest.raises(reliadsl.StudyError) as caught:
        read(*arguments)
    (found,) = caught.value.diagnostics
    return found


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, [7, 10, 1.234], ["São", 2000, 0.75]],
        [[], [None, "Loads"], [], [None, *HEADER], [None, 7, 10, 1.234], [], [None, " São ", 2000, 0.75]],
        [HEADER, ["7", "10", 1.234], ["São", "2.000", "0,75"]],
        [HEADER, [7, ("=5*2", 10), 1.234], ["São", 2000, 0.75]],
        [["id", "customers", "demand (MW)"], [7, 10, 0.001234], ["São", 2000, 0.00075]],
    ],
)
def test_a_worksheet_gives_the_clean_result(read, tmp_path, rows):
    workbook(tmp_path / "loads", Notes=[["Surveyed in May"]], Empty=[], Cargas=rows)
    assert read() == read(options='{ sheet = "cargas" }') == CLEAN


def test_a_stored_number_keeps_all_its_digits(read, tmp_path):
    workbook(tmp_path / "loads", A=[HEADER, [7, 1, 1.23456789e-7]])
    assert read()[0][2] == pytest.approx(1.23456789e-7, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (("=1/0", "#DIV/0!"), "`#DIV/0!` is not a number"),
        (("=1+1", ""), "`(a formula with no saved value)` is not a number"),
        ("NA", "`NA` is not a number"),
        (True, "`true` is not a number"),
        ("1.234", "could have a decimal mark or a thousands mark"),
        (-1, "cannot be negative"),
    ],
)
def test_a_bad_cell_is_shown_with_its_sheet_and_row(read, tmp_path, cell, message):
    workbook(tmp_path / "loads", A=[["Title"], [], HEADER, [7, 10, 0.5], [], ["São", 1, cell]])
    found = refusal(read)
    assert message in found.message
    assert found.span.place.endswith("loads[A]:6")
    assert found.span.column == len("São | 1 | ") + 1


def test_a_sheet_is_never_guessed(read, tmp_path):
    workbook(tmp_path / "loads", Old=[HEADER, [7, 1, 1]], New=[HEADER, [7, 2, 1]])
    assert 'sheet = "Old"' in refusal(read).hint
    assert refusal(read, None, '{ sheet = "Neww" }').hint == "did you mean `New`?"
    assert read(options='{ sheet = "New" }') == [("7", 2, 1)]
    assert "is not a workbook" in refusal(read, b"id\n7\n", '{ sheet = "New" }').message


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15"])
def test_a_damaged_file_is_refused(read, start):
    assert "cannot read" in refusal(read, start + bytes(100)).message


@pytest.mark.parametrize("kind", [pl.Float64, pl.Float32, pl.Decimal(10, 3)])
def test_parquet_gives_the_clean_result(read, tmp_path, kind):
    frame = pl.DataFrame([["7", "São", None], [10, 2000, None], [1.234, 0.75, None]], HEADER, orient="col")
    frame.cast({"demand [kW]": kind, "id": pl.Categorical}).write_parquet(tmp_path / "loads")
    assert read() == CLEAN


def test_a_whole_number_in_parquet_is_an_id(read, tmp_path):
    pl.DataFrame({"id": [7.0], "customers": [3], "demand [kW]": [float("nan")]}).write_parquet(
        tmp_path / "loads"
    )
    assert read() == [("7", 3, 0)]


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_time_may_be_written_as_on_a_clock(tmp_path, form):
    rows = [
        ["id", "from", "to", "repair_time"],
        ["A", 0, 1, timedelta(minutes=90)],
        ["B", 1, 2, timedelta(hours=30)],
    ]
    if form == "xlsx":
        workbook(tmp_path / "b", A=rows)
    elif form == "parquet":
        pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(tmp_path / "b")
    else:
        (tmp_path / "b").write_text("id,from,to,repair_time\nA,0,1,1:30\nB,1,2,30:00:00\n")
    text = """feeder f { source 0, branches from "b" { failure_rate = 1 /yr }, load 2 { customers = 1 } }
        assess a on f"""
    assert reliadsl.loads(text, folder=tmp_path).run()["a"].saidi == pytest.approx(31.5)


@pytest.mark.parametrize(
    ("bus", "encoding"),
    [("Подстанция", "cp1251"), ("变电站", "gbk"), ("スイッチ", "cp932"), ("변전소", "cp949")],
)
def test_another_code_page_is_refused_until_it_is_named(read, bus, encoding):
    data = f"id,customers\n{bus},5\n".encode(encoding)
    found = refusal(read, data, "", bus)
    assert "line 2" in found.message
    assert "encoding =" in found.hint
    assert read(data, f'{{ encoding = "{encoding}" }}', bus) == [(bus, 5, 0)]


@pytest.mark.parametrize("name", ["klingon", "hex", "idna"])
def test_a_wrong_encoding_is_refused(read, name):
    assert name in refusal(read, "id\nSão\n".encode(), f'{{ encoding = "{name}" }}').message


def test_utf8_and_windows_text_may_be_mixed(read):
    data = "id,customers\nConceiç".encode() + "ão,5\n".encode("cp1252")
    assert read(data, "", "Conceição") == [("Conceição", 5, 0)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_study_takes_the_same_encodings(tmp_path, encoding, line_end):
    text = STUDY.format(bus="São", options="").replace('loads from "loads"', "load São { customers = 4 }")
    (tmp_path / "s.rel").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert reliadsl.load(tmp_path / "s.rel").run()["it"].loads["id"].to_list() == ["São"]


@pytest.mark.parametrize("block", [60, 97, 256])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_blocks_do_not_show(read, monkeypatch, block, encoding):
    monkeypatch.setattr(files, "BLOCK_BYTES", block)
    notes = ['"two\r\nlines, ""quoted"""', '4" pipe', "", ' "padded" ']
    lines = ["id,bus,customers,note", *(f"L{n:02},São,{n},{notes[n % 4]}" for n in range(40))]
    options = '{ ignore = ["note"] }'
    assert read("\r\n".join(lines).encode(encoding), options) == [(f"L{n:02}", n, 0) for n in range(40)]
    found = refusal(read, "\r\n".join([*lines, "", "M,São,x,"]).encode(encoding), options)
    assert (found.span.line, found.span.text) == (53, "x")
