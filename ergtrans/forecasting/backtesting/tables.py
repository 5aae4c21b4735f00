"""A backtest's tables: one row for each series, for each group, or for each forecast."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.data.table import Table, filled, from_rows
from ergtrans.data.wide import WidePanel
from ergtrans.diagnostics.discoveries import rejected
from ergtrans.forecasting.backtesting import scoring
from ergtrans.forecasting.backtesting.scoring import mean_of, median_of
from ergtrans.forecasting.backtesting.targets import Bands, Targets
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints
from ergtrans.numerics.columns import Columns

ALL = "All"
YES, NO, UNCLEAR = "yes", "no", "unclear"
_FALSE_DISCOVERY_RATE = 0.05
_BAND = 0.9


@dataclass(frozen=True)
class Losses(Columns):
    """At one horizon, as (series, origins). Each is scaled as in MASE."""

    error: Floats
    crps: Floats
    interval: Floats
    covered: Floats  # 1 or 0

    @classmethod
    def by_horizon(cls, bands: Bands, panel: WidePanel, targets: Targets) -> dict[int, Self]:
        actual = targets.values_in(panel)
        scale = _naive_error(panel.cut(slice(targets.firsts[0])))[:, None, None]
        error = np.abs(actual - bands.median) / scale
        interval = scoring.interval_score(bands.low, bands.high, actual, _BAND) / scale
        is_within = (bands.low <= actual) & (actual <= bands.high)
        covered = np.where(np.isnan(error + interval), np.nan, is_within)
        losses = error, bands.crps / scale, interval, covered
        # The last origins have no outcome so far ahead.
        return {
            step: cls(*(loss[:, : len(targets.firsts) - step + 1, place] for loss in losses))
            for place, step in enumerate(targets.steps.tolist())
        }

    def missing(self) -> Self:
        return type(self)(*(np.full_like(loss, np.nan) for loss in self._columns()))


def _naive_error(training: WidePanel) -> Floats:
    """The mean absolute change in the first training window."""
    scale = np.full(len(training), np.nan)
    for block in training.blocks:
        scale[block.series] = mean_of(np.abs(np.diff(block.values, axis=1)), axis=1)
    return np.where(scale > 0, scale, np.nan)


@dataclass(frozen=True)
class Roster:
    """The series that are scored."""

    names: Array
    groups: Array
    strides: Ints  # periods of the table in one of each series

    @property
    def members(self) -> dict[str, Bools]:
        labels = [name for name in dict.fromkeys(self.groups.tolist()) if name not in ("", ALL)]
        everyone = np.ones(len(self.names), dtype=bool)
        return {ALL: everyone} | {label: self.groups == label for label in labels}


@dataclass(frozen=True)
class Match:
    """One spec against the baseline, at one horizon."""

    spec: str
    horizon: int
    losses: Losses
    rival: Losses  # missing where there is no baseline
    baseline: str  # its label
    is_judged: bool  # there is a baseline, and it is not this spec

    def by_series(self, roster: Roster) -> Table:
        losses, count = self.losses, len(roster.names)
        # Further ahead the errors overlap, and the naive error of one step is no yardstick.
        p = scoring.wilcoxon_p(losses.error) if self.horizon == 1 else np.full(count, np.nan)
        significant = np.where(np.isnan(p), -1, rejected(p, _FALSE_DISCOVERY_RATE))
        statistic, dm_p = scoring.diebold_mariano(losses.error - self.rival.error, self.horizon)
        return {
            "spec": filled(self.spec, count),
            "series": roster.names,
            "group": roster.groups,
            "mean_mase": mean_of(losses.error, 1),
            "median_mase": median_of(losses.error),
            "wilcoxon_p": p,
            "significant": significant.astype(np.int8),
            "forecasts": (~np.isnan(losses.error)).sum(axis=1),
            "crps": mean_of(losses.crps, 1),
            "coverage_90": mean_of(losses.covered, 1),
            "mase_ratio": scoring.ratios(losses.error, self.rival.error)[:, 0],
            "dm_p": dm_p,
            "horizon": np.full(count, self.horizon),
            "interval_score": mean_of(losses.interval, 1),
            "interval_ratio": scoring.ratios(losses.interval, self.rival.interval)[:, 0],
            "dm_statistic": statistic,
            "baseline": filled(self.baseline, count),
            "beats_baseline": self._verdicts(statistic, dm_p),
        }

    def by_group(self, roster: Roster, significant: Array, level: float) -> Table:
        """All series are one test, and the groups a family of tests."""
        table = from_rows(
            [
                {"spec": self.spec, "group": label}
                | self._pooled(members, significant[members], roster.strides[members], level)
                for label, members in roster.members.items()
            ]
        )
        statistic, p = table["dm_statistic"], table["dm_p"]
        verdicts = self._verdicts(statistic[:1], p[:1]), self._verdicts(statistic[1:], p[1:])
        return table | {"beats_baseline": np.concatenate(verdicts)}

    def overall(self, roster: Roster) -> tuple[float, str]:
        """The error ratio of all series, and its verdict."""
        errors, rival = self.losses.error, self.rival.error
        differences = mean_of(errors - rival, axis=0)[None]
        test = scoring.diebold_mariano(differences, self._overlap(roster.strides))
        return scoring.geometric_ratio(errors, rival)[0], self._verdicts(*test)[0]

    def _overlap(self, strides: Ints) -> int:
        """The horizon in rows of the table: so far apart, two forecasts share no shock."""
        return (self.horizon - 1) * int(strides.max()) + 1

    def _pooled(
        self, members: Bools, significant: Array, strides: Ints, level: float
    ) -> dict[str, object]:
        """Errors are pooled over the group's series and the origins, as in the paper."""
        losses, rival = self.losses[members], self.rival[members]
        overlap = self._overlap(strides)
        low, high = scoring.ratio_interval(losses.error, rival.error, level, overlap)
        differences = mean_of(losses.error - rival.error, axis=0)
        (statistic,), (p,) = scoring.diebold_mariano(differences[None], overlap)
        return {
            "n_series": len(losses),
            "mean_mase": float(mean_of(losses.error)),
            "median_mase": float(median_of(losses.error.ravel())),
            "share_significant": float(mean_of(np.where(significant < 0, np.nan, significant))),
            "crps": float(mean_of(losses.crps)),
            "coverage_90": float(mean_of(losses.covered)),
            "mase_ratio": scoring.geometric_ratio(losses.error, rival.error)[0],
            "ratio_low": low,
            "ratio_high": high,
            "crps_ratio": scoring.geometric_ratio(losses.crps, rival.crps)[0],
            "dm_statistic": statistic,
            "dm_p": p,
            "horizon": self.horizon,
            "interval_score": float(mean_of(losses.interval)),
            "interval_ratio": scoring.geometric_ratio(losses.interval, rival.interval)[0],
            "baseline": self.baseline,
            "baseline_coverage_90": float(mean_of(rival.covered)),
        }

    def _verdicts(self, statistic: Floats, p: Floats) -> Array:
        if not self.is_judged:
            return filled("", len(p))
        is_clear = rejected(p, _FALSE_DISCOVERY_RATE)
        return np.where(is_clear, np.where(statistic < 0, YES, NO), UNCLEAR).astype(object)


def forecast_rows(spec: str, bands: Bands, panel: WidePanel, targets: Targets) -> Table:
    cells = np.nonzero(~np.isnan(bands.median) & (targets.rows >= 0))
    series, _, step = cells
    return {
        "spec": filled(spec, len(series)),
        "series": panel.names[series],
        "date": panel.timeline.stamps[targets.rows[cells]],
        "forecast": bands.median[cells],
        "actual": targets.values_in(panel)[cells],
        "low": bands.low[cells],
        "high": bands.high[cells],
        "horizon": targets.steps[step],
    }
