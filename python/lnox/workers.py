"""Running a job's tasks, with the results in the order of the tasks."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

_MAX_THREADS = 4


def in_order(submit: Callable[[Callable[[], T]], Any], tasks: Iterable[Callable[[], T]], ahead: int) -> Iterator[T]:
    """Keep only a few tasks under way, so that memory does not grow with their number."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def on_threads(tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """For tasks that release the interpreter and do not touch netCDF, which is not thread-safe."""
    threads = min(_MAX_THREADS, os.cpu_count() or 1)
    with ThreadPoolExecutor(threads) as pool:
        yield from in_order(pool.submit, tasks, ahead=threads)
