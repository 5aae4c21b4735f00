"""Fit a model to a block of series, or choose one for each by BIC."""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.models.constant import constant_at
from ergtrans.models.iid import iid_likelihood
from ergtrans.models.increments import Increments
from ergtrans.models.inference import Fit
from ergtrans.models.joint.refitting import JointLikelihood
from ergtrans.models.parts.base import Bounds
from ergtrans.models.registry import AUTO, CANDIDATES, IID, ModelSpec
from ergtrans.models.ties import ties_of
from ergtrans.numerics.arrays import Floats, Ints, groups

Group = tuple[Ints, Fit]  # positions of series, and their fit


@dataclass(frozen=True)
class Fits:
    groups: list[Group]
    constant_at: Floats  # the λ at which a series is constant, and so in no group; else NaN


def fit_models(spec: ModelSpec, increments: Increments, bounds: Bounds) -> Fits:
    """Every series must be finite, and have the spec's `min_increments`."""
    if not len(increments):
        return Fits([], np.empty(0))
    if not spec.drift:
        increments = increments.without_drift()
    pilot = fit_iid(increments, bounds)
    flat_at = constant_at(increments, pilot.peak, bounds)
    varying = np.flatnonzero(np.isnan(flat_at))
    if not len(varying):
        return Fits([], flat_at)
    found = _from_pilot(spec.as_fitted(), pilot[varying])
    return Fits([(varying[rows], fit) for rows, fit in found], flat_at)


def fit_iid(increments: Increments, bounds: Bounds) -> Fit:
    """The iid fit of every series, constant or not. Other models start from it."""
    return Fit(ModelSpec(IID, drift=increments.drift), iid_likelihood(increments, bounds))


def _from_pilot(spec: ModelSpec, pilot: Fit) -> list[Group]:
    if spec.name == AUTO:
        return _best_by_bic(pilot)
    sturdy = spec.for_ties()
    if sturdy == spec:
        return [(np.arange(len(pilot.lam)), _searched(spec, pilot))]
    return [
        (rows, _searched(sturdy if is_tied else spec, pilot[rows]))
        for is_tied, rows in groups(ties_of(pilot.increments).dominate)
    ]


def _searched(spec: ModelSpec, pilot: Fit) -> Fit:
    if spec.is_iid:
        return pilot
    unopposed = np.full(len(pilot.lam), -np.inf)
    likelihood = JointLikelihood.search(
        spec.model(), pilot.increments, pilot.bounds, pilot.lam, unopposed
    )
    return Fit(spec, likelihood)


def _best_by_bic(pilot: Fit) -> list[Group]:
    increments = pilot.increments
    penalty = np.log(increments.count) / 2
    best_score = pilot.loglik - pilot.likelihood.model.size * penalty
    winner = np.full(len(increments), IID, dtype=object)
    is_tied = ties_of(increments).dominate
    searched = {}
    for name in CANDIDATES:
        spec = replace(pilot.spec, name=name)
        may_collapse = is_tied & (spec.for_ties() != spec)
        rows = np.flatnonzero((increments.count >= spec.min_increments) & ~may_collapse)
        if not len(rows):
            continue
        model = spec.model()
        to_beat = best_score[rows] + model.size * penalty[rows]
        likelihood = JointLikelihood.search(
            model, increments[rows], pilot.bounds, pilot.lam[rows], to_beat
        )
        searched[name] = rows, likelihood
        score = likelihood.modes.values[:, 0] - model.size * penalty[rows]
        is_better = score > best_score[rows]
        best_score[rows[is_better]] = score[is_better]
        winner[rows[is_better]] = name

    found = []
    for name, winners in groups(winner):
        if name == IID:
            found.append((winners, pilot[winners]))
        else:
            rows, likelihood = searched[name]
            fit = Fit(replace(pilot.spec, name=name), likelihood[np.searchsorted(rows, winners)])
            found.append((winners, fit))
    return found
