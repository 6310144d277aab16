"""Step 2: from features to the vectors whose distances count."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import connclust_core
from connclust_adapters.features import Numbers, Words
from connclust_adapters.messages import counted
from connclust_adapters.network import Network
from connclust_flows._job.model import Job
from connclust_flows._steps.graph import to_igraph

log = logging.getLogger(__name__)


def prepare(job: Job, network: Network) -> Any:
    """One row a node, dense or sparse. The same settings and network give the same rows."""
    settings = job.clustering
    words = [feature.counts for feature in network.features if isinstance(feature, Words)]
    numbers = [feature.values for feature in network.features if isinstance(feature, Numbers)]

    def for_communities(parts: list[Any]) -> Any:
        return connclust_core.prepare(
            to_igraph(network),
            _side_by_side(parts),
            k=settings.k,
            objective=settings.objective,
            seed=settings.seed,
        )

    if settings.prepare == "communities":
        parts = [for_communities(words + numbers)]
    elif settings.prepare == "none":
        parts = words + numbers
    else:
        parts = [for_communities(words)] if words else []
        parts += map(_standardized, numbers) if settings.prepare == "standardize" else numbers
    vectors = _side_by_side(parts)
    distinct = sum(counts.shape[1] for counts in words)
    origin = f" from {counted(distinct, 'distinct word')}" if words else ""
    log.info("Prepared vectors of %s%s", counted(vectors.shape[1], "dimension"), origin)
    return vectors


def _side_by_side(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    if any(map(sparse.issparse, parts)):
        return sparse.hstack([sparse.csr_matrix(part) for part in parts], format="csr")
    return np.hstack(parts)


def _standardized(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Mean 0 and variance 1 in each column. A constant column becomes 0."""
    # Scaled into [-1, 1] first: no square overflows, and a constant column centres to exactly 0.
    scaled = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    scaled -= scaled.mean(axis=0)
    spread = scaled.std(axis=0)
    return np.asarray(scaled / np.where(spread > 0, spread, 1))
