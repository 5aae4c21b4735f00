"""Parquet on disk: read whole if it is small, and otherwise in parts."""

from ergtrans.data.panel import Source
from ergtrans.io.datasets.long_files import LongFiles
from ergtrans.io.datasets.survey import Spread
from ergtrans.io.datasets.wide_file import WideFile
from ergtrans.io.formats.parquet import ParquetFiles
from ergtrans.io.layouts.building import panel_of
from ergtrans.options.reading import Reading

STREAM_FROM = 8_000_000  # cells
_WIDE_FROM = 50  # columns


def read_dataset(files: ParquetFiles, reading: Reading, spread: Spread) -> Source:
    source: Source | None = None
    if files.rows * len(files.names) > min(STREAM_FROM, reading.max_cells):
        if len(files.names) <= _WIDE_FROM:
            source = LongFiles.scan(files, reading, spread)
        elif len(files.files) == 1:
            source = WideFile.scan(files, reading)
    return panel_of(files.frame(), reading) if source is None else source
