"""All cells of an input, on one path or many, back to levels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.panel import Panel, Paths
from ergtrans.data.placing import Cells
from ergtrans.data.schedule import Schedule, calendars_of, infer_calendar
from ergtrans.inversion.aligning import Tape, Wanted, aligned
from ergtrans.inversion.chains import HistoryUse, Outcomes
from ergtrans.inversion.consecutive import inverted_if_consecutive
from ergtrans.inversion.numbering import numbered
from ergtrans.inversion.scattered import Steps, inverted_on_tape
from ergtrans.numerics.arrays import Array, Bools, Ints, slices
from ergtrans.numerics.columns import distinct, objects
from ergtrans.transforms.recipe import Recipes

_PART_CELLS = 250_000
_FEWEST_FOR_A_STEP = 3


@dataclass(frozen=True)
class Inverted(Outcomes):
    """One entry for each cell of the input, in the order of `Panel.as_cells`."""

    series: Ints
    line: Ints

    @property
    def outside(self) -> Bools:
        """No level has the cumulated value."""
        return self.is_given & np.isnan(self.level) & ~self.unanchored


@dataclass(frozen=True)
class Continued:
    """Values and the history that they continue, with their dates in one form."""

    paths: Paths
    stamps: Array  # for each of `paths.dates`
    history: Panel | None  # with the series of the values, in their order


def continued(paths: Paths, history: Panel | None, recipes: Recipes) -> Continued:
    if history is None:
        return Continued(paths, paths.dates.stamps, None)
    if not (paths.dates.is_dated and history.timeline.is_dated):
        return Continued(paths, *numbered(paths, history, _starts_empty(paths, history, recipes)))
    if history.timeline.is_irregular and len(history.timeline) < _FEWEST_FOR_A_STEP:
        history = _with_calendar_of(paths, history)
    return Continued(paths, paths.dates.stamps, history)


def path_numbers(paths: Paths) -> Ints:
    """Each line's path: one for each combination of its marks."""
    path = np.zeros(len(paths.period), dtype=np.int64)
    for labels, codes in paths.marks.values():
        _, path = distinct(path * len(labels) + codes, (path.max() + 1) * len(labels))
    return path


def invert_paths(inputs: Continued, recipes: Recipes, use: HistoryUse) -> Inverted:
    paths = inputs.paths
    cells, path_of_line = paths.panel.as_cells(), path_numbers(paths)
    traded = _traded_dates(paths, inputs.history)
    outcomes = Outcomes.unplaced(cells.values)
    for series, block in _parts(inputs):
        chosen, found = cells[series], None
        if block is not None and not paths.marks:
            found = inverted_if_consecutive(chosen, inputs.stamps, block, recipes[series], use)
        if found is None:
            tape, positions = _on_tape(chosen, block, inputs, traded, recipes[series])
            steps = Steps(chosen.runs.owners, path_of_line[chosen.rows], positions, chosen.values)
            found = inverted_on_tape(steps, tape, recipes[series], use)
        outcomes.put(cells.runs.span_of(series), found)
    return Inverted(**vars(outcomes), series=cells.runs.owners, line=cells.rows)


def _parts(inputs: Continued) -> Iterator[tuple[Ints, Block | None]]:
    """Some series at a time, with their history."""
    panel, history = inputs.paths.panel, inputs.history
    if history is None:
        for part in slices(len(panel), _PART_CELLS // panel.mean_length):
            yield np.arange(part.start, part.stop), None
        return
    for block in history.blocks:
        for part in slices(len(block), _PART_CELLS // (panel.mean_length + block.values.shape[1])):
            members = block[np.arange(part.start, part.stop)]
            yield members.series, members


def _on_tape(
    cells: Cells, block: Block | None, inputs: Continued, traded: Bools, recipes: Recipes
) -> tuple[Tape, Ints]:
    """The known levels, and each cell's position among them."""
    paths, count = inputs.paths, len(cells.runs)
    dates = len(paths.dates)
    pairs, pair_of = distinct(cells.runs.owners * dates + paths.period[cells.rows], count * dates)
    if block is None:
        return Tape.blank(len(pairs), count), pair_of
    is_given = np.bincount(pair_of[~np.isnan(cells.values)], minlength=len(pairs)) > 0
    label = paths.panel.origin.label
    wanted = Wanted(*np.divmod(pairs, dates), is_given, inputs.stamps, traded, label)
    tape = aligned(wanted, block, int(recipes.reach.max()))
    return tape, tape.positions[pair_of]


def _traded_dates(paths: Paths, history: Panel | None) -> Bools:
    """The dates on which a series of the history's trading calendar has a value."""
    traded = np.zeros(len(paths.dates), dtype=bool)
    if history is not None and history.timeline.calendar == "trading" and history.timeline.shared:
        for block in (block for block in history.blocks if block.calendar.name == "trading"):
            traded[paths.period[paths.panel.as_cells()[block.series].observed().rows]] = True
    return traded


def _starts_empty(paths: Paths, history: Panel, recipes: Recipes) -> bool:
    """Whether the values retrace the history, as `transform` writes them, rather than follow it."""
    cells, differenced = paths.panel.as_cells(), recipes.reach > 0
    if not differenced.any():
        return len(paths.dates) == len(history.timeline)
    opens = (paths.period[cells.rows] == 0) & ~np.isnan(cells.values)
    return not differenced[cells.runs.owners[opens]].any()


def _with_calendar_of(paths: Paths, history: Panel) -> Panel:
    """A history of one or two rows shows no calendar, so the values' dates stand in."""
    stamps = paths.dates.stamps
    if len(stamps) == 1:
        stamps = np.union1d(stamps, history.timeline.stamps)
    stated = paths.panel.origin.named_calendar or history.origin.named_calendar
    name = stated or infer_calendar(stamps)
    (found,) = calendars_of(Schedule.of_one(stamps), name)
    saved = objects(None, len(history)) if history.assumed is None else history.assumed
    return history.assuming(np.where(saved.astype(bool), saved, objects(found, len(history))))
