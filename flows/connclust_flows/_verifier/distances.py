"""Distances computed the plain way, in float64 and in bounded memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from connclust_flows._verifier.frechet import frechet

Floats = NDArray[np.float64]

_ENTRIES_AT_ONCE = 2**20
_EARTH_RADIUS_KM = 6371.0088
_EXPONENTS = {"euclidean": 2.0, "manhattan": 1.0, "chebyshev": np.inf}
_SPHERICAL = ("angular", "cosine", "correlation", "haversine")


class Measure:
    """A metric on the rows of a dense or sparse matrix."""

    def __init__(self, vectors: Any, metric: str = "euclidean", p: float = 2) -> None:
        self.metric = metric
        self.is_sparse = sparse.issparse(vectors)
        self._vectors = sparse.csr_array(vectors) if self.is_sparse else vectors
        self.width = vectors.shape[1]
        self.exponent = p if metric == "minkowski" else _EXPONENTS.get(metric)
        """p, if the metric is an L_p norm."""
        self.is_spherical = metric in _SPHERICAL
        """Whether the metric grows with the Euclidean distance between `rows`, of length 1."""
        self.noise = {"haversine": 1e-10}.get(metric, 1e-14 if self.is_spherical else 0.0)
        """How far rounding may move a distance, however small that is."""

    def slices(self, count: int) -> Iterator[slice]:
        """Parts of ``range(count)`` whose `rows` are small enough to hold."""
        stays_sparse = self.is_sparse and self.metric != "correlation"
        width = np.diff(self._vectors.indptr).max() if stays_sparse else self.width
        at_once = _ENTRIES_AT_ONCE // (32 if self.metric == "frechet" else 1)  # Fits the cache.
        step = max(1, at_once // max(1, int(width)))
        return (slice(start, start + step) for start in range(0, count, step))

    def rows(self, nodes: NDArray[Any]) -> Any:
        """The nodes' vectors, as unit vectors where the metric is spherical."""
        rows = self._vectors[nodes].astype(np.float64, copy=False)
        if self.metric == "haversine":
            north, east = np.radians(rows).T
            return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        if self.metric == "correlation":
            rows = rows.toarray() if self.is_sparse else rows
            rows = rows - rows[:, :1]
            rows -= rows.mean(axis=1, keepdims=True)
        return _divided(rows, norms(rows, 2)) if self.is_spherical else rows

    def pairs(self, left: NDArray[Any], right: NDArray[Any]) -> Floats:
        """The distance from node ``left[i]`` to node ``right[i]``."""
        if self.metric == "precomputed":
            return np.asarray(self._vectors[left, right], np.float64)
        distances = np.empty(len(left))
        for part in self.slices(len(left)):
            distances[part] = self._between(self.rows(left[part]), self.rows(right[part]))
        return distances

    def _between(self, a: Any, b: Any) -> Any:
        if self.exponent is not None:
            return norms(a - b, self.exponent)
        match self.metric:
            case "frechet":
                return frechet(a, b)
            case "hamming":
                return (a != b).sum(axis=1) / self.width
            case "jaccard":
                a, b = a != 0, b != 0
                return (a != b).sum(axis=1) / np.maximum((a + b).sum(axis=1), 1)
            case "cosine" | "correlation":
                return norms(a - b, 2) ** 2 / 2
        angles = 2 * np.arctan2(norms(a - b, 2), norms(a + b, 2))
        return angles * _EARTH_RADIUS_KM if self.metric == "haversine" else angles


def norms(rows: Any, p: float) -> Floats:
    """Each row's L_p norm. Scaled first, so that no power overflows or vanishes."""
    sizes = abs(rows)
    largest = sizes.max(axis=1).toarray().ravel() if sparse.issparse(rows) else sizes.max(axis=1)
    if p == np.inf:
        return np.asarray(largest)
    return np.asarray(largest * (_divided(sizes, largest) ** p).sum(axis=1) ** (1 / p))


def vector_checksum(vectors: Any) -> float:
    """A number that tells whether two preparations gave the same distances, up to rounding."""
    rows = np.arange(min(vectors.shape[0], 10_000))
    return float(np.nansum(Measure(vectors).pairs(rows[:-1], rows[1:])))


def _divided(rows: Any, divisors: Floats) -> Any:
    """A row whose divisor is 0 stays as it is."""
    divisors = np.where(divisors == 0, 1, divisors)
    if not sparse.issparse(rows):
        return rows / divisors[:, None]
    data = rows.data / np.repeat(divisors, np.diff(rows.indptr))
    return sparse.csr_array((data, rows.indices, rows.indptr), rows.shape)
