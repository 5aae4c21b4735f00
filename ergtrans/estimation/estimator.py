"""The stages in their order: screen, specify, fit, choose."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.names import suggestion
from ergtrans.data.panel import Panel, Source
from ergtrans.errors import UsageError, some
from ergtrans.estimation import references
from ergtrans.estimation.choose import choose
from ergtrans.estimation.closed import without_closed
from ergtrans.estimation.fit import BlockFit, Fitted, fit
from ergtrans.estimation.looks import omits_zeros, with_looks
from ergtrans.estimation.overrides import Overrides
from ergtrans.estimation.plan import as_saved, fresh_plan, window_of
from ergtrans.estimation.previous import keeping_constants
from ergtrans.estimation.results import Results
from ergtrans.estimation.screen import screen
from ergtrans.estimation.season import seasonal_lags
from ergtrans.estimation.specify import specify
from ergtrans.execution.notices import Notices
from ergtrans.execution.run import QUICK, SLOW, STEADY, Pace
from ergtrans.models.registry import ModelSpec
from ergtrans.numerics.arrays import Array
from ergtrans.numerics.columns import groups_by, objects
from ergtrans.options.estimation import Settings
from ergtrans.transforms.family import Identity
from ergtrans.transforms.registry import FAMILIES

_PROBED = 50  # series


@dataclass(frozen=True)
class Estimation:
    results: Results
    fits: list[BlockFit]


@dataclass(frozen=True)
class Estimator:
    """Turns a panel into its results. It holds nothing that cannot travel to a worker."""

    settings: Settings
    overrides: Overrides = field(default_factory=Overrides)
    pace: Pace = QUICK

    @classmethod
    def of(cls, source: Source, settings: Settings, notices: Notices | None = None) -> Self:
        """Refuses a model, a family or a window that cannot be, before any work is done."""
        ModelSpec(settings.model)
        if settings.family not in FAMILIES.keys() - {Identity.name}:
            known = ", ".join(name for name in FAMILIES if name != Identity.name)
            raise UsageError(f"--family {settings.family} is not known. Choose from {known}.")
        window_of(settings).rows_seen(source.timeline)
        overrides = Overrides.read(settings.overrides)
        if notices and (unmatched := overrides.unmatched(source.names)):
            hint = suggestion(unmatched[0], source.names)
            notices.note(f"{overrides.label}: no series matches {some(unmatched)}.{hint}")
        return cls(settings, overrides, _pace(source, settings, overrides))

    def __call__(self, panel: Panel, earlier: Results | None = None) -> Estimation:
        """`earlier` holds each series' row of --previous."""
        plan = fresh_plan(panel, self.settings, self.overrides)
        if earlier is not None:
            plan = keeping_constants(panel, plan, earlier)
        results, fits = self._fitted(panel, plan, earlier)
        return Estimation(choose(results, fits, self.settings, earlier), fits)

    def refitted(self, panel: Panel, saved: Results) -> Estimation:
        """Fit each series on this panel as its row was made, and keep the saved recipe."""
        plan = as_saved(fresh_plan(panel, self.settings, self.overrides), saved, self.settings)
        results, fits = self._fitted(panel, plan, None)
        listed = saved.has_recipe
        results = choose(results, fits, self.settings, None).updated(
            listed, recipes=saved.recipes[listed], chosen=saved.chosen[listed]
        )
        return Estimation(results, fits)

    def _fitted(self, panel: Panel, plan: Results, earlier: Results | None) -> Fitted:
        parts, fits = [], []
        for block in panel.blocks:
            results = _described(block, plan[block.series])
            seen = within_windows(block, results.method.window)
            results = screen(seen, results, panel.origin.label)
            results = specify(seen, results, None if earlier is None else earlier[block.series])
            results, found = fit(*without_closed(seen, results), self.settings.brief)
            parts.append(
                (block.series, with_looks(seen, results) if self.settings.auto else results)
            )
            fits += found
        return Results.assembled(parts), fits


def _pace(source: Source, settings: Settings, overrides: Overrides) -> Pace:
    if settings.spec in ("tcode", "guerrero"):
        return QUICK
    if not ModelSpec(settings.model).is_iid or overrides.name_a_model:
        return SLOW
    if settings.auto and settings.is_open("model") and _seems_seasonal(source, settings):
        return STEADY
    return QUICK


def _seems_seasonal(source: Source, settings: Settings) -> bool:
    """By the first few series. It only sets the size of the parts, which changes no result."""
    if not settings.seeks_season:
        return settings.seasonal != 0
    first = next(source.select(np.arange(min(len(source.names), _PROBED))).parts(_PROBED)).load()
    return any(
        seasonal_lags(block.values, block.calendar.season_lags).any() for block in first.blocks
    )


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
        omits_zeros=omits_zeros(block),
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
