"""The paper's preparation of a panel for a factor model."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.wide import WidePanel
from ergtrans.data.window import Window
from ergtrans.errors import InputError
from ergtrans.factor_models.components import em_components
from ergtrans.models.registry import MIN_INCREMENTS
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.quantiles import outliers
from ergtrans.options.estimation import Settings
from ergtrans.options.factoring import Factoring

_ROUNDING = 1e-11


def windowed(panel: Panel, settings: Settings) -> WidePanel:
    """The panel from --start to --end, with its series lined up."""
    rows = np.flatnonzero(Window(settings.start, settings.end).rows_seen(panel.timeline))
    return panel.lined_up().cut(slice(rows[0], rows[-1] + 1))


def without_outliers(values: Floats, ranges: float) -> Floats:
    return np.where(outliers(values, ranges), np.nan, values)


@dataclass(frozen=True)
class Standardised:
    """The usable series, on the panel's periods, with mean 0 and variance 1."""

    series: Ints
    rows: Ints  # the panel's row of each period, or −1
    values: Floats
    mean: Floats
    sd: Floats

    @classmethod
    def of(cls, transformed: WidePanel, dropped: int, ranges: float) -> Self:
        """`dropped` are the first periods, which differencing empties."""
        rows = transformed.timeline.rows[dropped:]
        if len(rows) < MIN_INCREMENTS:
            raise InputError(
                f"{transformed.origin.label}: {len(rows)} periods are too few for a factor model."
            )
        values = without_outliers(np.where(rows >= 0, transformed.values[:, rows], np.nan), ranges)
        highest = np.fmax.reduce(values, axis=1)
        lowest = np.fmin.reduce(values, axis=1)
        varies = (highest - lowest > _ROUNDING * np.abs(highest)) & np.isfinite(highest - lowest)
        is_long_enough = (~np.isnan(values)).sum(axis=1) >= MIN_INCREMENTS
        series = np.flatnonzero(varies & is_long_enough)
        # In units of its range, no series' squares can underflow or overflow.
        unit = (highest - lowest)[series]
        scaled = values[series] / unit[:, None]
        mean = np.nanmean(scaled, axis=1)
        sd = np.nanstd(scaled, axis=1, ddof=1)
        return cls(series, rows, (scaled - mean[:, None]) / sd[:, None], unit * mean, unit * sd)

    def size(self, options: Factoring, label: str) -> int:
        """The number of factors to fit. Under --factors auto it may be 0."""
        most = min(self.values.shape) - 1
        wanted = 1 if options.factors == "auto" else int(options.factors)
        if wanted > most:
            advice = "Lower --factors." if most > 0 else "A factor needs two series at least."
            raise InputError(
                f"{label}: {len(self.series)} usable series over {len(self.rows)} periods are too "
                f"few for --factors {options.factors}. {advice}"
            )
        if options.factors != "auto":
            return wanted
        return em_components(self.values, min(options.max_factors, most), choose=True).size
