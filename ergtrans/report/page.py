"""One self-contained HTML file. The chart library and the data travel inside it, compressed."""

import base64
import gzip
import json
import re
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from ergtrans import __version__
from ergtrans.errors import printable
from ergtrans.report.charts import Chart, Encoder


@dataclass(frozen=True)
class Grid:
    """A table of finished cells."""

    columns: dict[str, list[str]]
    caption: str = ""
    details: list[int | None] | None = None  # the `Detail` that each row's first cell opens
    searchable: bool = False

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))

    @property
    def numeric(self) -> list[bool]:
        return [
            place > 0 and all(cell[:1] in "0123456789-<" for cell in own)
            for place, own in enumerate(self.columns.values())
        ]


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)


@dataclass(frozen=True)
class Detail:
    """One series, drawn on demand."""

    name: str
    facts: list[tuple[str, str]]
    note: str
    charts: list[Chart]


@dataclass(frozen=True)
class Tile:
    value: str
    label: str
    meaning: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: list[Section]
    tiles: list[Tile] = field(default_factory=list)
    details: list[Detail] = field(default_factory=list)
    limit: str = ""  # what a large panel's page leaves out

    def html(self) -> str:
        from jinja2 import Environment, PackageLoader

        encode = Encoder()
        data: dict[str, Any] = {
            "charts": [encode(chart) for section in self.sections for chart in section.charts],
            "details": [
                vars(d) | {"name": printable(d.name), "charts": list(map(encode, d.charts))}
                for d in self.details
            ],
            "axes": encode.axes,
        }
        environment = Environment(
            loader=PackageLoader("ergtrans.report"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return environment.get_template("page.html").render(
            page=self,
            version=__version__,
            data=_packed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode()),
            library=_packed((files("plotly") / "package_data" / "plotly.min.js").read_bytes()),
        )

    def figures(self) -> dict[str, tuple[str, list[Chart]]]:
        """The title and the charts of each figure, by a file name that is safe on any system."""
        groups = [
            (s.title, s.charts, re.sub(r"\W+", "_", s.title.lower().replace("λ", "lambda")))
            for s in self.sections
        ]
        figures: dict[str, tuple[str, list[Chart]]] = {}
        taken: set[str] = set()
        for title, charts, stem in [*groups, *((d.name, d.charts, d.name) for d in self.details)]:
            name = stem = re.sub(r"[^\w.-]+", "_", stem).strip("._-")[:60] or "series"
            for number in range(2, len(taken) + 3):
                if name.casefold() not in taken:
                    break
                name = f"{stem}_{number}"
            if charts:
                taken.add(name.casefold())
                figures[name] = title, charts
        return figures


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, compresslevel=4, mtime=0)).decode()
