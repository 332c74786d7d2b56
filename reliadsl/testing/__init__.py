"""Hypothesis strategies that draw study text, for use in your own pytest suites.

@given(networks("grid", equipment=["overhead"], devices=["fuse", "switch"]))
def test_it(grid):
    results = reliadsl.loads(f'use "assets.rel"\\n{grid}\\nassess a on grid').run()
"""

from reliadsl.testing.strategies import fleets, networks, quantities

__all__ = ["fleets", "networks", "quantities"]
