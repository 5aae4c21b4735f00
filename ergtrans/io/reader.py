"""The one way in for panels: a path, a folder, standard input, a DataFrame or an array."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ergtrans.data.names import choose, positions
from ergtrans.data.panel import Paths, Source
from ergtrans.errors import InputError, some
from ergtrans.io.formats.dispatch import contents_of, is_path
from ergtrans.io.layouts.arranging import arranged
from ergtrans.io.layouts.building import built, panel_of
from ergtrans.io.layouts.marked_paths import paths_of
from ergtrans.io.layouts.model_columns import Expected
from ergtrans.io.mirroring.mirror import Mirror, mirror_of
from ergtrans.io.side_tables import read_tcodes
from ergtrans.options.reading import Reading

__all__ = ["is_path", "read_mirrored", "read_paths", "read_source"]


def _in_turn(tasks: list[Callable[[], Any]]) -> Iterable[Any]:
    return (task() for task in tasks)


def read_source(
    data: Any,
    reading: Reading,
    spread: Callable[[list[Callable[[], Any]]], Iterable[Any]] = _in_turn,
) -> Source:
    """The chosen series with their codes.

    Large Parquet stays on disk until a part is loaded. `spread` runs its first reading.
    """
    source: Source
    with contents_of(data, reading, "the data") as contents:
        reading = _with_calendar_from(contents.attrs, reading)
        if contents.on_disk is None:
            source = panel_of(contents.frame(), reading)
        else:
            from ergtrans.io.datasets.choosing import read_dataset

            source = read_dataset(contents.on_disk, reading, spread)
    return _as_asked(source, contents.attrs, reading)


def read_mirrored(data: Any, reading: Reading) -> tuple[Source, Mirror]:
    """As `read_source`, for a result in the input's own shape. That holds all of it in memory."""
    with contents_of(data, reading, "the data") as contents:
        reading = _with_calendar_from(contents.attrs, reading)
        read = contents.frame()
        frame = arranged(read, reading)
        panel = built(frame, reading)
        mirror = mirror_of(data, contents, read, frame, panel, reading)
    return _as_asked(panel, contents.attrs, reading), mirror


def read_paths(
    data: Any, reading: Reading, expected: Expected, mirrored: bool
) -> tuple[Paths, Mirror | None]:
    """Transformed values for `invert`."""
    # An id such as 007 must stay text, as it did in the history.
    with_ids = replace(reading, id_column=reading.id_column or tuple(expected.history.id_columns))
    with contents_of(data, with_ids, "the data") as contents:
        # The values may have too few dates to tell the day from the month.
        contents.origin.date_order = expected.history.date_order
        read = contents.frame()
        paths, frame, reading = paths_of(read, reading, expected)
        panel = paths.panel
        mirror = mirror_of(data, contents, read, frame, panel, reading) if mirrored else None
    chosen = choose(panel.names, reading.columns, reading.exclude, panel.origin.label)
    return replace(paths, panel=panel.select(chosen)), mirror


def _as_asked(source: Source, attrs: Mapping[str, object], reading: Reading) -> Source:
    if isinstance(codes := attrs.get("tcodes"), Mapping):
        source = _with_codes(source, codes)
    if reading.columns or reading.exclude:
        chosen = choose(source.names, reading.columns, reading.exclude, source.origin.label)
        source = source.select(chosen)
    return source if reading.tcodes is None else _with_codes_from_table(source, reading)


def _with_calendar_from(attrs: Mapping[str, object], reading: Reading) -> Reading:
    """What `read_panel` knew, and the dates of its DataFrame cannot show."""
    if reading.calendar == "auto" and attrs.get("own_calendars"):
        return replace(reading, calendar="own")
    if reading.calendar == "auto" and attrs.get("calendar") == "rows":
        return replace(reading, calendar="rows")
    return reading


def _with_codes_from_table(source: Source, reading: Reading) -> Source:
    codes, label = read_tcodes(reading.tcodes, reading.for_side_table())
    unlisted = source.names[positions(source.names, np.array(list(codes), dtype=object)) < 0]
    if len(unlisted) == len(source.names):
        raise InputError(f"{label}: none of its names is a series of {source.origin.label}.")
    if len(unlisted):
        source.origin.notes.append(f"{label} has no code for {some(unlisted.tolist())}")
    return _with_codes(source, codes)


def _with_codes(source: Source, codes: Mapping[Any, Any]) -> Source:
    if not codes:
        return source
    for name, code in codes.items():
        if code not in range(8):
            raise InputError(
                f"{source.origin.label}: its attrs give {name} the tcode {code}. The codes run "
                "from 1 to 7."
            )
    places = positions(source.names, np.array([str(name) for name in codes], dtype=object))
    listed = np.array(list(codes.values()), dtype=np.int64)[places]
    return source.with_tcodes(np.where(places >= 0, listed, source.tcodes))
