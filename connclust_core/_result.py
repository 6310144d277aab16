"""What `solve` returns."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A connected clustering, and what is proved about it, to a relative 1e-9."""

    labels: NDArray[np.int64]
    """Each node's cluster, or -1. With overlap, the nearest cluster that holds the node."""
    clusters: list[NDArray[np.int64]]
    """The members of each cluster, ascending. Larger clusters come first, and islands last."""
    centers: NDArray[np.int64]
    """One member of each cluster. Given centres keep their order."""
    distances: NDArray[np.float64]
    """Each node's distance to the centre of its label, or NaN."""
    member_distances: list[NDArray[np.float64]]
    """The distances of `clusters[i]` to `centers[i]`, which matters with overlap."""
    cost: float
    """The objective, over all clusters but the islands."""
    lower_bound: float | None
    """Proved: no feasible clustering costs less."""
    method: str
    """The algorithm that gave the answer."""
    islands: int = 0
    """How many of the last clusters are islands."""
    min_clusters: int | None = None
    """With `max_radius`, proved: no fewer clusters stay within that radius."""

    @property
    def gap(self) -> float | None:
        """`cost / lower_bound`, and 1 where they are equal."""
        if self.lower_bound is None:
            return None
        if self.cost == self.lower_bound:
            return 1.0
        return self.cost / self.lower_bound if self.lower_bound > 0 else math.inf

    @property
    def optimal(self) -> bool:
        """True only when proved."""
        return self.cost == self.lower_bound

    @property
    def guarantee(self) -> float | None:
        """Proved: `cost <= guarantee * optimum`.

        Each of the paper's factors rests on a lower bound, and that bound is part of
        `lower_bound`. So the gap is never above a factor that applies, and is the guarantee.
        """
        return None if self.gap == math.inf else self.gap

    def __repr__(self) -> str:
        islands = f" + {self.islands} islands" if self.islands else ""
        bound = "None" if self.lower_bound is None else f"{self.lower_bound:.6g}"
        return (
            f"Result({len(self.clusters) - self.islands} clusters{islands}, cost={self.cost:.6g}, "
            f"lower_bound={bound}, optimal={self.optimal}, method={self.method!r})"
        )
