"""Running tasks here, in local processes, or on a Dask cluster."""

import itertools
import os
import signal
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing import resource_tracker
from queue import Empty
from typing import Any, NamedTuple, Protocol, TypeVar

from inarreg import progress
from inarreg.archive.output import uninterrupted
from inarreg.errors import InarregError
from inarreg.limits import whole_number
from inarreg.progress import Listener

_MAX_WORKERS = 1024
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_REPORTS = 0.2

# In a local worker, the queue on which it tells its parent of progress.
_reports: Any = None


class Cluster(Protocol):
    """A dask.distributed Client, which is optional and slow to import."""

    def nthreads(self) -> Mapping[str, int]: ...


# A scheduler's address, or a client that is connected to it.
Scheduler = str | Cluster


class Pending(Protocol):
    """A future, of loky or of Dask."""

    def result(self) -> object: ...


_Future = TypeVar("_Future", bound=Pending)


class Task(NamedTuple):
    """`key` is the caller's own, `amount` the task's part of the progress bar, and `arrays` may be Dask's."""

    key: Hashable
    amount: float
    function: Callable[..., object]
    arrays: tuple[object, ...] = ()


class Pool(NamedTuple):
    """`run` gives each task's key and result as they finish, and holds only a few tasks' arrays at a time."""

    size: int
    run: Callable[[Iterable[Task]], Iterator[tuple[Any, Any]]]


@dataclass(frozen=True)
class Workers:
    """`scheduler` is a dask.distributed address or Client."""

    count: int = 1
    scheduler: Scheduler | None = None

    def __post_init__(self) -> None:
        whole_number("workers", self.count, 1, _MAX_WORKERS)
        if self.scheduler is not None and self.count > 1:
            raise InarregError(
                "workers are local processes and a scheduler brings its own: give only one of them"
            )

    @contextmanager
    def started(self, hear: Listener) -> Iterator[Pool]:
        if self.scheduler is None:
            yield Pool(self.count, lambda tasks: _run_locally(iter(tasks), self.count, hear))
            return
        with _connected(self.scheduler) as client:
            size = max(sum(client.nthreads().values()), 2)
            yield Pool(size, lambda tasks: _run_on_cluster(iter(tasks), client, size, hear))


def _run_locally(tasks: Iterator[Task], count: int, hear: Listener) -> Iterator[tuple[Any, Any]]:
    first = list(itertools.islice(tasks, count))
    tasks = itertools.chain(first, tasks)
    if len(first) > 1:
        yield from _run_in_processes(tasks, len(first), hear)
        return
    for task in tasks:
        with progress.measured(task.amount, hear):
            result = task.function(*map(_computed, task.arrays))
        yield task.key, result


def _run_in_processes(tasks: Iterator[Task], count: int, hear: Listener) -> Iterator[tuple[Any, Any]]:
    # Unlike the standard library's, this pool sends closures and needs no `__main__` guard in a script.
    import loky

    with _deaf_to_ctrl_c():
        reports = loky.backend.get_context().Queue()
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(
        count, initializer=_follow_the_parent, initargs=(os.getpid(), reports), env=one_thread
    )

    def submit(task: Task) -> futures.Future[object]:
        arrays = list(map(_computed, task.arrays))
        with _deaf_to_ctrl_c():  # the pool starts its processes here
            return pool.submit(_reporting, task.amount, task.function, *arrays)

    def wait(pending: list[futures.Future[object]]) -> Iterable[futures.Future[object]]:
        done = futures.wait(pending, _SECONDS_BETWEEN_REPORTS, "FIRST_COMPLETED").done
        with suppress(Empty):
            while True:
                hear(reports.get_nowait())
        return done

    try:
        yield from ((task.key, result) for task, result in _pipeline(submit, wait, tasks, 2 * count))
    except futures.BrokenExecutor as error:
        raise InarregError(
            f"a worker process died, perhaps for lack of memory: try fewer workers ({error})"
        ) from None
    finally:
        with _deaf_to_ctrl_c():
            pool.shutdown(kill_workers=True)
            reports.close()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches every process of the terminal. Those started here never hear it, even while they import."""
    with uninterrupted():
        if sys.platform == "win32":
            yield
            return
        resource_tracker.ensure_running()  # which would lift the mask if the pool had to start it
        usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _run_on_cluster(
    tasks: Iterator[Task], client: Any, size: int, hear: Listener
) -> Iterator[tuple[Any, Any]]:
    import dask
    from distributed import as_completed

    def submit(task: Task) -> Pending:
        # A key of its own, whatever `delayed_pure` says: Dask would take tasks with equal arrays for one.
        name = f"inarreg-{uuid.uuid4().hex}"
        function = partial(_unheard, task.function)
        call = dask.delayed(function, name=f"function-{name}", pure=False, traverse=False)
        # Blocks travel inside their tasks: scattered data would be lost with a worker that dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.compute(call(*task.arrays, dask_key_name=name))

    def wait(pending: list[Pending]) -> Iterable[Pending]:
        return [next(as_completed(pending, loop=client.loop))]

    for task, result in _pipeline(submit, wait, tasks, 2 * size):
        hear(task.amount)
        yield task.key, result


def _pipeline(
    submit: Callable[[Task], _Future],
    wait: Callable[[list[_Future]], Iterable[_Future]],
    tasks: Iterator[Task],
    depth: int,
) -> Iterator[tuple[Task, object]]:
    pending: dict[_Future, Task] = {}
    while True:
        pending |= {submit(task): task for task in itertools.islice(tasks, depth - len(pending))}
        if not pending:
            return
        for future in wait(list(pending)):
            yield pending.pop(future), future.result()


@contextmanager
def _connected(scheduler: Scheduler) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InarregError("a scheduler needs dask.distributed: install inarreg's `cluster` extra") from None
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InarregError(f"no Dask scheduler answers at {scheduler} ({error}): check the address") from None
    with client:
        yield client


def _computed(argument: Any) -> object:
    return argument.compute() if hasattr(argument, "__dask_graph__") else argument


def _reporting(amount: float, function: Callable[..., object], *arrays: object) -> object:
    with progress.measured(amount, _reports.put):
        return function(*arrays)


def _unheard(function: Callable[..., object], *arrays: object) -> object:
    """A cluster's worker draws no bar of its own."""
    with progress.measured(0, lambda _: None):
        return function(*arrays)


def _follow_the_parent(parent: int, reports: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed."""
    global _reports
    _reports = reports
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
