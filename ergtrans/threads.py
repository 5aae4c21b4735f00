"""How much runs at once: BLAS on one thread, and a few tasks ahead of their reader."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

# This avoids oversubscription, and the sums of BLAS then always round the same way.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def one_blas_thread() -> AbstractContextManager[object]:
    if all(os.environ.get(name) == "1" for name in ONE_THREAD):
        return nullcontext()
    return _controller().limit(limits=1)


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def started_ahead(futures: Iterable[T], count: int) -> Iterator[T]:
    """In order, with `count` more under way. `futures` must submit each only as it is asked for."""
    waiting: deque[T] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) > count:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()
