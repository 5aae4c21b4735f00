"""A page's charts as PNG, SVG or PDF, for papers."""

import io
import itertools
import re
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ergtrans.errors import printable
from ergtrans.report.charts import Chart, Colour, Trace
from ergtrans.report.page import Page

_COLOURS: dict[Colour, str] = {
    "blue": "#2563c9",
    "orange": "#c25e00",
    "grey": "#707a87",
    "ink": "#1d2430",
    "green": "#0b7a5d",
    "purple": "#8a3ffc",
    "red": "#c0292f",
    "pink": "#c2388a",
}
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "date.converter": "concise",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "ergtrans",
    "text.parse_math": False,  # a name may hold dollar signs
}
# A user's matplotlibrc may ask for TeX or mathtext, which would garble names and ticks.
_DEFAULTS = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
# Without a date, the same figure has the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_WIDTH, _ROW_HEIGHT, _NAME_HEIGHT = 9.0, 2.7, 0.24  # inches
_TITLE_LETTERS = 100  # across the whole figure
_MOST_TICKS = 12


@dataclass(frozen=True)
class Sheet:
    """The charts of one section or one series, for one file."""

    stem: str
    title: str
    charts: list[Chart]

    def drawn(self, form: str) -> bytes:
        is_triple = len(self.charts) == 3 and not any(chart.wide for chart in self.charts)
        rows = _rows(self.charts, 3 if is_triple else min(len(self.charts), 2))
        heights = [max(_height(self.charts[place]) for place in row if place >= 0) for row in rows]
        mosaic: Any = rows
        buffer = io.BytesIO()
        with matplotlib.rc_context(_DEFAULTS | _STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Glyph .* missing")
            figure = Figure(figsize=(_WIDTH, sum(heights) + 0.4), layout="constrained")
            title = textwrap.fill(printable(self.title), _TITLE_LETTERS)
            figure.suptitle(title, x=0.01, horizontalalignment="left", fontweight="bold")
            cells: Any = figure.subplot_mosaic(mosaic, empty_sentinel=-1, height_ratios=heights)
            for place, axes in cells.items():
                _draw(axes, self.charts[place])
            figure.savefig(buffer, format=form, dpi=150, metadata=_METADATA[form])
        return buffer.getvalue()


def sheets_of(page: Page) -> list[Sheet]:
    """Their stems are distinct and safe on any file system."""
    wanted = [(section.key, section.title, section.charts) for section in page.sections]
    wanted += [(detail.name, detail.name, detail.charts) for detail in page.details]
    sheets, taken = [], set()
    for name, title, charts in wanted:
        if charts:
            stem = next(stem for stem in _stems(name) if stem.casefold() not in taken)
            taken.add(stem.casefold())
            sheets.append(Sheet(stem, title, charts))
    return sheets


def _stems(name: str) -> Iterator[str]:
    stem = re.sub(r"[^\w.-]+", "_", name).strip("._-")[:60] or "series"
    yield stem
    for number in itertools.count(2):
        yield f"{stem}_{number}"


def _rows(charts: list[Chart], columns: int) -> list[list[int]]:
    """The chart in each cell of the sheet, or −1. A wide chart fills a row."""
    rows: list[list[int]] = []
    for place, chart in enumerate(charts):
        if chart.wide:
            rows.append([place] * columns)
        elif rows and len(rows[-1]) < columns:
            rows[-1].append(place)
        else:
            rows.append([place])
    return [row + [-1] * (columns - len(row)) for row in rows]


def _height(chart: Chart) -> float:
    names = len(chart.x_names) if chart.sideways else 0
    return max(_ROW_HEIGHT, 1 + _NAME_HEIGHT * names)


def _draw(axes: Any, chart: Chart) -> None:
    bars = [trace for trace in chart.traces if trace.kind == "bars"]
    for place, trace in enumerate(bars):
        step = trace.x[1] - trace.x[0] if len(trace.x) > 1 else 1
        width = 0.8 * step / len(bars)
        axes.bar(trace.x + (place - (len(bars) - 1) / 2) * width, trace.y, width, **_style(trace))
    for trace in chart.traces:
        _draw_trace(axes, trace, chart.sideways)
    if chart.x_band:
        axes.axvspan(*chart.x_band, color=_COLOURS["blue"], alpha=0.1, linewidth=0, zorder=0)
    rule = axes.axvline if chart.sideways else axes.axhline
    for value in chart.y_lines:
        rule(value, color=_COLOURS["grey"], linewidth=0.7, linestyle=":")
    places = np.arange(len(chart.x_names))
    if chart.sideways:
        axes.set(xlabel=chart.y_title, xlim=chart.y_range, ylim=(len(places) - 0.5, -0.5))
        axes.set_yticks(places, chart.x_names)
    else:
        axes.set(xlabel=chart.x_title, ylabel=chart.y_title, ylim=chart.y_range)
        if chart.x_names:
            shown = slice(None, None, 1 + (len(places) - 1) // _MOST_TICKS)
            axes.set_xticks(places[shown], chart.x_names[shown])
    if not chart.x_names and all(trace.x.dtype.kind == "i" for trace in chart.traces):
        axes.locator_params(axis="x", integer=True)
    axes.set_title(chart.title)
    if any(trace.name for trace in chart.traces):
        axes.legend(fontsize=8)


def _draw_trace(axes: Any, trace: Trace, sideways: bool) -> None:
    style = _style(trace)
    points = (trace.y, trace.x) if sideways else (trace.x, trace.y)
    match trace.kind:
        case "line":
            axes.plot(*points, linewidth=1.1, **style)
        case "points":
            axes.plot(*points, "o", markersize=4 if sideways else 2.5, **style)
        case "rings":
            axes.plot(*points, "o", markersize=6, fillstyle="none", **style)
        case "spans":
            lines = axes.hlines if sideways else axes.vlines
            lines(trace.x, trace.y, trace.upper, linewidth=1.2, **style)
        case "band":
            style["alpha"] = 0.15 if trace.faint else 0.3
            axes.fill_between(trace.x, trace.y, trace.upper, linewidth=0, **style)


def _style(trace: Trace) -> dict[str, Any]:
    alpha = 0.45 if trace.faint else 1
    return {"color": _COLOURS[trace.colour], "label": trace.name or None, "alpha": alpha}
