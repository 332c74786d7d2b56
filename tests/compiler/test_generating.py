import numpy as np
import pytest

import reliadsl
from tests.support.studies import ROOT

TEXT = """use std.devices
use std.papers
network grid {{
  generate g {{
    sections = 60, transformers = 150, customers = 4000, feeders = 3, reclosers = 4, switches = 9, ties = 3
    section_equipment = section, seed = {seed}
  }}
}}"""


def network(seed):
    return reliadsl.loads(TEXT.format(seed=seed))._program.networks["grid"]


def test_a_generated_network_has_what_was_asked_for():
    grid = network(1)
    kinds = [grid.devices[code].kind for code in grid.branches.device]
    assert {kind: kinds.count(kind) for kind in kinds} == {
        "breaker": 3,
        "recloser": 4,
        "switch": 9,
        "fuse": 194,
    }
    assert (grid.loads.customers.sum(), len(grid.loads), len(grid.feeders), len(grid.ties)) == (
        4000,
        150,
        3,
        3,
    )
    assert all(
        kinds[parent] != "fuse"
        for kind, parent in zip(kinds, grid.branches.parent, strict=True)
        if kind == "recloser"
    )
    feeders = grid.branches.feeder
    assert (feeders[grid.ties.from_bus - 1] != feeders[grid.ties.to_bus - 1]).all()
    assert np.isfinite(grid.buses.x).all()


def test_a_seed_fixes_the_network():
    assert network(1) == network(1) != network(2)


@pytest.mark.parametrize(
    ("name", "assets", "customers"), [("small", 782, 18268), ("medium", 1855, 14178), ("large", 1976, 66266)]
)
def test_the_examples_have_the_sizes_of_the_thesis(name, assets, customers):
    grid = reliadsl.load(ROOT / "examples" / "thesis" / f"{name}.rel")._program.networks["grid"]
    assert (np.count_nonzero(grid.level_counts()), grid.loads.customers.sum()) == (assets, customers)


def test_more_devices_than_sections_is_an_error():
    with pytest.raises(reliadsl.StudyError, match="need at least 16 sections"):
        reliadsl.loads(TEXT.format(seed=1).replace("60", "10"))
