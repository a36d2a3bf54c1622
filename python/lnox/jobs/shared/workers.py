"""Running a job's tasks here, in other processes or on a Dask cluster, with the results in the order of the tasks."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from lnox.engine.config import Config
from lnox.errors import LnoxError, UsageError, held_warnings, import_extra, log
from lnox.formats.plumbing.interrupts import cancel_forced_exit
from lnox.formats.plumbing.netcdf import FilePool
from lnox.formats.plumbing.staging import new_token
from lnox.version import __version__

S = TypeVar("S")
T = TypeVar("T")

_MAX_THREADS = 4


def in_order(
    submit: Callable[[Callable[[], T]], Any], tasks: Iterable[Callable[[], T]], ahead: Callable[[], int]
) -> Iterator[T]:
    """Yield the results in order, with only `ahead()` tasks under way, so that memory does not grow with them."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            while len(pending) > ahead():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def on_threads(tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Run tasks that release the interpreter's lock and do not touch netCDF, which is not thread-safe."""
    from concurrent.futures import ThreadPoolExecutor

    threads = min(_MAX_THREADS, os.cpu_count() or 1)
    with ThreadPoolExecutor(threads) as pool:
        yield from in_order(pool.submit, tasks, lambda: threads)


def _run_here(tasks: Iterable[tuple[Any, Any]]) -> Iterator[Any]:
    return (local() for local, _ in tasks)


@dataclass(frozen=True)
class Workers:
    """Where a job's tasks run. By default that is this process."""

    config: Config
    # This function takes each task as a pair: the form to run here, and the form to send to a worker.
    share_out: Callable[[Iterable[tuple[Any, Any]]], Iterator[Any]] = _run_here
    token: str = field(default_factory=new_token)

    @property
    def is_parallel(self) -> bool:
        return self.share_out is not _run_here

    def map(self, tasks: Iterable[Callable[[], T]], *, threads: bool = False) -> Iterator[T]:
        """`threads` says that the tasks suit `on_threads`, which spares sending them unless there is a cluster."""
        if threads and not self.config.scheduler:
            return on_threads(tasks)
        return self.share_out((task, task) for task in tasks)

    def map_with(
        self, opened: S, reopen: Callable[[Any, FilePool], S], tasks: Iterable[Callable[[S], T]]
    ) -> Iterator[T]:
        """Run tasks that take the job's open inputs. Those cannot be sent, so each worker calls `reopen` once."""
        on_worker = partial(_with_inputs, self.token, partial(reopen, self.config))
        return self.share_out((partial(task, opened), partial(on_worker, task)) for task in tasks)


@contextmanager
def workers_for(config: Config) -> Iterator[Workers]:
    """Start or connect to the workers that --workers or --scheduler asks for."""
    if config.workers and config.scheduler:
        raise UsageError("give --workers to start workers here, or --scheduler to use a cluster, not both")
    if config.scheduler:
        yield from _on_cluster(config, config.scheduler)
    elif config.workers and config.workers > 1:
        from lnox.jobs.shared.processes import processes

        # This process is one of the workers and starts at once, so a short job takes no longer than without them.
        with processes(config.workers - 1) as share_out:
            yield Workers(config, share_out)
    else:
        yield Workers(config)


def _on_cluster(config: Config, address: str) -> Iterator[Workers]:
    distributed = import_extra("distributed", "dask")
    cancel_forced_exit()  # A cluster's workers cannot be killed, and their files are removed once they are done.
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LnoxError(f"{address}: no Dask scheduler answers there ({error})") from None

    def share_out(tasks: Iterable[tuple[Any, Any]]) -> Iterator[Any]:
        submit = partial(client.submit, _on_worker, __version__, Path.cwd(), pure=False)
        return in_order(submit, (portable for _, portable in tasks), lambda: 2 * max(1, len(client.nthreads())))

    with client:
        if not client.nthreads():
            log.warning("%s has no workers yet; waiting for them", address)
        workers = Workers(config, share_out)
        try:
            yield workers
        except distributed.KilledWorker:
            raise LnoxError("one task was lost with several workers in turn; they may lack memory") from None
        finally:
            client.run(_release, workers.token, on_error="ignore")


# A worker runs one task at a time, since netCDF is not thread-safe, and keeps each job's inputs open under its token.
_LOCK = threading.Lock()
_OPEN: dict[str, tuple[FilePool, Any]] = {}


def _on_worker(version: str, folder: Path, task: Callable[[], T]) -> T:
    if version != __version__:
        raise LnoxError(f"a worker has lnox {__version__}, not {version}")
    with _LOCK, chdir(folder):
        return task()


def _with_inputs(token: str, opener: Callable[[FilePool], S], task: Callable[[S], T]) -> T:
    if token not in _OPEN:
        pool = FilePool()
        with held_warnings():  # The job's own process has given these warnings already.
            _OPEN[token] = pool, opener(pool)
    return task(_OPEN[token][1])


def _release(token: str) -> None:
    with _LOCK:
        if token in _OPEN:
            _OPEN.pop(token)[0].close()
