"""Distances computed the plain way."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_ENTRIES_AT_ONCE = 2**22


def pair_distances(vectors: Any, left: NDArray[Any], right: NDArray[Any]) -> NDArray[np.float64]:
    """The Euclidean distance from row ``left[i]`` to row ``right[i]``, in bounded memory."""
    is_sparse = sparse.issparse(vectors)
    width = vectors.getnnz(axis=1).max() if is_sparse else vectors.shape[1]
    step = max(1, _ENTRIES_AT_ONCE // max(1, int(width)))
    distances = np.empty(len(left))
    for start in range(0, len(left), step):
        part = slice(start, start + step)
        offsets = vectors[left[part]].astype(np.float64) - vectors[right[part]].astype(np.float64)
        if is_sparse:
            distances[part] = np.sqrt(np.asarray(offsets.multiply(offsets).sum(axis=1)).ravel())
        else:
            distances[part] = _lengths(offsets)
    return distances


def vector_checksum(vectors: Any) -> float:
    """A number that tells whether two preparations gave the same distances, up to rounding."""
    rows = np.arange(min(vectors.shape[0], 10_000))
    return float(pair_distances(vectors, rows[:-1], rows[1:]).sum())


def _lengths(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scaled first, so that no square overflows or vanishes."""
    scale = np.abs(rows).max(axis=1)
    scale[scale == 0] = 1
    return np.asarray(scale * np.linalg.norm(rows / scale[:, None], axis=1))
