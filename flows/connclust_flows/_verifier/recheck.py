"""Rechecking what a database holds against the graph as it is now."""

import json
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from connclust_adapters.database.connection import Database, connect
from connclust_adapters.database.credentials import Credentials
from connclust_adapters.database.read import GraphReader
from connclust_adapters.database.stored import (
    NO_LABEL,
    NOT_A_LABEL,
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
from connclust_flows._verifier import checks
from connclust_flows._verifier.distances import vector_checksum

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
    return Verdict(snapshot.run, list(islice(_problems(snapshot, prepare), _MOST_PROBLEMS)))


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
    stored = database.read(lambda tx: read_labels(tx, job.target, network.keys))
    return _Snapshot(
        run, job, network, stored, database.read(lambda tx: read_communities(tx, name))
    )


def _problems(snapshot: _Snapshot, prepare: Callable[[Job, Network], Any]) -> Iterator[str]:
    run, network, claim = snapshot.run, snapshot.network, _claim(snapshot)
    sound = True
    for problem in checks.structure_problems(network, claim):
        sound = False
        yield problem
    for community, size in zip(snapshot.communities, checks.sizes(claim).tolist(), strict=True):
        if size != community.size:
            sound = False
            yield (
                f"Community {community.id} has {counted(size, 'node')}, and was written with "
                f"{community.size:,}."
            )
    if not sound:
        return

    vectors = prepare(snapshot.job, network)
    same_input = network.digest() == run["input_digest"]
    if same_input and not np.isclose(
        vector_checksum(vectors), run["vector_checksum"], rtol=_TOLERANCE, atol=0
    ):
        log.warning(
            "The graph is unchanged, but this installation prepares its vectors differently from "
            "the one that ran the job (connclust %s). The stored distances are taken as they are.",
            run["version"],
        )
    else:
        problems = checks.distance_problems(network, vectors, claim, _TOLERANCE)
        if first := next(problems, None):
            if not same_input:
                yield "The communities are connected, but the graph has changed since the run."
            yield first
            yield from problems
    for community, radius in zip(snapshot.communities, checks.radii(claim), strict=True):
        if radius != community.radius:
            yield (
                f"Community {community.id} has radius {radius:.9g}, and was written with "
                f"{community.radius:.9g}."
            )
    yield from checks.cost_problems(claim, _TOLERANCE)


def _claim(snapshot: _Snapshot) -> checks.Claim:
    """Stored ids need not be consecutive, so they are renumbered by rank."""
    communities, stored = snapshot.communities, snapshot.stored
    ids = np.array([community.id for community in communities], dtype=np.int64)
    labels = np.where(np.isin(stored.labels, ids), np.searchsorted(ids, stored.labels), NOT_A_LABEL)
    labels[stored.labels == NO_LABEL] = checks.LEFT_OUT
    return checks.Claim(
        labels=labels,
        distances=stored.distances,
        ids=ids,
        centers=snapshot.network.keys.positions([community.center for community in communities]),
        island=np.array([community.island for community in communities], dtype=bool),
        k=snapshot.run["k"],
        may_leave_out=snapshot.job.clustering.islands == "skip",
        cost=snapshot.run["cost"],
        lower_bound=snapshot.run.get("lower_bound"),
    )
