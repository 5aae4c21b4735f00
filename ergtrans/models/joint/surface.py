"""The log-likelihood over λ and a model's parameters, and the searches on it.

A problem is one series, given by its row, with one point. A joint point has λ in front.
"""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.models.model import Model
from ergtrans.models.parts.base import Bounds
from ergtrans.models.sample import Sample
from ergtrans.numerics.arrays import Floats, Ints, tiles
from ergtrans.numerics.newton import Optimum, maximise

_TILE_CELLS = 16_000


@dataclass(frozen=True)
class Modes:
    """Where the climbs of each series ended, the highest first."""

    points: Floats  # (series, climbs, λ and the parameters)
    values: Floats  # (series, climbs)

    @classmethod
    def ranked(cls, points: Floats, values: Floats) -> "Modes":
        order = np.argsort(-values, axis=1, kind="stable")
        series = np.arange(len(order))[:, None]
        return cls(points[series, order], values[series, order])

    def __getitem__(self, rows: Ints) -> "Modes":
        return Modes(self.points[rows], self.values[rows])


class Surface:
    def __init__(self, model: Model, sample: Sample, bounds: Bounds) -> None:
        self.model, self.sample, self.bounds = model, sample, bounds
        self._low, self._high = np.array(model.limits).reshape(-1, 2).T

    @np.errstate(all="ignore")
    def modes(self, pilot: Floats) -> Modes:
        """Climb from the model's most likely starts, with λ free from `pilot`."""
        series = np.arange(len(pilot))
        # Rounded, so that the last digits of the pilot cannot change the path.
        pilot = np.clip(np.round(pilot, 2), *self.bounds)
        y, _ = self.sample.at(series, pilot)
        starts = np.insert(self.model.starts(y, self.sample.mask), 0, pilot[:, None], axis=2)
        size = starts.shape[2]
        values = self._joint_loglik(np.repeat(series, starts.shape[1]), starts.reshape(-1, size))
        starts = Modes.ranked(starts, values.reshape(len(series), -1)).points
        starts = starts[:, : self.model.searches]
        found = self.climb(np.repeat(series, starts.shape[1]), starts.reshape(-1, size))
        return Modes.ranked(found.point.reshape(starts.shape), found.value.reshape(len(series), -1))

    @np.errstate(all="ignore")
    def climb(self, rows: Ints, starts: Floats) -> Optimum:
        """Maximise over λ and the model together, from joint points."""
        if self.bounds[0] == self.bounds[1]:
            found = self.fit(rows, starts[:, 0], starts[:, 1:])
            return replace(found, point=np.column_stack([starts[:, 0], found.point]))

        def loglik(problems: Ints, points: Floats) -> Floats:
            return self._joint_loglik(rows[problems], points)

        low, high = np.append(self.bounds[0], self._low), np.append(self.bounds[1], self._high)
        return maximise(loglik, starts, low, high)

    @np.errstate(all="ignore")
    def fit(self, rows: Ints, lam: Floats, starts: Floats) -> Optimum:
        """Maximise over the model alone, with λ held."""
        y, log_jacobian = self.sample.at(rows, lam)

        def loglik(problems: Ints, points: Floats) -> Floats:
            return self._loglik(y, problems, rows[problems], points)

        found = maximise(loglik, starts, self._low, self._high)
        return replace(found, value=found.value + log_jacobian)

    def _joint_loglik(self, rows: Ints, points: Floats) -> Floats:
        # Most points of a stencil share their λ, and so their increments.
        distinct, places = _distinct_pairs(rows, points[:, 0])
        y, log_jacobian = self.sample.at(rows[distinct], points[distinct, 0])
        return self._loglik(y, places, rows, points[:, 1:]) + log_jacobian[places]

    def _loglik(self, y: Floats, places: Ints, rows: Ints, points: Floats) -> Floats:
        """Of the standardised increments y[places], which belong to the series `rows`."""
        values = np.empty(len(rows))
        for tile in tiles(len(rows), y.shape[1], _TILE_CELLS):
            mask = self.sample.mask[rows[tile]]
            values[tile] = self.model.loglik(y[places[tile]], mask, points[tile])
        return np.where(np.isnan(values), -np.inf, values)


def _distinct_pairs(rows: Ints, lam: Floats) -> tuple[Ints, Ints]:
    """One position of each distinct pair, and each pair's place among those."""
    order = np.lexsort((lam, rows))
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (np.diff(rows[order]) != 0) | (np.diff(lam[order]) != 0)
    places = np.empty(len(order), dtype=int)
    places[order] = np.cumsum(is_new) - 1
    return order[is_new], places
