"""The indexes that make look-ups of nodes, communities and runs seeks.

Each is named for the job that created it, so a job drops none but its own. Where two jobs want the
same index and its creator is cleaned, the other creates it again in its next run.
"""

import hashlib
import json
import logging
from typing import Literal, NamedTuple

from neo4j.exceptions import DriverError, Neo4jError

from connclust_adapters.database.connection import Database, first_line
from connclust_adapters.database.cypher import indexing
from connclust_adapters.database.stored import Place

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 20.0
"""A new index waits for open writes to its label, and holds up later ones while it does."""


class Index(NamedTuple):
    kind: Literal["RANGE", "TEXT"]
    label: str
    properties: tuple[str, ...]


def wanted_indexes(place: Place, display: str | None, *, overlap: bool) -> list[Index]:
    """No index finds an item in a list, so overlapping communities have none on their property."""
    wanted = [
        Index("RANGE", "ConnclustJob", ("job",)),
        Index("RANGE", "ConnclustRun", ("job",)),
        Index("RANGE", "ConnclustCommunity", ("job",)),
        Index("RANGE", "ConnclustCommunity", ("job", "id")),
        Index("RANGE", place.label, (place.key,)),
    ]
    if not overlap:
        wanted.append(Index("RANGE", place.label, (place.community,)))
    if display is not None:
        wanted.append(Index("TEXT", place.label, (display,)))
    return wanted


def ensure_indexes(database: Database, job: str, wanted: list[Index]) -> None:
    """Create those that are missing, and drop the job's others. A failure is only a warning.

    Neo4j fills a new index in the background.
    """
    try:
        present = _present(database)
        for name, index in present.items():
            if name.startswith(_prefix(job)) and index not in wanted:
                database.alter_schema(indexing.drop_index(name), PATIENCE_SECONDS)
        for index in wanted:
            if index not in present.values():
                statement = indexing.create_index(_prefix(job) + _digest(index), *index)
                database.alter_schema(statement, PATIENCE_SECONDS)
    except (Neo4jError, DriverError) as error:
        log.warning(
            "The labels are stored, but their indexes could not be created (%s), so look-ups will "
            "be slower. Grant the right to manage indexes, or set indexes = false under [write].",
            first_line(error),
        )


def drop_indexes(database: Database, job: str) -> int:
    """Drop the indexes that the job created, and count them."""
    try:
        names = [name for name in _present(database) if name.startswith(_prefix(job))]
    except Neo4jError as error:
        if ".Security." not in (error.code or ""):
            raise
        return 0  # An account that may not list indexes has created none.
    for name in names:
        database.execute(indexing.drop_index(name))
    return len(names)


def _present(database: Database) -> dict[str, Index]:
    return {
        row["name"]: Index(row["type"], row["label"], tuple(row["properties"]))
        for row in database.rows(indexing.INDEXES)
    }


def _prefix(job: str) -> str:
    return f"connclust_job_{_digest(job)}_"


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]
