"""Several threshold searches side by side, which compare notes between rounds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._distances.measure import Distances
from .._machine.budget import Budget
from .._machine.threads import in_parallel
from .._problem import Draft, Problem, Record, log
from .._types import Ints
from .flood_search import flood_search
from .overlap import MOST_CELLS, OverlapWalker
from .threshold import Walker


def search_work(problem: Problem, budget: Budget) -> float:
    """The work of one walker. Small graphs need less than the full amount, and large ones more."""
    full = budget.by_effort(2e8, 2.4e9, 2e10) * min(1.0, problem.n / 1500) ** 1.3
    return float(full + budget.by_effort(40, 250, 2500) * problem.graph.size + 1e6)


class Portfolio:
    """The number of walkers is fixed, so that the result is the same at any thread count."""

    def __init__(
        self,
        problem: Problem,
        reach: Distances,
        starts: list[Draft],
        record: Record,
        rng: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._problem, self._reach, self._record = problem, reach, record
        self._rng, self._budget = rng, budget
        self._work = search_work(problem, budget)
        self._overlapping = False
        second = starts[-1] if problem.distances.is_small else record.draft
        self._walkers = [self._walker(draft, starts[0]) for draft in (record.draft, second)]

    def run(self, share: float, hints: Sequence[Ints] = ()) -> None:
        """Spend that share of the work. `hints` are centres worth a fresh start, the best last."""
        record, budget, hints = self._record, self._budget, list(hints)
        rounds = max(1, round(share * budget.by_effort(3, 6, 20)))
        for turn in range(rounds):
            if record.optimal:
                return
            self._walkers.sort(key=lambda walker: walker.best.cost)
            if hints:
                self._walkers[-1] = self._fresh(hints.pop())
            work = self._work * share / rounds
            in_parallel(lambda w: w.improve(work, record.bound, budget), self._walkers, work)
            for walker in self._walkers:
                record.offer(walker.best)
            log.debug("round: %s", [(round(w.best.cost,4)) for w in self._walkers])
            budget.check()

    def _walker(self, draft, fallback):
        if draft.overlapping is not None:
            draft = fallback
        return Walker(self._problem, self._reach, draft, self._rng)

    def _fresh(self, centers):
        problem = self._problem
        draft = flood_search(problem, centers, 0, self._rng, self._budget) if len(centers) < problem.k else None
        if draft is None:
            from .flood import Flood
            draft = problem.draft(Flood(problem, self._budget).from_centers(centers), centers, "flood", self._budget)
        return Walker(problem, self._reach, draft, self._rng)
