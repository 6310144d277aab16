"""Writing stored format 1: labels, communities and the run commit together or not at all."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from neo4j.exceptions import Forbidden

from connclust_adapters.database import cypher
from connclust_adapters.database.connection import Database, Transaction
from connclust_adapters.database.stored import (
    Community,
    StoredLabels,
    Target,
    read_current_run,
    read_labels,
)
from connclust_adapters.messages import a_few, some_nodes, underway
from connclust_adapters.network import Keys
from connclust_core import ConnclustError

log = logging.getLogger(__name__)

_BATCH = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Labelling:
    """A verified clustering, by position: a value a node, a list with overlap, or None."""

    keys: Keys
    labels: Sequence[int | list[int] | None]
    distances: Sequence[float | list[float] | None]
    communities: Sequence[Community]


def check_target(database: Database, target: Target, keys: Keys) -> None:
    """Refuse now what the write would refuse, rather than after a long solve."""
    stored = database.read(lambda tx: _writable_labels(tx, target, keys))
    if not stored.found.any():
        raise ConnclustError(
            f"No node labelled {target.label!r} has one of the job's keys as its {target.key!r}, "
            f"so nothing could be written to {some_nodes(keys.values)}. The node_query must "
            "return that property unchanged."
        )


def write_run(
    database: Database,
    target: Target,
    labelling: Labelling,
    run_id: str,
    describe_run: Callable[[dict[str, int]], dict[str, Any]],
) -> dict[str, Any]:
    """Commit a run, and return its properties.

    ``describe_run`` is called last, with the counts that only the write knows, and gives them.
    """

    def work(tx: Transaction) -> dict[str, Any]:
        read_current_run(tx, target.job)  # Refuses a later format before the job is repointed.
        # Updating the job's node locks it, so that two runs of a job never interleave.
        tx.run(cypher.LOCK_JOB, job=target.job, run=run_id).consume()
        stored = _writable_labels(tx, target, labelling.keys)
        written = _set_labels(tx, target, labelling, stored)
        tx.run(cypher.DELETE_COMMUNITIES, job=target.job).consume()
        for start in range(0, len(labelling.communities), _BATCH):
            rows = [vars(c) for c in labelling.communities[start : start + _BATCH]]
            tx.run(cypher.CREATE_COMMUNITIES, communities=rows, job=target.job, run=run_id)
        run = describe_run({"written": written, "missing": int(np.sum(~stored.found))})
        tx.run(cypher.CREATE_RUN, run=run).consume()
        underway(log, "Committing")
        return run

    try:
        database.execute(cypher.JOB_CONSTRAINT)
    except Forbidden:
        log.warning("This user may not create constraints: do not start a job twice at once.")
    return database.write(work)


def record_failure(database: Database, run: dict[str, Any]) -> None:
    """Store a failed run, unless it did commit and only the server's answer was lost."""
    database.execute(cypher.CREATE_RUN, run=run)


def _writable_labels(tx: Transaction, target: Target, keys: Keys) -> StoredLabels:
    stored = read_labels(tx, target, keys)
    names = {"job": target.job, "label": target.label, "property": target.community}
    if target.overwrite or tx.run(cypher.OWNING_RUN, names).value():
        return stored
    for name, values in ((target.community, stored.labels), (target.distance, stored.distances)):
        if used := [key for key, v in zip(keys.values, values, strict=True) if v is not None]:
            others = tx.run(cypher.OTHER_WRITERS, names).value()
            whose = f" It was written by the job {a_few(others)}." if others else ""
            raise ConnclustError(
                f"The property {name!r} is in use on {some_nodes(used)}, "
                f"and the job {target.job!r} does not own it.{whose} Under [write], choose another "
                "property, or set overwrite = true to replace it."
            )
    return stored


def _set_labels(tx: Transaction, target: Target, new: Labelling, old: StoredLabels) -> int:
    """Write the nodes whose values differ from those stored, and count them."""
    same_label = np.fromiter(map(_same, old.labels, new.labels), bool)
    same_distance = np.fromiter(map(_same, old.distances, new.distances), bool)
    changed = np.flatnonzero(old.found & ~(same_label & same_distance))
    query = cypher.set_labels(target.community, target.distance)
    for start in range(0, len(changed), _BATCH):
        underway(log, f"Writing nodes: {start:,} of {len(changed):,}")
        batch = changed[start : start + _BATCH].tolist()
        tx.run(
            query,
            ids=old.element_ids[batch].tolist(),
            labels=[new.labels[node] for node in batch],
            distances=[new.distances[node] for node in batch],
        ).consume()
    return len(changed)


def _same(old: Any, new: Any) -> bool:
    """Python holds 1, 1.0 and True to be equal. A stored list has items of one type."""
    if type(old) is not type(new) or old != new:
        return False
    return not isinstance(new, list) or type(old[0]) is type(new[0])
