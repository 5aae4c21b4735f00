"""The small tables beside a panel: tcodes, groups and renames."""

import os
from collections import Counter
from typing import Any

from ergtrans.errors import InputError, UsageError
from ergtrans.io import vocabulary
from ergtrans.io.records import Records, read_records
from ergtrans.numerics.arrays import Array
from ergtrans.options.reading import Reading

_NAME_COLUMNS = (
    "series",
    "uniqueid",
    "fredmnemonic",
    "fred",
    "mnemonic",
    "seriesid",
    "name",
    "variable",
)


def series_names(records: Records, other_than: str = "") -> Array:
    """The column that names the series, each of them once."""
    known = [name for name in _NAME_COLUMNS if name in records]
    column = next(iter(known or [name for name in records.columns if name != other_than]))
    names = records.texts(column)
    if (names == "").any():
        raise records.fault(
            int((names == "").argmax()), column, "the name of the series is missing."
        )
    if len(set(names.tolist())) < len(names):
        name = next(name for name, count in Counter(names.tolist()).items() if count > 1)
        raise records.fault(
            int((names == name).nonzero()[0][1]),
            column,
            f"{name} stands here twice. Delete one row.",
        )
    return names


def _pairs(
    data: Any, reading: Reading, words: frozenset[str], name: str
) -> tuple[Records, Array, str]:
    records = read_records(data, reading, words | {"series"}, ("series", name))
    columns = [column for column in records.columns if column in words]
    columns = columns or (list(records.columns)[1:] if len(records.columns) == 2 else [])
    if not columns or len(records.columns) < 2:
        raise InputError(
            f"{records.origin.label}: expected the columns series and {name}, with a row a series."
        )
    return records, series_names(records, columns[0]), columns[0]


def read_tcodes(data: Any, reading: Reading) -> tuple[dict[str, int], str]:
    """The code of each series, and the file's name for messages."""
    records, names, column = _pairs(data, reading, vocabulary.TCODE | {"code"}, "tcode")
    codes = records.counts(column, 1, 7).clip(0)
    return dict(zip(names.tolist(), codes.tolist(), strict=True)), records.origin.label


def read_groups(data: Any, reading: Reading) -> dict[str, str]:
    records, names, column = _pairs(
        data, reading, frozenset(["group", "groups", "category"]), "group"
    )
    return dict(zip(names.tolist(), records.texts(column).tolist(), strict=True))


def read_renames(items: tuple[str, ...], reading: Reading) -> dict[str, str]:
    """Old name to new, from OLD=NEW items and from files of such pairs."""
    pairs = []
    for item in items:
        if "=" in item and not os.path.isfile(item):
            pairs.append(item)
        elif not os.path.exists(item):
            raise UsageError(f"--rename {item} is neither OLD=NEW nor a file.")
        elif lines := _lines_of_pairs(item):
            pairs += lines
        else:
            records, old, column = _pairs(item, reading, frozenset(["new", "newname", "to"]), "new")
            pairs += [f"{a}\0{b}" for a, b in zip(old, records.texts(column), strict=True)]
    renames = {}
    for pair in pairs:
        before, _, after = pair.partition("\0") if "\0" in pair else pair.rpartition("=")
        if not before.strip() or not after.strip():
            raise UsageError(f"--rename {pair} needs a name on each side of the =.")
        renames[before.strip()] = after.strip()
    return renames


def _lines_of_pairs(path: str) -> list[str]:
    """The lines of a file that holds OLD=NEW on each, or none."""
    try:
        with open(path, "rb") as file:
            data = file.read(1 << 26)
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (OSError, UnicodeError):
        return []
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    return lines if all("=" in line for line in lines) else []
