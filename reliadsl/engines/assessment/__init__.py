"""`assess`: the indices of the system, each feeder and each load, and the assets behind them."""

from __future__ import annotations

import numpy as np
import polars as pl

from reliadsl.engines.assessment.faults import FaultModel
from reliadsl.engines.assessment.gauge import Gauge
from reliadsl.engines.assessment.matrix import structural_matrices
from reliadsl.engines.assessment.weights import index_weights
from reliadsl.engines.context import Context
from reliadsl.ir.analyses.assess import Assess
from reliadsl.ir.formula import Measure
from reliadsl.ir.results.assess import Assessment
from reliadsl.ir.results.base import names

_INDICES = ("saifi", "saidi", "caidi", "asai", "maifi", "ens")


def run(analysis: Assess, context: Context) -> Assessment:
    network = context.network
    gauge = Gauge.as_built(FaultModel(network))
    loads = network.loads
    effects = gauge.effects(Measure(name="saifi"))
    by_feeder = {name: gauge.values(Measure(name=name, each="feeder")) for name in ("customers", *_INDICES)}
    matrices, warnings = structural_matrices(gauge.faults) if analysis.matrix else ((), [])
    return Assessment(
        matrix=matrices,
        warnings=tuple(warnings),
        kind=analysis.kind,
        target=analysis.target,
        **{name: gauge.read(Measure(name=name)) for name in (*_INDICES, "customers", "interruption_cost")},
        feeders=pl.DataFrame({"id": names(network.feeders), **by_feeder}).cast({"customers": pl.Int64}),
        loads=pl.DataFrame(
            {
                "id": names(loads.id),
                "feeder": names(network.feeders, loads.feeder),
                "customers": loads.customers.astype(np.int64),
                **effects._asdict(),
                "ens": effects.duration * loads.demand,
            }
        ),
        contributors=_contributors(gauge, analysis.top),
    )._reading(gauge.read)


def _contributors(gauge: Gauge, top: int) -> pl.DataFrame:
    """The `top` assets of each index, with what each adds to the system's figure, largest SAIDI first."""
    network = gauge.faults.network
    shares = {name: np.zeros(len(network.assets)) for name in ("saifi", "saidi", "ens")}
    for name, share in shares.items():
        for _, asset, permanent, temporary in index_weights(gauge.faults, gauge.scoping, Measure(name=name)):
            share[asset] = permanent * gauge.permanent[asset] + temporary * gauge.temporary[asset]
    leaders = [
        np.argsort(-share, kind="stable")[: min(top, np.count_nonzero(share))] for share in shares.values()
    ]
    chosen = np.unique(np.concatenate(leaders))
    chosen = chosen[np.argsort(-shares["saidi"][chosen], kind="stable")]
    return pl.DataFrame(
        {
            "id": names(network.assets.id[chosen]),
            "feeder": names(network.feeders, network.branches.feeder[network.assets.branch[chosen]]),
            "equipment": names([each.name for each in network.equipment], network.assets.equipment[chosen]),
            **{name: share[chosen] for name, share in shares.items()},
        }
    )
