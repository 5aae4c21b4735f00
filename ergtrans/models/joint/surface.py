"""The log-likelihood over λ and a model's parameters, and the searches on it.

A problem is one series, given by its row, with one point. A joint point has λ in front.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ergtrans.models.joint.objective import Data, Objective
from ergtrans.models.model import Model
from ergtrans.models.parts.base import Bounds
from ergtrans.models.sample import Sample
from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.numerics.newton import Futility, Optimum

# A climb has run into a higher one when it is this near in every parameter, and in height.
_SAME_PLACE, _SAME_HEIGHT = 0.02, 1.0
# A climb may still gain this many times its last step, and this much more.
_OPTIMISM, _MARGIN = 10.0, 6.0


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
    def modes(self, pilot: Floats, to_beat: Floats) -> Modes:
        """Climb from the model's most likely starts, with λ free from `pilot`.

        A climb that has no hope of a log-likelihood near `to_beat` is given up.
        """
        series = np.arange(len(pilot))
        # Rounded, so that the last digits of the pilot cannot change the path.
        pilot = np.clip(np.round(pilot, 2), *self.bounds)
        y, _ = self.sample.at(series, pilot)
        starts = np.insert(self.model.starts(y, self.sample.mask), 0, pilot[:, None], axis=2)
        size = starts.shape[2]
        values = self.joint_objective(series).values(
            np.repeat(series, starts.shape[1]), starts.reshape(-1, size)
        )
        starts = Modes.ranked(starts, values.reshape(len(series), -1)).points
        starts = starts[:, : self.model.searches]
        found = self.climb(
            np.repeat(series, starts.shape[1]),
            starts.reshape(-1, size),
            partial(_is_futile, to_beat),
        )
        return Modes.ranked(found.point.reshape(starts.shape), found.value.reshape(len(series), -1))

    @np.errstate(all="ignore")
    def climb(self, rows: Ints, starts: Floats, is_futile: Futility | None = None) -> Optimum:
        """Maximise over λ and the model together, from joint points."""
        if self.bounds[0] == self.bounds[1]:
            found = self.fit(rows, starts[:, 0], starts[:, 1:], is_futile)
            return replace(found, point=np.column_stack([starts[:, 0], found.point]))

        low, high = np.append(self.bounds[0], self._low), np.append(self.bounds[1], self._high)
        return self.joint_objective(rows).maximise(starts, low, high, is_futile)

    @np.errstate(all="ignore")
    def fit(
        self, rows: Ints, lam: Floats, starts: Floats, is_futile: Futility | None = None
    ) -> Optimum:
        """Maximise over the model alone, with λ held."""
        y, log_jacobian = self.sample.at(rows, lam)

        def data(problems: Ints, points: Floats) -> Data:
            return Data(y[problems], log_jacobian[problems], points)

        return Objective(self.model, self.sample.mask[rows], data).maximise(
            starts, self._low, self._high, is_futile
        )

    def joint_objective(self, rows: Ints) -> Objective:
        def data(problems: Ints, points: Floats) -> Data:
            # Most points of a stencil share their λ, and so their increments.
            distinct, places = _distinct_pairs(rows[problems], points[:, 0])
            y, log_jacobian = self.sample.at(rows[problems[distinct]], points[distinct, 0])
            return Data(y[places], log_jacobian[places], points[:, 1:])

        return Objective(self.model, self.sample.mask[rows], data)


def _is_futile(to_beat: Floats, point: Floats, value: Floats, active: Ints, hope: Floats) -> Bools:
    """Which climbs have run into a higher one of their series, or lie hopelessly low."""
    climbs = len(value) // len(to_beat)
    series = active // climbs
    points, values = point.reshape(len(to_beat), climbs, -1), value.reshape(-1, climbs)
    distance = np.abs(points[series] - point[active, None]).max(axis=2, initial=0)
    lead = values[series] - value[active, None]
    has_merged = ((distance < _SAME_PLACE) & (lead > 0) & (lead < _SAME_HEIGHT)).any(axis=1)
    return has_merged | (value[active] + _OPTIMISM * hope + _MARGIN < to_beat[series])


def _distinct_pairs(rows: Ints, lam: Floats) -> tuple[Ints, Ints]:
    """One position of each distinct pair, and each pair's place among those."""
    order = np.lexsort((lam, rows))
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (np.diff(rows[order]) != 0) | (np.diff(lam[order]) != 0)
    places = np.empty(len(order), dtype=int)
    places[order] = np.cumsum(is_new) - 1
    return order[is_new], places
