"""The plan for the radius and the diameter: which algorithms run, and in what order."""

import contextlib

import numpy as np

from ._auto import Auto
from ._machine.budget import Budget, Stopped
from ._options import Options
from ._paper.strongest import strongest
from ._problem import Problem, Record
from ._search.polish import polish
from ._search.split import spend_spare
from ._start import first_drafts
from ._types import Ints


def minimize_worst(
    problem: Problem, options: Options, initial: Ints | None, budget: Budget
) -> Record:
    """The answer and its bound. When the time is up, it is the best that was found so far."""
    rng = np.random.default_rng(options.seed)
    starts = first_drafts(problem, initial, rng, budget)
    record = Record(starts[0])
    with contextlib.suppress(Stopped):
        if options.paper_alone:
            record.draft = strongest(problem, record, budget, options.partition)
        else:
            Auto(problem, record, rng, budget).run(starts)
    if record.draft.overlapping is None:
        record.draft = spend_spare(problem, record.draft, budget)
        if not options.paper_alone:
            record.draft = polish(problem, record.draft, rng, budget.finishing)
    return record
