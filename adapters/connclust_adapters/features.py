"""One property of all nodes, gathered batch by batch into compact arrays and then checked."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from neo4j.vector import Vector
from numpy.typing import NDArray
from scipy import sparse

from connclust_adapters.messages import brief, counted
from connclust_core import ConnclustError

_MISSING, _UNUSABLE, _EMPTY, _NUMBERS, _WORDS = range(5)


@dataclass(frozen=True, eq=False)
class Numbers:
    """A number or a list of numbers on each node, as an (n, d) array."""

    name: str
    values: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Words:
    """A list of words on each node, as sparse counts whose columns are the sorted vocabulary."""

    name: str
    counts: sparse.csr_matrix
    vocabulary: list[str]


class FeatureColumn:
    """Takes values in any order, and holds none of them as Python objects.

    Flaws are only noted on the way, so that the error can count all the nodes concerned.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._kinds = array("b")
        self._lengths = array("q")
        self._numbers = array("d")
        self._words = array("i")
        self._vocabulary: dict[str, int] = defaultdict(count().__next__)
        self._unusable: object = None

    def extend(self, values: Iterable[Any]) -> None:
        """Add the values of the next nodes."""
        for value in values:
            kind, length = self._take(value)
            self._kinds.append(kind)
            self._lengths.append(length)

    def finish(
        self, order: NDArray[Any], describe: Callable[[NDArray[Any]], str]
    ) -> Numbers | Words:
        """Check the values, and return them with the ``order[i]``-th node added as row i.

        ``describe`` words a set of rows for an error.
        """
        kinds, lengths = np.asarray(self._kinds)[order], np.asarray(self._lengths)[order]

        def refuse(flawed: NDArray[np.bool_], problem: str, remedy: str) -> None:
            if flawed.any():
                raise ConnclustError(
                    f"The feature {self._name!r} {problem} on {describe(np.flatnonzero(flawed))}. "
                    f"{remedy}, or leave those nodes out with a node_query."
                )

        refuse(kinds == _MISSING, "is missing", "Give it a value there")
        refuse(
            kinds == _UNUSABLE,
            f"has a value like {brief(self._unusable)}",
            "Make it a number, a list of numbers or a list of words (text becomes a list with "
            "split(), or with `connclust import --list`)",
        )
        refuse(np.full(len(kinds), not lengths.any()), "is an empty list", "Choose another feature")
        alike = "Give it the same form on all nodes"
        if np.sum(kinds == _WORDS) > np.sum(kinds == _NUMBERS):
            refuse(kinds == _NUMBERS, "is a list of words elsewhere, but holds numbers", alike)
            return self._counts(order)
        refuse(kinds == _WORDS, "holds numbers elsewhere, but words", alike)
        width = int(np.bincount(lengths[lengths > 0]).argmax())
        usual = counted(width, "number")
        refuse(lengths != width, f"has {usual} elsewhere, but a different length", alike)
        values = np.asarray(self._numbers).reshape(-1, width)[order]
        refuse(~np.isfinite(values).all(axis=1), "is NaN or infinite", "Make it finite there")
        return Numbers(self._name, values)

    def _take(self, value: Any) -> tuple[int, int]:
        if value is None:
            return _MISSING, 0
        if isinstance(value, list):
            items = value
        elif isinstance(value, Vector):
            items = value.to_native()
        else:
            items = [value]
        if not items:
            return _EMPTY, 0
        try:
            if items is value and isinstance(items[0], str):
                "".join(items)  # The quickest way to fail unless all are strings.
                self._words.extend(map(self._vocabulary.__getitem__, items))
                return _WORDS, len(items)
            self._numbers.fromlist(items)  # Adds nothing unless all are numbers.
        except TypeError:
            self._unusable = value
            return _UNUSABLE, 0
        return _NUMBERS, len(items)

    def _counts(self, order: NDArray[Any]) -> Words:
        vocabulary = sorted(self._vocabulary)
        rank = np.argsort([self._vocabulary[word] for word in vocabulary]).astype(np.int32)
        starts = np.concatenate([[0], np.cumsum(self._lengths)])
        counts = sparse.csr_matrix(
            (np.ones(len(self._words)), rank[np.asarray(self._words)], starts),
            shape=(len(order), len(vocabulary)),
        )[order]
        counts.sum_duplicates()
        return Words(self._name, counts, vocabulary)
