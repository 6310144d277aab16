"""Step 5: describing each community to a reader."""

import numpy as np
from scipy import sparse

from connclust_adapters.database.stored import Community
from connclust_adapters.features import Words
from connclust_adapters.network import Network
from connclust_flows._verifier import checks

_TERMS = 8


def name(network: Network, claim: checks.Claim) -> list[Community]:
    """Each community's size, radius, centre and telling words, in the order of their ids."""
    sizes, radii = checks.sizes(claim).tolist(), checks.radii(claim).tolist()
    terms = _telling_words(network, claim)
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
            )
        )
    return communities


def _telling_words(network: Network, claim: checks.Claim) -> list[list[str]]:
    """Rank words by p log(p / q), for the shares p of members and q of all nodes that use them.

    Frequency alone would pick the words everybody uses, and the ratio alone those used once.
    """
    n, count = len(network.keys), len(claim.ids)
    features = [feature for feature in network.features if isinstance(feature, Words)]
    if not features:
        return [[] for _ in range(count)]
    vocabulary = [word for feature in features for word in feature.vocabulary]
    uses = sparse.hstack([feature.counts for feature in features], format="csr").sign()
    placed = np.flatnonzero(claim.labels >= 0)
    members = sparse.csr_matrix((np.ones(len(placed)), (claim.labels[placed], placed)), (count, n))
    inside = members @ uses
    overall = np.asarray(uses.sum(axis=0)).ravel() / n
    terms = []
    for c, size in enumerate(checks.sizes(claim)):
        row = slice(inside.indptr[c], inside.indptr[c + 1])
        words, share = inside.indices[row], inside.data[row] / size
        score = share * np.log(share / overall[words])
        best = np.lexsort((words, -share, -score))[:_TERMS]
        terms.append(list(dict.fromkeys(vocabulary[words[i]] for i in best if score[i] >= 0)))
    return terms
