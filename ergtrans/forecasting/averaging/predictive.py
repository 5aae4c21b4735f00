"""From a sample of pairs to the distribution of the future: its quantiles, mean and paths."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ergtrans.forecasting.averaging.candidates import Systems
from ergtrans.forecasting.averaging.history import History
from ergtrans.forecasting.averaging.kalman import STRETCH, Outlook
from ergtrans.forecasting.averaging.mixture import Mixture
from ergtrans.forecasting.averaging.scales import Scales, to_levels
from ergtrans.forecasting.averaging.volatility import error_scales, widening
from ergtrans.forecasting.averaging.weighing import PARTS, Sample
from ergtrans.forecasting.request import TRIMMED, Forecasts, Request
from ergtrans.numerics.arrays import Floats, Ints

# Nobody knows yet how much of an outlier at the origin will last, so each part takes another
# share of it. The stride of 19 deals the shares evenly among the λ; their median is a quarter.
_LASTING = ((19 * np.arange(PARTS) % PARTS + 0.5) / PARTS) ** 2

# The mean adds up slices of probability, which are thinner in the tails.
_normal_cdf = np.vectorize(NormalDist().cdf)
_EDGES = np.linspace(-1, 1, 81) * NormalDist().inv_cdf(1 - TRIMMED)
_SLICE_SHARES = _normal_cdf((_EDGES[:-1] + _EDGES[1:]) / 2)
_SLICE_WEIGHTS = np.diff(_normal_cdf(_EDGES)) / (1 - 2 * TRIMMED)


@dataclass(frozen=True)
class Anchor:
    """Where each origin stands, under each λ: arrays are (origins, powers)."""

    scales: Scales
    offset: Ints  # (origins,): its place in its stretch
    transformed: Floats  # F of its level
    value: Floats  # the same as the filter saw it
    units: Floats  # of F, for one of the filter's
    shock: Floats

    @classmethod
    def of(
        cls, history: History, series: Ints, periods: Ints, levels: Floats, scales: Scales
    ) -> "Anchor":
        return cls(
            scales=scales,
            offset=periods % STRETCH,
            transformed=scales.forward(levels[:, None])[..., 0],
            value=history.values[series, :, periods],
            units=history.units[series],
            shock=history.shock[series, :, periods],
        )


@dataclass(frozen=True)
class Predictive:
    """What follows some origins that fall in the same stretch of the filter."""

    sample: Sample
    anchor: Anchor
    systems: Systems
    outlook: Outlook
    steps: Ints

    def forecasts(self, request: Request, seeds: Ints, floor: Floats) -> Forecasts:
        forecasts = Forecasts.blank(len(seeds), request)
        asked = len(request.shares)
        shares = np.append(request.shares, _SLICE_SHARES) if request.mean else request.shares
        levels = np.maximum(self.mixture.quantiles(shares), floor[:, None, None])
        forecasts.quantiles[:] = levels[..., :asked]
        if request.mean:
            forecasts.mean[:] = levels[..., asked:] @ _SLICE_WEIGHTS
        if request.draws:
            for origin, seed in enumerate(seeds):
                paths = self._paths(origin, request.draws, np.random.default_rng(seed))
                forecasts.draws[origin] = np.maximum(paths, floor[origin]).T
        return forecasts

    @cached_property
    def mixture(self) -> Mixture:
        sample, anchor, outlook = self.sample, self.anchor, self.outlook
        offset = anchor.offset[:, None, None]
        candidate = sample.candidate[..., None]
        ahead = offset + self.steps
        on_errors = outlook.on_errors[candidate, ahead]
        expected = np.vecdot(outlook.on_state[candidate, ahead], sample.state[:, :, None])
        expected += np.vecdot(on_errors, sample.errors[:, :, None])
        is_known = np.arange(STRETCH) <= offset[..., None]
        variance = outlook.variance[candidate, ahead] - np.vecdot(on_errors * is_known, on_errors)

        # No more of an outlier lasts than would of an ordinary innovation.
        response = outlook.on_errors[candidate, ahead, offset]
        response /= outlook.on_errors[candidate, offset, offset]
        undone = 1 - _LASTING[:, None] * response.clip(0, 1)
        change = self._by_part(anchor.units) * (expected - self._by_part(anchor.value))
        mean = self._by_part(anchor.transformed) + change - undone * self._by_part(anchor.shock)
        return Mixture(anchor.scales, sample.power, mean, self._scale * np.sqrt(variance))

    @cached_property
    def _scale(self) -> Floats:
        """(origins, PARTS, 1): the sd, in F, of an innovation."""
        sd = np.sqrt(self.sample.variance) * widening(self.sample.count)[:, None]
        return self._by_part(self.anchor.units) * sd[..., None]

    def _by_part(self, by_power: Floats) -> Floats:
        return np.take_along_axis(by_power, self.sample.power, axis=1)[..., None]

    def _paths(self, origin: int, count: int, rng: np.random.Generator) -> Floats:
        """(count, steps), in levels."""
        each = -(-count // PARTS)
        errors = self._forecast_errors(origin, each, rng) * error_scales(rng, (PARTS, each, 1))
        values = self.mixture.mean[origin, :, None] + self._scale[origin, :, None] * errors
        scales = self.anchor.scales[np.full(PARTS, origin)]
        lam = scales.powers[0, self.sample.power[origin], None]
        levels = to_levels(scales.family, values.reshape(PARTS, -1), lam)
        return rng.permutation(levels.reshape(PARTS * each, -1))[:count]

    def _forecast_errors(self, origin: int, each: int, rng: np.random.Generator) -> Floats:
        """(PARTS, each, steps): simulate from the start of the stretch, and forecast that too."""
        candidates, gains = self.sample.candidate[origin], self.outlook.gains
        known = self.anchor.offset[origin] + 1
        ahead = known - 1 + self.steps
        values = self.systems.simulate(candidates, gains.covariance, ahead[-1] + 1, each, rng)
        inverse = gains.inverse_factor[candidates, :known, :known]
        on_errors = self.outlook.on_errors[candidates[:, None], ahead, :known]
        return values[..., ahead] - values[..., :known] @ inverse.mT @ on_errors.mT
