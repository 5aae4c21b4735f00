"""Any cells on any paths, gathered into chains by their places on the tape of known levels."""

from dataclasses import dataclass

import numpy as np

from ergtrans.inversion.aligning import NOWHERE, Tape
from ergtrans.inversion.chains import Chains, HistoryUse, Outcomes, inverted
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.columns import Columns, distinct, groups_by
from ergtrans.transforms.recipe import Recipes


@dataclass(frozen=True)
class Steps(Columns):
    """Transformed values, one entry a cell."""

    series: Ints
    path: Ints
    position: Ints  # on the tape
    value: Floats


def inverted_on_tape(steps: Steps, tape: Tape, recipes: Recipes, use: HistoryUse) -> Outcomes:
    outcomes = Outcomes.unplaced(steps.value)
    placed = np.flatnonzero(steps.position != NOWHERE)
    is_all_placed = len(placed) == len(steps)
    if not is_all_placed:
        steps = steps[placed]
    paths = int(steps.path.max(initial=0)) + 1
    chains, chain_of = distinct(steps.series * paths + steps.path, len(recipes) * paths)
    series = chains // paths
    first, last = np.full(len(chains), len(tape.levels)), np.zeros(len(chains), dtype=np.int64)
    np.minimum.at(first, chain_of, steps.position)
    np.maximum.at(last, chain_of, steps.position)
    first -= recipes.reach[series]
    lengths = last + 1 - first
    # Chains whose lengths lie within a factor of two share an array.
    for members in groups_by(np.ceil(np.log2(lengths))):
        place_of = np.full(len(chains), -1)
        place_of[members] = np.arange(len(members))
        cells = slice(None) if len(members) == len(chains) else place_of[chain_of] >= 0
        owners, starts, width = series[members], first[members], lengths[members].max()
        # Each cell's place in the flattened (chains, width), which is quicker than a pair.
        at = (place_of * width - first)[chain_of[cells]] + steps.position[cells]
        known = tape.levels.take(starts[:, None] + np.arange(width), mode="clip")
        values, is_asked = np.full(known.shape, np.nan), np.zeros(known.shape, dtype=bool)
        values.ravel()[at], is_asked.ravel()[at] = steps.value[cells], True
        ends = tape.first_known[owners] - starts, tape.last_known[owners] - starts
        found = inverted(Chains(values, known, is_asked, recipes[owners], *ends), use)
        outcomes.put(cells if is_all_placed else placed[cells], found.flattened()[at])
    return outcomes
