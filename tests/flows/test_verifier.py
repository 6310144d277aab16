"""The verifier against igraph and scipy, on random claims that are mostly false."""

import igraph
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from connclust_adapters.network import Keys, Network, simple_edges
from connclust_flows._verifier import checks
from connclust_flows._verifier.distances import pair_distances


def test_exactly_the_disconnected_communities_are_named():
    rng = np.random.default_rng(0)
    verdicts = set()
    for _ in range(200):
        n, k = 9, 3
        edges = simple_edges(rng.integers(0, n, (20, 2), dtype=np.int32), n)
        labels, ids = np.r_[np.arange(k), rng.integers(0, k, n - k)], np.arange(k)
        claim = checks.Claim(labels, np.zeros(n), ids, ids, np.zeros(k, bool), k, False, 0, 0)
        problems = checks.structure_problems(Network(Keys(range(n), "id"), edges, []), claim)
        graph = igraph.Graph(n, edges.tolist())
        broken = [c for c in ids if not graph.subgraph(np.flatnonzero(labels == c)).is_connected()]
        assert [int(problem.split()[1]) for problem in problems] == broken
        verdicts.add(len(broken))
    assert verdicts == {0, 1, 2, 3}


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float64])
def test_distances_equal_scipys(form, dtype):
    rng = np.random.default_rng(0)
    vectors = rng.integers(0, 3, (20, 6)).astype(dtype)
    left, right = rng.integers(0, 20, (2, 50))
    expected = cdist(vectors, vectors)[left, right]
    np.testing.assert_allclose(pair_distances(form(vectors), left, right), expected, rtol=1e-12)
