"""Files are written whole or not at all: beside their target first, and renamed at the end."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import TracebackType
from typing import IO, Self

from ergtrans.errors import OutputError, UsageError

STANDARD_OUTPUT = "standard output"
_WAYS_OUT = {
    errno.ENOSPC: "Free some space, or write to another disk.",
    errno.EDQUOT: "Free some space, or write to another disk.",
    errno.EFBIG: "Free some space, or raise the limit on file size.",
    errno.ENOENT: "Create the folder first.",
}


@contextmanager
def writing(label: str) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        if label == STANDARD_OUTPUT:
            # What is still buffered goes nowhere, or Python would fail on it again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return  # the reader has what it wanted, and any other files are still due
        cause = os.strerror(error.errno).lower() if error.errno else str(error)
        way_out = _WAYS_OUT.get(error.errno or 0, "Choose another path, or check its permissions.")
        raise OutputError(f"{label}: cannot be written: {cause}. {way_out}") from error


@dataclass(frozen=True)
class Sink:
    label: str
    stream: IO[bytes]

    def write(self, data: bytes | memoryview) -> None:
        with writing(self.label):
            view = memoryview(data)
            # An unbuffered pipe may take only a part.
            while view:
                view = view[self.stream.write(view) :]

    def flush(self) -> None:
        with writing(self.label):
            self.stream.flush()


class Outputs:
    """All the files of one command. None replaces its target unless all were written."""

    def __init__(self, inputs: Iterable[object] = ()) -> None:
        self._inputs = [os.fspath(i) for i in inputs if isinstance(i, str | os.PathLike)]
        self._sinks: list[Sink] = []
        self._staged: dict[str, tuple[str, str]] = {}  # target: temporary file, label

    def __enter__(self) -> Self:
        return self

    def open(self, path: str | None) -> Sink:
        """Standard output for None or -."""
        if path in (None, "-", "/dev/stdout"):
            sink = Sink(STANDARD_OUTPUT, sys.stdout.buffer)
        else:
            assert path is not None
            self._refuse_input(path)
            with writing(path):
                sink = Sink(path, self._stage(path))
        self._sinks.append(sink)
        return sink

    def folder(self, path: str) -> str:
        with writing(path):
            os.makedirs(path, exist_ok=True)
        return path

    def write(self, path: str, data: bytes) -> None:
        """A small file in one go. It is closed at once, since there may be thousands."""
        sink = self.open(path)
        sink.write(data)
        self._finish(self._sinks.pop())

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                for sink in self._sinks:
                    self._finish(sink)
                for target, (temporary, label) in self._staged.items():
                    with writing(label):
                        os.replace(temporary, target)
        finally:
            for sink in self._sinks:
                if sink.label != STANDARD_OUTPUT:
                    with suppress(OSError):
                        sink.stream.close()
            for temporary, _ in self._staged.values():
                with suppress(OSError):
                    os.unlink(temporary)

    def _finish(self, sink: Sink) -> None:
        sink.flush()
        if sink.label != STANDARD_OUTPUT:
            with writing(sink.label):
                if stat.S_ISREG(os.fstat(sink.stream.fileno()).st_mode):
                    os.fsync(sink.stream.fileno())
                sink.stream.close()

    def _refuse_input(self, path: str) -> None:
        for source in self._inputs:
            if _is_part_of(path, source):
                raise UsageError(
                    f"{path} is also an input, which writing would destroy. Choose another path."
                )

    def _stage(self, path: str) -> IO[bytes]:
        mode = os.stat(path).st_mode if os.path.exists(path) else None
        if mode is not None and not stat.S_ISREG(mode):
            return open(path, "wb")  # a device or a pipe cannot be replaced
        target = os.path.realpath(path)
        if target in self._staged:
            raise UsageError(f"{path} is named for two outputs. Give each its own path.")
        folder, name = os.path.split(target)
        temporary = os.path.join(folder, f".{name[:100]}.{os.urandom(6).hex()}.tmp")
        self._staged[target] = temporary, path
        stream = open(temporary, "xb")  # noqa: SIM115
        if mode is not None:
            os.chmod(temporary, stat.S_IMODE(mode))
        return stream


def _is_part_of(path: str, source: str) -> bool:
    try:
        own = os.fstat(0) if source == "-" else os.stat(source)
        if stat.S_ISDIR(own.st_mode):
            inside = os.path.realpath(path).startswith(os.path.realpath(source) + os.sep)
            return inside and path.endswith(".parquet")
        return stat.S_ISREG(own.st_mode) and os.path.samestat(own, os.stat(path))
    except (OSError, ValueError):
        return False
