"""Step 3: the clustering."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import connclust_core
from connclust_adapters.network import Network
from connclust_core import Result, SweepRow
from connclust_flows._job.model import Job
from connclust_flows._job.options import in_job_terms, options_for
from connclust_flows._steps.graph import to_igraph


def solve(job: Job, network: Network, vectors: Any, initial: Any = None) -> Result:
    """Cluster the network with the job's options, from the `initial` labels if there are any."""
    settings = job.clustering
    options = options_for(settings, network)
    if initial is not None:
        options |= {"initial": initial, "min_gain": job.write.min_gain}
    with in_job_terms():
        result = connclust_core.solve(to_igraph(network), vectors, **options)
    if settings.sweep:
        return replace(result, sweep=sweep(job, network, vectors, settings.sweep))
    return result


def sweep(job: Job, network: Network, vectors: Any, ks: Iterable[int]) -> tuple[SweepRow, ...]:
    """How the job would do with each of ``ks``."""
    options = options_for(job.clustering, network)
    for name in ("k", "centers", "max_radius"):
        del options[name]
    with in_job_terms():
        return tuple(connclust_core.sweep(to_igraph(network), vectors, ks, **options))
