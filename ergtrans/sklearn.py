"""A scikit-learn transformer, so that a pipeline learns λ on its training window alone."""

from typing import Any, Self

import numpy as np
import pandas as pd

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("ErgodicTransformer needs scikit-learn: pip install scikit-learn") from error

from ergtrans.api.estimate import estimate
from ergtrans.api.invert import invert
from ergtrans.api.transform import transform
from ergtrans.io.formats.in_memory import name_of


class ErgodicTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Estimate λ for each column, and return the differences of the transformed values.

    Rows are periods in order. The output keeps every row, with NaN where a difference does not
    exist. Dated rows that follow the training window borrow its last levels, so they lose no
    row. The parameters are those of `ergtrans.estimate`; `table_` is its result.
    """

    def __init__(
        self,
        order: int | str | None = None,
        *,
        seasonal: int = 0,
        model: str = "iid",
        spec: str = "ergodic",
        bounds: tuple[float, float] = (0.0, 1.0),
        jacobian: str = "auto",
        normalize: bool = False,
        nonpositive: str = "keep",
        tcodes: Any = None,
    ) -> None:
        self.order = order
        self.seasonal = seasonal
        self.model = model
        self.spec = spec
        self.bounds = bounds
        self.jacobian = jacobian
        self.normalize = normalize
        self.nonpositive = nonpositive
        self.tcodes = tcodes

    def fit(self, X: Any, y: Any = None) -> Self:
        self.history_ = self._frame(X, reset=True)
        self.history_.attrs = dict(getattr(X, "attrs", {}))
        self.table_ = estimate(self.history_, **self.get_params(), **_PLAIN)
        self.lambdas_ = self.table_["lambda"].to_numpy()
        return self

    def transform(self, X: Any) -> Any:
        check_is_fitted(self)
        levels = self._frame(X, reset=False)
        if _is_dated(levels) and _is_dated(self.history_):
            levels = pd.concat([self.history_[self.history_.index < levels.index[0]], levels])
        return transform(levels, self._recipes(), **_PLAIN).to_numpy()[-len(X) :]

    def inverse_transform(self, X: Any) -> Any:
        """Levels that continue the training window; or retrace it, if X starts with empty cells."""
        check_is_fitted(self)
        values = self._frame(X, reset=False, check_names=isinstance(X, pd.DataFrame))
        levels = invert(values, self._recipes(), self.history_, **_PLAIN).to_numpy()
        return pd.DataFrame(levels, X.index, X.columns) if isinstance(X, pd.DataFrame) else levels

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _recipes(self) -> pd.DataFrame:
        # Row 0 of a test fold is not row 0 of the training window, so levels cannot be compared.
        return (
            self.table_
            if _is_dated(self.history_)
            else self.table_.drop(columns=["reference_level", "recent_level"])
        )

    def _frame(self, X: Any, reset: bool, check_names: bool = True) -> pd.DataFrame:
        if not check_names and hasattr(self, "feature_names_in_"):
            X = pd.DataFrame(X, columns=self.feature_names_in_)
        values = validate_data(
            self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan", copy=True
        )
        names = getattr(
            self, "feature_names_in_", [f"x{column}" for column in range(values.shape[1])]
        )
        frame = pd.DataFrame(
            values, X.index if isinstance(X, pd.DataFrame) else None, list(map(name_of, names))
        )
        if not frame.index.is_monotonic_increasing:
            raise ValueError("the rows of X must be in time order")
        return frame if _is_dated(frame) else frame.reset_index(drop=True)


_PLAIN: dict[str, Any] = {"layout": "wide"}


def _is_dated(frame: pd.DataFrame) -> bool:
    return isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
