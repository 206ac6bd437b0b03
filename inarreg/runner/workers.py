"""Running tasks here, in local processes, or on a Dask cluster."""

import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from inarreg.errors import InarregError
from inarreg.limits import whole_number

_MAX_WORKERS = 1024
_SECONDS_TO_CONNECT = 10
_SECONDS_BEFORE_THE_BAR = 2

# A key of the caller's choice, a function, and the arrays to call it with, which may be Dask's.
Task = tuple[Any, Callable[..., Any], tuple[Any, ...]]


@dataclass(frozen=True)
class Workers:
    """`scheduler` is a dask.distributed address or Client."""

    count: int = 1
    scheduler: Any = None

    def __post_init__(self) -> None:
        whole_number("workers", self.count, 1, _MAX_WORKERS)
        if self.scheduler is not None and self.count > 1:
            raise InarregError(
                "workers are local processes and a scheduler brings its own: give only one of them"
            )

    @property
    def in_process(self) -> bool:
        return self.scheduler is None and self.count == 1

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
        """Each task's key and result, as they finish. Only a few tasks' arguments are held at a time."""
        if self.in_process:
            yield from ((key, function(*map(_computed, arrays))) for key, function, arrays in tasks)
        elif self.scheduler is None:
            yield from self._run_locally(iter(tasks))
        else:
            yield from self._run_on_cluster(iter(tasks))

    def _run_locally(self, tasks: Iterator[Task]) -> Iterator[tuple[Any, Any]]:
        # Unlike the standard library's, this pool sends closures and needs no `__main__` guard in a script.
        import loky

        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        pool = loky.ProcessPoolExecutor(
            self.count, initializer=_follow_the_parent, initargs=(os.getpid(),), env=one_thread
        )
        try:
            yield from _pipeline(
                lambda function, arrays: pool.submit(function, *map(_computed, arrays)),
                lambda pending: futures.wait(pending, return_when="FIRST_COMPLETED").done,
                tasks,
                2 * self.count,
            )
        except futures.BrokenExecutor as error:
            raise InarregError(
                f"a worker process died, perhaps for lack of memory: try fewer workers ({error})"
            ) from None
        finally:
            pool.shutdown(kill_workers=True)

    def _run_on_cluster(self, tasks: Iterator[Task]) -> Iterator[tuple[Any, Any]]:
        with _connected(self.scheduler) as client:
            import dask
            from distributed import as_completed

            def submit(function: Callable[..., Any], arrays: tuple[Any, ...]) -> Any:
                # Blocks travel inside their tasks: scattered data would be lost with a worker that dies.
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    return client.compute(dask.delayed(function, name="inarreg", traverse=False)(*arrays))

            threads = sum(client.nthreads().values())
            yield from _pipeline(
                submit,
                lambda pending: [next(as_completed(pending, loop=client.loop))],
                tasks,
                2 * max(threads, 2),
            )


def _pipeline(
    submit: Callable[..., Any], wait: Callable[[list[Any]], Iterable[Any]], tasks: Iterator[Task], depth: int
) -> Iterator[tuple[Any, Any]]:
    pending: dict[Any, Any] = {}
    while True:
        pending |= {submit(*call): key for key, *call in itertools.islice(tasks, depth - len(pending))}
        if not pending:
            return
        for future in wait(list(pending)):
            yield pending.pop(future), future.result()


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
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


def _computed(argument: Any) -> Any:
    return argument.compute() if hasattr(argument, "__dask_graph__") else argument


def _follow_the_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def progress(total: int, done: int = 0) -> Iterator[Callable[[int], Any]]:
    """A function that advances a bar, which shows only on a terminal and only if the work takes a while."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go"
    with tqdm(
        total=total, initial=done, delay=_SECONDS_BEFORE_THE_BAR, leave=False, bar_format=layout
    ) as bar:
        yield bar.update
