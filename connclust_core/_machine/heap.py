"""A four-way min-heap of (key, item) pairs in an array that the caller owns."""

import numpy as np

from .._types import Records
from .jit import inlined

ENTRY = np.dtype([("key", "f8"), ("item", "i8")])


@inlined
def push(heap: Records, size: int, key: float, item: int) -> int:
    """Add an entry and return the new size."""
    at = size
    while at > 0:
        parent = (at - 1) >> 2
        if heap[parent].key <= key:
            break
        heap[at].key, heap[at].item = heap[parent].key, heap[parent].item
        at = parent
    heap[at].key, heap[at].item = key, item
    return size + 1


@inlined
def pop(heap: Records, size: int) -> int:
    """Drop the least entry, `heap[0]`, and return the new size."""
    size -= 1
    key, item = heap[size].key, heap[size].item
    at = 0
    while 4 * at + 1 < size:
        least = 4 * at + 1
        lowest = heap[least].key
        for child in range(least + 1, min(least + 4, size)):
            lower = heap[child].key < lowest
            least = child if lower else least
            lowest = heap[child].key if lower else lowest
        if lowest >= key:
            break
        heap[at].key, heap[at].item = lowest, heap[least].item
        at = least
    heap[at].key, heap[at].item = key, item
    return size
