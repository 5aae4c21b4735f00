"""The Kalman filter of every candidate, a stretch of periods at a time.

Gains do not depend on the data. So one matrix takes a stretch of values and the state before it
to their innovations and the state after it, for every series, every λ and every origin.
"""

from dataclasses import dataclass
from functools import lru_cache
from threading import Lock

import numpy as np

from ergtrans.forecasting.averaging.candidates import Systems, candidates_for
from ergtrans.numerics.arrays import Bools, Floats, Ints

STRETCH = 16
# After so many periods and seasons the gains are held, which slowly forgets an old drift or season.
_SETTLING_PERIODS, _SETTLING_SEASONS = 320, 2.5


@dataclass(frozen=True)
class Gains:
    """One stretch: y = loadings @ state + factor @ e, for innovations e of unit variance."""

    covariance: Floats  # (candidates, states, states), of the state before the stretch
    factor: Floats  # (candidates, STRETCH, STRETCH), lower triangular
    gain: Floats  # (candidates, states, STRETCH): how e moves the next state
    step: Floats  # (candidates, states + STRETCH, states + STRETCH): [state, y] to [next state, e]

    @property
    def inverse_factor(self) -> Floats:
        return self.step[:, -STRETCH:, -STRETCH:]

    def filter(self, state: Floats, values: Floats, is_gap: Bools) -> tuple[Floats, Floats]:
        """The innovations (candidates, STRETCH, columns), and the state after them.

        `state` is (candidates, states, columns); `values` and `is_gap` are (STRETCH, columns).
        A candidate fills a gap with its own forecast, so that the innovation there is zero.
        """
        candidates, states, columns = state.shape
        known = np.empty((candidates, states + STRETCH, columns))
        known[:, :states] = state
        known[:, states:] = values
        after = self.step @ known
        for period in np.flatnonzero(is_gap.any(axis=1)):
            gaps = np.flatnonzero(is_gap[period])
            surprise = after[:, states + period, gaps] * self.factor[:, period, period, None]
            after[:, :, gaps] -= self.step[:, :, states + period, None] * surprise[:, None]
        return after[:, states:], after[:, :states]

    def variances_after(self, gaps: Ints) -> Floats:
        """(candidates, gaps): how many times the usual variance an error has after each gap."""
        responses = self.factor[:, -1, ::-1] / self.factor[:, -1, -1:]
        return np.cumsum(responses**2, axis=1)[:, np.minimum(gaps, STRETCH - 1)]


@dataclass(frozen=True)
class Outlook:
    """The values from the start of one stretch onward, in terms of what it reveals."""

    gains: Gains
    on_state: Floats  # (candidates, periods, states)
    on_errors: Floats  # (candidates, periods, STRETCH)
    variance: Floats  # (candidates, periods), before any of its innovations is known


class Filters:
    """The gains of the candidates for one seasonal lag, as far as some series has needed them."""

    def __init__(self, lag: int) -> None:
        self.systems = systems = Systems.of(candidates_for(lag), lag)
        self._last_stretch = int(max(_SETTLING_PERIODS, _SETTLING_SEASONS * lag)) // STRETCH
        self._on_state, self._shocks = _stretch_ahead(systems)
        self._covariance = systems.start
        self._gains: list[Gains] = []
        self._extending = Lock()  # the threads of a cluster's worker share these filters

    def gains(self, stretch: int) -> Gains:
        stretch = min(stretch, self._last_stretch)
        with self._extending:
            while len(self._gains) <= stretch:
                self._extend()
        return self._gains[stretch]

    def outlook(self, stretch: int, horizon: int) -> Outlook:
        """It reaches `horizon` periods beyond the stretch."""
        gains, systems = self.gains(stretch), self.systems
        loadings = systems.loadings_ahead(STRETCH + horizon)
        beyond = loadings[:, :horizon] @ gains.gain
        shocks = (loadings**2 * systems.shocks[:, None]).sum(axis=2)
        variance = np.vecdot(loadings @ gains.covariance, loadings) + systems.noise[:, None]
        variance[:, 1:] += np.cumsum(shocks[:, :-1], axis=1)
        return Outlook(gains, loadings, np.concatenate([gains.factor, beyond], axis=1), variance)

    def _extend(self) -> None:
        joint = self._on_state @ self._covariance @ self._on_state.mT + self._shocks
        factor = np.linalg.cholesky(joint[:, :STRETCH, :STRETCH])
        inverse = np.tril(np.linalg.inv(factor))
        gain = joint[:, STRETCH:, :STRETCH] @ inverse.mT
        whiten = np.concatenate([-inverse @ self._on_state[:, :STRETCH], inverse], axis=2)
        carried = np.pad(self._on_state[:, STRETCH:], ((0, 0), (0, 0), (0, STRETCH)))
        step = np.concatenate([carried + gain @ whiten, whiten], axis=1)
        self._gains.append(Gains(self._covariance, factor, gain, step))
        left = joint[:, STRETCH:, STRETCH:] - gain @ gain.mT
        self._covariance = (left + left.mT) / 2


@lru_cache(maxsize=3)
def filters_for(lag: int) -> Filters:
    return Filters(lag)


def _stretch_ahead(systems: Systems) -> tuple[Floats, Floats]:
    """A stretch's values and then the state after it, as a function of the state before it.

    Returns that matrix, and the covariance that shocks and noise add.
    """
    loadings = systems.loadings_ahead(STRETCH)
    states = len(systems.loading)
    power = np.broadcast_to(np.eye(states), systems.transition.shape)
    covariance = np.zeros((len(systems), STRETCH + states, STRETCH + states))
    covariance[:, :STRETCH, :STRETCH] = systems.noise[:, None, None] * np.eye(STRETCH)
    for period in range(STRETCH, 0, -1):
        effect = np.concatenate([loadings[:, : STRETCH - period], power], axis=1)
        covariance[:, period:, period:] += effect * systems.shocks[:, None] @ effect.mT
        power = power @ systems.transition
    return np.concatenate([loadings, power], axis=1), covariance
