"""Open a path or standard input, and unpack it into a stream that can be read more than once."""

import os
import stat
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import IO, Any

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, some
from ergtrans.io.faults import empty_file, over_limit
from ergtrans.options.reading import Reading

# Workbooks and JSON are parsed whole, at several times their size, so they get a part of the limit.
IN_MEMORY_SHARE = 8
_COPY_BYTES = 1 << 22
_SPOOL_IN_MEMORY = 1 << 24
_MOST_LAYERS = 2  # such as a gzipped file in a zip
_PACKINGS = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"BZh91AY&SY": "bzip2",
    b"\xfd7zXZ": "xz",
}
_WORKBOOK_MEMBERS = ("[Content_Types].xml", "content.xml")
_ASIDES = ("metadata", "readme", "licen", "citation")


@dataclass(frozen=True)
class Opened:
    stream: IO[bytes]  # seekable, at its start
    cleanup: ExitStack  # closes it, and any copy that is made of it
    path: str | None = None  # set where the stream is that very file
    member: str | None = None  # its name in a zip

    @property
    def size(self) -> int:
        place = self.stream.tell()
        size = self.stream.seek(0, os.SEEK_END)
        self.stream.seek(place)
        return size


def open_file(path: str, reading: Reading, origin: Origin, cleanup: ExitStack) -> Opened:
    try:
        file = _open(path, reading, origin, cleanup)
        for _ in range(_MOST_LAYERS):
            file = _unpacked(file, reading, origin)
    except OSError as error:
        raise InputError(
            f"{origin.label}: cannot be read: {_cause(error)}. Check the path."
        ) from error
    if not file.size:
        raise empty_file(origin.label)
    return file


def _open(path: str, reading: Reading, origin: Origin, cleanup: ExitStack) -> Opened:
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "standard input: nothing is piped in. Pipe a panel in, or name a file."
            )
        return spooled(sys.stdin.buffer, reading, origin, cleanup)
    stream = cleanup.enter_context(open(path, "rb"))  # noqa: SIM115
    if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
        return Opened(stream, cleanup, path)
    return spooled(stream, reading, origin, cleanup)


def spooled(stream: IO[bytes], reading: Reading, origin: Origin, cleanup: ExitStack) -> Opened:
    """A seekable copy, on disk once it is large."""
    from tempfile import SpooledTemporaryFile

    copy = SpooledTemporaryFile(_SPOOL_IN_MEMORY)  # noqa: SIM115
    cleanup.callback(_discard, copy)
    while data := stream.read(_COPY_BYTES):
        _check_size(copy.tell() + len(data), reading.max_unpacked, origin)
        try:
            copy.write(data)
            copy.flush()
        except OSError as error:
            raise no_room_to_spool(origin.label, error) from error
    copy.seek(0)
    return Opened(copy, cleanup)


def _discard(copy: IO[bytes]) -> None:
    # On a full disk, closing fails once more on what is still buffered.
    with suppress(OSError):
        copy.close()


def no_room_to_spool(label: str, error: OSError) -> InputError:
    import tempfile

    folder = tempfile.tempdir or "the folder for temporary files"
    return InputError(
        f"{label}: cannot keep a temporary copy in {folder}: {_cause(error)}. Set TMPDIR to a "
        "folder with more room."
    )


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def _check_size(size: int, limit: int, origin: Origin) -> None:
    if size > limit:
        raise over_limit(origin.label, "the unpacked size in bytes", limit, "--max-unpacked")


def _unpacked(file: Opened, reading: Reading, origin: Origin) -> Opened:
    """The file inside, or the file itself if it is not packed."""
    head = file.stream.read(10)
    file.stream.seek(0)
    packing = next((name for magic, name in _PACKINGS.items() if head.startswith(magic)), None)
    if packing is None:
        return file
    import lzma
    import zipfile
    import zlib

    damage = (OSError, EOFError, RuntimeError, ValueError)
    try:
        if packing == "zip":
            inner = _from_zip(file, reading, origin)
        else:
            stream = _decompressing(file, packing, reading, origin)
            inner = replace(spooled(stream, reading, origin, file.cleanup), member=file.member)
    except InputError:
        raise
    except (*damage, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{origin.label}: the {packing} file is truncated or damaged ({error}). Fetch it again."
        ) from error
    if inner is not file:
        origin.facts["compression"] = packing
    return inner


def _decompressing(file: Opened, packing: str, reading: Reading, origin: Origin) -> Any:
    import bz2
    import gzip
    import lzma

    if packing == "gzip":
        _check_size(_stated_size(file), reading.max_unpacked, origin)
        return gzip.open(file.stream, "rb")
    return bz2.open(file.stream) if packing == "bzip2" else lzma.open(file.stream)


def _stated_size(file: Opened) -> int:
    """What a gzip file says it unpacks to, modulo 2³². It spares unpacking most large ones."""
    file.stream.seek(max(file.size - 4, 0))
    stated = int.from_bytes(file.stream.read(4), "little")
    file.stream.seek(0)
    # A truncated file ends in chance bytes, and gzip packs 1,032 to 1 at best.
    return stated if 50 * file.size < stated <= 1040 * file.size else 0


def _from_zip(file: Opened, reading: Reading, origin: Origin) -> Opened:
    from zipfile import ZipFile

    archive = ZipFile(file.stream)
    sizes = {item.filename: item.file_size for item in archive.infolist() if not item.is_dir()}
    if any(name in sizes for name in _WORKBOOK_MEMBERS):
        _check_size(sum(sizes.values()), reading.max_unpacked // IN_MEMORY_SHARE, origin)
        file.stream.seek(0)
        return file
    member = _choose_member(list(sizes), reading, origin)
    _check_size(sizes[member], reading.max_unpacked, origin)
    origin.facts["member"] = member
    return replace(spooled(archive.open(member), reading, origin, file.cleanup), member=member)


def _choose_member(names: list[str], reading: Reading, origin: Origin) -> str:
    asked = [name for name in names if reading.sheet in (name, os.path.basename(name))]
    visible = [name for name in names if not os.path.basename(name).startswith(".")]
    data = [name for name in visible if not os.path.basename(name).lower().startswith(_ASIDES)]
    for candidates in (asked, visible, data):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(
        f"{origin.label}: the zip holds {len(visible)} files ({some(visible)}). Choose one with "
        "--sheet."
    )
