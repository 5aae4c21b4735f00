"""Values or a history without dates: their rows are matched by position."""

from dataclasses import replace

import numpy as np

from ergtrans.data.panel import Panel, Paths
from ergtrans.data.timeline import Timeline
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Ints


def numbered(paths: Paths, history: Panel, starts_empty: bool) -> tuple[Ints, Panel]:
    """The period number of each date of the values, and the history on the same numbers.

    `starts_empty` says that the values open with the empty cells that differencing leaves.
    """
    dates, past = paths.dates, history.timeline
    # Rows that count from the start say nothing about where they belong.
    counts_from_the_start = not dates.is_dated and dates.stamps[0] <= 1
    is_cross_validation = "cutoff" in paths.marks and dates.name is not None
    counts_steps = dates.is_dated or past.is_dated
    counts_steps |= counts_from_the_start and not is_cross_validation
    if counts_steps and (marks := {"origin", "cutoff"} & paths.marks.keys()):
        raise InputError(
            f"{paths.panel.origin.label}: {max(marks)} only tells paths apart, and nothing says "
            "where each starts. Give each row the period that it forecasts, written as in the "
            "history."
        )
    if past.is_dated:
        past = replace(Timeline.of(past.name, np.arange(1, len(past) + 1)), shared=past.shared)
        history = replace(history, timeline=past)
    numbers = np.arange(1, len(dates) + 1) if dates.is_dated else dates.stamps
    if counts_steps or dates.name is None:
        numbers = numbers - numbers[0] + (past.stamps[0] if starts_empty else past.stamps[-1] + 1)
    return numbers, history
