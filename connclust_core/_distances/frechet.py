"""The discrete Fréchet distance of series of numbers (Eiter and Mannila, 1994)."""

from typing import NamedTuple

import numpy as np

from .._machine.jit import allocating
from .._types import Floats, Ints


class Frechet(NamedTuple):
    x: Floats  # one series a row, padded at the end
    lengths: Ints


@allocating
def frechet(space: Frechet, a: int, b: int) -> float:
    """Fill the table of couplings by anti-diagonals, whose cells are independent and vectorise."""
    rows, columns = space.lengths[a], space.lengths[b]
    backwards = np.empty(columns)
    for j in range(columns):
        backwards[j] = space.x[b, columns - 1 - j]
    # Entry i + 1 of a diagonal is its cell in row i; entry 0 is the border.
    older, old, new = np.empty(rows + 2), np.empty(rows + 2), np.empty(rows + 2)
    for i in range(rows + 2):
        older[i] = old[i] = new[i] = np.inf
    old[1] = abs(space.x[a, 0] - space.x[b, 0])
    for diagonal in range(1, rows + columns - 1):
        first, stop = max(0, diagonal - columns + 1), min(rows, diagonal + 1)
        left, right = space.x[a, first:stop], backwards[columns - 1 - diagonal + first :]
        corner, above, beside, out = older[first:], old[first:], old[first + 1 :], new[first + 1 :]
        for i in range(stop - first):
            best = above[i] if above[i] < beside[i] else beside[i]
            best = corner[i] if corner[i] < best else best
            gap = abs(left[i] - right[i])
            out[i] = gap if gap > best else best
        older, old, new = old, new, older
    return float(old[rows])
