"""Step 3: the clustering."""

from typing import Any

import connclust_core
from connclust_adapters.network import Network
from connclust_core import Result
from connclust_flows._job.model import Job
from connclust_flows._steps.graph import to_igraph


def solve(job: Job, network: Network, vectors: Any) -> Result:
    """Cluster the network with the job's options."""
    return connclust_core.solve(to_igraph(network), vectors, **job.clustering.solve_options())
