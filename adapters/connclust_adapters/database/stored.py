"""Stored format 1 as Python sees it, and reading it back. See docs/stored-format.md."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connclust_adapters.database import cypher
from connclust_adapters.database.connection import Transaction
from connclust_adapters.database.user_query import BATCH
from connclust_adapters.messages import a_few
from connclust_adapters.network import Key, Keys
from connclust_core import ConnclustError

FORMAT = 1


@dataclass(frozen=True)
class Target:
    """Where a job's labels go."""

    job: str
    label: str
    key: str
    community: str
    distance: str
    overwrite: bool = False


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
    """Empty for a key that no node has. Valid only in the transaction that read them."""
    labels: list[Any]
    """As stored, which may be anything, or None."""
    distances: list[Any]

    @property
    def found(self) -> NDArray[np.bool_]:
        """Whether a node with the key exists."""
        return np.asarray(self.element_ids != "")


def read_labels(tx: Transaction, target: Target, keys: Keys) -> StoredLabels:
    """Scan the label once. Unlike a look-up for each key, this is linear without an index."""
    n = len(keys)
    stored = StoredLabels(np.full(n, "", dtype=np.dtypes.StringDType()), [None] * n, [None] * n)
    matches = np.zeros(n, np.int64)
    query = cypher.stored_columns(target.label, [target.key, target.community, target.distance])
    for ids, batch_keys, labels, distances in tx.run(query, batch=BATCH):
        positions = keys.positions(batch_keys)
        ours = positions >= 0
        np.add.at(matches, positions[ours], 1)
        stored.element_ids[positions[ours]] = np.array(ids, dtype=stored.element_ids.dtype)[ours]
        for position, label, distance in zip(positions.tolist(), labels, distances, strict=True):
            if position >= 0:
                stored.labels[position], stored.distances[position] = label, distance
    if (matches > 1).any():
        raise ConnclustError(
            f"The key {target.key!r} is not unique among all nodes labelled {target.label!r}: "
            f"{matches[matches > 1].sum():,} share {a_few(keys.at(np.flatnonzero(matches > 1)))}, "
            "so a community could land on the wrong one. Remove the duplicates, or choose another "
            "key."
        )
    return stored


def read_current_run(tx: Transaction, job: str) -> dict[str, Any] | None:
    """The properties of the run whose labels stand, if the job has had one."""
    runs: list[dict[str, Any]] = tx.run(cypher.CURRENT_RUN, job=job).value()
    if runs and runs[0].get("format") != FORMAT:
        raise ConnclustError(
            f"The job {job!r} is stored in format {runs[0].get('format')!r}, and this version of "
            f"connclust knows format {FORMAT}. Upgrade connclust."
        )
    return runs[0] if runs else None


def read_communities(tx: Transaction, job: str) -> list[Community]:
    """The job's communities by id. Properties that a later version added are passed over."""
    known = Community.__dataclass_fields__
    rows = tx.run(cypher.COMMUNITIES, job=job).value()
    try:
        return [Community(**{name: row[name] for name in known if name in row}) for row in rows]
    except TypeError:
        raise ConnclustError(
            f"A ConnclustCommunity node of the job {job!r} has lost a property. Run the job again."
        ) from None
