"""JSON: a list of records, as ergtrans writes it, or a record on each line, as Spark does."""

import json

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.faults import over_limit
from ergtrans.io.formats.contents import TypedContents
from ergtrans.io.formats.typed_columns import TypedColumns, column_of_objects
from ergtrans.io.formats.unpacking import IN_MEMORY_SHARE, Opened
from ergtrans.options.reading import Reading


class JsonRecords(TypedContents):
    def __init__(self, file: Opened, reading: Reading, origin: Origin) -> None:
        super().__init__(reading, origin)
        limit = reading.max_unpacked // IN_MEMORY_SHARE
        if file.size > limit:
            raise over_limit(origin.label, "the size of the JSON in bytes", limit, "--max-unpacked")
        try:
            records = _parsed(file.stream.read())
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{origin.label}: the JSON is truncated or damaged ({error}). Write it again."
            ) from error
        if not isinstance(records, list) or set(map(type, records)) != {dict}:
            raise InputError(
                f"{origin.label}: JSON input must be a list of records, one a row. pandas writes "
                "that with reset_index().to_json(orient='records')."
            )
        self._records = records

    def columns(self) -> TypedColumns:
        names = list(dict.fromkeys(name for record in self._records for name in record))
        cells = ([record.get(name) for record in self._records] for name in names)
        return TypedColumns(names, map(column_of_objects, cells), len(self._records))


def _parsed(data: bytes) -> object:
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in data.splitlines() if line.strip()]


contents_of = JsonRecords
