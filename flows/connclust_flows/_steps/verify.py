"""Step 4: nothing is written on the solver's word alone."""

import logging
from typing import Any

import numpy as np

from connclust_adapters.errors import RunFailure
from connclust_adapters.network import Network
from connclust_core import Result
from connclust_flows._job.model import Job
from connclust_flows._verifier import checks

log = logging.getLogger(__name__)

_TOLERANCE = 1e-9


def verify(job: Job, network: Network, vectors: Any, result: Result) -> checks.Claim:
    """Return the result as a claim that has been checked, or raise."""
    ids = np.arange(len(result.centers))
    claim = checks.Claim(
        labels=np.asarray(result.labels),
        distances=np.asarray(result.distances),
        ids=ids,
        centers=np.asarray(result.centers),
        island=ids >= len(ids) - result.islands,
        k=job.clustering.k,
        may_leave_out=job.clustering.islands == "skip",
        cost=result.cost,
        lower_bound=result.lower_bound,
    )
    # The checks are lazy, so each runs only if those before it found nothing.
    for problems in (
        checks.structure_problems(network, claim),
        checks.distance_problems(network, vectors, claim, _TOLERANCE),
        checks.cost_problems(claim, _TOLERANCE),
    ):
        if problem := next(problems, None):
            raise RunFailure(
                f"The solver's answer failed verification, so no label was written. {problem} "
                "This is a bug in connclust: please report it. Another seed may avoid it."
            )
    log.info("Verified: every community is connected, and the cost is as claimed")
    return claim
