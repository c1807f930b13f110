"""How the kit uses several cores: its own threads over independent tasks, each with BLAS on one thread.

A task's arithmetic never depends on which thread runs it, and results are combined in the tasks' order. So a
result has the same bits on any number of threads.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import OpenBLASController, ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_QUEUED_PER_THREAD = 2  # Tasks that are handed out ahead. More would only hold their results in memory.
_ENDED = object()
_own = threading.local()  # `limit`: the most threads that work started from this thread may use.


def thread_count() -> int:
    """The threads that the kit may use: ``OMP_NUM_THREADS``, or else the cores that this process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    count = int(asked) if asked.isdecimal() and int(asked) else _usable_cores()
    return min(count, getattr(_own, "limit", count))


def threads_for_each(workers: int) -> int:
    """The threads that each of several `workers` may use, so that together they do not pass `thread_count`."""
    return max(thread_count() // workers, 1)


@cache
def _usable_cores() -> int:
    from joblib import cpu_count  # It heeds the process's affinity, and a container's quota.

    return int(cpu_count())


@contextmanager
def at_most_threads(count: int) -> Iterator[None]:
    """Limit `thread_count` within a block, on the calling thread."""
    before = getattr(_own, "limit", None)
    _own.limit = min(count, before or count)
    try:
        yield
    finally:
        if before is None:
            del _own.limit
        else:
            _own.limit = before


@contextmanager
def in_threads(
    function: Callable[[Item], Result], items: Sequence[Item], most: int = sys.maxsize
) -> Iterator[Iterator[Result]]:
    """A block in which `function` of each item can be read, in their order, from up to `most` threads.

    The caller's thread only collects, so it can show progress and be interrupted. Leaving the block waits for
    the tasks that are running, and starts no more.
    """
    count = min(most, len(items), thread_count()) if most > 1 else 1
    if count <= 1:
        yield map(function, items)
        return

    def results(pool: ThreadPoolExecutor) -> Iterator[Result]:
        waiting: deque = deque()
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > _QUEUED_PER_THREAD * count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    with _pool(count) as pool:
        yield results(pool)


def in_turns(chains: Sequence[Iterator[Any]], after_step: Callable[[Any], None]) -> None:
    """Run several `chains` to their ends. Threads take turns at their steps, so that all end together.

    `after_step` is given what each step yields, on the caller's thread, in an order that depends on the timing.
    """
    count = min(len(chains), thread_count())
    if count <= 1:
        for chain in chains:
            for step in chain:
                after_step(step)
        return
    with _pool(count) as pool:
        running = {pool.submit(next, chain, _ENDED): chain for chain in chains}
        while running:
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            for task in done:
                chain = running.pop(task)
                if (step := task.result()) is not _ENDED:
                    running[pool.submit(next, chain, _ENDED)] = chain
                    after_step(step)


@contextmanager
def _pool(count: int) -> Iterator[ThreadPoolExecutor]:
    def start_no_further_threads() -> None:
        _own.limit = 1
        _blas(is_per_thread=True).limit(limits=1)

    with one_thread():
        pool = ThreadPoolExecutor(count, "wec_kit", start_no_further_threads)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


class _ProcessLimit:
    """One thread, for a BLAS with one setting for the whole process. The first to enter sets it, and the last resets.

    Those may be different threads. threadpoolctl heeds only the thread that made the last change, until that
    one gives up its control.
    """

    is_per_thread = False

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _blas(is_per_thread=self.is_per_thread).limit(limits=1)
                OpenBLASController.clear_controlling_thread()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()
                OpenBLASController.clear_controlling_thread()


class _ThreadLimit(_ProcessLimit, threading.local):
    """The same, for a BLAS with a setting for each thread."""

    is_per_thread = True


_PROCESS_LIMIT = _ProcessLimit()
_THREAD_LIMIT = _ThreadLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS on one thread, in a block or a function: faster for small systems, and always the same bits."""
    with _PROCESS_LIMIT, _THREAD_LIMIT:
        yield


@cache
def _blas(is_per_thread: bool) -> ThreadpoolController:
    """The libraries with a setting for each thread, which are MKL and those built on OpenMP; or else the others."""
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.

    libraries = ThreadpoolController().select(user_api="blas")
    paths = [
        each["filepath"]
        for each in libraries.info()
        if is_per_thread == (each["internal_api"] == "mkl" or each.get("threading_layer") == "openmp")
    ]
    return libraries.select(filepath=paths)
