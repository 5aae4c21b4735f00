"""The names of the models, and the parts that each is made of."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from ergtrans.errors import UsageError
from ergtrans.models.model import Model, NormalModel
from ergtrans.models.parts.base import ConstantMean, ConstantVariance, Mean, Normal

IID, AUTO = "iid", "auto"
MIN_INCREMENTS = 8
_INCREMENTS_PER_PARAMETER = 4
# Three years of quarters leave eight increments, and a season that is ignored does more harm than
# one that is fitted loosely. So a seasonal model gets this many parameters for nothing.
_FREE_SEASONAL_PARAMETERS = 3

_ORDER = r"(\d|1[0-2])"
_SEASONAL_TERMS = r"(?<=\))\(([0-2]),([0-2])\)"
_ARMA = rf"(?:arma\({_ORDER}|arima\({_ORDER},[0-2]),{_ORDER}\)(?:{_SEASONAL_TERMS})?"

_MODELS: dict[str, Callable[["ModelSpec"], Model]] = {
    IID: lambda spec: NormalModel(ConstantMean(), spec.drift),
    "gaussian": lambda spec: _part("tapered").TaperedModel(spec.drift),
    "robust": lambda spec: Model(
        ConstantMean(), ConstantVariance(), _part("student").StudentT(), spec.drift
    ),
    "garch": lambda spec: Model(ConstantMean(), _part("garch").Garch(), Normal(), spec.drift),
    _ARMA: lambda spec: NormalModel(_arma(spec), spec.drift),
    _ARMA + r"\+garch": lambda spec: Model(
        _arma(spec), _part("garch").Garch(), Normal(), spec.drift
    ),
}
# What `auto` chooses from, besides iid. Frequent winners come early, so that a search for a later
# one can be given up sooner.
CANDIDATES = (
    "arma(1,0)",
    "robust",
    "garch",
    "arma(1,0)+garch",
    "arma(2,0)",
    "arma(0,1)",
    "arma(1,1)",
    "arma(1,1)+garch",
)


@dataclass(frozen=True)
class ModelSpec:
    name: str = IID
    season: int = 0  # the lag of any seasonal terms
    drift: bool = True

    def __post_init__(self) -> None:
        if self.name != AUTO and not any(re.fullmatch(known, self.name) for known in _MODELS):
            raise UsageError(
                f"--model {self.name} is not a model. Choose iid, gaussian, arma(p,q), "
                "arima(p,d,q), garch, robust or auto. Both arma and arima can be followed by "
                "(P,Q) and by +garch. p and q run from 0 to 12, and d, P and Q from 0 to 2."
            )

    @property
    def is_iid(self) -> bool:
        return self.name == IID

    @property
    def differences(self) -> int:
        """The d of arima: the model is fitted to increments differenced so many times more."""
        found = re.match(r"arima\(\d+,(\d)", self.name)
        return int(found[1]) if found else 0

    @property
    def seasonal_orders(self) -> tuple[int, int]:
        """P and Q."""
        found = re.search(_SEASONAL_TERMS, self.name)
        return (int(found[1]), int(found[2])) if found else (0, 0)

    @property
    def has_seasonal_terms(self) -> bool:
        return any(self.seasonal_orders)

    @property
    def min_increments(self) -> int:
        if self.name == AUTO:
            return MIN_INCREMENTS
        spec = self.as_fitted()
        size = spec.model().size
        if not spec.has_seasonal_terms:
            return max(MIN_INCREMENTS, _INCREMENTS_PER_PARAMETER * size)
        for_size = _INCREMENTS_PER_PARAMETER * (size - _FREE_SEASONAL_PARAMETERS)
        return max(MIN_INCREMENTS, for_size, spec.season * max(spec.seasonal_orders) + 1)

    def as_fitted(self) -> "ModelSpec":
        """Without seasonal terms, if there is no season for them."""
        if self.season > 1:
            return self
        return replace(self, name=re.sub(_SEASONAL_TERMS, "", self.name))

    def for_ties(self) -> "ModelSpec":
        """Without t errors or GARCH, whose scale can shrink to nothing around a repeated value."""
        if self.name in ("robust", "garch"):
            return replace(self, name=IID)
        return replace(self, name=self.name.removesuffix("+garch"))

    def model(self) -> Model:
        """Of any name but auto."""
        build = next(build for known, build in _MODELS.items() if re.fullmatch(known, self.name))
        return build(self.as_fitted())


def _part(module: str) -> Any:
    # Imported on use: SciPy takes longer to load than an iid estimate takes to run.
    return import_module(f"ergtrans.models.parts.{module}")


def _arma(spec: ModelSpec) -> Mean:
    p, *_, q = map(int, re.findall(r"\d+", spec.name.partition(")")[0]))
    return _part("arma").Arma(p, q, spec.seasonal_orders, spec.season)
