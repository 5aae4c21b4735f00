"""A page as one HTML file. The chart library and the data travel inside it, compressed."""

import base64
import gzip
import json
import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, Template

from ergtrans import __version__
from ergtrans.data.dates import iso_texts
from ergtrans.errors import printable
from ergtrans.numerics.arrays import Array
from ergtrans.report.charts import Chart, Trace
from ergtrans.report.page import Detail, Page

# Four digits of a line's range are more than a screen shows, and keep the page small.
_DIGITS = 4


def rendered(page: Page) -> str:
    encoder = _Encoder()
    data = {
        "charts": {
            section.key: [encoder.chart(chart) for chart in section.charts]
            for section in page.sections
        },
        "details": [encoder.detail(detail) for detail in page.details],
        "axes": encoder.axes,
        "terms": list(encoder.terms),
    }
    return _template().render(
        page=page,
        version=__version__,
        data=_packed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode()),
        library=_library(),
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("ergtrans.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    return environment.get_template("page.html")


@cache
def _library() -> str:
    return _packed((files("plotly") / "package_data" / "plotly.min.js").read_bytes())


class _Encoder:
    """Makes JSON values. What many series share, an x axis or a term, is stored once."""

    def __init__(self) -> None:
        self.axes: list[list[Any]] = []
        self.terms: dict[tuple[str, str], int] = {}
        self._axis_numbers: dict[tuple[str, bytes], int] = {}

    def detail(self, detail: Detail) -> dict[str, Any]:
        return {
            "name": printable(detail.name),
            "summary": detail.summary,
            "remarks": detail.remarks,
            "facts": [(self._term(fact.name, fact.meaning), fact.value) for fact in detail.facts],
            "charts": [self.chart(chart) for chart in detail.charts],
        }

    def chart(self, chart: Chart) -> dict[str, Any]:
        stated = {name: value for name, value in vars(chart).items() if value}
        return stated | {"traces": [self._trace(trace) for trace in chart.traces]}

    def _trace(self, trace: Trace) -> dict[str, Any]:
        encoded = {name: value for name, value in vars(trace).items() if value is not None}
        for name in encoded.keys() & {"y", "upper", "series"}:
            encoded[name] = _values(encoded[name])
        return encoded | {"x": self._axis(trace.x)}

    def _axis(self, x: Array) -> int:
        key = (x.dtype.str, x.tobytes())
        if key not in self._axis_numbers:
            self._axis_numbers[key] = len(self.axes)
            self.axes.append(_values(x))
        return self._axis_numbers[key]

    def _term(self, name: str, meaning: str) -> int:
        return self.terms.setdefault((name, meaning), len(self.terms))


def _values(column: Array) -> list[Any]:
    match column.dtype.kind:
        case "M":
            return iso_texts(column)
        case "O":
            return [printable(text) for text in column.tolist()]
        case "f":
            return [value if math.isfinite(value) else None for value in _rounded(column).tolist()]
        case _:
            return column.tolist()


def _rounded(values: Array) -> Array:
    finite = values[np.isfinite(values)]
    if not len(finite):
        return values
    half_range = finite.max() / 2 - finite.min() / 2  # the whole range may overflow
    size = half_range or abs(finite[0]) or 1.0
    decimals = _DIGITS - math.floor(math.log10(size) + math.log10(2))
    return values.round(decimals) if abs(decimals) < 200 else values


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, compresslevel=4, mtime=0)).decode()
