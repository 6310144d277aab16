"""A well-separated partition for an L_p norm in d dimensions, from a wall of bricks.

It has at most d + 1 layers, and groups at most 2r d^(1 + 1/p) wide.
"""

import numpy as np
from scipy import sparse

from .._distances.measure import Distances
from .._types import Ints
from .partition import Partition


def grid_partition(distances: Distances, centers: Ints, radius: float) -> Partition:
    """Colour the bricks as the paper does, in closed form and for the centres alone.

    Axis i is cut into slabs of width 2r. From one slab to the next, one of the i colours of the
    wall below is replaced by the unused one, in turn. A brick lasts until its colour is replaced.
    """
    points = distances.points[centers]
    colors, bricks = np.zeros(len(centers)), np.zeros(len(centers), np.int64)
    width = 2 * radius * (1 + 1e-12)
    for axis in range(1, points.shape[1] + 1):
        column = points[:, [axis - 1]]
        column = (column.toarray() if sparse.issparse(column) else column).ravel().astype(float)
        if column.max() - column.min() < 1e15 * width:
            slab = np.floor((column - column.min()) / width)
            start = slab - (slab - 1 - colors) % axis
            colors = (start - 2) % (axis + 1)
        else:  # slabs too thin for floats to count, as at r = 0: each value is its own
            start = column
        rank = np.unique(start, return_inverse=True)[1]
        bricks = np.unique(bricks * len(centers) + rank, return_inverse=True)[1]
    return [
        [centers[bricks == brick] for brick in np.unique(bricks[colors == color])]
        for color in np.unique(colors)
    ]
