"""What the factor and forecast studies share: the specs to compare, and the paper's preparation."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.wide import WidePanel
from ergtrans.data.window import Window
from ergtrans.errors import InputError, UsageError
from ergtrans.execution.notices import Notices
from ergtrans.factor_models.components import em_components
from ergtrans.models.spec import MIN_INCREMENTS
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.quantiles import outliers
from ergtrans.options.declaration import Options, Texts, option
from ergtrans.options.estimation import Settings, Spec

SPECS: tuple[Spec, ...] = ("tcode", "boxcox", "ergodic")
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Factoring(Options):
    """Factor model"""

    spec: Texts = option((), "tcode, boxcox or ergodic. Repeatable. Default: all three.", "SPEC")
    factors: int | str = option(3, "Number of factors, or auto for Bai and Ng's IC_p2.", "K|auto")
    max_factors: int = option(8, "The most that auto may choose.", "K", least=1, most=30)
    loadings: Literal["fixed", "free"] = option(
        "fixed",
        "Keep the loadings at their principal components, as statsmodels does, or fit them.",
    )
    max_iterations: int = option(500, "The most EM iterations.", "N", least=1)
    outliers: float = option(
        10.0, "Blank values more than K interquartile ranges from the median.", "K", above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.factors != "auto":
            self._set("factors", self._whole("factors", least=1, most=30))
        if unknown := set(self._named) - set(get_args(Spec)):
            raise UsageError(f"--spec {min(unknown)} is not known. Choose from {', '.join(SPECS)}.")

    @property
    def _named(self) -> list[str]:
        return [name.strip() for item in self.spec for name in item.split(",")]

    @property
    def specs(self) -> list[Spec]:
        return [spec for spec in SPECS if spec in self._named or not self.spec]


def settings_for(spec: Spec, settings: Settings) -> Settings:
    """The options that refine λ apply to the ergodic spec, so the others stay the paper's."""
    if spec == "ergodic":
        return replace(settings, spec=spec)
    return replace(settings, spec=spec, previous=None, model="iid", recent=None)


def mention_missing_codes(panel: Panel, options: Factoring, notices: Notices) -> None:
    if "tcode" in options.specs and not panel.tcodes.any():
        notices.note(
            f"{panel.origin.label} has no tcodes, so the tcode spec takes no logs; see --tcodes"
        )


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
        varies = highest - lowest > _ROUNDING * np.abs(highest)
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
