import shutil
import struct

import numpy as np
import pytest

from reliadsl.importers import geodatabase
from tests.support.studies import ROOT

raw = pytest.importorskip("pyogrio.raw")

PLACES = {
    "a0": (0, 0),
    "a1": (1, 0),
    "a2": (2, 0),
    "a3": (3, 0),
    "b0": (0, 1),
    "b1": (3, 1),
    "x": (9, 9),
    "y": (8, 8),
}


def layers(old=False):
    """Two feeders with a tie. The older edition has other names, and yearly FIC and DIC."""
    transformer, key, tab, month = (
        ("UNTRD", "UNI_TR_D", "", "") if old else ("UNTRMT", "UNI_TR_MT", "_tab", "_01")
    )
    record = f"CTMT ENE_01 ENE_12 FIC{month} DIC{month}"
    return {
        "CTMT": (
            f"COD_ID NOME {'PAC' if old else 'PAC_INI'} TEN_NOM",
            [("A", "Alta", "a0", "49"), ("B'", "Baixa", "b0", "49")],
        ),
        "SSDMT": (
            "COD_ID PAC_1 PAC_2 CTMT COMP TIP_INST",
            [
                ("1", "a1", "a0", "A", 2000.0, "RD_AER_URB"),
                ("2", "a2", "a3", "A", 1000.0, "RD_SUBT_URB"),
                ("2", "b0", "b1", "B'", 4000.0, "RD_AER_RUR"),
                ("4", "x", "y", "A", 50.0, "RD_AER_URB"),
            ],
        ),
        "UNSEMT": (
            "COD_ID PAC_1 PAC_2 CTMT TIP_UNID P_N_OPE TLCD",
            [("1", "a2", "a1", "A", "32", "F", 0), ("2", "a3", "b1", "A", "19", "A", 1)],
        ),
        transformer: (
            "COD_ID PAC_1 PAC_2 CTMT",
            [("T1", "a3", "0", "A"), ("T2", "a1", "0", "A"), ("T3", "x", "l", "A")],
        ),
        f"UCBT{tab}": (
            f"{key} {record}",
            [
                *[("T1", "A", 4380.0, 4380.0, 1.0, 3.0)] * 3,
                ("T2", "A", 0.0, 0.0, 2.0, 2.0),
                ("T3", "A", 0.0, 0.0, 9.0, 9.0),
            ],
        ),
        f"UCMT{tab}": (f"PAC {record}", [("b1", "B'", 87600.0, 0.0, 5.0, 4.0)]),
    }


def geodatabase_of(path, tables):
    for layer, (fields, rows) in tables.items():
        columns = [
            np.array(each, dtype=object if isinstance(each[0], str) else None)
            for each in zip(*rows, strict=True)
        ]
        columns = [each.astype(np.int32) if each.dtype == np.int64 else each for each in columns]
        shapes = {"geometry": None}
        if layer == "SSDMT":
            lines = [struct.pack("<BII4d", 1, 2, 2, *PLACES[row[1]], *PLACES[row[2]]) for row in rows]
            shapes = {
                "geometry": np.array(lines, dtype=object),
                "geometry_type": "LineString",
                "crs": "EPSG:4674",
            }
        raw.write(
            str(path), field_data=columns, fields=fields.split(), layer=layer, driver="OpenFileGDB", **shapes
        )
    return path


@pytest.mark.parametrize("form", ["folder", "older", "zip", "unpacked", "batches"])
def test_a_small_utility(imported, tmp_path, monkeypatch, form):
    (tmp_path / "in").mkdir()
    path = geodatabase_of(tmp_path / "in" / "x.gdb", layers(old=form == "older"))
    if form == "batches":
        monkeypatch.setattr(geodatabase, "BATCH", 2)
    elif form != "folder":
        path = shutil.make_archive(tmp_path / "x", "zip", path.parent) if form == "zip" else path.parent
    found = imported("bdgd", path)
    assert "2 feeders, 6 branches, 7.0 km, 1 tie, 5 customers" in found.out
    # T1 is behind the recloser: a fault above it waits an hour for that to open, then the tie feeds it.
    assert found.base().loads.sort("id").select("frequency", "duration", "ens").rows() == [
        pytest.approx((0.355, 0.3 + 0.4 + 0.12, 3 * 0.82)),
        pytest.approx((0.315, 1.32, 0)),
        pytest.approx((0.6, 2.4, 24)),
    ]
    assert found.noted("no source reaches") == ["SSDMT_4", "UNTRMT_T3", "UCBT_T3"]
    assert found.table("ties")["device"].to_list() == ["remote_switch"]
    assert found.table("buses").filter(id="UNTRMT_T1").row(0)[1:] == ("3.0", "0.0")
    factors = found.table("calibration").select("rate_factor", "time_factor").row(0, named=True)
    calibrated = found.base(**factors)
    assert (calibrated.saifi, calibrated.saidi) == pytest.approx((10 / 5, 15 / 5))


@pytest.mark.parametrize("name", ["B'", "Baixa"])
def test_a_chosen_feeder(imported, tmp_path, name):
    path = geodatabase_of(tmp_path / "x.gdb", layers())
    assert "1 feeder, 1 branch, 4.0 km, 0 ties, 1 customer" in imported("bdgd", path, "--feeder", name).out
    assert "did you mean `Alta`?" in imported("bdgd", path, "--feeder", "Altas").errors


def test_feeders_that_touch_are_parted_where_they_meet(imported, tmp_path):
    tables = layers()
    tables["UNSEMT"][1][1] = ("2", "a3", "b1", "A", "19", "F", 0)
    found = imported("bdgd", geodatabase_of(tmp_path / "x.gdb", tables))
    assert found.noted("closed loops") == ["UNSEMT_2"]


def test_what_is_missing_is_named(imported, tmp_path):
    assert "there is no file or folder" in imported("bdgd", tmp_path / "x.gdb").errors
    assert "as a geodatabase" in imported("bdgd", tmp_path).errors
    tables = layers()
    del tables["SSDMT"]
    assert "has no layer `SSDMT`" in imported("bdgd", geodatabase_of(tmp_path / "x.gdb", tables)).errors
    tables = {name: layers()[name] for name in ("CTMT", "SSDMT")}
    assert "has no customers" in imported("bdgd", geodatabase_of(tmp_path / "y.gdb", tables)).errors


def test_mux_energia(imported):
    path = ROOT.parent / "shared" / "data" / "bdgd" / "Mux_Energia_401_2024.gdb.zip"
    if not path.exists():
        pytest.skip("the reference data is not here")
    found = imported("bdgd", path)
    assert "2 feeders, 2,628 branches, 87.4 km, 3 ties, 13,340 customers" in found.out
    assert (found.base().customers, found.errors) == (13_340, "")
