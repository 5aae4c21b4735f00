"""The charts of one series' forecast."""

import numpy as np

from ergtrans.forecasting.result import SeriesForecasts
from ergtrans.numerics.arrays import Array, Floats
from ergtrans.report.charts import Chart, Trace, line

# The fan chart shows so many periods before the forecast, or else so many horizons if more.
_LEAST_PAST, _PAST_HORIZONS = 36, 4


def fan_chart(one: SeriesForecasts, dates: Array, levels: Floats) -> Chart:
    """`dates` and `levels` are the whole series, so with --end they go on into the forecast."""
    horizon = one.stamps.shape[1]
    end = int(np.searchsorted(dates, one.last_stamp[0], side="right"))
    past = slice(max(end - max(_LEAST_PAST, _PAST_HORIZONS * horizon), 0), end)
    after = slice(end - 1, end + horizon)
    traces = [*_fan(one), line(dates[past], levels[past], "ink")]
    if not np.isnan(levels[after][1:]).all():
        traces.append(line(dates[after], levels[after], "orange", "what followed"))
    caption = "Half of all outcomes should fall in the inner band, and nine in ten in the outer."
    return Chart("Forecast", traces, caption=caption, wide=True)


def _fan(one: SeriesForecasts) -> list[Trace]:
    """It opens from the last level."""
    drawn = np.isfinite(one.fan[0]).all(axis=1)
    if not drawn.any():
        return []
    x = np.append(one.last_stamp, one.stamps[0, drawn])
    low, lower, upper, high, median = (
        np.append(one.last_level, values[drawn]) for values in (*one.fan[0].T, one.median[0])
    )
    return [
        Trace("band", x, low, name="90%", upper=high, faint=True),
        Trace("band", x, lower, name="50%", upper=upper),
        Trace("line", x, median, name="median"),
    ]


def weights_chart(powers: Floats, weights: Floats, title: str = "Weights over λ") -> Chart:
    return Chart(
        title,
        [Trace("bars", np.arange(len(powers)), 100 * weights)],
        "λ (0 is the log, 1 the level)",
        "% of the forecast",
        "Each power counts by how well its models forecast the past.",
        x_names=[f"{power:.2g}" for power in powers],
    )
