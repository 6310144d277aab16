"""Reading some values of all nodes with a label, while others add and delete nodes."""

from collections.abc import Iterator, Sequence
from itertools import compress, islice
from typing import Any

import neo4j

Batches = Iterator[Sequence[Sequence[Any]]]
"""Batches of rows, each as parallel columns."""

BATCH = 5_000


def in_batches(result: neo4j.Result) -> Batches:
    """From one record a row, which is slow but takes none of the server's memory."""
    records = iter(result)
    while batch := list(islice(records, BATCH)):
        yield list(zip(*batch, strict=True))


def still_there(batches: Batches) -> Batches:
    """Drop the last column, and the rows where it is false: a deleted node reads as nulls."""
    for *columns, present in batches:
        yield columns if all(present) else [list(compress(c, present)) for c in columns]
