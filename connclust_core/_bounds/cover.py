"""The cover bound: the least radius at which k balls hold every node but the outliers.

That is the optimal overlapping radius, which no disjoint clustering beats, for any dissimilarity.
Only a few witnesses are asked to be covered, and nodes that a cover misses join them. Every node
stays a candidate centre. Any witnesses, any lower estimate of the reach and the linear relaxation
all give a valid bound, so the work can stop at any point.
"""

import contextlib
import math
from functools import partial

import numpy as np

from .._distances.measure import Distances
from .._machine.budget import Budget
from .._paper.bisection import least_radius
from .._problem import Problem, Record
from .._types import Bools, Floats, Ints
from .set_cover import Undecided, fractional_cover, integral_cover, maximal_sets

_MOST_CELLS = 2.5e7  # of the table of witnesses by candidates


class CoverBound:
    """Row v of `reach` holds, for each centre, at most the radius at which its ball holds v."""

    def __init__(self, problem: Problem, reach: Distances, witnesses: Ints, budget: Budget) -> None:
        self.best: tuple[Ints, float] | None = None
        """The last centres that were found to cover all by `reach`, and their radius."""
        self._problem, self._reach, self._budget = problem, reach, budget
        self._work = budget.by_effort(2e8, 1.2e9, 2e10)
        self._first = witnesses
        self._is_witness = np.zeros(problem.n, bool)
        self._rows = np.empty((0, problem.n))

    def raise_bound(self, record: Record) -> None:
        """By the relaxation, which is cheap and nearly as strong, and then by integers."""
        high = record.cost

        def probe(integral: bool, radius: float) -> tuple[bool | None, float]:
            if radius >= high:  # at the cost itself there is a cover
                return True, radius
            if not self._too_small(radius, integral):
                return True, self.best[1] if integral and self.best else radius
            refused = float(self._rows[self._rows > radius].min(initial=high))
            record.prove(refused)
            return None, refused

        with contextlib.suppress(Undecided):
            least_radius(partial(probe, False), record.bound, high, tolerance=2e-3)
            least_radius(partial(probe, True), record.bound, high)

    def fewest_balls(self, radius: float) -> int:
        """A proved least number of balls of that radius. It looks no further than k."""
        fewest = 1
        with contextlib.suppress(Undecided):
            while True:
                covers, columns = self._sets(radius)
                shares, needed = self._relaxed(covers)
                fewest = max(fewest, math.ceil(needed))
                if fewest >= self._problem.k or self._covers_all(columns, shares, radius):
                    break
            while fewest < self._problem.k and self._too_small(radius, True, fewest):
                fewest += 1
        return fewest

    def _too_small(self, radius: float, integral: bool, k: int | None = None) -> bool:
        problem = self._problem
        k = k or problem.k
        while True:
            covers, columns = self._sets(radius)
            shares, needed = self._relaxed(covers)
            if needed > k:
                return True
            if not self._covers_all(columns, shares, radius):
                continue
            if not integral:
                return False
            if np.abs(shares - shares.round()).max() > 1e-6:
                price = 1e6 + 100 * covers.sum()  # of one node of the search tree
                self._pay(30 * price)
                chosen, nodes = integral_cover(
                    covers, k, problem.outliers, int(self._work / price), self._budget.seconds_left
                )
                self._work -= nodes * price
                if chosen is None:
                    return True
                shares = chosen
            if self._covers_all(columns, shares.round(), radius):
                centers = columns[shares > 0.5].astype(np.int32)
                nearest = np.sort(self._from(centers).min(axis=0))
                self.best = centers, float(nearest[-problem.outliers - 1])
                return False

    def _sets(self, radius: float) -> tuple[Bools, Ints]:
        """Which witnesses each useful centre holds, and those centres."""
        if len(self._rows) == 0:
            self._add(self._first)
        self._pay(4 * self._rows.size)
        covers = self._rows <= radius
        columns = maximal_sets(covers)
        self._pay(2 * self._problem.n * len(columns))
        return covers[:, columns], columns

    def _relaxed(self, covers: Bools) -> tuple[Floats, float]:
        self._pay(3e6 + covers.sum() * (400 + 2 * len(covers)))
        return fractional_cover(covers, self._problem.outliers, self._budget.seconds_left)

    def _covers_all(self, columns: Ints, shares: Floats, radius: float) -> bool:
        """If not, the nodes that are missed worst become witnesses."""
        used = shares > 1e-9
        reach = self._from(columns[used])
        lacking = 1 - shares[used] @ (reach <= radius).astype(np.float64)
        missed = np.flatnonzero(lacking > 1e-6)
        if lacking[missed].sum() <= self._problem.outliers + 1e-6:
            return True
        missed = missed[~self._is_witness[missed]]  # none may count twice against the outliers
        if len(missed) == 0:
            raise Undecided
        worst = np.lexsort((-reach[:, missed].min(axis=0), -lacking[missed].round(2)))
        self._add(missed[worst][: 8 + self._problem.k // 4 + self._problem.outliers])
        return False

    def _from(self, centers: Ints) -> Floats:
        """The reach of each of the centres to every node."""
        n = self._problem.n
        self._pay(len(centers) * n * (5 + self._reach.price), len(centers))
        if self._reach.is_small:
            columns: Floats = self._reach.space[0][:, centers].T
            return columns
        return np.array([self._reach.to(center) for center in centers])

    def _add(self, witnesses: Ints) -> None:
        self._pay(
            len(witnesses) * self._problem.n * self._reach.price, len(self._rows) + len(witnesses)
        )
        self._is_witness[witnesses] = True
        self._rows = np.vstack([self._rows, *(self._reach.to(w) for w in witnesses)])

    def _pay(self, work: float, rows: int = 0) -> None:
        self._budget.check()
        self._work -= work
        if self._work < 0 or rows * self._problem.n > _MOST_CELLS:
            raise Undecided
