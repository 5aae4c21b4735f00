"""Find each value's period on the calendar of its series' history."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import DAY, Calendar, period_keys, ticks
from ergtrans.data.dates import iso_texts
from ergtrans.data.runs import Runs
from ergtrans.data.schedule import Schedule, infer_calendar, slots_on
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints

NOWHERE = -1
# Without a fixed calendar, a wait this much longer than any in the history means missing rows.
_PATIENCE = 1.2
_FEWEST_TO_KNOW_THE_WAITS = 10
_LONG_WEEKEND = 4 * DAY


@dataclass(frozen=True)
class Wanted:
    """The distinct pairs of a series and a date that the values have a cell for, in that order."""

    members: Ints  # of the history's block
    dates: Ints  # places in `stamps`
    is_given: Bools  # some path has a value there
    stamps: Array
    traded: Bools  # for each stamp: some market series of the whole input has a value
    label: str


@dataclass(frozen=True)
class Tape:
    """The known levels of all series end to end, period by period, with NaN between series."""

    levels: Floats
    positions: Ints  # of each wanted pair, or NOWHERE for a date that is no period of its series
    first_known: Ints  # of each series
    last_known: Ints

    @classmethod
    def blank(cls, pairs: int, count: int) -> Self:
        ends = np.full(count, NOWHERE)
        return cls(np.full(pairs, np.nan), np.arange(pairs), ends, ends)


def aligned(wanted: Wanted, block: Block, reach: int) -> Tape:
    """`reach` empty cells go before each series, so that no recipe looks into another."""
    calendar = block.calendar
    # A cell is a member of the block in a period, numbered in that order.
    stamps = np.concatenate([block.timeline.stamps, wanted.stamps])
    _, examples, rank = np.unique(
        period_keys(stamps, calendar.name), return_index=True, return_inverse=True
    )
    past_rank, wanted_rank = np.split(rank, [len(block.timeline)])
    has_row = np.broadcast_to(block.rows >= 0, block.values.shape)
    known = (np.arange(len(block))[:, None] * len(examples) + past_rank[block.rows])[has_row]
    asked = wanted.members * len(examples) + wanted_rank[wanted.dates]
    is_given = wanted.is_given
    _refuse_clashes(asked[is_given], wanted.dates[is_given], wanted, calendar)

    is_period = is_given | _blanks_that_are_gaps(block, wanted)[wanted.dates]
    is_period &= _is_in_step(block, wanted)
    cells = _union(known, asked[is_period])
    owners, ranks = np.divmod(cells, len(examples))
    schedule = Schedule(stamps[examples], ranks, Runs.of_owners(owners, len(block)))
    slots = slots_on(schedule, calendar) + _hidden_gaps(schedule, block)
    sizes = reach + np.where(schedule.runs.sizes > 0, schedule.runs.last(slots) + 1, 0)
    places = (np.cumsum(sizes) - sizes + reach)[owners] + slots
    levels = np.full(sizes.sum() + 1, np.nan)
    levels[places[np.searchsorted(cells, known)]] = block.values[has_row]
    ends = _known_ends(levels, sizes)

    if not len(cells):
        return Tape(levels, np.full(len(asked), NOWHERE), *ends)
    found = np.searchsorted(cells, asked).clip(max=len(cells) - 1)
    stands = (cells[found] == asked) & (is_given | _stands_for_its_period(block, wanted))
    return Tape(levels, np.where(stands, places[found], NOWHERE), *ends)


def _known_ends(levels: Floats, sizes: Ints) -> tuple[Ints, Ints]:
    """Where each series' first and last level lie. Those of an empty series mean nothing."""
    is_known = ~np.isnan(levels[:-1])
    known, places = Runs(Runs(sizes).count(is_known)), np.flatnonzero(is_known)
    return known.first(places), known.last(places)


def _union(first: Ints, second: Ints) -> Ints:
    """`np.union1d` for two rising arrays, which a merging sort joins in one pass."""
    both = np.sort(np.concatenate([first, second]), kind="stable")
    return both[np.diff(both, prepend=-1) > 0]


def _refuse_clashes(cells: Ints, dates: Ints, wanted: Wanted, calendar: Calendar) -> None:
    clashes = np.flatnonzero(np.diff(cells) == 0)
    if len(clashes):
        first, second = iso_texts(wanted.stamps[dates[clashes[0] :][:2]])
        raise InputError(
            f"{wanted.label}: {first} and {second} fall in one period of the "
            f"{calendar.name} history."
        )


def _blanks_that_are_gaps(block: Block, wanted: Wanted) -> Bools:
    """The dates at which a blank is a period all the same, as in a wide history."""
    timeline = block.timeline
    if timeline.shared and block.calendar.name == timeline.calendar == "rows":
        has_every_row = block.calendar.every == 1 and (block.rows >= 0).sum() == len(timeline)
        return np.full(len(wanted.stamps), has_every_row)
    if timeline.shared and block.calendar.name == timeline.calendar == "trading":
        return wanted.traded
    return np.zeros(len(wanted.stamps), dtype=bool)


def _is_in_step(block: Block, wanted: Wanted) -> Bools:
    """False for a date between two periods, such as an odd month of a bimonthly series."""
    calendar = block.calendar
    if calendar.name == "business":
        return np.is_busday(wanted.stamps.astype("datetime64[D]"))[wanted.dates]
    if calendar.every == 1 or calendar.name == "rows":
        return np.ones(len(wanted.dates), dtype=bool)
    rows = block.rows.max(axis=1)
    anchors = np.broadcast_to(period_keys(block.timeline.stamps, calendar.name)[rows], len(block))
    keys = period_keys(wanted.stamps, calendar.name)[wanted.dates]
    is_unanchored = np.broadcast_to(rows < 0, len(block))[wanted.members]
    return ((keys - anchors[wanted.members]) % calendar.every == 0) | is_unanchored


def _stands_for_its_period(block: Block, wanted: Wanted) -> Bools:
    """Whether a blank takes its period's known level.

    In a monthly table, a quarter's level belongs only to the month in which the history has it.
    """
    timeline, name = block.timeline, block.calendar.name
    if name in (timeline.calendar, infer_calendar(wanted.stamps)) or not timeline.is_dated:
        return np.ones(len(wanted.dates), dtype=bool)
    stamps = np.concatenate([timeline.stamps, wanted.stamps])
    _, rank = np.unique(period_keys(stamps, timeline.calendar), return_inverse=True)
    past_rank, wanted_rank = np.split(rank, [len(timeline)])
    known = np.arange(len(block))[:, None] * len(stamps) + past_rank[block.rows]
    asked = wanted.members * len(stamps) + wanted_rank[wanted.dates]
    return np.isin(asked, known[~np.isnan(block.values)])


def _hidden_gaps(schedule: Schedule, block: Block) -> Ints | int:
    """How many gaps precede each cell that a calendar without fixed periods cannot see."""
    patience = longest_waits(block)
    if patience is None:
        return 0
    runs = schedule.runs
    ends = np.broadcast_to(ticks(block.timeline.stamps)[block.rows.max(axis=1)], len(block))
    is_later = ticks(schedule.stamps)[schedule.rows] > runs.spread(ends)
    is_later_step = runs.steps(np.cumsum(is_later)) > 0
    return runs.accumulate(is_later_step & (schedule.waits() > runs.between.spread(patience)))


def longest_waits(block: Block) -> Floats | None:
    """For each series, the longest wait that is no gap. None on a calendar with fixed periods."""
    if block.calendar.name not in ("trading", "rows") or not block.timeline.is_dated:
        return None
    times = np.where(block.rows >= 0, ticks(block.timeline.stamps)[block.rows], np.nan)
    least = _LONG_WEEKEND if block.calendar.name == "trading" else 0
    longest = np.fmax.reduce(np.diff(times, axis=1), axis=1, initial=least)
    is_known = (block.rows >= 0).sum(axis=1) >= _FEWEST_TO_KNOW_THE_WAITS
    return np.broadcast_to(np.where(is_known, _PATIENCE * longest, np.inf), len(block))
