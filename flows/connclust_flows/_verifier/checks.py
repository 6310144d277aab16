"""What must hold of a clustering. Each check yields a sentence for each flaw it finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from connclust_adapters.messages import some_nodes
from connclust_adapters.network import Network
from connclust_flows._verifier.distances import pair_distances

LEFT_OUT = -1


@dataclass(frozen=True, eq=False, repr=False)
class Claim:
    """A clustering as the solver or the database states it. Communities are numbered from 0."""

    labels: NDArray[Any]
    distances: NDArray[Any]
    ids: NDArray[Any]
    """What to call each community."""
    centers: NDArray[Any]
    """Each community's centre, or -1 where that node is gone."""
    island: NDArray[np.bool_]
    k: int
    may_leave_out: bool
    cost: float
    lower_bound: float | None


def structure_problems(network: Network, claim: Claim) -> Iterator[str]:
    """Every node is placed, and every community is one piece that holds its centre."""
    labels, count = claim.labels, len(claim.ids)
    if (unknown := (labels < LEFT_OUT) | (labels >= count)).any():
        yield f"A label that names no community is on {_nodes(network, unknown)}."
    ends = labels[network.edges]
    unplaced = labels == LEFT_OUT
    if claim.may_leave_out:  # Only whole components may be left out.
        crossing = network.edges[(ends == LEFT_OUT).sum(axis=1) == 1]
        unplaced &= np.bincount(crossing.ravel(), minlength=len(labels)) > 0
    if unplaced.any():
        yield f"No community holds {_nodes(network, unplaced)}."
    main = sizes(claim)[~claim.island]
    if len(main) > claim.k or (len(main) < claim.k and (main > 1).any()):
        yield f"The number of communities besides islands is {len(main):,}, and k is {claim.k:,}."

    inner = network.edges[ends[:, 0] == ends[:, 1]]
    adjacency = sparse.coo_matrix(
        (np.ones(len(inner), np.int8), (inner[:, 0], inner[:, 1])), shape=(len(labels),) * 2
    )
    _, piece = connected_components(adjacency, directed=False)
    piece_labels = labels[np.unique(piece, return_index=True)[1]]
    pieces = np.bincount(piece_labels[piece_labels >= 0], minlength=count)[:count]
    centred = (claim.centers >= 0) & (labels[claim.centers] == np.arange(count))
    for c in np.flatnonzero(~centred):
        yield f"Community {claim.ids[c]} does not hold its centre."
    for c in np.flatnonzero(centred & (pieces > 1)):
        apart = (labels == c) & (piece != piece[claim.centers[c]])
        yield (
            f"Community {claim.ids[c]} is not connected: it is in {pieces[c]:,} pieces, with "
            f"{_nodes(network, apart)} cut off from its centre."
        )
    across = ends[(ends[:, 0] != ends[:, 1]) & (ends >= 0).all(axis=1) & (ends < count).all(axis=1)]
    for c in np.flatnonzero(claim.island & (np.bincount(across.ravel(), minlength=count) > 0)):
        yield f"Community {claim.ids[c]} is marked as an island, but has an edge to another."


def distance_problems(
    network: Network, vectors: Any, claim: Claim, tolerance: float
) -> Iterator[str]:
    """Each node is as far from its centre as claimed. The structure must be sound."""
    placed = np.flatnonzero(claim.labels >= 0)
    actual = pair_distances(vectors, placed, claim.centers[claim.labels[placed]])
    close = np.isclose(
        claim.distances[placed], actual, rtol=tolerance, atol=tolerance * actual.max(initial=0)
    )
    wrong = placed[~close]
    for c in np.unique(claim.labels[wrong]):
        members = network.keys.at(wrong[claim.labels[wrong] == c])
        yield (
            f"In community {claim.ids[c]}, the distance to the centre is not as claimed for "
            f"{some_nodes(members)}."
        )


def cost_problems(claim: Claim, tolerance: float) -> Iterator[str]:
    """The cost follows from the distances, and is not below its lower bound."""
    cost = float(radii(claim)[~claim.island].max(initial=0))
    if not np.isclose(claim.cost, cost, rtol=tolerance, atol=0):
        yield f"The cost is {cost:.9g}, and is claimed to be {claim.cost:.9g}."
    if claim.lower_bound is not None and not claim.lower_bound <= cost * (1 + tolerance):
        yield f"The cost {cost:.9g} is below its claimed lower bound {claim.lower_bound:.9g}."


def sizes(claim: Claim) -> NDArray[np.intp]:
    """How many nodes each community holds."""
    count = len(claim.ids)
    return np.bincount(claim.labels[claim.labels >= 0], minlength=count)[:count]


def radii(claim: Claim) -> NDArray[np.float64]:
    """The largest claimed distance in each community."""
    placed = claim.labels >= 0
    largest = np.zeros(len(claim.ids))
    np.fmax.at(largest, claim.labels[placed], claim.distances[placed])
    return largest


def _nodes(network: Network, chosen: NDArray[np.bool_]) -> str:
    return some_nodes(network.keys.at(np.flatnonzero(chosen)))
