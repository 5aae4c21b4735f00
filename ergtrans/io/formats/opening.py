"""Stage 1, bytes: open a path or standard input, unpack it, and tell its kind by its content."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, some
from ergtrans.options.reading import Reading

TEXT, PARQUET, WORKBOOK, JSON = "text", "Parquet", "workbook", "JSON"
_COPY_BYTES = 1 << 22
# Workbooks and JSON are parsed whole, at several times their size, so they get a part of the limit.
IN_MEMORY_SHARE = 8


@dataclass(frozen=True)
class Opened:
    stream: IO[bytes]  # seekable, at its start
    kind: str
    size: int
    path: str | None  # set where the stream is that very file


def label_of(path: str) -> str:
    return "standard input" if path == "-" else path


def over_limit(label: str, what: str, limit: int, option: str) -> InputError:
    return InputError(f"{label}: {what} is over the limit of {limit:,}. {option} raises the limit.")


@contextmanager
def opened(path: str, reading: Reading, origin: Origin) -> Iterator[Opened]:
    with ExitStack() as stack:
        try:
            stream, plain = _open(path, stack, reading, origin)
            for _ in range(2):
                inner = _unpacked(stream, stack, reading, origin)
                if inner is not None:
                    stream, plain = inner, False
            size = stream.seek(0, os.SEEK_END)
            stream.seek(0)
            kind = _kind(stream.read(4096))
            stream.seek(0)
        except OSError as error:
            cause = (error.strerror or str(error)).lower()
            raise InputError(f"{origin.label}: cannot be read: {cause}. Check the path.") from error
        if not size:
            raise InputError(f"{origin.label}: the file is empty. Check the step that writes it.")
        yield Opened(stream, kind, size, path if plain else None)


def _open(path: str, stack: ExitStack, reading: Reading, origin: Origin) -> tuple[IO[bytes], bool]:
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "standard input: nothing is piped in. Pipe a panel in, or name a file."
            )
        return spooled(sys.stdin.buffer, stack, reading, origin), False
    stream = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
        return stream, True
    return spooled(stream, stack, reading, origin), False


def spooled(stream: IO[bytes], stack: ExitStack, reading: Reading, origin: Origin) -> IO[bytes]:
    """A seekable copy, on disk once it is large."""
    from tempfile import SpooledTemporaryFile

    copy = stack.enter_context(SpooledTemporaryFile(4 * _COPY_BYTES))  # noqa: SIM115
    while data := stream.read(_COPY_BYTES):
        if copy.tell() + len(data) > reading.max_unpacked:
            raise _too_large(origin, reading.max_unpacked)
        copy.write(data)
    copy.seek(0)
    return copy


def _too_large(origin: Origin, limit: int) -> InputError:
    return over_limit(origin.label, "the unpacked size in bytes", limit, "--max-unpacked")


def _unpacked(
    stream: IO[bytes], stack: ExitStack, reading: Reading, origin: Origin
) -> IO[bytes] | None:
    magic = stream.read(4)
    stream.seek(0)
    if not magic.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        return None
    import gzip
    import zipfile
    import zlib

    packing = "zip" if magic.startswith(b"PK") else "gzip"
    try:
        if packing == "gzip":
            if _stated_size(stream) > reading.max_unpacked:
                raise _too_large(origin, reading.max_unpacked)
            inner: IO[bytes] = gzip.GzipFile(fileobj=stream)  # type: ignore[assignment]
        else:
            archive = zipfile.ZipFile(stream)
            members = {
                item.filename: item.file_size for item in archive.infolist() if not item.is_dir()
            }
            if "[Content_Types].xml" in members or "content.xml" in members:
                if sum(members.values()) * IN_MEMORY_SHARE > reading.max_unpacked:
                    raise _too_large(origin, reading.max_unpacked // IN_MEMORY_SHARE)
                stream.seek(0)
                return None
            name = _member(list(members), reading, origin)
            if members[name] > reading.max_unpacked:
                raise _too_large(origin, reading.max_unpacked)
            inner = archive.open(name)
        origin.facts["compression"] = packing
        return spooled(inner, stack, reading, origin)
    except InputError:
        raise
    except (
        EOFError,
        zlib.error,
        gzip.BadGzipFile,
        zipfile.BadZipFile,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(
            f"{origin.label}: the {packing} file is truncated or damaged ({error}). Fetch it again."
        ) from error


def _stated_size(stream: IO[bytes]) -> int:
    """What a gzip file says it unpacks to, modulo 2³². It spares unpacking most large ones."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(max(size - 4, 0))
    stated = int.from_bytes(stream.read(4), "little")
    stream.seek(0)
    # A truncated file ends in chance bytes, and gzip packs 1,032 to 1 at best.
    return stated if stated <= 1040 * size and stated > 50 * size else 0


def _member(names: list[str], reading: Reading, origin: Origin) -> str:
    named = [name for name in names if reading.sheet in (name, os.path.basename(name))]
    visible = [name for name in names if not os.path.basename(name).startswith(".")]
    asides = ("metadata", "readme", "licen", "citation")
    data = [name for name in visible if not os.path.basename(name).lower().startswith(asides)]
    for candidates in (named, visible, data):
        if len(candidates) == 1:
            origin.facts["member"] = candidates[0]
            return candidates[0]
    raise InputError(
        f"{origin.label}: the zip holds {len(visible)} files ({some(visible)}). Choose one with "
        "--sheet."
    )


def _kind(head: bytes) -> str:
    if head.startswith(b"PAR1"):
        return PARQUET
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return WORKBOOK
    start = b"".join(head.removeprefix(b"\xef\xbb\xbf").split())
    return JSON if start.startswith((b"[{", b"[]", b'{"')) else TEXT
