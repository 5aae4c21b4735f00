"""Each series steps at its own frequency. A lane holds the series that share their periods."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ergtrans.data.timeline import DAY_BASED, MONTHS_IN, Timeline, infer_calendar, period_keys
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, take_rows

_FEWEST_FOR_A_STEP = 4


@dataclass(frozen=True)
class Lane:
    series: Ints
    rows: Ints  # the panel's row for each of the lane's periods, or −1
    step: int

    def gather(self, values: Floats) -> Floats:
        """The lane's (series, periods) out of the panel's (series, rows). It may be a view."""
        own = take_rows(values, self.series)
        if len(self.rows) == values.shape[1] and (self.rows == np.arange(len(self.rows))).all():
            return own
        return np.where(self.rows >= 0, own[:, self.rows], np.nan)

    def scatter(self, own: Array, values: Array) -> None:
        """Write the lane's (series, periods) back into the panel's (series, rows)."""
        real = self.rows >= 0
        if real.all() and len(self.rows) == values.shape[1]:
            values[self.series] = own
        else:
            values[self.series[:, None], self.rows[real]] = own[:, real]


def daily_rows(present: Bools) -> Bools:
    """The rows on which a series that steps row by row has a value."""
    neighbours = (present[:, 1:] & present[:, :-1]).sum(axis=1)
    return present[4 * neighbours >= present.sum(axis=1)].any(axis=0)


def find_lanes(
    timeline: Timeline, values: Floats, steps: Ints | None = None, holed: Bools | None = None
) -> list[Lane]:
    """Split a panel by the periods of its series. A `steps` above 0 overrides the guess.

    `holed` marks the series with a missing value, for a caller that knows them already.
    """
    rows = timeline.rows
    holed = np.isnan(values.min(axis=1)) if holed is None else holed
    if steps is not None:
        holed = holed | (steps > 1)
    members: dict[tuple[int, bytes], list[int]] = defaultdict(list)
    suspects = np.flatnonzero(holed)
    present = ~np.isnan(values[suspects])
    on_grid = present[:, rows] & (rows >= 0)
    dense = (on_grid[:, 1:] & on_grid[:, :-1]).any(axis=1)
    if steps is not None:
        dense &= steps[suspects] <= 1
    if timeline.calendar == "daily" and timeline.guessed:
        # A market series beside one that also has weekends.
        weekday = np.is_busday(timeline.stamps.astype("datetime64[D]"))
        market = dense & ~present[:, ~weekday].any(axis=1) & (present.sum(axis=1) > 10)
        days = timeline.stamps[0].astype("datetime64[D]") + np.arange(len(rows))
        if market.any() and len(rows) == timeline.keys[-1] - timeline.keys[0] + 1:
            members[1, rows[np.is_busday(days)].tobytes()] = suspects[market].tolist()
    for place in np.flatnonzero(~dense):
        given = int(steps[suspects[place]]) if steps is not None else 0
        for step, own in _own_periods(
            timeline, present[place], np.flatnonzero(on_grid[place]), given
        ):
            members[step, own.tobytes()].append(suspects[place])
    lanes = [
        Lane(np.array(series), np.frombuffer(own, dtype=np.int64), step)
        for (step, own), series in members.items()
    ]
    plain = np.ones(len(values), dtype=bool)
    for lane in lanes:
        plain[lane.series] = False
    return [Lane(np.flatnonzero(plain), rows, 1), *lanes] if plain.any() else lanes


def _own_periods(
    timeline: Timeline, present: Bools, slots: Ints, given: int
) -> list[tuple[int, Ints]]:
    """The step and the rows of a series that never has two neighbouring values."""
    observed = np.flatnonzero(present)
    if given == 1 or (not given and len(observed) < _FEWEST_FOR_A_STEP):
        return []
    if timeline.calendar in (*DAY_BASED, "weekly", "intraday") and len(observed) > 1:
        calendar = infer_calendar(timeline.stamps[observed])
        if calendar in MONTHS_IN or (calendar == "weekly" and timeline.calendar != "weekly"):
            # Months hold unequal numbers of rows, so the series is placed by its dates.
            keys = period_keys(timeline.stamps[observed], calendar)
            places = (keys - keys[0]) // np.gcd.reduce(keys - keys[0])
            rows = np.full(places[-1] + 1, -1)
            rows[places] = observed
            return [(given or round(float(np.median(np.diff(observed)))), rows)]
    step = given or int(np.gcd.reduce(np.diff(slots)))
    if step <= 1:
        return []
    return [(step, timeline.rows[phase::step].copy()) for phase in np.unique(slots % step)]
