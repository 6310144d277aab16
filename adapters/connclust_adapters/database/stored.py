"""Stored format 1 as Python sees it, and reading it back. See docs/stored-format.md."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from neo4j.time import DateTime
from numpy.typing import NDArray

from connclust_adapters.database.connection import Database, ServerOutOfMemory, Transaction
from connclust_adapters.database.cypher import reading, storing
from connclust_adapters.database.scan import BATCH, in_batches, still_there
from connclust_adapters.messages import a_few
from connclust_adapters.network import Key, Keys
from connclust_core import ConnclustError

FORMAT = 1


@dataclass(frozen=True)
class Place:
    """Which nodes hold a job's labels, and under what name."""

    label: str
    key: str
    community: str

    @property
    def distance(self) -> str:
        return f"{self.community}_distance"


@dataclass(frozen=True)
class Target:
    """Where a job's labels go, and how."""

    job: str
    place: Place
    overwrite: bool
    atomic: bool
    keep_runs: int


@dataclass(frozen=True)
class Community:
    """The properties of a ``ConnclustCommunity`` node, less the job and the run."""

    id: int
    size: int
    radius: float
    center: Key
    island: bool
    terms: list[str] = field(default_factory=list)
    center_name: str | None = None
    diameter: float | None = None


@dataclass(frozen=True, eq=False)
class StoredLabels:
    """What the job's nodes hold now, by position."""

    element_ids: NDArray[Any]
    """Empty for a key that no node has. Another node may get the id once this one is deleted."""
    labels: list[Any]
    """As stored, which may be anything, or None."""
    distances: list[Any]
    others: int
    """The nodes with the label whose keys were not asked for."""

    @property
    def found(self) -> NDArray[np.bool_]:
        """Whether a node with the key exists."""
        return np.asarray(self.element_ids != "")


def load_labels(database: Database, place: Place, keys: Keys) -> StoredLabels:
    """`read_labels` in a transaction of its own."""
    try:
        return database.read(lambda tx: read_labels(tx, place, keys))
    except ServerOutOfMemory:
        return database.read(lambda tx: read_labels(tx, place, keys, frugally=True), BATCH)


def read_labels(
    tx: Transaction, place: Place, keys: Keys, *, frugally: bool = False
) -> StoredLabels:
    """Scan the label once. Unlike a look-up for each key, this is linear without an index."""
    n, others = len(keys), 0
    element_ids, matches = np.full(n, "", dtype=np.dtypes.StringDType()), np.zeros(n, np.int64)
    all_labels: list[Any] = [None] * n
    all_distances: list[Any] = [None] * n
    names = [place.key, place.community, place.distance]
    result = tx.run(reading.stored_columns(place.label, names, frugally=frugally), batch=BATCH)
    for ids, found, labels, distances in still_there(
        in_batches(result) if frugally else iter(result)
    ):
        positions = keys.positions(found)
        ours = positions >= 0
        others += len(ours) - int(ours.sum())
        np.add.at(matches, positions[ours], 1)
        element_ids[positions[ours]] = np.array(ids, dtype=element_ids.dtype)[ours]
        for position, label, distance in zip(positions.tolist(), labels, distances, strict=True):
            if position >= 0:
                all_labels[position], all_distances[position] = label, distance
    if (matches > 1).any():
        raise ConnclustError(
            f"The key {place.key!r} is not unique among all nodes labelled {place.label!r}: "
            f"{matches[matches > 1].sum():,} share {a_few(keys.at(np.flatnonzero(matches > 1)))}, "
            "so a community could land on the wrong one. Remove the duplicates, or choose another "
            "key."
        )
    return StoredLabels(element_ids, all_labels, all_distances, others)


def read_runs(tx: Transaction, job: str) -> list[dict[str, Any]]:
    """The properties of all the job's runs, the latest first."""
    return list(map(_native, tx.run(storing.RUNS, job=job).value()))


def read_unfinished(tx: Transaction, job: str) -> list[str]:
    """The ids of the runs that began to write in batches, and whose labels no run has replaced."""
    return tx.run(storing.UNFINISHED_RUNS, job=job).value()


def _native(run: dict[str, Any]) -> dict[str, Any]:
    return {k: v.to_native() if isinstance(v, DateTime) else v for k, v in run.items()}


def read_current_run(tx: Transaction, job: str) -> dict[str, Any] | None:
    """The properties of the run whose labels stand, if the job has had one."""
    runs = list(map(_native, tx.run(storing.CURRENT_RUN, job=job).value()))
    if runs and runs[0].get("format") != FORMAT:
        raise ConnclustError(
            f"The job {job!r} is stored in format {runs[0].get('format')!r}, and this version of "
            f"connclust knows format {FORMAT}. Upgrade connclust."
        )
    return runs[0] if runs else None


def read_communities(tx: Transaction, job: str) -> list[Community]:
    """The job's communities by id. Properties that a later version added are passed over."""
    known = Community.__dataclass_fields__
    rows = tx.run(storing.COMMUNITIES, job=job).value()
    try:
        return [Community(**{name: row[name] for name in known if name in row}) for row in rows]
    except TypeError:
        raise ConnclustError(
            f"A ConnclustCommunity node of the job {job!r} has lost a property. Run the job again."
        ) from None
