"""Parquet on disk: read whole if it is small, and otherwise in parts."""

import os

from ergtrans.data.origin import Origin
from ergtrans.data.panel import Source
from ergtrans.errors import InputError
from ergtrans.io.datasets.long_dataset import LongDataset
from ergtrans.io.datasets.wide_file import WideFile
from ergtrans.io.formats import parquet
from ergtrans.io.layouts import layout
from ergtrans.options.reading import Reading

STREAM_FROM = 8_000_000  # cells


def read_dataset(path: str, reading: Reading, origin: Origin) -> Source:
    """One Parquet file, or a folder of them."""
    files = [
        os.path.abspath(file)
        for file in (_files_under(path, origin) if os.path.isdir(path) else [path])
    ]
    with parquet.explained(origin.label):
        first = parquet.open_parquet(files[0])
        root = os.path.abspath(path)
        if len(files) == 1 and files[0] == root:
            if first.metadata.num_rows * first.metadata.num_columns <= min(
                STREAM_FROM, reading.max_cells
            ):
                return layout.panel_of(parquet.frame_of_file(first, reading, origin), reading)
            if first.metadata.num_columns > 50:
                return WideFile.scan(files[0], first, reading, origin)
        return LongDataset.scan(root, files, reading, origin)


def _files_under(folder: str, origin: Origin) -> list[str]:
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "_"))]
        data = [
            n
            for n in names
            if not n.startswith((".", "_")) and n.lower().endswith((".parquet", ".pq", ".parq"))
        ]
        files += [os.path.join(parent, name) for name in data]
    if not files:
        raise InputError(f"{origin.label}: this is a folder without Parquet files. Name a file.")
    return sorted(files)
