"""From word counts to vectors in which communities stand apart."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import threadpool_limits

from ._distances.vectors import as_matrix
from ._errors import ConnclustError, some_nodes
from ._graph import read_graph
from ._types import Floats

_DIMENSIONS = 64


def prepare(
    graph: Any, counts: Any, k: int | None = None, objective: str | None = None, seed: int = 0
) -> Floats:
    """Turn word counts into unit vectors that are fit for finding communities.

    Raw counts are all about equally far apart. So they are weighted by tf-idf, reduced by a
    truncated SVD, and averaged over each node's neighbours.
    """
    adjacency, name = read_graph(graph)
    matrix = sparse.csr_array(as_matrix(counts, adjacency.n, name))
    if matrix.min() < 0:
        rows = np.unique((matrix < 0).nonzero()[0])
        raise ConnclustError(
            f"The counts of {some_nodes(rows, name)} are negative. Give counts of 0 or more."
        )
    weighted = TfidfTransformer().fit_transform(matrix)
    with threadpool_limits(1):  # the order of a parallel sum would change the last bits
        left, scale, _ = randomized_svd(
            weighted, min(_DIMENSIONS, *matrix.shape), random_state=seed % 2**32
        )
    vectors = normalize(left * scale).astype(np.float32)
    vectors -= vectors.mean(axis=0)
    links, sizes = adjacency.matrix(), (adjacency.degrees + 1).astype(np.float32)[:, None]
    for _ in range(8):
        vectors = (vectors + links @ vectors) / sizes
    prepared: Floats = normalize(vectors)
    return prepared
