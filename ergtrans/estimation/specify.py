"""Stage 2: settle the differences of each series, where the request leaves them open."""

from dataclasses import replace

import numpy as np

from ergtrans.data.block import Block
from ergtrans.estimation.order import choose_order
from ergtrans.estimation.results import Results
from ergtrans.estimation.screen import shifted_levels
from ergtrans.numerics.arrays import take_rows
from ergtrans.numerics.columns import groups_by
from ergtrans.transforms.recipe import OPEN


def specify(block: Block, results: Results) -> Results:
    return _with_orders(block, _with_jacobians(results))


def _with_jacobians(results: Results) -> Results:
    method = results.method
    suited = np.where(results.recipes.seasonal > 0, "exact", "paper").astype(object)
    jacobian = np.where(method.jacobian == "auto", suited, method.jacobian)
    return replace(results, method=replace(method, jacobian=jacobian))


def _with_orders(block: Block, results: Results) -> Results:
    undecided = np.flatnonzero(results.recipes.order == OPEN)
    if not len(undecided):
        return results
    levels = shifted_levels(block, results)
    recipes, method = results.recipes[undecided], results.method[undecided]
    for members in groups_by(
        recipes.family, recipes.seasonal, method.jacobian, method.bound_low, method.bound_high
    ):
        first = members[0]
        order = choose_order(
            take_rows(levels, undecided[members]),
            recipes.family_named(recipes.family[first])[members],
            int(recipes.seasonal[first]),
            method.bounds_of(first),
            method.jacobian[first] == "exact",
        )
        results = results.with_recipes(undecided[members], order=order)
    return results
