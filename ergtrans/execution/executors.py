"""Run one function over many tasks: here, on threads, on processes or on a Dask cluster.

Results come back in order, and few tasks are in flight, so memory stays bounded.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ergtrans.errors import InputError
from ergtrans.numerics import overflow
from ergtrans.options.workers import Workers
from ergtrans.threads import ONE_THREAD, one_blas_thread, started_ahead

T = TypeVar("T")

# Starting a process costs about as much as one slow task.
_TASKS_THAT_PAY = 4
# Slow tasks differ in length and hold little, so more of them wait in line.
_SLOW_TASKS_A_WORKER = 4
# One to work on, and one for when the caller is busy writing. Their results may be large.
_QUICK_TASKS_A_WORKER = 2


@dataclass(frozen=True)
class _Pool:
    submit: Callable[[Callable[[], Any]], Any]  # gives a future
    width: int  # how many tasks run at once
    result: Callable[[Any], Any] = lambda future: future.result()


def run(tasks: Iterable[Callable[[], T]], count: int, workers: Workers, slow: bool) -> Iterator[T]:
    """`slow` tasks hold the interpreter, and get processes. The others mostly wait on NumPy."""
    tasks = (partial(_quietly, task) for task in tasks)
    chosen = _pool_for(count, workers, slow)
    if chosen is None:
        yield from map(_on_one_thread, tasks)
        return
    with chosen as pool:
        most_in_flight = pool.width * (_SLOW_TASKS_A_WORKER if slow else _QUICK_TASKS_A_WORKER)
        yield from map(pool.result, started_ahead(map(pool.submit, tasks), most_in_flight))


def _pool_for(count: int, workers: Workers, slow: bool) -> AbstractContextManager[_Pool] | None:
    if workers.cluster:
        return _cluster(workers.cluster)
    if workers.jobs is None and count < _TASKS_THAT_PAY:
        return None
    jobs = min(workers.jobs or _cores(), count)
    if jobs <= 1:
        return None
    if not slow:
        return _threads(jobs)
    return _processes(jobs) if _may_start_processes() else None


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _may_start_processes() -> bool:
    """The workers of `multiprocessing.Pool`, and of others like it, may not."""
    import multiprocessing

    return not multiprocessing.current_process().daemon


def _quietly(task: Callable[[], T]) -> T:
    with overflow.quietly():
        return task()


def _on_one_thread(task: Callable[[], T]) -> T:
    with one_blas_thread():
        return task()


@contextmanager
def _threads(jobs: int) -> Iterator[_Pool]:
    from concurrent.futures import ThreadPoolExecutor

    executor = ThreadPoolExecutor(jobs)
    try:
        with one_blas_thread():
            yield _Pool(executor.submit, jobs)
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def _processes(jobs: int) -> Iterator[_Pool]:
    # Unlike multiprocessing, loky does not run the caller's script again in each worker.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    _start_trackers()
    executor = ProcessPoolExecutor(
        jobs, env=ONE_THREAD, initializer=_start_worker, initargs=(os.getpid(),)
    )
    try:
        yield _Pool(executor.submit, jobs)
    except BrokenProcessPool as error:
        raise InputError(
            "a worker was killed, perhaps for lack of memory. Try a lower --jobs."
        ) from error
    finally:
        executor.shutdown(kill_workers=True)


def _start_trackers() -> None:
    """The processes that clean up a pool's locks must outlive a hang-up, so they never get one."""
    if not hasattr(signal, "SIGHUP"):
        return
    from multiprocessing import resource_tracker as python_tracker

    from loky.backend import resource_tracker as loky_tracker

    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        python_tracker.ensure_running()
        loky_tracker.ensure_running()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # Ctrl-C and a hang-up reach the whole process group. The parent alone answers them.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    from ergtrans.execution.cluster import connected

    with connected(address) as cluster:
        # Twice the threads, so that no worker waits for the network.
        yield _Pool(partial(cluster.submit, _on_one_thread), 2 * cluster.threads, cluster.result)
