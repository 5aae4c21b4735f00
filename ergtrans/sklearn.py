"""A scikit-learn transformer, so that a pipeline learns λ on its training window alone."""

import warnings
from inspect import signature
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
from ergtrans.errors import ErgtransWarning, InputError
from ergtrans.inversion.undated import place_undated
from ergtrans.io.formats.in_memory import name_of
from ergtrans.numerics.arrays import Bools
from ergtrans.options.reading import Reading
from ergtrans.saved.loading import read_lambda_table


class ErgodicTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Estimate λ for each column, and return the differences of the transformed values.

    Rows are periods in order. The output keeps every row, with NaN where a difference does not
    exist. Dated rows that follow the training window borrow its last levels, so they lose no
    row. The parameters are those of `ergtrans.estimate`; `table_` is its result. Beside `auto`,
    a parameter wins only if it differs from its default.
    """

    def __init__(
        self,
        order: int | str | None = None,
        *,
        seasonal: int | str = 0,
        model: str = "iid",
        spec: str = "ergodic",
        bounds: tuple[float, float] = (0.0, 1.0),
        jacobian: str = "auto",
        normalize: bool = False,
        nonpositive: str = "keep",
        tcodes: Any = None,
        auto: bool = False,
        drift: bool = True,
        choose: str = "estimate",
        family: str = "boxcox",
        upper: float | None = None,
        overrides: Any = None,
        power_only: bool = False,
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
        self.auto = auto
        self.drift = drift
        self.choose = choose
        self.family = family
        self.upper = upper
        self.overrides = overrides
        self.power_only = power_only

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the newer parameters."""
        super().__setstate__(_defaults() | state)

    def fit(self, X: Any, y: Any = None) -> Self:
        self.history_ = _in_time_order(self._frame(X, reset=True), X)
        self.history_.attrs = dict(getattr(X, "attrs", {}))
        # An option that is passed on counts as given, and would overrule `auto`.
        given = {
            name: getattr(self, name)
            for name, default in _defaults().items()
            if not _is_default(getattr(self, name), default)
        }
        self.table_ = estimate(self.history_, **given, layout="wide")
        self.lambdas_ = self.table_["lambda"].to_numpy()
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add rows to the training window, so that later ones continue them. The first call fits.

        The recipes stay, since later steps have learnt on their scale. `fit` estimates anew.
        """
        if not hasattr(self, "table_"):
            return self.fit(X)
        self.history_ = self._history_with(X)
        return self

    def update(self, X: Any) -> Any:
        """As `partial_fit`, but it returns the new rows transformed. They need no dates."""
        check_is_fitted(self)
        history = self._history_with(X)
        dates = _dates_of(X) if _is_dated(history) else None
        rows = slice(-len(X), None) if dates is None else history.index.get_indexer(dates)
        values = self._transformed(history)[rows]
        self.history_ = history
        return _like(X, values)

    def transform(self, X: Any) -> Any:
        check_is_fitted(self)
        levels = self._new_frame(X)
        rows = len(levels)
        if _is_dated(levels) and _is_dated(self.history_):
            levels = pd.concat([self.history_[self.history_.index < levels.index[0]], levels])
        return self._transformed(levels)[-rows:]

    def inverse_transform(self, X: Any) -> Any:
        """The levels. Dates say where each row belongs, if the training window had dates too.

        Otherwise X continues the training window, unless its values show that it retraces it. Where
        it does neither, as with the transform of a later array, this raises `InputError`.
        """
        check_is_fitted(self)
        if not hasattr(X, "columns") and hasattr(self, "feature_names_in_"):
            values = self._new_frame(pd.DataFrame(X, columns=self.feature_names_in_))
        else:
            values = self._new_frame(X)
        if _is_dated(values) and _is_dated(self.history_):
            levels = self._inverted(values, self.history_)
        else:
            levels = self._inverted_without_dates(values.to_numpy())
        return _like(X, levels)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _transformed(self, levels: pd.DataFrame) -> Any:
        return transform(levels, self._recipes(), layout="wide").to_numpy()

    def _inverted(self, values: Any, history: pd.DataFrame | None) -> Any:
        frame = pd.DataFrame(values, columns=self.history_.columns)
        return invert(frame, self._recipes(), history, layout="wide").to_numpy()

    def _inverted_without_dates(self, values: Any) -> Any:
        differenced = self._differenced()
        if not differenced.any():
            return self._inverted(values, None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ErgtransWarning)  # they are about the training window
            trained = self._transformed(self.history_)
        start = place_undated(values[:, differenced], trained[:, differenced])
        if start is None:
            raise InputError(
                "nothing says which levels come just before these rows. Give X and the training "
                "window a DatetimeIndex, with set_output(transform='pandas'); or call "
                "ergtrans.invert(values, transformer.table_, history=the levels before them)."
            )
        if start == len(trained):
            return self._inverted(values, self.history_)
        # Retrace the training window from its first row, with its cells empty as they were.
        retraced = np.vstack([trained[:start], values])
        shared = min(len(retraced), len(trained))
        retraced[:shared][np.isnan(trained[:shared])] = np.nan
        return self._inverted(retraced, self.history_)[start:]

    def _differenced(self) -> Bools:
        return read_lambda_table(self.table_, Reading()).results.recipes.reach > 0

    def _history_with(self, X: Any) -> pd.DataFrame:
        """A row with a known date revises that date's levels."""
        history, levels = self.history_, _in_time_order(self._frame(X, reset=False), X)
        if not _is_dated(history):
            return pd.concat([history, levels], ignore_index=True)
        if not _is_dated(levels):
            raise InputError("the training window has dates, so new rows need theirs as an index.")
        return pd.concat([history[~history.index.isin(levels.index)], levels]).sort_index()

    def _new_frame(self, X: Any) -> pd.DataFrame:
        """Without differences each row stands alone, so they may come in any order."""
        frame = self._frame(X, reset=False)
        if _is_shuffled(X) and not self._differenced().any():
            return frame.reset_index(drop=True)
        return _in_time_order(frame, X)

    def _recipes(self) -> pd.DataFrame:
        if _is_dated(self.history_):
            return self.table_
        # Row 0 of a test fold is not row 0 of the training window, so levels cannot be compared.
        return self.table_.drop(columns=["reference_level", "recent_level"])

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        values = validate_data(
            self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan", copy=True
        )
        numbered = [f"x{column}" for column in range(values.shape[1])]
        names = [name_of(name) for name in getattr(self, "feature_names_in_", numbered)]
        return pd.DataFrame(values, _dates_of(X), names)


def _defaults() -> dict[str, Any]:
    return {name: item.default for name, item in signature(ErgodicTransformer).parameters.items()}


def _is_default(value: Any, default: Any) -> bool:
    return type(value) is type(default) and bool(value == default)


def _like(X: Any, values: Any) -> Any:
    return pd.DataFrame(values, X.index, X.columns) if isinstance(X, pd.DataFrame) else values


def _is_shuffled(X: Any) -> bool:
    return isinstance(X, pd.DataFrame) and not X.index.is_monotonic_increasing


def _in_time_order(frame: pd.DataFrame, X: Any) -> pd.DataFrame:
    if _is_shuffled(X):
        raise ValueError("the rows of X must be in time order")
    return frame


def _dates_of(X: Any) -> pd.Index | None:
    """The index, if it holds dates of any type: pandas', Python's or Arrow's."""
    if not isinstance(X, pd.DataFrame):
        return None
    if _is_dated(X):
        return X.index
    labels = pd.Index(X.index.tolist(), name=X.index.name, tupleize_cols=False)
    if labels.inferred_type in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(labels)
    return labels if isinstance(labels, pd.PeriodIndex) else None


def _is_dated(frame: pd.DataFrame) -> bool:
    return isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
