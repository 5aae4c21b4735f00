"""Where each series' recipe comes from: the table of --using, or an estimate made on the way."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ergtrans.data.panel import Panel, Source
from ergtrans.estimation.estimator import Estimation, Estimator
from ergtrans.estimation.results import Results
from ergtrans.estimation.tally import Tally
from ergtrans.execution.notices import Notices
from ergtrans.execution.run import QUICK, SLOW, Pace
from ergtrans.models.registry import IID
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved.calendars import on_saved_calendars
from ergtrans.saved.contradictions import refuse_contradictions
from ergtrans.saved.matching import earlier_results, matched


@dataclass(frozen=True)
class Supplier:
    """Gives a part of a panel its results. `rows` are the part's rows of --using or --previous."""

    estimator: Estimator
    is_saved: bool
    pace: Pace

    @classmethod
    def refitting(cls, estimator: Estimator, saved: Results) -> Self:
        is_quick = set(saved.estimates.model.tolist()) <= {"", IID}
        return cls(estimator, True, estimator.pace if is_quick else SLOW)

    def tally(self) -> Tally:
        """A saved table's choices have been made, so it gets no advice on them."""
        return Tally(None if self.is_saved else self.estimator.settings)

    def placed(self, panel: Panel, rows: Results | None) -> Panel:
        """The panel on the calendars that its recipes are for. The other methods take that one."""
        return on_saved_calendars(panel, rows.sample) if self.is_saved and rows else panel

    def results(self, panel: Panel, rows: Results | None) -> Results:
        """The saved rows as they stand. Only series without one are estimated."""
        if not self.is_saved or rows is None:
            return self.estimator(panel, rows).results
        # A λ typed over a failed estimate is as good as any.
        results = replace(rows, names=panel.names).updated(~np.isnan(rows.recipes.lam), status="")
        unknown = np.flatnonzero(~rows.has_recipe)
        if len(unknown):
            results = results.replaced(unknown, self.estimator(panel.select(unknown)).results)
        return results

    def placed_results(self, panel: Panel, rows: Results | None) -> Results:
        return self.results(self.placed(panel, rows), rows)

    def estimation(self, panel: Panel, rows: Results | None) -> Estimation:
        """With fitted models, which a saved table does not hold."""
        if self.is_saved and rows is not None:
            return self.estimator.refitted(panel, rows)
        return self.estimator(panel, rows)


class Supplied(NamedTuple):
    supplier: Supplier
    source: Source  # without the series that --unknown drops
    rows: Results | None


def supplied(
    source: Source,
    settings: Settings,
    saved: Saved,
    reading: Reading,
    notices: Notices,
    refits: bool,
    beside: frozenset[str] = frozenset(),
) -> Supplied:
    """`refits` says that the command needs fitted models, and not only recipes.

    The options of `beside` serve the command otherwise, and so cannot contradict a table.
    """
    estimator = Estimator.of(source, settings, notices)
    if saved.using is None:
        earlier = earlier_results(source, settings, saved, reading, notices)
        return Supplied(Supplier(estimator, False, estimator.pace), source, earlier)
    source, table = matched(source, saved, reading, notices)
    refuse_contradictions(table, replace(settings, given=settings.given - beside), saved, refits)
    if refits:
        return Supplied(Supplier.refitting(estimator, table.results), source, table.results)
    pace = estimator.pace if saved.unknown == "estimate" else QUICK
    return Supplied(Supplier(estimator, True, pace), source, table.results)
