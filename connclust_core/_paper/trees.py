"""Forests, disjoint radius: exact for any dissimilarity, with free or given centres.

This is the paper's dynamic program, without its n x n tables. I(a) is the fewest clusters that
cover the subtree of a. Each centre keeps one number, the paper's I(a, c), as it climbs towards
the root, and is dropped once it cannot go on. F(a, c) is worked out from I when it is needed, by
a walk through the ball of c. A radius so takes O(n) memory, and time for the sum of all balls.

With given centres only those may climb, and no cluster may take another's centre: O(nk) a radius.
"""

import math
from typing import NamedTuple

import numpy as np

from .._balls import marked
from .._distances.spaces import Space, distance
from .._machine.budget import Budget, Meter, spend
from .._machine.jit import inlined, kernel, nested
from .._problem import Problem
from .._types import FREE, Bools, Floats, Ints
from .rooting import Forest


class _Tables(NamedTuple):
    """All by position in the forest."""

    fewest: Ints  # I(a), capped at k + 1
    choice: Ints  # the centre that attains it
    joins: Bools  # whether the last walk took the node into its cluster
    given: Bools
    stack: Ints
    totals: Ints
    refused: Floats  # one number: the least distance refused


def cut_trees(
    problem: Problem, forest: Forest, radius: float, budget: Budget
) -> tuple[tuple[Ints, Ints] | None, float]:
    """(labels, centres) of the fewest clusters within `radius`, if k are enough.

    The second value is the least distance that was refused.
    """
    n, space = problem.n, problem.distances.space
    fewest, choice, stack, totals = np.empty((4, n), np.int64)
    given = marked(n, problem.given)[forest.nodes]
    tables = _Tables(fewest, choice, np.zeros(n, bool), given, stack, totals, np.array([math.inf]))
    meter = budget.meter(problem.distances.price)
    _count(forest, space, radius, problem.k, problem.given is None, tables, meter)
    budget.check()
    count = int(fewest[forest.parents < 0].sum())
    if count > problem.k:
        return None, float(tables.refused[0])
    labels, centers = np.full(n, FREE, np.int32), np.empty(count, np.int32)
    _label(forest, space, radius, tables, labels, centers, meter)
    if problem.given is not None:
        labels, centers = np.argsort(labels[problem.given]).astype(np.int32)[labels], problem.given
    return (labels, centers), float(tables.refused[0])


@inlined
def _within(forest: Forest, space: Space, center: int, at: int, radius: float, t: _Tables) -> bool:
    if t.given[at]:
        return False
    gap = distance(space, forest.nodes[center], forest.nodes[at])
    if gap > radius:
        t.refused[0] = min(t.refused[0], gap)
    return gap <= radius


@nested
def _walk(
    forest: Forest,
    space: Space,
    center: int,
    start: int,
    stop: int,
    radius: float,
    most: int,
    t: _Tables,
    meter: Meter,
) -> int:
    """The sum of F(a, center) over the sibling subtrees in range(start, stop), or above `most`."""
    at, top, total, steps = start, 0, 0, 0
    while True:
        while top > 0:
            a = t.stack[top - 1]
            if at < forest.ends[a] and total < t.fewest[a]:
                break
            top -= 1
            t.joins[a] = total < t.fewest[a]
            total, at = t.totals[top] + min(total, t.fewest[a]), forest.ends[a]
        if top == 0 and (at >= stop or total > most):
            spend(meter, steps, steps)
            return total
        steps += 1
        if _within(forest, space, center, at, radius, t):
            t.stack[top], t.totals[top] = at, total
            top, total, at = top + 1, 0, at + 1
        else:
            t.joins[at] = False
            total, at = total + t.fewest[at], forest.ends[at]


@kernel
def _count(
    forest: Forest, space: Space, radius: float, k: int, free: bool, t: _Tables, meter: Meter
) -> None:
    n = len(forest.nodes)
    # The centres still climbing at position a are a list: first[a], after[first[a]], ...
    first, after, value = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for a in range(n - 1, -1, -1):
        first[a], t.fewest[a], end = -1, k + 1, forest.ends[a]
        if free or t.given[a]:
            value[a] = 1 + _walk(forest, space, a, a + 1, end, radius, k - 1, t, meter)
            if value[a] <= k:
                first[a], after[a], t.fewest[a], t.choice[a] = a, -1, value[a], a
        child = a + 1
        while child < end:
            c, sibling = first[child], forest.ends[child]
            while c >= 0:
                following = after[c]
                if _within(forest, space, c, a, radius, t):
                    for start, stop in ((a + 1, child), (sibling, end)):
                        if start < stop and value[c] <= k:
                            most = k - value[c]
                            value[c] += _walk(forest, space, c, start, stop, radius, most, t, meter)
                    if value[c] <= k:
                        after[c], first[a] = first[a], c
                        if value[c] < t.fewest[a]:
                            t.fewest[a], t.choice[a] = value[c], c
                c = following
            child = sibling
            if spend(meter, 1, 1):
                return


@kernel
def _label(
    forest: Forest,
    space: Space,
    radius: float,
    t: _Tables,
    labels: Ints,
    centers: Ints,
    meter: Meter,
) -> None:
    count = 0
    for top in range(len(labels)):
        if labels[forest.nodes[top]] != FREE:
            continue
        center = t.choice[top]
        centers[count] = forest.nodes[center]
        a, done_from, done_to = center, center + 1, center + 1
        while a >= top:
            labels[forest.nodes[a]] = count
            for start, stop in ((a + 1, done_from), (done_to, forest.ends[a])):
                _walk(forest, space, center, start, stop, radius, 2**62, t, meter)
                at = start
                while at < stop:
                    if t.joins[at]:
                        labels[forest.nodes[at]] = count
                    at = at + 1 if t.joins[at] else forest.ends[at]
            a, done_from, done_to = forest.parents[a], a, forest.ends[a]
        count += 1
