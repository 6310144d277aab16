"""The distances and costs of a clustering whose structure is sound. Each flaw yields a sentence."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from connclust_adapters.messages import some_nodes
from connclust_adapters.network import Network
from connclust_flows._verifier.claim import Claim
from connclust_flows._verifier.diameters import diameters
from connclust_flows._verifier.distances import Measure


def distance_problems(
    network: Network, measure: Measure, claim: Claim, tolerance: float
) -> Iterator[str]:
    """Each node is as far from its centre as claimed, and so is each diameter that is."""

    def differ(claimed: NDArray[Any], actual: NDArray[Any]) -> NDArray[np.intp]:
        slack = tolerance * actual.max(initial=0) + measure.noise
        return np.flatnonzero(~np.isclose(claimed, actual, rtol=tolerance, atol=slack))

    wrong = differ(claim.distances, measure.pairs(claim.nodes, claim.centers[claim.labels]))
    for c in np.unique(claim.labels[wrong]):
        members = network.keys.at(claim.nodes[wrong[claim.labels[wrong] == c]])
        yield (
            f"In community {claim.ids[c]}, the distance to the centre is not as claimed for "
            f"{some_nodes(members)}."
        )
    if claim.diameters is not None and not len(wrong):
        actual = diameters(measure, claim)
        for c in differ(claim.diameters, actual):
            yield (
                f"Community {claim.ids[c]} has diameter {actual[c]:.9g}, and is claimed to have "
                f"{claim.diameters[c]:.9g}."
            )


def cost_problems(claim: Claim, measure: Measure | None, tolerance: float) -> Iterator[str]:
    """The cost follows from the claimed distances, and keeps to its bounds.

    That of means takes the vectors too. Without a ``measure`` it is taken as claimed.
    """
    settings, main = claim.settings, ~claim.island
    noise = measure.noise if measure else 0.0
    if settings.objective == "means":
        cost = float(_squares(claim, measure)[main].sum()) if measure else claim.cost
    elif settings.objective == "median":
        cost = float(claim.distances[main[claim.labels]].sum())
    else:
        widths = claim.radii if claim.diameters is None else claim.diameters
        cost = float(widths[main].max(initial=0))
    if not np.isclose(claim.cost, cost, rtol=tolerance, atol=noise):
        yield f"The cost is {cost:.9g}, and is claimed to be {claim.cost:.9g}."
    if claim.lower_bound is not None and not claim.lower_bound <= cost * (1 + tolerance) + noise:
        yield f"The cost {cost:.9g} is below its claimed lower bound {claim.lower_bound:.9g}."
    if settings.max_radius is not None:
        for c in np.flatnonzero(claim.radii > settings.max_radius * (1 + tolerance)):
            yield (
                f"Community {claim.ids[c]} has radius {claim.radii[c]:.9g}, and max_radius is "
                f"{settings.max_radius:.9g}."
            )


def _squares(claim: Claim, measure: Measure) -> NDArray[np.float64]:
    """Each community's sum of squared distances to its mean.

    Rows are taken relative to the centre, a member, so that no common offset cancels digits.
    """
    count, sums, squares = len(claim.ids), None, np.zeros(len(claim.ids))
    for part in measure.slices(len(claim.nodes)):
        labels = claim.labels[part]
        offsets = measure.rows(claim.nodes[part]) - measure.rows(claim.centers[labels])
        places = np.arange(len(labels))
        members = sparse.csr_array((np.ones(len(labels)), (labels, places)), (count, len(labels)))
        sums = members @ offsets if sums is None else sums + members @ offsets
        squares += members @ (offsets * offsets).sum(axis=1)
    return squares if sums is None else squares - (sums * sums).sum(axis=1) / claim.sizes
