"""The one way in for panels: a path, a folder, standard input, a DataFrame or an array."""

import os
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from ergtrans.data.names import choose, positions
from ergtrans.data.origin import Origin
from ergtrans.data.panel import Paths, Source
from ergtrans.errors import InputError, some
from ergtrans.io.formats import opening
from ergtrans.io.formats.delimited import DelimitedText
from ergtrans.io.formats.opening import Opened, opened
from ergtrans.io.frame import Frame
from ergtrans.io.layouts import layout
from ergtrans.io.side_tables import read_tcodes
from ergtrans.io.text.framing import frame_of_rows, frame_of_text
from ergtrans.io.text.numbers import Numbers
from ergtrans.options.reading import Reading


def is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def read_source(data: Any, reading: Reading) -> Source:
    """The chosen series with their codes. Large Parquet stays on disk until a part is loaded."""
    source: Source
    if not is_path(data):
        attributes = getattr(data, "attrs", {})
        if reading.calendar == "auto" and attributes.get("own_calendars"):
            reading = replace(reading, calendar="own")
        elif reading.calendar == "auto" and attributes.get("calendar") == "rows":
            reading = replace(reading, calendar="rows")
        source = layout.panel_of(_frame_in_memory(data, reading), reading)
        source = _with_codes(source, attributes.get("tcodes", {}))
    else:
        source = _read_path(os.fspath(data), reading)
    if reading.columns or reading.exclude:
        source = source.select(
            choose(source.names, reading.columns, reading.exclude, source.origin.label)
        )
    if reading.tcodes is not None:
        codes, label = read_tcodes(reading.tcodes, reading.for_side_table())
        unlisted = source.names[positions(source.names, np.array(list(codes), dtype=object)) < 0]
        if len(unlisted) == len(source.names):
            raise InputError(f"{label}: none of its names is a series of {source.origin.label}.")
        if len(unlisted):
            source.origin.notes.append(f"{label} has no code for {some(unlisted.tolist())}")
        source = _with_codes(source, codes)
    return source


def read_paths(data: Any, reading: Reading, date_order: str = "auto") -> Paths:
    """Transformed values for `invert`. `date_order` settles dates that are too few to tell."""
    if is_path(data):
        origin = Origin(opening.label_of(os.fspath(data)))
        with opened(os.fspath(data), reading, origin) as file:
            frame = _frame(file, reading, origin)
    else:
        frame = _frame_in_memory(data, reading)
    paths = layout.paths_of(frame, reading, date_order)
    chosen = choose(paths.panel.names, reading.columns, reading.exclude, frame.origin.label)
    return replace(paths, panel=paths.panel.select(chosen))


def _read_path(path: str, reading: Reading) -> Source:
    origin = Origin(opening.label_of(path))
    if not os.path.isdir(path):
        with opened(path, reading, origin) as file:
            if file.kind != opening.PARQUET or file.path is None:
                return layout.panel_of(_frame(file, reading, origin), reading)
    from ergtrans.io.datasets.dataset import read_dataset

    origin.facts["format"] = opening.PARQUET
    return read_dataset(path, reading, origin)


def _frame(file: Opened, reading: Reading, origin: Origin) -> Frame:
    origin.facts["format"] = file.kind
    if file.kind == opening.TEXT:
        with ExitStack() as stack:
            return frame_of_text(DelimitedText(file, reading, origin, stack), reading, origin)
    if file.kind == opening.WORKBOOK:
        from ergtrans.io.formats.workbook import sheet_rows

        numbers = Numbers(reading, origin)
        return frame_of_rows(
            sheet_rows(file.stream, numbers, reading, origin), numbers, reading, origin, "row"
        )
    from ergtrans.io.formats import typed_columns as typed

    if file.kind == opening.JSON:
        columns = typed.json_columns(file, reading, origin)
        rows = typed.row_count(columns)
        return typed.frame_of_columns(list(columns), columns.values(), rows, reading, origin)
    from ergtrans.io.formats import parquet

    with parquet.explained(origin.label):
        stored = parquet.open_parquet(file.stream)
        if stored.metadata.num_rows * stored.metadata.num_columns > reading.max_cells:
            raise opening.over_limit(
                origin.label, "the number of cells", reading.max_cells, "--max-cells"
            )
        return parquet.frame_of_file(stored, reading, origin)


def _frame_in_memory(data: Any, reading: Reading) -> Frame:
    from ergtrans.io.formats.in_memory import as_dataframe, frame_of_dataframe

    return frame_of_dataframe(as_dataframe(data), reading, Origin())


def _with_codes(source: Source, codes: dict[str, int]) -> Source:
    if not codes:
        return source
    places = positions(source.names, np.array([str(name) for name in codes], dtype=object))
    return source.with_tcodes(
        np.where(places >= 0, np.array(list(codes.values()))[places], source.tcodes)
    )
