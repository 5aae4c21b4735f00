"""The rival ways of transforming a panel that `factors` and `backtest` compare."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.estimation.estimator import Estimator
from ergtrans.estimation.results import Results
from ergtrans.execution.notices import Notices
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Ints
from ergtrans.options.estimation import Settings
from ergtrans.options.factoring import TABLE
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.saved.supplier import Supplier, supplied
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.family import Identity
from ergtrans.transforms.share import Share

# These estimate no λ. All three have the differences of the codes, so only the power differs.
SIMPLE = ("tcode", "log", "level")


@dataclass(frozen=True)
class Spec:
    name: str
    supplier: Supplier
    rows: Results | None = None  # of a saved table, one for each series

    @classmethod
    def estimated(cls, name: str, panel: Panel, settings: Settings, notices: Notices) -> Self:
        estimator = Estimator.of(panel, _settings_for(name, settings), notices)
        return cls(name, Supplier(estimator, False, estimator.pace))

    @classmethod
    def saved(
        cls, panel: Panel, settings: Settings, saved: Saved, reading: Reading, notices: Notices
    ) -> tuple[Self, Panel]:
        """The spec of --using, and the panel without the series that --unknown drops."""
        # The options of estimation are for the other specs, so they cannot contradict the table.
        supplier, source, rows = supplied(
            panel, settings, saved, reading, notices, refits=False, beside=settings.given
        )
        return cls(TABLE, supplier, rows), source.whole()

    @property
    def settings(self) -> Settings:
        return self.supplier.estimator.settings

    def under(self, settings: Settings) -> Self:
        estimator = replace(self.supplier.estimator, settings=settings)
        return replace(self, supplier=replace(self.supplier, estimator=estimator))

    def select(self, series: Ints) -> Self:
        return self if self.rows is None else replace(self, rows=self.rows[series])

    def results(self, panel: Panel) -> Results:
        return self._of_part(panel, self.rows)

    def results_in_parts(self, panel: Panel, run: Run) -> Results:
        parts = run.over_parts("Estimating", self._of_part, panel, self.rows, self.supplier.pace)
        return Results.joined(list(parts))

    def _of_part(self, panel: Panel, rows: Results | None) -> Results:
        results = self.supplier.results(panel, rows)
        if self.name not in ("log", "level"):
            return results
        lowest = np.fmin.reduce(panel.padded(), axis=1) + results.recipes.shift
        takes_log = (lowest > 0) & (self.name == "log")
        results = results.with_recipes(takes_log, lam=0.0).updated(takes_log, chosen="log")
        results = results.with_recipes(~takes_log, lam=1.0, family=Identity.name)
        return results.updated(~takes_log, chosen="level")


def _settings_for(name: str, settings: Settings) -> Settings:
    """The options that refine λ apply to the ergodic spec, so the others stay the paper's."""
    if name == "ergodic":
        return replace(settings, spec="ergodic")
    plain: dict[str, Any] = {
        "spec": name,
        "auto": False,
        "seasonal": "auto" if settings.seeks_season else settings.seasonal,
        "nonpositive": settings.policy,
        "model": "iid",
        "choose": "estimate",
        "previous": None,
        "overrides": None,
        "recent": None,
    }
    if name in SIMPLE:
        plain |= {"spec": "tcode", "family": BoxCox.name, "upper": None}
        if settings.policy == "signed":
            plain["nonpositive"] = "keep"
    elif settings.family != Share.name:
        plain["upper"] = None  # it was for the shares of --overrides
    return replace(settings, **plain)


def mention_missing_codes(panel: Panel, specs: list[str], notices: Notices) -> None:
    if "tcode" in specs and not panel.tcodes.any():
        notices.note(
            f"{panel.origin.label} has no tcodes, so the tcode spec takes no logs; see --tcodes"
        )
