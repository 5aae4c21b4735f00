"""The one place that tells the formats apart, by their content and never by their name."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, NamedTuple

from ergtrans.data.origin import Origin
from ergtrans.io.formats.contents import Contents
from ergtrans.io.formats.unpacking import Opened, open_file
from ergtrans.options.reading import Reading


class Format(NamedTuple):
    name: str
    starts: tuple[bytes, ...]
    module: str  # with `contents_of(file, reading, origin)`; loaded only when it is needed


_FORMATS = (
    Format("Parquet", (b"PAR1",), "parquet"),
    Format("workbook", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), "workbook"),
    Format("JSON", (b"[{", b"[]", b'{"'), "json_records"),
    Format("text", (b"",), "delimited"),
)


def is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


@contextmanager
def contents_of(data: Any, reading: Reading, label_in_memory: str) -> Iterator[Contents]:
    """What a path, a folder, standard input or an object in memory holds."""
    if not is_path(data):
        from ergtrans.io.formats.in_memory import InMemory

        yield InMemory(data, reading, Origin(label_in_memory))
        return
    path = os.fspath(data)
    origin = Origin("standard input" if path == "-" else path)
    if os.path.isdir(path):
        from ergtrans.io.formats.parquet import contents_of_folder

        origin.facts["format"] = "Parquet"
        yield contents_of_folder(path, reading, origin)
        return
    with ExitStack() as cleanup:
        file = open_file(path, reading, origin, cleanup)
        found = _format_of(file)
        origin.facts["format"] = found.name
        yield import_module(f"{__package__}.{found.module}").contents_of(file, reading, origin)


def _format_of(file: Opened) -> Format:
    head = file.stream.read(4096).removeprefix(b"\xef\xbb\xbf")
    file.stream.seek(0)
    without_spaces = b"".join(head.split())
    return next(found for found in _FORMATS if without_spaces.startswith(found.starts))
