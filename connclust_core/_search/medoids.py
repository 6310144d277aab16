"""Centres at the heart of the data's natural groups: k-medoids on a sample, edges ignored.

Swaps are evaluated as in FasterPAM (Schubert and Rousseeuw, 2021), in O(m²) a pass for any k.
"""

import math

import numpy as np

from .._distances.measure import Distances
from .._machine.budget import Budget
from .._machine.jit import inlined, kernel
from .._types import Floats, Ints

_PER_CENTER = 8
_PASSES = 5


def sample_medoids(distances: Distances, k: int, rng: np.random.Generator, budget: Budget) -> Ints:
    """Up to k nodes: fewer where the sample that is affordable cannot place so many."""
    affordable = int(math.sqrt(2e8 / distances.price))
    size = min(distances.n, max(400, 40 * k), 2500, max(affordable, 16))
    sample = np.sort(rng.choice(distances.n, size, replace=False))
    chosen = rng.choice(size, min(k, max(size // _PER_CENTER, 1)), replace=False)
    local = distances.take(sample).tabulated(budget)
    if local.is_small and len(chosen) > 1:
        _swap(local.space[0], chosen)
    return sample[chosen].astype(np.int32)


@inlined
def _two_nearest(table: Floats, medoids: Ints, v: int, owners: Ints, gaps: Floats) -> None:
    owners[v, 0], gaps[v, 0], gaps[v, 1] = 0, math.inf, math.inf
    for j in range(len(medoids)):
        gap = table[medoids[j], v]
        if gap < gaps[v, 0]:
            owners[v, 1], gaps[v, 1] = owners[v, 0], gaps[v, 0]
            owners[v, 0], gaps[v, 0] = j, gap
        elif gap < gaps[v, 1]:
            owners[v, 1], gaps[v, 1] = j, gap


@kernel
def _swap(table: Floats, medoids: Ints) -> None:
    m, k = len(table), len(medoids)
    owners, gaps, change = np.empty((m, 2), np.int64), np.empty((m, 2)), np.empty(k)
    for v in range(m):
        _two_nearest(table, medoids, v, owners, gaps)
    idle = 0
    for step in range(_PASSES * m):
        candidate, gain = step % m, 0.0
        idle += 1
        if idle > m:
            return
        if gaps[candidate, 0] == 0:
            continue
        for j in range(k):
            change[j] = 0.0
        for v in range(m):
            gap = table[candidate, v]
            if gap < gaps[v, 0]:
                gain += gaps[v, 0] - gap
            else:
                change[owners[v, 0]] += min(gap, gaps[v, 1]) - gaps[v, 0]
        out = 0
        for j in range(k):
            out = j if change[j] < change[out] else out
        if change[out] < gain:
            medoids[out], idle = candidate, 0
            for v in range(m):
                if out in (owners[v, 0], owners[v, 1]) or table[candidate, v] < gaps[v, 1]:
                    _two_nearest(table, medoids, v, owners, gaps)
