"""Independent tasks on every core or on a Dask cluster, with progress and checkpoints."""

import os
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, TypedDict

import psutil
import xarray as xr

from wec_kit.optimisers.user_code import Shipment, code_fingerprint
from wec_kit.support.calls import check_options
from wec_kit.support.checks import InputError, warn
from wec_kit.support.fingerprints import fingerprint, source_fingerprint
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import PathLike, optional, read_dataset, write_dataset
from wec_kit.support.threads import at_most_threads, one_thread, threads_for_each

_MOST_RESIDENT = 3  # Functions that a worker keeps. Each holds a farm's reduced models, which are large.
_AS_READY = {"return_as": "generator_unordered", "batch_size": 1}
_resident: dict[str, Callable] = {}


class Workers(TypedDict, total=False):
    """The options of every call that uses worker processes: see `run_tasks`."""

    n_jobs: int
    scheduler: str | None
    checkpoint: PathLike | None
    progress: bool


def check_workers(workers: Workers) -> None:
    """Refuse options for `run_tasks` that it cannot use."""
    check_options(workers, Workers.__annotations__, "This call")
    n_jobs = workers.get("n_jobs")
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of processes, or -1 for one on each core.")
    folder = workers.get("checkpoint")
    if folder and (not isinstance(folder, str | os.PathLike) or Path(folder).is_file()):
        raise InputError(f'checkpoint is {folder!r}. Give a folder, such as checkpoint="runs".')


def run_tasks(
    function: partial[xr.Dataset],
    tasks: Sequence[tuple],
    description: str,
    *,
    identity: str,
    n_jobs: int = -1,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
    is_current: Callable[[xr.Dataset], bool] = lambda result: True,
) -> list[xr.Dataset]:
    """Call ``function(*task)`` for each task, and return the results in the tasks' order.

    Parameters
    ----------
    function
        One of the kit's functions, with the arguments that all tasks share.
    tasks
        The other arguments of each call. They, like the shared ones, may hold a user's functions.
    description
        The progress bar's label.
    identity
        A fingerprint of the shared arguments. With the task and the kit's source it names each checkpoint,
        so that a folder never hands back the answer to another question, or that of older code.
    n_jobs
        Worker processes; -1 for one on each core.
    scheduler
        A Dask scheduler's address, used in place of local processes.
    checkpoint
        A folder. Each result is written there as it arrives, and is read back by a later call.
    progress
        Whether to show a progress bar.
    is_current
        A test of each checkpoint, for what no fingerprint can see. If one fails, all are made again.
    """
    from joblib import delayed, effective_n_jobs

    identity = fingerprint(source_fingerprint(function.func.__module__), description, identity)
    paths = []
    if checkpoint:
        paths = [Path(checkpoint).expanduser() / f"{code_fingerprint(identity, task)}.nc" for task in tasks]
    results = _read_checkpoints(paths)
    if not all(map(is_current, results.values())):
        warn(
            "Your goal or a constraint no longer gives the value in the checkpoints, though its code is the same. "
            "Something that it reads has changed, such as a file. So every run is made again."
        )
        for index in results:
            paths[index].unlink()
        results = {}
        identity = uuid.uuid4().hex  # Or a worker would keep the function that it has.

    missing = [index for index in range(len(tasks)) if index not in results]
    if missing:
        # Workers share the cores. A cluster's are not known here, and its scheduler gives each task one.
        threads = 1 if scheduler else threads_for_each(min(effective_n_jobs(n_jobs), len(missing)))
        shared, *own = (Shipment(each) for each in [function, *(tasks[index] for index in missing)])
        if scheduler or effective_n_jobs(n_jobs) > 1:
            for shipment in (shared, *own):
                shipment.packed  # noqa: B018  Refused now, not in a thread of joblib's.
        run = delayed(partial(_run_task, shared, identity, os.getpid(), threads))
        waiting = list(map(run, missing, own))
        bar = progress_bar(None, description, progress, total=len(tasks), initial=len(results))
        with bar, _cluster(scheduler) if scheduler else local_workers(n_jobs) as parallel:
            for index, result in parallel(waiting):
                if paths:
                    write_dataset(result, paths[index])
                results[index] = result
                bar.update()
    return [results[index] for index in range(len(tasks))]


def _read_checkpoints(paths: list[Path]) -> dict[int, xr.Dataset]:
    results = {}
    for index, path in enumerate(paths):
        try:
            results[index] = read_dataset(path)
        except (FileNotFoundError, InputError):
            continue  # Missing or damaged: the task runs again.
    return results


def _run_task(
    shipped: Shipment, identity: str, caller: int, threads: int, index: int, task: Shipment
) -> tuple[int, xr.Dataset]:
    """A worker gets a new copy of `function` with each task. It keeps the first, and so what that has cached."""
    function = shipped.content
    if os.getpid() != caller:
        if identity not in _resident and len(_resident) >= _MOST_RESIDENT:
            _resident.clear()
        function = _resident.setdefault(identity, function)
    with one_thread(), at_most_threads(threads):
        return index, function(*task.content)


@contextmanager
def local_workers(n_jobs: int) -> Iterator[Any]:
    """joblib's processes, which end with this one. Results come as they are ready."""
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    with warnings.catch_warnings():
        # joblib takes a worker's growing cache of models for a leak and renews it. No task is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        try:
            yield joblib.Parallel(n_jobs, **_AS_READY, initializer=_end_with, initargs=(os.getpid(),))
        except TerminatedWorkerError as error:
            raise TerminatedWorkerError(
                "A worker process was killed or crashed, most often because the memory ran out. Run fewer jobs at "
                "once. With a `checkpoint` folder, a repeated call keeps the work that was finished."
            ) from error


def _end_with(caller: int) -> None:
    """A worker whose `caller` was killed would otherwise run on unseen."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            while psutil.Process(caller).status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(scheduler: str) -> Iterator[Any]:
    import joblib

    distributed = optional("distributed", "dask", "Running on a cluster")
    try:
        client = distributed.Client(scheduler, timeout=10)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one, or leave `scheduler` out."
        ) from error
    with client, joblib.parallel_config(backend="dask", client=client):
        yield joblib.Parallel(-1, **_AS_READY)
