"""The models that a forecast averages over, as state-space systems that all series share.

A transformed series is the sum of a level, a cycle, a season and noise. Each period the level
moves by a drift, a slope and a shock. Variances are multiples of that shock's, so that a
candidate has no parameter left to fit but the series' scale.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from ergtrans.numerics.arrays import Floats, Ints


class Trend(NamedTuple):
    drift: float  # the variance of the prior on a constant drift
    slope: float = 0  # the variance of an AR(1) term in the differences
    damping: float = 0  # its coefficient
    prior_weight: float = 1


class Scatter(NamedTuple):
    """What passes without moving the level."""

    noise: float
    cycle: float = 0  # the variance of the shocks to an AR(1) term in the levels
    prior_weight: float = 1


class Season(NamedTuple):
    """Its variances are multiples of the sum of all other shocks' but the slope's."""

    size: float  # the variance of the pattern at the start
    wander: float = 0  # what a whole season adds to it
    smoothness: float = 0  # harmonic j has a variance in proportion to j^−smoothness


CYCLE_PERSISTENCE = 0.85
TRENDS = (
    Trend(0.003, prior_weight=2),
    Trend(5, prior_weight=2),
    Trend(10, 5, 0.6),
    Trend(3, 20, 0.85),
    # Nearly two unit roots, which make wild forecasts unless the data insist on them.
    Trend(300, 300, 0.98, prior_weight=0.05),
)
SCATTERS = (Scatter(0, prior_weight=3), Scatter(5), Scatter(200), Scatter(0, 20, prior_weight=2))
NO_SEASON = Season(0)
SEASONS = (
    NO_SEASON,
    Season(0.7, 0.01, 0.7),
    Season(5, 0.1, 1.5),
    Season(30, 0.8, 0.5),
    Season(300, 0.02, 1),
)
# A long season is often a smooth wave, on which the others would waste dozens of harmonics.
_LONG_SEASON, _MOST_HARMONICS = 24, 26
_LONG_SEASONS = (NO_SEASON, Season(1, 0.02, 1.5), Season(100, 0.1, 3), SEASONS[3], SEASONS[4])
_DAYS_IN_A_WEEK = 7

Candidate = tuple[Trend, Scatter, Season]
# Series without a season are mostly yearly and short, and few models beat the paper's own on them.
WALK_WITH_DRIFT = (TRENDS[1], SCATTERS[0], NO_SEASON)
_WALK_SHARE = 0.6


def candidates_for(lag: int) -> list[Candidate]:
    """Every candidate for series with this seasonal lag; 1 or less means no season."""
    if lag <= 1:
        return list(product(TRENDS, SCATTERS, [NO_SEASON]))
    return list(product(TRENDS, SCATTERS, _LONG_SEASONS if lag >= _LONG_SEASON else SEASONS))


@dataclass(frozen=True)
class Systems:
    """y[t] = loading · x[t] + noise, and x[t + 1] = transition @ x[t] + independent shocks.

    y is a series less its first value, and starts in the period after it. The state x holds the
    level, drift, slope, cycle and the season's harmonics.
    """

    loading: Floats  # (states,)
    transition: Floats  # (candidates, states, states)
    shocks: Floats  # (candidates, states), variances
    noise: Floats  # (candidates,), a variance
    start: Floats  # (candidates, states, states), the covariance of the first state
    log_prior: Floats  # (candidates,)

    @classmethod
    def of(cls, candidates: list[Candidate], lag: int) -> Self:
        rotations, seen, ranks = _harmonics(lag)
        loading = np.concatenate([[1.0, 0.0, 0.0, 1.0], seen])
        unturned = _block_diagonal([np.diag([1.0, 1.0, 0.0, CYCLE_PERSISTENCE]), *rotations])
        unturned[0, 1:3] = 1
        transitions, shocks, starts = [], [], []
        for trend, scatter, season in candidates:
            transition = unturned.copy()
            transition[2, 2] = trend.damping
            shares = ranks**-season.smoothness
            shares *= (1 + scatter.noise + scatter.cycle) / np.maximum(shares @ seen, 1)
            shock = np.concatenate(
                [
                    [1, 0, trend.slope * (1 - trend.damping**2), scatter.cycle],
                    shares * season.wander / max(lag, 1),
                ]
            )
            cycle = scatter.cycle / (1 - CYCLE_PERSISTENCE**2)
            before = np.concatenate(
                [[scatter.noise, trend.drift, trend.slope, cycle], shares * season.size]
            )
            # At the first value y is 0: the level is minus the noise, the cycle and the season.
            anchor = np.eye(len(loading))
            anchor[0] = -loading
            first = transition @ anchor
            transitions.append(transition)
            shocks.append(shock)
            starts.append(first * before @ first.T + np.diag(shock))
        noise = np.array([scatter.noise for _, scatter, _ in candidates], dtype=float)
        log_prior = np.log(_prior(candidates, lag))
        return cls(
            loading, np.array(transitions), np.array(shocks), noise, np.array(starts), log_prior
        )

    def __len__(self) -> int:
        return len(self.noise)

    def loadings_ahead(self, periods: int) -> Floats:
        """(candidates, periods, states): how y[t + n] depends on x[t], from n = 0."""
        loadings = np.empty((len(self), periods, len(self.loading)))
        loadings[:, 0] = self.loading
        for ahead in range(1, periods):
            loadings[:, ahead] = (loadings[:, ahead - 1, None] @ self.transition)[:, 0]
        return loadings

    def simulate(
        self, chosen: Ints, covariance: Floats, periods: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        """(chosen, paths, periods) of y, from a state with each candidate's `covariance`."""
        variances, directions = np.linalg.eigh(covariance[chosen])
        root = directions * np.sqrt(variances.clip(0))[:, None] @ directions.mT
        shape = (len(chosen), paths, len(self.loading))
        state = rng.standard_normal(shape) @ root
        transition, shock_sds = self.transition[chosen], np.sqrt(self.shocks[chosen, None])
        values = rng.standard_normal((len(chosen), paths, periods))
        values *= np.sqrt(self.noise[chosen, None, None])
        for period in range(periods):
            values[..., period] += state @ self.loading
            state = state @ transition.mT + shock_sds * rng.standard_normal(shape)
        return values


def _prior(candidates: list[Candidate], lag: int) -> Floats:
    weights = np.array(
        [trend.prior_weight * scatter.prior_weight for trend, scatter, _ in candidates]
    )
    weights = weights / weights.sum()
    if lag <= 1:
        weights *= 1 - _WALK_SHARE
        weights[candidates.index(WALK_WITH_DRIFT)] += _WALK_SHARE
    return weights


def _harmonics(lag: int) -> tuple[list[Floats], Floats, Floats]:
    """Each harmonic's transition, the loading, and the rank of each state's harmonic."""
    harmonics = np.arange(1, lag // 2 + 1)
    ranks = harmonics.astype(float)
    if len(harmonics) > _MOST_HARMONICS and lag % _DAYS_IN_A_WEEK == 0:
        # In a week of hours, every seventh harmonic belongs to the day, and matters as much.
        ranks[harmonics % _DAYS_IN_A_WEEK == 0] /= _DAYS_IN_A_WEEK
    kept = np.argsort(ranks, kind="stable")[:_MOST_HARMONICS]
    rotations, loading, state_ranks = [], [], []
    for harmonic, rank in zip(harmonics[kept], ranks[kept], strict=True):
        angle = 2 * np.pi * harmonic / lag
        rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        # The fastest harmonic of an even lag only alternates, which takes one state.
        states = 1 if 2 * harmonic == lag else 2
        rotations.append(rotation[:states, :states])
        loading += [1.0, 0.0][:states]
        state_ranks += [rank] * states
    return rotations, np.array(loading), np.array(state_ranks)


def _block_diagonal(blocks: list[Floats]) -> Floats:
    ends = np.cumsum([len(block) for block in blocks])
    matrix = np.zeros((ends[-1], ends[-1]))
    for block, end in zip(blocks, ends, strict=True):
        matrix[end - len(block) : end, end - len(block) : end] = block
    return matrix
