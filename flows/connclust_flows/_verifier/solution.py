"""A clustering as the solver or the database states it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connclust_flows._job.clustering import Clustering


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Communities are numbered from 0. A node has one membership in each that holds it."""

    settings: Clustering
    nodes: NDArray[Any]
    """For each membership, its node. `labels` and `distances` are parallel to this."""
    labels: NDArray[Any]
    distances: NDArray[Any]
    ids: NDArray[Any]
    """What to call each community."""
    centers: NDArray[Any]
    """Each community's centre, or -1 where that node is gone."""
    island: NDArray[np.bool_]
    cost: float
    lower_bound: float | None = None
    min_clusters: int | None = None
    diameters: NDArray[np.float64] | None = None

    @cached_property
    def sizes(self) -> NDArray[np.intp]:
        """How many nodes each community holds."""
        return np.bincount(self.labels, minlength=len(self.ids))

    @cached_property
    def radii(self) -> NDArray[np.float64]:
        """The largest claimed distance in each community."""
        largest = np.zeros(len(self.ids))
        np.fmax.at(largest, self.labels, self.distances)
        return largest
