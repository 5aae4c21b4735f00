"""Where each series' recipe comes from: the table of --using, or an estimate made on the way."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import Table, blank, put, take
from ergtrans.data.window import seen_rows
from ergtrans.estimation.fit import Fitted, Visit, fit_block
from ergtrans.execution.notices import Notices
from ergtrans.execution.run import QUICK, SLOW, Pace
from ergtrans.models.spec import IID
from ergtrans.numerics.arrays import groups
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved.lambda_table import COLUMNS, window_ends
from ergtrans.saved.matching import earlier_rows, refuse_contradictions, saved_rows
from ergtrans.workflows.estimate import Estimator

_RECIPE_COLUMNS = ("lambda", "tcode", "order", "seasonal", "shift", "scale", "normalize")
_FIT_COLUMNS = (
    "model",
    "spec",
    "jacobian",
    "bound_low",
    "bound_high",
    "seasonal",
    "skip",
    "window",
)


@dataclass(frozen=True)
class Tables:
    """Gives a block its λ table. `rows` are the block's rows of --using or of --previous."""

    estimator: Estimator
    is_saved: bool
    pace: Pace

    @classmethod
    def prepare(
        cls,
        source: Source,
        settings: Settings,
        saved: Saved,
        reading: Reading,
        notices: Notices,
        refits: bool,
    ) -> tuple[Self, Source, Table]:
        estimator = Estimator.of(source, settings)
        if saved.using is None:
            return (
                cls(estimator, False, estimator.pace),
                source,
                earlier_rows(source, settings, saved, reading, notices),
            )
        source, rows, label = saved_rows(source, saved, reading, notices)
        refuse_contradictions(rows, label, settings, saved, refits)
        if refits:
            return cls.of_rows(source, rows, settings), source, rows
        return (
            cls(estimator, True, estimator.pace if saved.unknown == "estimate" else QUICK),
            source,
            rows,
        )

    @classmethod
    def of_rows(cls, source: Source, rows: Table, settings: Settings) -> Self:
        """For fitting again as `rows` were fitted."""
        estimator = Estimator.of(source, settings)
        quick = set(rows["model"].tolist()) <= {"", IID}
        return cls(estimator, True, estimator.pace if quick else SLOW)

    def recipes(self, panel: Panel, rows: Table) -> Table:
        """The saved rows as they stand. Only series without one are estimated."""
        if not self.is_saved:
            return self.estimator(panel, rows)
        table = {name: column.copy() for name, column in rows.items()} | {"series": panel.names}
        # A λ typed over a failed estimate is as good as any.
        table["status"][~np.isnan(table["lambda"])] = ""
        unknown = np.flatnonzero(rows["order"] < 0)
        if len(unknown):
            put(table, unknown, self.estimator(panel.select(unknown), {}))
        return table

    def refitted(self, panel: Panel, rows: Table, visit: Visit) -> Table:
        """Fit each series on this panel as its row was made, and keep the saved recipe."""
        if not self.is_saved:
            return self.estimator(panel, rows, visit)
        table = blank(COLUMNS, len(panel))
        made = zip(*(rows[name].tolist() for name in _FIT_COLUMNS), strict=True)
        for _, own in groups(np.array([repr(how) for how in made])):
            settings = self._as_made(take(rows, own[:1]))
            seen = seen_rows(panel.timeline, settings.first_period, settings.end, settings.skip)

            def visit_own(fitted: Fitted, own: np.ndarray = own) -> None:
                visit(replace(fitted, rows=own[fitted.rows]))

            put(
                table, own, fit_block(panel.select(own), settings, seen, take(rows, own), visit_own)
            )
        listed = np.flatnonzero(rows["order"] >= 0)
        put(table, listed, {name: rows[name][listed] for name in _RECIPE_COLUMNS})
        return table

    def _as_made(self, row: Table) -> Settings:
        """The user's settings, completed by those of a saved row."""
        settings = self.estimator.settings
        if row["order"][0] < 0:
            return settings
        start, end = window_ends(row["window"][0])
        made = {
            "model": row["model"][0],
            "spec": row["spec"][0] == "boxcox" and "boxcox",
            "jacobian": row["jacobian"][0],
            "bounds": not np.isnan(row["bound_low"] + row["bound_high"])[0]
            and (row["bound_low"][0], row["bound_high"][0]),
            "skip": row["skip"][0],
            "start": not settings.recent and start,
            "end": end,
        }
        own = {name: value for name, value in made.items() if value and name not in settings.given}
        fixed: dict[str, Any] = {
            "spec": "ergodic",
            "seasonal": max(int(row["seasonal"][0]), 0),
            "nonpositive": "keep",
        }
        return replace(settings, **(fixed | own))
