"""Parallel work on plain threads, which kernels allow by releasing the GIL.

Results never depend on the number of threads: tasks are independent, and come back in order.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

A = TypeVar("A")
B = TypeVar("B")

_WORTH_A_THREAD = 1e6  # units of work


def in_parallel(task: Callable[[A], B], items: Iterable[A], work: float = float("inf")) -> list[B]:
    """`task` of each item. `work` estimates the total, so that small jobs skip the threads."""
    items = list(items)
    threads = min(numba.config.NUMBA_NUM_THREADS, len(items))
    if threads < 2 or work < _WORTH_A_THREAD:
        return [task(item) for item in items]
    with ThreadPoolExecutor(threads, thread_name_prefix="connclust") as pool:
        return list(pool.map(task, items))


def in_blocks(task: Callable[[int, int], B], count: int, work: float) -> list[B]:
    """`task(start, stop)` over consecutive blocks that cover `range(count)`."""
    blocks = max(1, int(min(count, 64, work / _WORTH_A_THREAD)))
    return in_parallel(
        lambda block: task(count * block // blocks, count * (block + 1) // blocks),
        range(blocks),
        work,
    )
