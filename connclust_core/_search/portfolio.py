"""Two threshold searches side by side, which report to the record between rounds.

Their number is fixed, so that the result is the same at any thread count.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._distances.measure import Distances
from .._machine.budget import Budget
from .._machine.threads import in_parallel
from .._problem import Draft, Problem, Record
from .._types import Ints
from .flood_search import flood_search
from .overlap import MOST_CELLS, OverlapWalker
from .seeds import spread_out
from .threshold import Walker


@dataclass
class _Line:
    walker: Walker | OverlapWalker
    rounds: int = 0
    last_gain: int = 0

    @property
    def stalled(self) -> bool:
        return self.rounds >= max(2 * self.last_gain, self.last_gain + 3)


class Portfolio:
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
        # For each walker. Small graphs need less than the full amount, and large ones more.
        fixed = budget.by_effort(1.5e8, 1.3e9, 1.5e10) * min(1.0, problem.n / 1500) ** 1.2
        self._work = problem.work(fixed, budget.by_effort(40, 300, 3000))
        # Where even one look at all pairs of fellows is too much, a small radius must do.
        pairs = (np.bincount(starts[0].labels + 1).astype(float) ** 2).sum()
        by_radius = problem.pairwise and pairs * problem.distances.price > 2 * self._work + 1e8
        self._searched = replace(problem, objective="center") if by_radius else problem
        best = starts[0] if record.draft.overlapping else record.draft
        other = starts[-1] if problem.distances.is_small else best
        self._lines = [self._line(draft) for draft in (best, other)]

    def run(self, share: float, hint: Ints | None = None) -> None:
        """Spend that share of the work. `hint` is a set of centres that is worth a start."""
        record, budget = self._record, self._budget
        rounds = max(1, round(share * budget.by_effort(3, 8, 40)))
        work = self._work * share / rounds + 1e5
        for turn in range(rounds):
            if record.settled:
                return
            if self._lines[0].rounds:
                self._regroup(hint if turn == 0 else None)
            enough = record.enough if self._searched is self._problem else 0.0
            before = [line.walker.best for line in self._lines]
            in_parallel(lambda line: line.walker.improve(work, enough, budget), self._lines, work)  # noqa: B023
            for line, old in zip(self._lines, before, strict=True):
                line.rounds += 1
                if line.walker.best is not old:
                    line.last_gain = line.rounds
                    record.offer(self._priced(self._problem, line.walker.best))
            budget.check()

    def _regroup(self, hint: Ints | None) -> None:
        """Replace the lines of search that have the least to offer."""
        problem, lines, record = self._problem, self._lines, self._record
        if problem.overlap and self._searched is problem and problem.n * problem.k <= MOST_CELLS:
            if isinstance(lines[1].walker, Walker):
                lines.sort(key=lambda line: line.walker.best.cost)
            elif lines[1].walker.best.cost <= record.cost:
                return
            lines[1] = _Line(OverlapWalker(problem, self._reach, record.draft, self._rng))
            return
        lines.sort(key=lambda line: line.walker.best.cost)
        if problem.given is not None or problem.floor > 0:
            return
        if hint is not None and problem.distances.is_small:
            lines[1] = self._fresh(hint, rounds=0)
        for i, line in enumerate(lines):
            if line.stalled and problem.distances.is_small:
                lines[i] = self._fresh(spread_out(problem, self._rng, self._budget), rounds=2)

    def _fresh(self, seeds: Ints, rounds: int) -> _Line:
        by_radius = replace(self._problem, objective="center")
        draft = flood_search(by_radius, seeds, rounds, self._rng, self._budget)
        self._budget.check()
        return self._line(self._problem.draft(draft.labels, draft.centers, "flood", self._budget))

    def _line(self, draft: Draft) -> _Line:
        start = self._priced(self._searched, draft)
        return _Line(Walker(self._searched, self._reach, start, self._rng))

    def _priced(self, problem: Problem, draft: Draft) -> Draft:
        if self._searched is self._problem:
            return draft
        return problem.draft(draft.labels, draft.centers, draft.method, self._budget)
