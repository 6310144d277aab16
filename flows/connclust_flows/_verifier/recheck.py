"""Rechecking what a database holds against the graph as it is now."""

import json
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from connclust_adapters.database.connection import Database, connect
from connclust_adapters.database.credentials import Credentials
from connclust_adapters.database.read import GraphReader
from connclust_adapters.database.stored import (
    Community,
    StoredLabels,
    read_communities,
    read_current_run,
    read_labels,
)
from connclust_adapters.errors import RunFailure
from connclust_adapters.messages import counted, underway
from connclust_adapters.network import Network
from connclust_core import ConnclustError
from connclust_flows._job.load import parse_job
from connclust_flows._job.model import Job
from connclust_flows._verifier import costs
from connclust_flows._verifier.claim import Claim
from connclust_flows._verifier.distances import Measure, vector_checksum
from connclust_flows._verifier.stored_claim import stored_claim
from connclust_flows._verifier.structure import structure_problems

log = logging.getLogger(__name__)

# Vectors prepared on another machine differ in their last digits, which may be those of float32.
_TOLERANCE = 1e-6
_ATTEMPTS = 3
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Verdict:
    """The run that was checked, and its first flaws."""

    run: dict[str, Any]
    problems: list[str]
    stale: bool = False
    """The communities are sound, and the one flaw is that the graph's distances have changed."""


@dataclass(frozen=True, eq=False)
class _Snapshot:
    run: dict[str, Any]
    job: Job
    """As it was when it ran."""
    network: Network
    stored: StoredLabels
    communities: list[Community]


def recheck(job: Job, credentials: Credentials, prepare: Callable[[Job, Network], Any]) -> Verdict:
    """Check the job's current run under that run's own settings, which ``prepare`` is given."""
    with connect(credentials) as database:
        snapshot = _steady_snapshot(database, job.name)
    if (snapshot.job.source, snapshot.job.clustering) != (job.source, job.clustering):
        log.warning("The job file has changed since its last run. Checking that run as it was.")
    underway(log, "Checking")
    return _judge(snapshot, prepare)


def _steady_snapshot(database: Database, name: str) -> _Snapshot:
    """Neo4j's reads are no snapshot, so read again if a run committed in the meantime."""
    for _ in range(_ATTEMPTS):
        snapshot = _snapshot(database, name)
        if database.read(lambda tx: read_current_run(tx, name)) == snapshot.run:
            return snapshot
    raise RunFailure(f"Runs of the job {name!r} kept finishing during the check. Try again later.")


def _snapshot(database: Database, name: str) -> _Snapshot:
    run = database.read(lambda tx: read_current_run(tx, name))
    if run is None:
        raise ConnclustError(
            f"The job {name!r} has no complete run in this database. Start one with "
            "`connclust run`."
        )
    job = parse_job(json.loads(run["settings"]), f"The settings of run {run['id']}")
    network = GraphReader(database, job.selection).read()
    stored = database.read(lambda tx: read_labels(tx, job.target, network.selected))
    return _Snapshot(
        run, job, network, stored, database.read(lambda tx: read_communities(tx, name))
    )


def _judge(snapshot: _Snapshot, prepare: Callable[[Job, Network], Any]) -> Verdict:
    run, network, settings = snapshot.run, snapshot.network, snapshot.job.clustering
    claim, flaws = stored_claim(run, settings, network, snapshot.stored, snapshot.communities)
    sizes = _size_problems(snapshot, claim)
    if problems := _first(chain(flaws, structure_problems(network, claim), sizes)):
        return Verdict(run, problems)

    vectors = prepare(snapshot.job, network)
    same_input = network.digest() == run["input_digest"]
    # What is stored must agree with itself, whatever has become of the vectors.
    own = _first(
        chain(_radius_problems(snapshot, claim), costs.cost_problems(claim, None, _TOLERANCE))
    )
    if same_input and not np.isclose(
        vector_checksum(vectors), run["vector_checksum"], rtol=_TOLERANCE, atol=0
    ):
        log.warning(
            "The graph is unchanged, but this installation prepares its vectors differently from "
            "the one that ran the job (connclust %s). The stored distances are taken as they are.",
            run["version"],
        )
        return Verdict(run, own)
    measure = Measure(vectors, settings.metric, settings.p)
    measured = _first(costs.distance_problems(network, measure, claim, _TOLERANCE))
    if not measured and not own:
        measured = _first(costs.cost_problems(claim, measure, _TOLERANCE))
    if measured and not same_input:
        return Verdict(run, [_why_stale(snapshot), *own], stale=not own)
    return Verdict(run, (measured + own)[:_MOST_PROBLEMS])


def _first(problems: Iterator[str]) -> list[str]:
    return list(islice(problems, _MOST_PROBLEMS))


def _size_problems(snapshot: _Snapshot, claim: Claim) -> Iterator[str]:
    for community, size in zip(snapshot.communities, claim.sizes.tolist(), strict=True):
        if size != community.size:
            yield (
                f"Community {community.id} has {counted(size, 'node')}, and was written with "
                f"{community.size:,}."
            )


def _radius_problems(snapshot: _Snapshot, claim: Claim) -> Iterator[str]:
    for community, radius in zip(snapshot.communities, claim.radii, strict=True):
        if radius != community.radius:
            yield (
                f"Community {community.id} has radius {radius:.9g}, and was written with "
                f"{community.radius:.9g}."
            )


def _why_stale(snapshot: _Snapshot) -> str:
    before, now = snapshot.run["edges"], len(snapshot.network.edges)
    change = "in a feature or an edge"
    if now != before:
        change = f"from {before:,} edges to {now:,}"
    return (
        f"The distances, radii and cost are those of the run, and the graph has changed since, "
        f"{change}. Where vectors are smoothed over the edges, as those of words are, any edge "
        "moves them."
    )
