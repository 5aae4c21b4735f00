"""Invert each chain of values, one series on one path, from the levels before it."""

from dataclasses import dataclass

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.numerics.columns import Columns, distinct, groups_by
from ergtrans.transforms.recipe import Recipes


@dataclass(frozen=True)
class Steps(Columns):
    """Transformed values, one entry a cell."""

    series: Ints
    path: Ints
    position: Ints  # on the tape of known levels
    value: Floats


@dataclass(frozen=True)
class Outcomes(Columns):
    """What became of each cell."""

    level: Floats
    unanchored: Bools  # no chain of steps connects it to a known level
    saturated: Bools  # beyond the family's range, and put on its bound


def inverted(steps: Steps, known: Floats, recipes: Recipes) -> Outcomes:
    """`known` is the tape, on which each series has room before it for its recipe's reach."""
    paths = int(steps.path.max(initial=0)) + 1
    chains, chain_of = distinct(steps.series * paths + steps.path, len(recipes) * paths)
    recipes = recipes[chains // paths]
    first, last = np.full(len(chains), len(known)), np.zeros(len(chains), dtype=np.int64)
    np.minimum.at(first, chain_of, steps.position)
    np.maximum.at(last, chain_of, steps.position)
    first -= recipes.reach
    lengths = last + 1 - first
    level = np.empty(len(steps))
    unanchored, saturated = np.zeros((2, len(steps)), dtype=bool)
    # Chains whose lengths lie within a factor of two share an array.
    for members in groups_by(np.ceil(np.log2(lengths))):
        place_of = np.full(len(chains), -1)
        place_of[members] = np.arange(len(members))
        cells = slice(None) if len(members) == len(chains) else place_of[chain_of] >= 0
        window = first[members, None] + np.arange(lengths[members].max())
        history = known.take(window, mode="clip")
        at = place_of[chain_of[cells]], steps.position[cells] - first[chain_of[cells]]
        values = np.full(history.shape, np.nan)
        values[at] = steps.value[cells]
        chosen = recipes[members]
        inverse = chosen.invert(values, history)
        level[cells] = inverse.levels[at]
        if inverse.saturated.any():
            saturated[cells] = inverse.saturated[at]
        if np.isnan(level[cells]).any():
            unanchored[cells] = chosen.lacks_anchor(values, history)[at]
    return Outcomes(level, unanchored, saturated)
