"""Describing the communities to a reader."""

from typing import Any

import numpy as np
from scipy import sparse

import connclust_core
from connclust_adapters.database.stored import Community
from connclust_adapters.network import Network
from connclust_core import Quality, Result
from connclust_flows._job.model import Job
from connclust_flows._steps.graph import to_matrix
from connclust_flows._steps.terms import telling_terms
from connclust_flows._verifier.claim import Claim


def name(
    job: Job, network: Network, vectors: Any, result: Result, claim: Claim
) -> tuple[list[Community], Quality]:
    """Each community's description, in the claim's order, and the scores of the whole."""
    settings = job.clustering
    sizes, radii = claim.sizes.tolist(), claim.radii.tolist()
    members = sparse.csr_matrix(
        (np.ones(len(claim.nodes)), (claim.labels, claim.nodes)), (len(sizes), len(network.keys))
    )
    # A place in a series or in a row of distances is no property of a node.
    aligned = settings.metric not in ("frechet", "precomputed")
    terms = telling_terms(network.features if aligned else [], members)
    communities = []
    for c, center in enumerate(claim.centers.tolist()):
        shown = network.names[center] if network.names else None
        communities.append(
            Community(
                id=int(claim.ids[c]),
                size=sizes[c],
                radius=radii[c],
                center=network.keys.values[center],
                island=bool(claim.island[c]),
                terms=terms[c],
                center_name=None if shown is None else str(shown),
                diameter=None if claim.diameters is None else float(claim.diameters[c]),
            )
        )
    quality = connclust_core.describe(
        to_matrix(network),
        vectors,
        result,
        metric=settings.metric,
        p=settings.p,
        seed=settings.seed,
    )
    return communities, quality
