"""A Dask cluster, watched so that what goes wrong there ends in one message and never in a hang."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ergtrans import __version__
from ergtrans.errors import InputError

_CONNECT_SECONDS = 5
# How long a cluster may be without workers, since some start them on demand.
_WORKER_SECONDS = 30
_POLL_SECONDS = 1.0


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._checked: set[str] = set()
        self._check_version("the scheduler", self._ask(client.run_on_scheduler, _version_probe()))
        self.threads = sum(self._wait_for_workers().values())

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._ask(self._client.submit, function, *arguments, pure=False)

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            while True:
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)
                    # A worker that joined since may be unfit, and may have done this task.
                    self._workers()
                    return future.result(timeout=_WORKER_SECONDS)
                self._wait_for_workers()
        except (KilledWorker, CancelledError) as error:
            raise self._fault("the cluster lost the work. See its logs, and run again.") from error

    def _wait_for_workers(self) -> dict[str, int]:
        deadline = time.monotonic() + _WORKER_SECONDS
        while not (workers := self._workers()):
            if time.monotonic() > deadline:
                raise self._fault("the scheduler has no worker. Start one with `dask worker`.")
            time.sleep(_POLL_SECONDS)
        return workers

    def _workers(self) -> dict[str, int]:
        """The threads of each worker, all of which have our version."""
        workers = self._ask(self._client.nthreads)
        if new := sorted(workers.keys() - self._checked):
            versions = self._ask(self._client.run, _version_probe(), workers=new, on_error="ignore")
            for worker, version in versions.items():
                self._check_version(f"the worker {worker}", version)
            self._checked.update(new)
        return workers

    def _check_version(self, machine: str, version: str | None) -> None:
        if version != __version__:
            has = "cannot import ergtrans" if version is None else f"has ergtrans {version}"
            raise self._fault(f"{machine} {has}. Install ergtrans {__version__} there.")

    def _ask(self, request: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        try:
            return request(*arguments, **keywords)
        except Exception as error:  # Dask has no common class for a connection that is gone
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise self._fault("the scheduler is gone. See its logs, and run again.") from error

    def _fault(self, cause: str) -> InputError:
        return InputError(f"--cluster {self._address}: {cause}")


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--cluster needs Dask. Install the extra: pip install '.[cluster]' in ergtrans' "
            "folder, or pip install 'dask[distributed]'."
        ) from error
    with _dask_kept_quiet():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--cluster {address}: no Dask scheduler answers there. Check the address, or "
                "start one with `dask scheduler`."
            ) from error
        with client:
            yield Cluster(client, address)


@contextmanager
def _dask_kept_quiet() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which would bury our message."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _version_probe() -> Callable[[], str | None]:
    """A local function travels as code, so it also runs where ergtrans is missing."""

    def version() -> str | None:
        try:
            import ergtrans

            return ergtrans.__version__
        except (ImportError, AttributeError):
            return None

    return version
