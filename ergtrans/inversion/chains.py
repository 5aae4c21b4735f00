"""Invert each chain of values, one series on one path, from the levels before it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints, Rows, first_true
from ergtrans.numerics.columns import Columns
from ergtrans.transforms.recipe import Recipes


class HistoryUse(Enum):
    """What the history does besides giving each chain its start."""

    ANCHORS = auto()  # nothing
    FILLS = auto()  # it stands in for an empty value
    WINS = auto()  # it stands in for any value


@dataclass(frozen=True)
class Chains(Columns):
    """Each array is (chains, consecutive periods), which start early enough for the recipe."""

    values: Floats  # transformed
    known: Floats  # the history's levels
    is_asked: Bools  # the input has a cell there, with a value or without
    recipes: Recipes
    # (chains,): the periods of the series' first and last level, which may lie outside.
    first_known: Ints
    last_known: Ints


@dataclass(frozen=True)
class Outcomes(Columns):
    """What became of each cell."""

    level: Floats
    is_given: Bools  # else the level is the history's
    is_filled: Bools  # the history's level stands where a forecast is missing
    unanchored: Bools  # no chain of steps connects it to a known level
    saturated: Bools  # beyond the family's range, and put on its bound

    @classmethod
    def unplaced(cls, values: Floats) -> Self:
        """Of cells at dates that are no periods of their series."""
        is_given, (is_filled, saturated) = ~np.isnan(values), np.zeros((2, len(values)), dtype=bool)
        return cls(np.full(len(values), np.nan), is_given, is_filled, is_given.copy(), saturated)

    def flattened(self) -> Self:
        return type(self)(*(column.ravel() for column in self._columns()))

    def put(self, cells: Rows | Bools, others: Self) -> None:
        """In place, since there may be very many."""
        for column, new in zip(self._columns(), others._columns(), strict=True):
            column[cells] = new


def inverted(chains: Chains, use: HistoryUse) -> Outcomes:
    values, known, recipes = chains.values, chains.known, chains.recipes
    is_blank = np.isnan(values)
    periods = np.arange(values.shape[1])
    has_value = ~is_blank.all(axis=1)
    first_value = np.where(has_value, first_true(~is_blank), -1)
    # A series' first levels have no difference, so nothing forecasts them.
    is_start = periods < (chains.first_known + recipes.reach)[:, None]
    if use is HistoryUse.WINS:
        values = np.where(np.isnan(known), values, np.nan)
    if use is HistoryUse.ANCHORS:
        known = np.where(is_start | (periods < _first_hidden(chains)[:, None]), known, np.nan)
    is_given = ~np.isnan(values)
    level, saturated = recipes.invert(values, known)
    if use is HistoryUse.ANCHORS:
        level[is_blank & ~is_start] = np.nan
    is_empty = np.isnan(level)
    is_filled = is_blank & ~is_empty & ~is_start & (periods > first_value[:, None])
    unanchored = is_given & is_empty
    if len(failed := np.flatnonzero(unanchored.any(axis=1))):
        unanchored[failed] = recipes[failed].lacks_anchor(values[failed], known[failed])
    return Outcomes(level, is_given, is_filled, unanchored, saturated)


def _first_hidden(chains: Chains) -> Ints:
    """From which period on the history would give away what the chain is to forecast.

    That is its first cell; unless the history ends before its first value, as at a ragged edge.
    """
    first_value = first_true(~np.isnan(chains.values))
    return np.where(chains.last_known < first_value, first_value, first_true(chains.is_asked))
