"""Quantiles, in levels, of a mixture of t distributions that each have a scale of their own."""

from dataclasses import dataclass

import numpy as np

from ergtrans.forecasting.averaging.scales import Scales, to_levels
from ergtrans.forecasting.averaging.volatility import error_cdf, error_quantile
from ergtrans.numerics.arrays import Floats, Ints, pick
from ergtrans.transforms.family import Family

# The mixture's distribution function is worked out where a guide's standard score is sinh(node).
# In between it is interpolated on the scale on which the guide's own is a straight line.
_NODES = np.linspace(-3.75, 3.75, 25)
_FINE_NODES = np.linspace(-4.5, 4.5, 1801)
_FINE_SHARES = error_cdf(np.sinh(_FINE_NODES))


@dataclass(frozen=True)
class _Guide:
    """One distribution that is roughly the mixture's: that of the parts with the median λ."""

    family: Family
    lam: Floats  # (origins, 1)
    mean: Floats  # (origins, steps)
    sd: Floats

    def levels(self, nodes: Floats) -> Floats:
        values = self.mean[..., None] + self.sd[..., None] * np.sinh(nodes)
        levels = to_levels(self.family, values.reshape(len(values), -1), self.lam)
        return levels.reshape(values.shape)


@dataclass(frozen=True)
class Mixture:
    """Parts of equal weight, in the order of their λ."""

    scales: Scales
    power: Ints  # (origins, parts): which of the origin's powers
    mean: Floats  # (origins, parts, steps), of F
    sd: Floats  # (origins, parts, steps)

    def quantiles(self, shares: Floats) -> Floats:
        """(origins, steps, shares), rising with the share."""
        origins, _, steps = self.mean.shape
        guide = self._guide()
        nodes = self.scales.forward(guide.levels(_NODES).reshape(origins, -1))
        nodes = nodes.reshape(origins, -1, steps, len(_NODES))
        scores = nodes[np.arange(origins)[:, None], self.power]
        scores -= self.mean[..., None]
        scores /= self.sd[..., None]
        reached = np.interp(error_cdf(scores).mean(axis=1), _FINE_SHARES, _FINE_NODES)
        wanted = np.arcsinh(error_quantile(shares))
        return guide.levels(_crossings(np.maximum.accumulate(reached, axis=2), wanted))

    def _guide(self) -> _Guide:
        middle = self.power[:, self.power.shape[1] // 2]
        is_guide = (self.power == middle[:, None])[..., None]
        mean = np.mean(self.mean, axis=1, where=is_guide)
        sd = np.mean(self.sd, axis=1, where=is_guide)
        sd *= np.sqrt(1 + np.var(self.mean / sd[:, None], axis=1, where=is_guide))
        return _Guide(self.scales.family, pick(self.scales.powers, middle)[:, None], mean, sd)


def _crossings(reached: Floats, wanted: Floats) -> Floats:
    """Where, among the nodes, each rising row of `reached` passes each of `wanted`."""
    above = (reached[..., None, :] < wanted[:, None]).sum(axis=-1).clip(1, len(_NODES) - 1)
    low = np.take_along_axis(reached, above - 1, axis=-1)
    high = np.take_along_axis(reached, above, axis=-1)
    part = np.clip((wanted - low) / np.maximum(high - low, 1e-12), 0, 1)
    return _NODES[above - 1] + part * (_NODES[1] - _NODES[0])
