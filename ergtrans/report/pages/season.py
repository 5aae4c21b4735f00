"""The shape of a series' season."""

import numpy as np

from ergtrans.data.calendar import DAY_BASED, MONTHS_IN, Calendar, weekdays
from ergtrans.numerics.arrays import Array, Floats
from ergtrans.numerics.quantiles import quantiles
from ergtrans.report.charts import MOST_POINTS, Chart, Trace, line

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def season_chart(dates: Array, levels: Floats, lag: int, calendar: Calendar) -> list[Chart]:
    """None for a series without a season, or with fewer than two cycles."""
    if lag < 2 or len(levels) < 2 * lag:
        return []
    positions, names = _positions(dates, lag, calendar)
    trend = _trend(levels, lag)
    if np.isnan(trend).all():
        return []
    is_positive = not (levels <= 0).any()
    deviations = 100 * (levels / trend - 1) if is_positive else levels - trend
    low, median, high = quantiles(_by_position(deviations, positions, lag), [0.25, 0.5, 0.75])
    x = np.arange(lag) if names else np.arange(1, lag + 1)
    traces = [line(x, median, "green")]
    if lag <= MOST_POINTS and not np.isnan(median).any():
        traces.insert(0, Trace("band", x, low, "green", upper=high, faint=True))
    chart = Chart(
        f"Seasonal pattern over {lag} periods",
        traces,
        "" if names else "period of the cycle",
        "% above trend" if is_positive else "above trend",
        "The line is the typical cycle, and the shade holds half of all cycles.",
        y_lines=[0],
        x_names=names,
    )
    return [chart]


def _trend(levels: Floats, lag: int) -> Floats:
    """A line through the means of the cycles. NaN outside the first and the last centre."""
    cycles = levels[: len(levels) // lag * lag].reshape(-1, lag)
    counts = (~np.isnan(cycles)).sum(axis=1)
    full = np.flatnonzero(2 * counts > lag)
    if len(full) < 2:
        return np.full(len(levels), np.nan)
    means = np.nansum(cycles[full], axis=1) / counts[full]
    centres = full * lag + (lag - 1) / 2
    return np.interp(np.arange(len(levels)), centres, means, left=np.nan, right=np.nan)


def _positions(dates: Array, lag: int, calendar: Calendar) -> tuple[Array, list[str]]:
    """Each period's place in the cycle, and the places' names where the calendar has some."""
    periods = np.arange(len(dates))
    if dates.dtype.kind != "M" or lag not in calendar.season_lags:
        return periods % lag, []
    if calendar.name in MONTHS_IN:
        months = 12 // lag
        first = dates[0].astype("datetime64[M]").astype(int) % 12 // months
        names = [f"Q{number}" for number in range(1, 5)] if lag == 4 else list(_MONTHS[::months])
        return (first + periods) % lag, names
    if calendar.name in DAY_BASED:
        days = np.flatnonzero(calendar.week) if lag < 7 else np.arange(7)
        return days.searchsorted(weekdays(dates)) % lag, [_WEEKDAYS[day] for day in days]
    if calendar == Calendar.parse("hourly") and lag == 24:
        first = dates[0].astype("datetime64[h]").astype(int)
        return (first + periods) % lag, [f"{hour}h" for hour in range(lag)]
    return periods % lag, []


def _by_position(values: Floats, positions: Array, lag: int) -> Floats:
    """(lag, cycles), padded with NaN."""
    order = np.argsort(positions, kind="stable")
    counts = np.bincount(positions, minlength=lag)
    table = np.full((lag, counts.max()), np.nan)
    table[np.arange(counts.max()) < counts[:, None]] = values[order]
    return table
