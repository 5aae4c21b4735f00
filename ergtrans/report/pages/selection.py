"""The series of a large panel that its page lists, and those that it draws."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Ints
from ergtrans.report.charts import MOST_POINTS
from ergtrans.report.conclusions.groups import Group
from ergtrans.report.page import Tile

MOST_LISTED, MOST_DRAWN = 2000, 300
NOT_DRAWN = "This page has no room for its charts. --columns with its name draws them."
_MOST_DRAWN_POINTS = 200_000


@dataclass(frozen=True)
class Selection:
    total: int
    listed: Ints  # in the panel's order
    drawn: Ints
    preferred: str

    @classmethod
    def of(cls, ranked: Ints, periods: int, preferred: str = "those that need attention") -> Self:
        """`ranked` holds every series, those that most need a place first."""
        room = min(MOST_DRAWN, _MOST_DRAWN_POINTS // min(periods, MOST_POINTS))
        return cls(len(ranked), np.sort(ranked[:MOST_LISTED]), np.sort(ranked[:room]), preferred)

    @property
    def limit(self) -> str:
        if len(self.drawn) == self.total:
            return ""
        return (
            f"Of {self.total:,} series, the report lists {len(self.listed):,} and draws "
            f"{len(self.drawn):,}, {self.preferred} first. Choose others with --columns."
        )

    def tile(self, group: Group) -> Tile:
        """Its count is that of the rows that it shows, and it names any that the page lacks."""
        kind = group.kind
        if not group.checked:
            return Tile("not checked", kind.label, kind.meaning, "quiet")
        rows = np.flatnonzero(group.members[self.listed]).tolist()
        meaning = kind.meaning
        if len(rows) < group.count:
            meaning = f"listed, of {group.count:,}; {meaning}"
        return Tile(f"{len(rows):,}", kind.label, meaning, kind.tone, kind.key, rows, group.count)
