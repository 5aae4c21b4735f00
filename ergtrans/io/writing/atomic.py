"""Files are written whole or not at all: beside their target first, and renamed at the end."""

import errno
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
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
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.EBADF: "Open it for writing, or name a file.",
}
# File systems allow a name 255 bytes, and a temporary name adds to its target's.
_NAME_BYTES = 100
_MOST_LINKS = 40


@contextmanager
def writing(label: str) -> Iterator[None]:
    """Turn the system's errors into messages about the output `label`."""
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

    def finish(self) -> None:
        """See the bytes onto the disk."""
        self.flush()
        if self.label != STANDARD_OUTPUT:
            with writing(self.label):
                if stat.S_ISREG(os.fstat(self.stream.fileno()).st_mode):
                    os.fsync(self.stream.fileno())
                self.stream.close()


@dataclass(frozen=True)
class _Staged:
    label: str
    temporary: str


class Outputs:
    """All the files of one command. None replaces its target unless all were written."""

    def __init__(
        self, inputs: Iterable[str] = (), before_replacing: Callable[[], None] = lambda: None
    ) -> None:
        self._inputs = list(inputs)
        self._before_replacing = before_replacing
        self._sinks: list[Sink] = []
        self._staged: dict[str, _Staged] = {}  # by target
        self._descriptors: set[int] = set()
        self._new_folders: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._commit()
        finally:
            self._remove_leftovers()

    def open(self, path: str | None) -> Sink:
        """Standard output for None or -."""
        if path is None or path == "-" or _descriptor_of(path) == 1:
            sink = Sink(STANDARD_OUTPUT, self._standard_output())
        else:
            self._refuse_input(path)
            with writing(path):
                sink = Sink(path, self._stream_to(path))
        self._sinks.append(sink)
        return sink

    def folder(self, path: str) -> str:
        missing = os.path.abspath(path)
        while not os.path.lexists(missing):
            self._new_folders.append(missing)
            missing = os.path.dirname(missing)
        with writing(path):
            os.makedirs(path, exist_ok=True)
        return path

    def write(self, path: str, data: bytes) -> None:
        """A small file in one go. It is closed at once, since there may be thousands."""
        self.open(path).write(data)
        self._sinks.pop().finish()

    def _standard_output(self) -> IO[bytes]:
        if sys.stdout is None:
            raise OutputError("standard output is closed. Name a file for the result with -o.")
        self._claim(1, STANDARD_OUTPUT)
        return sys.stdout.buffer

    def _stream_to(self, path: str) -> IO[bytes]:
        descriptor = _descriptor_of(path)
        if descriptor is not None:
            # The shell opened it, perhaps to append. Opening the path anew would empty the file.
            if not os.get_inheritable(descriptor):
                raise OSError(errno.EBADF, "this number is one of our own files")
            self._claim(descriptor, path)
            return open(os.dup(descriptor), "wb")
        if os.path.exists(path) and not os.path.isfile(path):
            return open(path, "wb")  # a device or a pipe cannot be replaced
        if os.path.basename(path) in ("", ".", ".."):
            raise UsageError(f"{path!r} is no name for a file. Add one, such as result.csv.")
        return self._stage(path)

    def _claim(self, descriptor: int, label: str) -> None:
        if descriptor in self._descriptors:
            raise UsageError(f"two outputs cannot share {label}. Give one of them a path.")
        self._descriptors.add(descriptor)
        for target, staged in self._staged.items():
            if _is_same_file(target, descriptor):
                raise _named_twice(staged.label)

    def _stage(self, path: str) -> IO[bytes]:
        target = os.path.realpath(path)
        if target in self._staged or any(_is_same_file(target, d) for d in self._descriptors):
            raise _named_twice(path)
        try:
            mode = stat.S_IMODE(os.stat(target).st_mode)
        except FileNotFoundError:
            mode = None
        folder, name = os.path.split(target)
        stem = os.fsencode(name)[:_NAME_BYTES].decode(sys.getfilesystemencoding(), "ignore")
        temporary = os.path.join(folder, f".{stem}.{os.urandom(6).hex()}.tmp")
        self._staged[target] = _Staged(path, temporary)
        stream = open(temporary, "xb")  # noqa: SIM115
        if mode is not None:
            os.chmod(temporary, mode)
        return stream

    def _refuse_input(self, path: str) -> None:
        if any(_is_part_of(path, source) for source in self._inputs):
            raise UsageError(
                f"{path} is also an input, which writing would destroy. Choose another path."
            )

    def _commit(self) -> None:
        for sink in self._sinks:
            sink.finish()
        if self._staged:
            self._before_replacing()
        for target, staged in self._staged.items():
            with writing(staged.label):
                os.replace(staged.temporary, target)
        for folder in {os.path.dirname(path) for path in [*self._staged, *self._new_folders]}:
            _sync_folder(folder)
        self._new_folders.clear()

    def _remove_leftovers(self) -> None:
        for sink in self._sinks:
            if sink.label != STANDARD_OUTPUT:
                with suppress(OSError):
                    sink.stream.close()
        for staged in self._staged.values():
            with suppress(OSError):
                os.unlink(staged.temporary)
        for folder in sorted(self._new_folders, reverse=True):
            with suppress(OSError):
                os.rmdir(folder)


def _named_twice(path: str) -> UsageError:
    return UsageError(f"{path} is named for two outputs. Give each its own path.")


def _descriptor_of(path: str) -> int | None:
    """The open file that a path such as /dev/stderr or /dev/fd/3 stands for."""
    listings = {os.path.realpath("/dev/fd"), os.path.realpath("/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) in listings:
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _is_same_file(path: str, other: str | int) -> bool:
    try:
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.stat(other))
    except (OSError, ValueError):
        return False


def _is_part_of(path: str, source: str) -> bool:
    if source == "-":
        return _is_same_file(path, 0)
    if os.path.isdir(source):
        inside = os.path.realpath(path).startswith(os.path.realpath(source) + os.sep)
        return inside and path.endswith(".parquet")
    return _is_same_file(path, source)


def _sync_folder(folder: str) -> None:
    """A rename survives a power cut only once its folder is synced. Not every system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
