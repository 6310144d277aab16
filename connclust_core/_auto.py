"""`method="auto"`: an exact algorithm where it is affordable, else a search against a bound."""

import math
from dataclasses import replace

import numpy as np

from ._balls import Balls, reach_table
from ._bounds.cover import CoverBound
from ._bounds.greedy import greedy_bound
from ._bounds.packing import hardest_first, packing_bound, rivals_bound
from ._machine.budget import Budget
from ._overlaps import from_balls
from ._paper.enumeration import enumeration_steps
from ._paper.forests import has_forest_algorithm, solve_forest
from ._paper.given_centers import assign, covering_radius
from ._paper.pipeline import worst_factor
from ._paper.strongest import strongest
from ._pieces import grouped
from ._problem import Draft, Problem, Record, log
from ._search.portfolio import Portfolio
from ._search.recenter import best_centers
from ._search.split import spend_spare
from ._types import Ints


class Auto:
    """Each stage is skipped once the record is optimal."""

    def __init__(
        self, problem: Problem, record: Record, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._problem, self._record, self._rng, self._budget = problem, record, rng, budget
        self._reach = problem.distances
        self._cover_centers: list[Ints] = []

    def run(self, starts: list[Draft]) -> None:
        problem, record, budget = self._problem, self._record, self._budget
        for stage in (self._whole_components, self._forest, self._given_centers):
            if not record.optimal:
                stage()
        if record.optimal:
            return
        if problem.distances.is_small and self._affords(problem.n * problem.graph.size, 2e7):
            self._reach = reach_table(problem, 0.0, record.cost, budget)
        portfolio = Portfolio(problem, self._reach, starts, record, self._rng, budget)
        portfolio.run(0.1)
        self._bounds()
        portfolio.run(0.9, self._cover_centers)
        self._paper()

    def _affords(self, work: float, when_fast: float) -> bool:
        return work <= when_fast * self._budget.by_effort(1, 8, 80)

    def _offer(self, draft: Draft) -> None:
        """Of an exact or approximate algorithm. Its name is kept where it proves the answer."""
        if draft.overlapping is None:
            draft = spend_spare(self._problem, draft, self._budget)
        self._record.offer(draft, wins_ties=draft.cost <= self._record.bound)

    def _whole_components(self) -> None:
        """With one cluster a component, only the centres are open."""
        problem, draft = self._problem, self._record.draft
        if problem.k != len(problem.component_sizes) or problem.outliers:
            return
        if problem.pairwise or problem.given is not None:
            self._record.prove(draft.cost)
        else:
            passes = int(self._budget.by_effort(2e9, 2e10, 2e11) / problem.n / problem.distances.price)
            groups = grouped(draft.labels, problem.k)
            centers, radii, floors = best_centers(
                problem.distances, *groups, self._budget, draft.centers, max(passes, 1)
            )
            self._record.prove(floors.max())
            draft = replace(draft, centers=centers, cost=float(radii.max()))
        self._offer(replace(draft, method="components"))

    def _forest(self) -> None:
        problem, record = self._problem, self._record
        if not has_forest_algorithm(problem):
            return
        count = problem.n if problem.given is None else problem.k
        work = count * Balls(problem, self._budget).typical_work(record.cost, problem.given)
        if self._affords(work, 1.5e9):
            log.info("the graph is a forest: running the paper's algorithm for it")
            self._offer(solve_forest(problem, record, self._budget))

    def _given_centers(self) -> None:
        problem, record, budget = self._problem, self._record, self._budget
        if problem.given is None:
            return
        work = problem.k * Balls(problem, budget).typical_work(record.cost, problem.given)
        if problem.overlap and self._affords(work, 1e10):
            self._offer(assign(problem, record, budget))
        elif self._affords(work, 5e8):
            record.prove(covering_radius(problem, record.cost, budget))

    def _bounds(self) -> None:
        problem, record, budget = self._problem, self._record, self._budget
        if record.optimal:
            return
        log.info("proving a lower bound")
        order = hardest_first(problem, record.draft)
        if problem.given is not None:
            nearest = [problem.distances.to(v, problem.given).min() for v in order[:1024]]
            record.prove(sorted(nearest)[::-1][problem.outliers :][:1] and sorted(nearest)[::-1][problem.outliers] or 0)
        witnesses = packing_bound(problem, order, record, budget)
        exact_reach = self._reach is not problem.distances
        if problem.pairwise and exact_reach:
            rivals_bound(problem, self._reach, record, budget)
        if not problem.pairwise and problem.given is None and not record.optimal:
            work = budget.by_effort(2e8, 1.2e9, 3e10)
            cover = CoverBound(problem, self._reach, witnesses, work, budget)
            cover.raise_bound(record)
            self._cover_centers = [centers for centers, _ in cover.covers]
            if problem.overlap and exact_reach and cover.covers:
                self._offer(from_balls(problem, *cover.covers[-1], "cover", budget))
        if not record.optimal:
            greedy_bound(problem, order, record, budget)

    def _paper(self) -> None:
        """Run the paper's algorithm where its factor is better than the gap that is proved."""
        problem, record = self._problem, self._record
        if record.optimal or not problem.plain:
            return
        if problem.overlap and self._affords(enumeration_steps(problem), 1e8):
            factor = 1.0
        elif not problem.distances.is_metric:
            factor = math.inf
        else:
            factor = 2.0 if problem.overlap or problem.distances.is_small else worst_factor(problem.k)
        if record.gap > factor:
            self._offer(strongest(problem, record, self._budget))
