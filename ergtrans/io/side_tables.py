"""The small tables beside a panel: tcodes, groups and renames."""

import os
from typing import Any

from ergtrans.errors import InputError, UsageError
from ergtrans.io import vocabulary
from ergtrans.io.records import Records, read_records
from ergtrans.numerics.arrays import Array
from ergtrans.options.reading import Reading

_NAME_COLUMNS = (
    "series", "uniqueid", "fredmnemonic", "fred", "mnemonic", "seriesid", "name", "variable",
)  # fmt: skip


def series_names(records: Records, other_than: str = "") -> Array:
    """The column that names the series, each of them once."""
    known = [name for name in _NAME_COLUMNS if name in records]
    column = (known or [name for name in records.columns if name != other_than])[0]
    names = records.texts(column)
    seen = set()
    for row, name in enumerate(names.tolist()):
        if not name:
            raise records.fault(row, column, "the name of the series is missing.")
        if name in seen:
            raise records.fault(row, column, f"{name} stands here twice. Delete one row.")
        seen.add(name)
    return names


def _read_pairs(data: Any, reading: Reading, name: str, aliases: set[str]) -> tuple[Records, str]:
    """A table of series and one other thing, and the column of that thing."""
    words = frozenset([name, *aliases])
    records = read_records(data, reading, words | {"series"}, ("series", name))
    columns = list(records.columns)
    named = [column for column in columns if column in words]
    if len(columns) < 2 or (len(columns) > 2 and not named):
        raise InputError(
            f"{records.origin.label}: expected the columns series and {name}, with a row a series."
        )
    return records, named[0] if named else columns[1]


def read_tcodes(data: Any, reading: Reading) -> tuple[dict[str, int], str]:
    """The code of each series, and the file's name for messages."""
    records, column = _read_pairs(data, reading, "tcode", {"code", *vocabulary.TCODE})
    names = series_names(records, column)
    codes = records.counts(column, 1, 7).clip(0)
    return dict(zip(names.tolist(), codes.tolist(), strict=True)), records.origin.label


def _read_texts(data: Any, reading: Reading, name: str, aliases: set[str]) -> dict[str, str]:
    records, column = _read_pairs(data, reading, name, aliases)
    names = series_names(records, column)
    return dict(zip(names.tolist(), records.texts(column).tolist(), strict=True))


def read_groups(data: Any, reading: Reading) -> dict[str, str]:
    return _read_texts(data, reading, "group", {"groups", "category"})


def read_renames(items: tuple[str, ...], reading: Reading) -> dict[str, str]:
    """Old name to new, from OLD=NEW items and from files of such pairs."""
    renames = {}
    for item in items:
        for old, new in _renames_in(item, reading):
            if not old.strip() or not new.strip():
                raise UsageError(f"--rename {old}={new} needs a name on each side of the =.")
            renames[old.strip()] = new.strip()
    return renames


def _renames_in(item: str, reading: Reading) -> list[tuple[str, str]]:
    if "=" in item and not os.path.isfile(item):
        return [_old_and_new(item)]
    if not os.path.exists(item):
        raise UsageError(f"--rename {item} is neither OLD=NEW nor a file.")
    if lines := _lines_of_pairs(item):
        return list(map(_old_and_new, lines))
    return list(_read_texts(item, reading, "new", {"newname", "to"}).items())


def _old_and_new(pair: str) -> tuple[str, str]:
    old, _, new = pair.rpartition("=")
    return old, new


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
