"""The order of the steps. The flow and ``--direct`` both run this, so they cannot drift apart."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from connclust_adapters.database.connection import connect
from connclust_adapters.database.credentials import Credentials
from connclust_adapters.database.write import Labelling, record_failure
from connclust_adapters.errors import RunFailure
from connclust_adapters.messages import underway
from connclust_adapters.network import Network
from connclust_core import ConnclustError
from connclust_flows._job.model import Job
from connclust_flows._run_record import RunRecord
from connclust_flows._steps.labelling import to_labelling
from connclust_flows._steps.name import name
from connclust_flows._steps.prepare import prepare
from connclust_flows._steps.read import read
from connclust_flows._steps.report import Report, report
from connclust_flows._steps.solve import solve
from connclust_flows._steps.verify import verify
from connclust_flows._steps.write import write

log = logging.getLogger(__name__)

T = TypeVar("T")
StepRunner = Callable[..., Any]
"""Called with a step and its arguments, and returns what the step does."""


class Steps:
    """Runs the steps of one run, and keeps its record."""

    def __init__(self, job: Job, run_step: StepRunner) -> None:
        self.record = RunRecord(job)
        self._run_step = run_step

    def timed(self, doing: str, step: Callable[..., T], *arguments: object) -> T:
        """Run one step."""
        underway(log, doing)
        start = time.perf_counter()
        outcome: T = self._run_step(step, *arguments)
        self.record.add_seconds(step.__name__, start)
        return outcome

    def cluster(self, network: Network) -> Labelling:
        """The steps between reading and writing, which are the same for a database and files."""
        record, job, timed = self.record, self.record.job, self.timed
        vectors = timed("Preparing the vectors", prepare, job, network)
        record.add_input(network, vectors)
        result = timed("Clustering", solve, job, network, vectors)
        record.add_result(result)
        claim = timed("Verifying", verify, job, network, vectors, result)
        communities, quality = timed(
            "Naming the communities", name, job, network, vectors, result, claim
        )
        record.add_quality(quality)
        return to_labelling(network, claim, communities)


def run_job(job: Job, credentials: Credentials, run_step: StepRunner, *, dry_run: bool) -> Report:
    """Run a job from reading to reporting."""
    steps = Steps(job, run_step)
    record, timed = steps.record, steps.timed
    try:
        labelling = steps.cluster(timed("Reading the graph", read, job, credentials))
        if dry_run:
            run = record.properties("dry-run") | {"written": 0, "missing": 0}
        else:
            run = timed("Writing", write, record, credentials, labelling)
    except Exception as error:
        users_mistake = isinstance(error, ConnclustError) and not isinstance(error, RunFailure)
        if not (dry_run or users_mistake):
            _leave_a_trace(record, credentials, error)
        raise
    return timed("Reporting", report, run, labelling.communities)


def _leave_a_trace(record: RunRecord, credentials: Credentials, error: Exception) -> None:
    """Store the failed run if the database can be reached; the first error is the one to show."""
    failed = record.properties("failed") | {"error": f"{type(error).__name__}: {error}"}
    with suppress(ConnclustError), connect(credentials) as database:
        record_failure(database, failed)
