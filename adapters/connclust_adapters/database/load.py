"""Importing nodes and edges. Everything is merged, so an import can be run again."""

import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

from neo4j.exceptions import ClientError, DatabaseError

from connclust_adapters.database.connection import Database
from connclust_adapters.database.cypher import asking, importing
from connclust_adapters.files.graph import GraphData
from connclust_adapters.messages import brief, underway
from connclust_core import ConnclustError

log = logging.getLogger(__name__)

_BATCH = 5_000


class Created(NamedTuple):
    """How many nodes and relationships were not there before."""

    nodes: int
    edges: int


def load_graph(database: Database, data: GraphData, label: str, key: str, type_: str) -> Created:
    """Merge nodes on their key, and relationships on their ends and type."""
    merge_nodes, merge_edges = (
        importing.merge_nodes(label, key),
        importing.merge_edges(label, key, type_),
    )
    _check_key_type(database, data, label, key)
    try:
        database.execute(importing.key_constraint(label, key))
    except (ClientError, DatabaseError):  # The user has an index already, or duplicate keys.
        database.execute(importing.key_index(label, key))
    database.execute(asking.AWAIT_INDEXES)
    nodes = sum(
        database.execute(merge_nodes, **batch).nodes_created
        for batch in _batches("nodes", data.properties, keys=data.keys)
    )
    edges = sum(
        database.execute(merge_edges, **batch).relationships_created
        for batch in _batches(
            "edges", data.edge_properties, sources=data.sources, targets=data.targets
        )
    )
    return Created(nodes, edges)


def _check_key_type(database: Database, data: GraphData, label: str, key: str) -> None:
    """Neo4j holds 7 and "7" to be different keys, so a clash would double every node."""
    for stored in database.column(asking.any_value(label, key)):
        if type(stored) is not type(data.keys[0]):
            flag = "int" if isinstance(stored, int) else "string"
            raise ConnclustError(
                f"The nodes labelled {label!r} have keys like {brief(stored)}, and the file's "
                f"would be like {brief(data.keys[0])}. Use --key-type {flag}, or another label."
            )


def _batches(
    what: str, properties: dict[str, list[Any]], **columns: list[Any]
) -> Iterator[dict[str, list[Any]]]:
    total = len(next(iter(columns.values())))
    for start in range(0, total, _BATCH):
        underway(log, f"Importing {what}: {start:,} of {total:,}")
        stop = min(start + _BATCH, total)
        maps = [
            {name: values[row] for name, values in properties.items() if values[row] is not None}
            for row in range(start, stop)
        ]
        yield {name: values[start:stop] for name, values in columns.items()} | {"properties": maps}
