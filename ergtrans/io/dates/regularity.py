"""How well some dates fill a calendar. That decides between two ways to read them."""

from ergtrans.data.timeline import Timeline
from ergtrans.io.labels import distinct_of
from ergtrans.numerics.arrays import Array


def regularity(stamps: Array) -> float:
    """Near 1 for dates in order that fill their calendar."""
    distinct = distinct_of(stamps)
    if len(distinct) < 2:
        return 1.0
    timeline = Timeline.of(None, distinct)
    filled = 0.2 if timeline.calendar == "rows" else len(distinct) / (timeline.slots.max() + 1)
    in_order = (stamps[1:] >= stamps[:-1]).all() or (stamps[1:] <= stamps[:-1]).all()
    return filled if in_order else filled / 2


def fill_a_calendar(stamps: Array) -> bool:
    return regularity(stamps) > 0.45
