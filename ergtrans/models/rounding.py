"""Allow for rounding in an interval, by an iid fit with the noise of rounding taken out.

Rounding to steps of q adds a variance of q²/12 to every level, whatever its size. That looks like
λ = 1, and pulls λ̂ there. Here each error is shrunk, so that the variance of its stretch of the
series loses that much: Sheppard's correction, stretch by stretch. Where a series mostly stands
still this takes out too much, so an honest interval spans that of the plain fit and of this one.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.models.fitting import fit_iid
from ergtrans.models.increments import Increments
from ergtrans.models.increments.general import GeneralIncrements
from ergtrans.models.inference import Fit
from ergtrans.models.ties import level_changes, ties_of
from ergtrans.numerics.arrays import Bools, Floats, Rows
from ergtrans.numerics.columns import Columns
from ergtrans.transforms.differences import lag_weights

_STRETCH = 16  # increments
_LEAST_SIGNAL, _ENOUGH_SIGNAL = 0.02, 0.55  # shares of the variance
_MANY_TIES, _TOO_MANY_TIES = 0.25, 2 / 3  # shares of the increments
_SLIGHT, _MARKED = 0.1, 0.25  # moves of λ̂, as shares of an interval's width

Interval = tuple[Floats, Floats]


@dataclass(frozen=True)
class Allowance(Columns):
    """The interval without the noise of rounding. NaN for a series with hardly any ties."""

    low: Floats
    high: Floats
    pull: Floats  # how far rounding moves the iid estimate
    offset: Floats  # the estimate without rounding, less the model's own λ̂
    has_many_ties: Bools
    is_swamped: Bools  # so much is rounding that nobody can say how far λ̂ was pulled
    is_needed: Bools  # whatever the estimates say

    @classmethod
    def none(cls, count: int) -> Self:
        unknown, nowhere = np.full(count, np.nan), np.zeros(count, dtype=bool)
        return cls(unknown, unknown, unknown, unknown, nowhere, nowhere, nowhere)

    def for_paper(self, low: Floats, high: Floats) -> Interval:
        """The paper's interval takes its model for granted, until many ties belie it."""
        is_off = self._is_belied(high - low)
        return self._spanned(low, high, is_off & (self.offset < 0), is_off & (self.offset > 0))

    def for_robust(self, low: Floats, high: Floats) -> Interval:
        is_off = self._is_belied(high - low) | (self.pull > _MARKED * (high - low))
        return self._spanned(low, high, is_off, is_off)

    def _is_belied(self, width: Floats) -> Bools:
        return self.has_many_ties & (np.abs(self.offset) > _SLIGHT * width)

    def _spanned(self, low: Floats, high: Floats, falls: Bools, rises: Bools) -> Interval:
        return (
            np.where(falls | self.is_needed, np.minimum(low, self.low), low),
            np.where(rises | self.is_needed, np.maximum(high, self.high), high),
        )


def allowance_for(fit: Fit, level: float) -> Allowance:
    allowance = Allowance.none(len(fit.lam))
    lowest, highest = fit.bounds
    if lowest == highest:
        return allowance
    ties = ties_of(fit.increments)
    tied = np.flatnonzero(ties.share)
    if not len(tied):
        return allowance
    ties, increments = ties[tied], fit.increments[tied]
    signal = _signal_shares(increments, ties.step)
    unrounded = fit_iid(UnroundedIncrements.like(increments, signal), fit.bounds)
    iid_lam = fit.lam[tied] if fit.spec.is_iid else fit_iid(increments, fit.bounds).lam
    low, high = unrounded.robust_interval(level)
    is_faint = signal.sum(axis=1) < _ENOUGH_SIGNAL * increments.count
    is_swamped = is_faint | (ties.share > _TOO_MANY_TIES)
    has_many_ties = ties.share >= _MANY_TIES
    return allowance.updated(
        tied,
        # When swamped, only an end that faces 1 stands, since the pull is that way.
        low=np.where(is_swamped & (low <= 1), lowest, low),
        high=np.where(is_swamped & (high >= 1), highest, high),
        pull=np.abs(iid_lam - unrounded.lam),
        offset=unrounded.lam - fit.lam[tied],
        has_many_ties=has_many_ties,
        is_swamped=is_swamped,
        # A searched model may take the pattern of the ties for dynamics, and trust it too much.
        is_needed=is_swamped | (has_many_ties & (not fit.spec.is_iid)),
    )


@dataclass(frozen=True, kw_only=True)
class UnroundedIncrements(GeneralIncrements):
    signal: Floats  # for each increment, the share of its variance that is not rounding

    @classmethod
    def like(cls, plain: Increments, signal: Floats) -> Self:
        general = GeneralIncrements.of(plain.levels, plain.family, plain.lags, plain.exact_jacobian)
        return cls(**vars(replace(general, drift=plain.drift)), signal=signal)

    def __getitem__(self, rows: Rows) -> Self:
        return replace(super().__getitem__(rows), signal=self.signal[rows])

    def errors(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        values, log_unit = self.at(rows, lam)
        signal = self.signal[rows]
        if self.drift:
            values -= (np.vecdot(values, signal) / signal.sum(axis=1))[:, None]
        return values * np.sqrt(signal), log_unit


@np.errstate(all="ignore")
def _signal_shares(increments: Increments, step: Floats) -> Floats:
    """As (series, increments), and 0 where masked."""
    mask, count = increments.mask, increments.count
    series, _ = np.nonzero(mask)
    changes = level_changes(increments, np.arange(len(mask)))[mask] / step[series]
    # Each series is cut into equal stretches, which are numbered through the whole block.
    stretches = np.maximum(count // _STRETCH, 1)
    first_stretch = np.cumsum(stretches) - stretches
    ranks = np.cumsum(mask, axis=1)[mask] - 1
    stretch = first_stretch[series] + ranks * stretches[series] // count[series]
    sizes = np.bincount(stretch)
    changes -= (np.bincount(stretch, changes) / sizes)[stretch]
    variances = np.bincount(stretch, changes**2) / np.maximum(sizes - 1, 1)
    of_rounding = (lag_weights(increments.lags) ** 2).sum() / 12
    signal = np.zeros(mask.shape)
    signal[mask] = np.fmax(1 - of_rounding / variances, _LEAST_SIGNAL)[stretch]
    return signal
