"""Weigh every pair of λ and candidate by its likelihood, and keep a fair sample of the pairs."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ergtrans.forecasting.averaging.history import History
from ergtrans.forecasting.averaging.kalman import STRETCH, Filters
from ergtrans.forecasting.averaging.volatility import Volatility
from ergtrans.numerics.arrays import Array, Floats, Ints, Rows, last_true, tiles

PARTS = 32
_HOPELESS = -1e200  # the log-likelihood of a pair that overflowed
# No candidate is the truth, so beyond this many errors the evidence grows only as their root.
_TRUSTED_ERRORS = 12
# The likelihood reads λ from the scatter, yet λ also bends the trend. So its evidence counts only
# in part: half at this many errors, and nearly in full for a long series.
_ERRORS_FOR_HALF_TRUST = 30
# So many triples of series, λ and candidate keep a pass inside the processor's cache.
_TRIPLES_IN_A_PASS = 32_000


@dataclass(frozen=True)
class Evidence:
    """All pairs, at the origins that fall in one period."""

    origins: Ints
    loglik: Floats  # (origins, powers, candidates), with the Jacobian
    variance: Floats  # (origins, powers, candidates), of the next innovation
    count: Ints  # (origins,), of errors
    columns: Ints  # (origins, powers), of the two arrays below
    state: Floats  # (candidates, states, columns), before the stretch
    errors: Floats  # (candidates, periods, columns), of the stretch so far


@dataclass(frozen=True)
class Sample:
    """The pairs that stand for all at each origin. Arrays are (origins, PARTS) unless noted."""

    origins: Ints  # (origins,)
    power_weights: Floats  # (origins, powers)
    count: Ints  # (origins,)
    power: Ints
    candidate: Ints
    variance: Floats
    state: Floats  # (origins, PARTS, states), before the origin's stretch
    errors: Floats  # (origins, PARTS, STRETCH), zero after the origin

    @classmethod
    def joined(cls, samples: list[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(one, name) for one in samples]) for name in names))

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def weigh(
    history: History, filters: Filters, series: Ints, periods: Ints, log_prior: Floats
) -> Sample:
    """Origin i is periods[i] of series[i]. `log_prior` is over the powers."""
    pairs, samples = len(log_prior) * len(filters.systems), []
    for tile in tiles(len(history.values), pairs, _TRIPLES_IN_A_PASS):
        inside = np.flatnonzero((tile.start <= series) & (series < tile.stop))
        for found in evidence(history[tile], filters, series[inside] - tile.start, periods[inside]):
            weights = _weights(found, log_prior, filters.systems.log_prior)
            samples.append(_sample(replace(found, origins=inside[found.origins]), weights))
    return Sample.joined(samples)


def evidence(history: History, filters: Filters, series: Ints, periods: Ints) -> Iterator[Evidence]:
    """One pass over a history, which pauses at each origin."""
    count, powers, length = history.values.shape
    candidates = len(filters.systems)
    end = periods.max() + 1
    # What follows a series' end reaches no origin, so it need not be masked as a gap is.
    is_gap = ~history.observed & (np.arange(length) < last_true(history.observed)[:, None])
    # A column is one series under one λ.
    values = _in_stretches(history.values.reshape(count * powers, length), end)
    is_gap = _in_stretches(is_gap.repeat(powers, axis=0), end)

    state = np.zeros((candidates, len(filters.systems.loading), count * powers))
    volatility = Volatility(candidates, count * powers)
    log_sds = np.zeros((count, candidates))
    for stretch in range(len(values)):
        gains = filters.gains(stretch)
        errors, next_state = gains.filter(state, values[stretch], is_gap[stretch])
        log_diagonal = np.log(gains.factor.diagonal(axis1=1, axis2=2)).T
        for offset, period in enumerate(range(stretch * STRETCH, end)[:STRETCH]):
            squares = np.square(errors[:, offset])
            log_sds[history.observed[:, period]] += log_diagonal[offset]
            if history.gap_before[:, period].any():
                inflation = gains.variances_after(history.gap_before[:, period])
                squares /= inflation.repeat(powers, axis=1)
                log_sds += np.log(inflation).T / 2
            volatility.observe(squares, ~is_gap[stretch, offset])

            origins = np.flatnonzero(periods == period)
            if len(origins):
                here = series[origins]
                columns = here[:, None] * powers + np.arange(powers)
                shape = (len(here), powers, candidates)
                loglik = volatility.loglik(columns.ravel()).T.reshape(shape)
                loglik += history.log_jacobian[here, :, period, None] - log_sds[here, None]
                yield Evidence(
                    origins=origins,
                    loglik=loglik,
                    variance=volatility.variance(columns.ravel()).T.reshape(shape),
                    count=volatility.errors[columns[:, 0]],
                    columns=columns,
                    state=state,
                    errors=errors[:, : offset + 1],
                )
        state = next_state


def _weights(found: Evidence, power_prior: Floats, candidate_prior: Floats) -> Floats:
    """(origins, powers, candidates): the weight of each λ, times each candidate's under that λ."""
    errors = found.count[:, None, None]
    trust = np.sqrt(np.minimum(_TRUSTED_ERRORS / errors, 1))
    loglik = np.where(np.isfinite(found.loglik), found.loglik, _HOPELESS)
    given_power, log_totals = _normalised(trust * loglik + candidate_prior, axis=2)
    power_trust = errors / (errors + _ERRORS_FOR_HALF_TRUST)
    of_power, _ = _normalised(power_trust * log_totals / trust + power_prior[:, None], axis=1)
    return of_power * given_power


def _normalised(log_weights: Floats, axis: int) -> tuple[Floats, Floats]:
    """Weights that sum to 1 along an axis, and the log of what they summed to."""
    largest = log_weights.max(axis=axis, keepdims=True)
    weights = np.exp(log_weights - largest)
    total = weights.sum(axis=axis, keepdims=True)
    return weights / total, largest + np.log(total)


def _sample(found: Evidence, weights: Floats) -> Sample:
    """The pairs at the middles of PARTS equal slices of the cumulated weight."""
    origins, _, candidates = found.loglik.shape
    cumulated = weights.reshape(origins, -1).cumsum(axis=1)
    middles = (np.arange(PARTS) + 0.5) / PARTS
    power, candidate = np.divmod([row.searchsorted(middles) for row in cumulated], candidates)

    columns = np.take_along_axis(found.columns, power, axis=1)
    errors = np.zeros((origins, PARTS, STRETCH))
    errors[:, :, : found.errors.shape[1]] = found.errors[candidate, :, columns]
    return Sample(
        origins=found.origins,
        power_weights=weights.sum(axis=2),
        count=found.count,
        power=power,
        candidate=candidate,
        variance=found.variance[np.arange(origins)[:, None], power, candidate],
        state=found.state[candidate, :, columns],
        errors=errors,
    )


def _in_stretches(cells: Array, end: int) -> Array:
    """(columns, periods) up to `end`, as (stretches, STRETCH, columns) with zeros after it."""
    padded = np.pad(cells[:, :end].T, ((0, -end % STRETCH), (0, 0)))
    return np.ascontiguousarray(padded).reshape(-1, STRETCH, len(cells))
