"""Charts as PNG, SVG or PDF, for papers."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ergtrans.errors import printable
from ergtrans.report.charts import Chart, Trace

_COLOURS = {
    "ergodic": "#2563c9",
    "boxcox": "#d9730d",
    "tcode": "#707a87",
    "ink": "#1d2430",
    "accent": "#0f8a6a",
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


def figure_bytes(title: str, charts: list[Chart], form: str) -> bytes:
    columns = 1 if len(charts) == 1 else 3 if len(charts) == 3 and not charts[0].wide else 2
    mosaic: Any = _mosaic(charts, columns)
    buffer = io.BytesIO()
    with matplotlib.rc_context(_DEFAULTS | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = Figure(figsize=(9, 2.7 * len(mosaic) + 0.4), layout="constrained")
        figure.suptitle(printable(title), x=0.01, horizontalalignment="left", fontweight="bold")
        for place, axes in figure.subplot_mosaic(mosaic).items():
            _draw(axes, charts[int(place)])
        figure.savefig(buffer, format=form, dpi=150, metadata=_METADATA[form])
    return buffer.getvalue()


def _mosaic(charts: list[Chart], columns: int) -> list[list[str]]:
    cells: list[str] = []
    for place, chart in enumerate(charts):
        cells += (
            ["."] * (-len(cells) % columns) + [str(place)] * columns if chart.wide else [str(place)]
        )
    cells += ["."] * (-len(cells) % columns)
    return [cells[start : start + columns] for start in range(0, len(cells), columns)]


def _draw(axes: Any, chart: Chart) -> None:
    bars = [trace for trace in chart.traces if trace.kind == "bars"]
    for trace in chart.traces:
        style = {
            "color": _COLOURS[trace.colour],
            "label": trace.name or None,
            "alpha": 0.45 if trace.faint else 1,
        }
        if trace.kind == "line":
            axes.plot(trace.x, trace.y, linewidth=1.1, **style)
        elif trace.kind == "points":
            axes.plot(trace.x, trace.y, "o", markersize=2.5, **style)
        elif trace.kind == "spans":
            axes.vlines(trace.x, trace.y, trace.upper, linewidth=1.2, **style)
        else:
            _bars(axes, trace, [own is trace for own in bars].index(True), len(bars), style)
    if chart.traces and chart.traces[0].x.dtype.kind == "O":
        axes.tick_params("x", labelrotation=30)
    if chart.x_band:
        axes.axvspan(*chart.x_band, color=_COLOURS["ergodic"], alpha=0.1, linewidth=0)
    for height in chart.y_lines:
        axes.axhline(height, color=_COLOURS["tcode"], linewidth=0.7, linestyle=":")
    axes.set(title=chart.title, xlabel=chart.x_title, ylabel=chart.y_title, ylim=chart.y_range)
    if any(trace.name for trace in chart.traces):
        axes.legend(fontsize=8)


def _bars(axes: Any, trace: Trace, place: int, count: int, style: dict[str, Any]) -> None:
    x = np.arange(len(trace.x)) if trace.x.dtype.kind == "O" else trace.x
    width = 0.8 * (x[1] - x[0] if len(x) > 1 else 1) / count
    axes.bar(x + (place - (count - 1) / 2) * width, trace.y, width, **style)
    if trace.x.dtype.kind == "O":
        axes.set_xticks(
            x, [printable(text) for text in trace.x], rotation=30, horizontalalignment="right"
        )
