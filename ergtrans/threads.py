"""BLAS runs on one thread. That avoids oversubscription, and its sums always round the same way."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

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
