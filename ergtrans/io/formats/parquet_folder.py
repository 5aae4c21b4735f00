"""Which files belong to a folder of Parquet, in what order, and what their paths say."""

import os
import re
from urllib.parse import unquote

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, some

_SUFFIXES = (".parquet", ".pq", ".parq")
_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"


def files_in(folder: str, origin: Origin) -> list[str]:
    """The files that `pyarrow.dataset` sees, with part.2 before part.10."""
    import pyarrow as pa
    import pyarrow.dataset

    # With a schema given, no file is opened yet, and so a damaged one can be named later.
    dataset = pyarrow.dataset.dataset(os.path.abspath(folder), pa.schema([]), format="parquet")
    paths = sorted(map(os.path.normpath, dataset.files), key=_natural_order)
    files = [path for path in paths if _is_parquet(path)]
    if not files:
        raise InputError(f"{origin.label}: this is a folder without Parquet files. Name a file.")
    if others := sorted(set(paths).difference(files)):
        names = [os.path.relpath(path, folder) for path in others]
        origin.notes.append(f"left out, since they are not Parquet: {some(names)}")
    if os.path.isdir(os.path.join(folder, "_delta_log")):
        origin.notes.append("read every file of this Delta table, also any that its log removed")
    return files


def _natural_order(path: str) -> list[tuple[str, int]]:
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", path)]


def _is_parquet(path: str) -> bool:
    """One that only claims to be is kept, to be reported as damaged."""
    if path.lower().endswith(_SUFFIXES):
        return True
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1"


def partition_keys(folder: str, path: str) -> dict[str, str]:
    """The columns that a file has from folders called key=value."""
    keys = {}
    for name in os.path.relpath(path, folder).split(os.sep)[:-1]:
        key, is_pair, value = name.partition("=")
        if is_pair:
            keys[unquote(key)] = "" if value == _NULL_KEY else unquote(value)
    return keys
