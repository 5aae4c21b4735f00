"""An earlier result of `diagnose`, against which only what got worse is a fault."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ergtrans.data.names import positions
from ergtrans.data.table import texts
from ergtrans.errors import InputError, some
from ergtrans.estimation.results import Flags
from ergtrans.io.records import read_records
from ergtrans.io.side_tables import series_names
from ergtrans.numerics.arrays import Array, Bools, Ints
from ergtrans.options.reading import Reading


@dataclass(frozen=True)
class Baseline:
    label: str
    names: Array
    flags: dict[str, Flags]  # of the checks that are required

    @classmethod
    def read(cls, data: Any, required: list[str], reading: Reading) -> Self:
        records = read_records(data, reading.for_side_table(), frozenset(["series"]))
        label = records.origin.label
        if lacking := [name for name in ("series", *required) if name not in records]:
            raise InputError(
                f"{label}: this is no result of diagnose: it lacks {some(lacking)}. Write one "
                "with `ergtrans diagnose -o`."
            )
        return cls(label, series_names(records), {name: records.flags(name) for name in required})

    def places_of(self, names: Array, renames: dict[str, str]) -> Ints:
        """Each series' row, under its present name or else its old one; or −1."""
        places = positions(names, self.names)
        followed = positions(names, texts(renames.get(name, name) for name in self.names))
        return np.where(places >= 0, places, followed)

    def regressions(self, places: Ints, flags: dict[str, Flags], tested: Bools) -> Array:
        """For each series, the checks that it passed then and fails now, with commas.

        A series that can no longer be tested fails them all.
        """
        worse = {
            name: (places >= 0) & (then[places] == 1) & ((flags[name] == 0) | ~tested)
            for name, then in self.flags.items()
        }
        return texts(
            ",".join(name for name, series in worse.items() if series[place])
            for place in range(len(places))
        )
