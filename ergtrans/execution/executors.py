"""Run one function over many tasks: here, on threads, on processes or on a Dask cluster.

Results come back in order, and few tasks are in flight, so memory stays bounded.
"""

import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ergtrans.errors import InputError
from ergtrans.options.workers import Workers
from ergtrans.threads import ONE_THREAD, one_blas_thread

T = TypeVar("T")
Submit = Callable[..., Any]

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30
# Starting a process costs about as much as one slow task.
_TASKS_THAT_PAY = 4


def run(tasks: Iterable[Callable[[], T]], count: int, workers: Workers, slow: bool) -> Iterator[T]:
    """`slow` tasks hold the interpreter, and get processes. The others mostly wait on NumPy."""
    jobs = min(workers.jobs or (_cores() if count >= _TASKS_THAT_PAY else 1), count)
    if workers.cluster is None and jobs <= 1:
        yield from (_limited(task) for task in tasks)
        return
    pool = (
        _cluster(workers.cluster) if workers.cluster else (_processes if slow else _threads)(jobs)
    )
    with pool as (submit, width):
        running: deque[Any] = deque()
        for task in tasks:
            running.append(submit(task))
            if len(running) > (4 * width if slow else width):
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _limited(task: Callable[[], T]) -> T:
    with one_blas_thread():
        return task()


@contextmanager
def _threads(jobs: int) -> Iterator[tuple[Submit, int]]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(jobs)
    try:
        with one_blas_thread():
            yield pool.submit, jobs
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(parent: int) -> None:
    import threading
    import time

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # Ctrl-C reaches the whole process group. The parent alone answers it, and stops the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def _processes(jobs: int) -> Iterator[tuple[Submit, int]]:
    # Unlike multiprocessing, loky does not run the caller's script again in each worker.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        jobs, env=ONE_THREAD, initializer=_start_worker, initargs=(os.getpid(),)
    )
    try:
        yield pool.submit, jobs
    except BrokenProcessPool as error:
        raise InputError(
            "a worker was killed, perhaps for lack of memory. Try a lower --jobs."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Submit, int]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--cluster needs Dask. Install the extra: pip install '.[cluster]' in ergtrans' "
            "folder, or pip install 'dask[distributed]'."
        ) from error
    from concurrent.futures import CancelledError

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there. Check the address, or start "
            "one with `dask scheduler`."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            yield (
                (lambda task: client.submit(_limited, task, pure=False)),
                2 * sum(client.nthreads().values()),
            )
        except TimeoutError as error:
            raise InputError(
                f"--cluster {address}: the scheduler has no worker. Start one with `dask worker`."
            ) from error
        except (distributed.KilledWorker, CancelledError) as error:
            raise InputError(
                f"--cluster {address}: the cluster lost the work. See its logs, and run again."
            ) from error
