"""The profile of a searched model: at each λ its parameters are fitted again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ergtrans.models.increments import Increments
from ergtrans.models.joint.surface import Modes, Surface
from ergtrans.models.joint.trail import Trail
from ergtrans.models.likelihood import HOPELESS, Likelihood, Scores, Trimmed
from ergtrans.models.model import Model
from ergtrans.models.parts.base import Bounds
from ergtrans.models.sample import Sample
from ergtrans.numerics.arrays import ALL, Bools, Floats, Ints, pick
from ergtrans.numerics.newton import Optimum
from ergtrans.numerics.profile import Peak, Precision, Windows

_RIVAL = 4.0  # another mode is followed too if its top is within this log-likelihood of the best
_DISTINCT = 1e-3  # and if its top differs by this much from that of the mode above it
_SCORE_STEP = 0.005


class JointLikelihood(Likelihood):
    def __init__(self, model: Model, increments: Increments, bounds: Bounds, modes: Modes) -> None:
        self.model, self.increments, self.bounds = model, increments, bounds
        self.modes = modes
        wanted = np.maximum(1e-3, 5e-7 * increments.count)
        self.precision = Precision(wanted, noise=np.full(len(increments), 2e-6), narrowest=2e-3)
        self._series = np.arange(len(increments))
        self._surface = Surface(model, self.sample, bounds)
        self._trail = Trail(modes.points[:, 0, 0], modes.points[:, 0, 1:])

    @classmethod
    def search(
        cls, model: Model, increments: Increments, bounds: Bounds, pilot: Floats, to_beat: Floats
    ) -> "JointLikelihood":
        modes = Surface(model, Sample(increments), bounds).modes(pilot, to_beat)
        return cls(model, increments, bounds, modes)

    def __getitem__(self, rows: Ints) -> "JointLikelihood":
        return JointLikelihood(self.model, self.increments[rows], self.bounds, self.modes[rows])

    def at(self, rows: Ints, lam: Floats) -> Floats:
        return self._follow(rows, lam, with_rivals=True).value

    def ladder(self, windows: Windows) -> Floats:
        return self._at_nodes(windows.rows, windows.nodes, with_rivals=False)

    def scan(self) -> Floats:
        windows = Windows.across(self.bounds, len(self._series))
        # Every other node first, so that the rest start between two fits.
        values = np.empty(windows.nodes.shape)
        values[::2] = self._at_nodes(windows.rows, windows.nodes[::2], with_rivals=True)
        values[1::2] = self._at_nodes(windows.rows, windows.nodes[1::2], with_rivals=False)
        return values

    def settle(self, peak: Peak) -> Optimum:
        found = self._follow(self._series, peak.lam, with_rivals=False)
        is_steady = self._trail.converged_above(self.modes.values[:, 0] - _RIVAL)
        return replace(found, converged=found.converged & is_steady)

    def point_at(self, lam: Floats) -> Floats:
        return self._follow(self._series, lam, with_rivals=True).point

    def scores(self, lam: Floats, point: Floats) -> Iterator[Scores]:
        def terms_at(side: Floats) -> Floats:
            # Both sides start from the peak, so that they stay on its mode.
            return self.terms(side, self._surface.fit(self._series, side, point).point).loglik

        with np.errstate(invalid="ignore"):
            rise = terms_at(lam + _SCORE_STEP) - terms_at(lam - _SCORE_STEP)
        scores = np.where(np.isfinite(rise), rise, 0.0) / (2 * _SCORE_STEP)
        yield Scores(ALL, scores, self.terms(lam, point).residuals)

    def without(self, dropped: Ints, lam: Floats, point: Floats) -> Trimmed:
        rest = Surface(self.model, Sample(self.increments.without(dropped)), self.bounds)
        held = rest.fit(self._series, lam, point)
        free = rest.climb(self._series, np.column_stack([lam, held.point]))
        return Trimmed(free.point[:, 0], free.value - np.maximum(held.value, HOPELESS))

    def refit(self, row: int, masks: Bools) -> Floats:
        copies = np.full(len(masks), row)
        subsets = Surface(self.model, Sample(self.increments[copies].only(masks)), self.bounds)
        found = subsets.climb(np.arange(len(masks)), self.modes.points[copies, 0])
        return np.where(np.isfinite(found.value), found.point[:, 0], np.nan)

    def _at_nodes(self, rows: Ints, nodes: Floats, with_rivals: bool) -> Floats:
        found = self._follow(np.tile(rows, len(nodes)), nodes.ravel(), with_rivals)
        return np.maximum(found.value.reshape(nodes.shape), HOPELESS)

    def _follow(self, rows: Ints, lam: Floats, with_rivals: bool) -> Optimum:
        """Fit at one λ a row, and extend the trail by that."""
        starts, worth = self._starts(rows, lam, with_rivals)
        best = _best_fit(self._surface, rows, lam, starts, worth)
        self._trail.add(rows, lam, best)
        return best

    def _starts(self, rows: Ints, lam: Floats, with_rivals: bool) -> tuple[Floats, Bools]:
        """The fits beside each λ and the lower modes; and which of these are worth a search."""
        beside = self._trail.starts(rows, lam)
        starts = np.concatenate([beside, self.modes.points[rows, 1:, 1:]], axis=1)
        worth = np.zeros(starts.shape[:2], dtype=bool)
        worth[:, 0] = True
        worth[:, 1] = (beside[:, 0] != beside[:, 1]).any(axis=1)
        if with_rivals:
            tops = np.maximum(self.modes.values[rows], HOPELESS)
            worth[:, 2:] = (np.diff(tops, axis=1) < -_DISTINCT) & (
                tops[:, 1:] > tops[:, :1] - _RIVAL
            )
        return starts, worth


def _best_fit(surface: Surface, rows: Ints, lam: Floats, starts: Floats, worth: Bools) -> Optimum:
    """The highest fit from each problem's starts (problems, tries, parameters) that are `worth`."""
    problems, _ = np.nonzero(worth)
    found = surface.fit(rows[problems], lam[problems], starts[worth])
    places = np.zeros(worth.shape, dtype=int)
    places[worth] = np.arange(len(problems))
    values = np.full(worth.shape, -np.inf)
    values[worth] = found.value
    return found[pick(places, values.argmax(axis=1))]
