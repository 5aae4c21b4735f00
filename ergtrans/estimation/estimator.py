"""The stages in their order: screen, specify, fit, choose."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.panel import Panel, Source
from ergtrans.estimation import references
from ergtrans.estimation.choose import choose
from ergtrans.estimation.fit import BlockFit, Fitted, fit
from ergtrans.estimation.plan import as_saved, fresh_plan, keeping, window_of
from ergtrans.estimation.results import Results
from ergtrans.estimation.screen import screen
from ergtrans.estimation.specify import specify
from ergtrans.execution.run import QUICK, SLOW, Pace
from ergtrans.models.spec import ModelSpec
from ergtrans.numerics.arrays import Array
from ergtrans.numerics.columns import groups_by, objects
from ergtrans.options.estimation import Settings


@dataclass(frozen=True)
class Estimation:
    results: Results
    fits: list[BlockFit]


@dataclass(frozen=True)
class Estimator:
    """Turns a panel into its results. It holds nothing that cannot travel to a worker."""

    settings: Settings

    @classmethod
    def of(cls, source: Source, settings: Settings) -> Self:
        """Refuses a model or a window that cannot be, before any work is done."""
        ModelSpec(settings.model)
        window_of(settings).rows_seen(source.timeline)
        return cls(settings)

    @property
    def pace(self) -> Pace:
        is_quick = ModelSpec(self.settings.model).is_iid or self.settings.spec == "tcode"
        return QUICK if is_quick else SLOW

    def __call__(self, panel: Panel, earlier: Results | None = None) -> Estimation:
        """`earlier` holds each series' row of --previous."""
        plan = fresh_plan(panel, self.settings)
        if earlier is not None:
            plan = keeping(plan, earlier)
        results, fits = self._fitted(panel, plan)
        return Estimation(choose(results, self.settings, earlier), fits)

    def refitted(self, panel: Panel, saved: Results) -> Estimation:
        """Fit each series on this panel as its row was made, and keep the saved recipe."""
        plan = as_saved(fresh_plan(panel, self.settings), saved, self.settings)
        results, fits = self._fitted(panel, plan)
        listed = saved.has_recipe
        results = choose(results, self.settings, None).updated(
            listed, recipes=saved.recipes[listed], chosen=saved.chosen[listed]
        )
        return Estimation(results, fits)

    def _fitted(self, panel: Panel, plan: Results) -> Fitted:
        parts, fits = [], []
        for block in panel.blocks:
            results = _described(block, plan[block.series])
            seen = within_windows(block, results.method.window)
            results = specify(seen, screen(seen, results, panel.origin.label))
            results, found = fit(seen, results, self.settings.brief)
            parts.append((block.series, results))
            fits += found
        return Results.assembled(parts), fits


def _described(block: Block, plan: Results) -> Results:
    """What the table says of a series whatever its window."""
    first, last = block.extent
    calendars = objects(block.calendar, len(block))
    calendars[(first == last) & (block.calendar.name == "rows")] = None
    return replace(
        plan,
        sample=replace(plan.sample, calendar=calendars, step=np.full(len(block), block.step)),
        first_levels=references.first_levels(block),
        last_levels=references.last_levels(block),
    )


def within_windows(block: Block, windows: Array) -> Block:
    """The block without the values that each series' window leaves out."""
    values = block.values
    for members in groups_by(windows):
        window = windows[members[0]]
        if not window.is_everything:
            values = values.copy()
            seen = window.periods_seen(block[members])
            values[members] = np.where(seen, values[members], np.nan)
    return block if values is block.values else replace(block, values=values)
