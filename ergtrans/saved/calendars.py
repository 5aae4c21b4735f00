"""What a saved table knows of each series' calendar, set against the panel at hand."""

import numpy as np

from ergtrans.data.calendar import NUMBERED, Calendar
from ergtrans.data.panel import AnyPanel, Panel
from ergtrans.data.placing import FEWEST_FOR_A_CALENDAR
from ergtrans.data.timeline import Timeline
from ergtrans.estimation.results import Sample
from ergtrans.numerics.arrays import Bools
from ergtrans.numerics.columns import groups_by, objects

# Months hold unequal numbers of days, so a step in days is not exact.
_STEP_SLACK = 0.2


def on_saved_calendars(panel: AnyPanel, saved: Sample) -> AnyPanel:
    """A saved calendar stands, unless the data cannot be laid on it."""
    calendars = objects(None, len(panel))
    for series in groups_by(saved.calendar, saved.step):
        first = series[0]
        calendars[series] = _expected(panel.timeline, saved.calendar[first], int(saved.step[first]))
    return panel.assuming(calendars)


def _expected(timeline: Timeline, calendar: Calendar | None, step: int) -> Calendar | None:
    if calendar and calendar.name != "rows" and timeline.is_dated != (calendar.name == NUMBERED):
        return calendar
    if step > 0 and _has_steps(timeline):
        return timeline.periods.times(step)
    return None


def at_another_pace(panel: Panel, saved: Sample) -> Bools:
    """The series whose frequency is no longer the saved one."""
    differs = np.zeros(len(panel), dtype=bool)
    for block in (panel.assuming(None) if panel.timeline.shared else panel).blocks:
        calendars, steps = saved.calendar[block.series], saved.step[block.series]
        for members in groups_by(calendars, steps):
            calendar, step = calendars[members[0]], steps[members[0]]
            if calendar is not None:
                changed = not calendar.has_the_pace_of(block.calendar)
            else:
                changed = step > 0 and abs(step - block.step) > _STEP_SLACK * block.step
                changed &= _has_steps(panel.timeline)
            if changed:
                count = (~np.isnan(block.values[members])).sum(axis=1)
                differs[block.series[members]] = count >= FEWEST_FOR_A_CALENDAR
    return differs


def _has_steps(timeline: Timeline) -> bool:
    """A step counts the periods of a wide table on one regular calendar."""
    return timeline.shared and not timeline.is_irregular
