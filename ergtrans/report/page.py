"""What a page holds. `html` writes it as one file, and `figures` draws its charts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ergtrans.report.charts import Chart
from ergtrans.report.conclusions.prose import Conclusion
from ergtrans.report.grid import Column, Grid, Tone


@dataclass(frozen=True)
class Tile:
    """A headline figure. With `rows` it is a count, and filters the page's list of series."""

    value: str
    label: str
    meaning: str
    tone: Tone = ""
    key: str = ""
    rows: Sequence[int] | None = None
    total: int = 0  # more than the rows, if the page does not list all series


@dataclass(frozen=True)
class Section:
    key: str  # names its figure's file
    title: str
    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    leads: bool = False  # it stands above the list of series


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    meaning: str = ""


@dataclass(frozen=True)
class Detail:
    """One series' view, drawn on demand."""

    name: str
    summary: str
    remarks: list[str]
    facts: list[Fact]
    charts: list[Chart]


@dataclass(frozen=True)
class Methods:
    text: str
    command: str


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    conclusion: Conclusion
    methods: Methods
    sections: list[Section]
    primer: str = ""  # the terms that the conclusion uses
    tiles: list[Tile] = field(default_factory=list)
    listing: Grid | None = None  # a row a series, under the tiles that filter it
    details: list[Detail] = field(default_factory=list)
    limit: str = ""  # what a large panel's page leaves out


def facts_of(columns: list[Column], row: int) -> list[Fact]:
    return [
        Fact(column.title, column.cells[row], column.meaning)
        for column in columns
        if column.kind not in ("name", "prose") and column.cells[row]
    ]
