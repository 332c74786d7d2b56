"""The result of `assess`."""

import polars as pl

from reliadsl.ir.results.base import Result


class Assessment(Result):
    saifi: float
    saidi: float
    caidi: float
    asai: float
    maifi: float
    ens: float
    customers: int
    interruption_cost: float
    feeders: pl.DataFrame
    loads: pl.DataFrame
    contributors: pl.DataFrame
