"""The table of models, and the choice among them by BIC."""

import re
from collections.abc import Callable, Iterator
from importlib import import_module

import numpy as np

from ergtrans.errors import UsageError
from ergtrans.models.base import MIN_INCREMENTS, Bounds, Likelihood, Model
from ergtrans.models.iid import IidLikelihood
from ergtrans.models.increments import Increments
from ergtrans.numerics.arrays import Floats, Ints, groups

IID, AUTO = "iid", "auto"
_IID_SIZE = 2
_ARMA = r"arma\((\d|1[0-2]),(\d|1[0-2])\)"


def _build(module: str, name: str, *arguments: object) -> Model:
    # Imported on use: SciPy takes longer to load than an iid estimate takes to run.
    return getattr(import_module(f"ergtrans.models.{module}"), name)(*arguments)


_MODELS: dict[str, Callable[..., Model]] = {
    "gaussian": lambda: _build("gaussian", "Gaussian"),
    "robust": lambda: _build("robust", "Robust"),
    "garch": lambda: _build("garch", "Garch"),
    _ARMA: lambda p, q: _build("arma", "Arma", int(p), int(q)),
    rf"({_ARMA})\+garch": lambda mean, *_: _build("garch", "Garch", model_named(mean)),
}
CANDIDATES = (
    "robust",
    "arma(1,0)",
    "arma(0,1)",
    "arma(2,0)",
    "arma(1,1)",
    "garch",
    "arma(1,0)+garch",
    "arma(1,1)+garch",
)


def model_named(name: str) -> Model:
    for pattern, build in _MODELS.items():
        if match := re.fullmatch(pattern, name):
            return build(*match.groups())
    raise UsageError(
        f"--model {name} is not a model. Choose iid, gaussian, arma(p,q), garch, arma(p,q)+garch, "
        "robust or auto, with p and q from 0 to 12."
    )


def min_increments(name: str) -> int:
    return MIN_INCREMENTS if name in (IID, AUTO) else model_named(name).min_increments


def bind(
    name: str, increments: Increments, pilot: Floats, pilot_loglik: Floats, bounds: Bounds
) -> Iterator[tuple[Ints, str, Likelihood]]:
    """Fit a model from the iid fit. Yields series, their model's name and its likelihood."""
    everything = np.arange(len(increments))
    if name == IID:
        yield everything, IID, IidLikelihood(increments)
        return
    from ergtrans.models.joint import JointLikelihood

    if name != AUTO:
        yield everything, name, JointLikelihood.search(model_named(name), increments, pilot, bounds)
        return
    penalty = np.log(increments.count) / 2
    scores = np.full((1 + len(CANDIDATES), len(increments)), -np.inf)
    scores[0] = pilot_loglik - _IID_SIZE * penalty
    fits = {}
    for place, candidate in enumerate(CANDIDATES, start=1):
        model = model_named(candidate)
        rows = np.flatnonzero(increments.count >= model.min_increments)
        if len(rows):
            fit = JointLikelihood.search(model, increments[rows], pilot[rows], bounds)
            scores[place, rows] = fit.values[:, 0] - model.size * penalty[rows]
            fits[place] = rows, fit
    for place, winners in groups(scores.argmax(axis=0)):
        if place == 0:
            yield winners, IID, IidLikelihood(increments[winners])
        else:
            rows, fit = fits[place]
            yield winners, fit.model.name, fit[np.searchsorted(rows, winners)]
