"""`study recovery`: how well λ̂ tells geometric Brownian motion from arithmetic."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.shapes import long_table
from ergtrans.data.table import Table, filled, from_rows, length, stack
from ergtrans.estimation.estimator import Estimator
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Floats
from ergtrans.options.declaration import Options, option
from ergtrans.options.estimation import Settings, Spec
from ergtrans.studies.processes import Simulation, simulate
from ergtrans.workflows.estimate import estimate

TRUTH = {"gbm": 0.0, "abm": 1.0}
STARTS = (1.0, 100.0)
LENGTHS = (50, 100, 200, 400, 800)
_ESTIMATED_SPECS: tuple[Spec, ...] = ("boxcox", "ergodic")


@dataclass(frozen=True)
class RecoveryStudy(Options):
    """Study"""

    paths: int = option(1000, "Paths for each process, start and length.", "N", least=2)
    seed: int = option(0, "Seed of the random draws.", "N", least=0)
    bounds: tuple[float, float] = option((0.0, 1.0), "Range of λ.", "LOW HIGH")


@dataclass(frozen=True)
class Recovery:
    summary: Table
    paths: Table
    profiles: Table


def recovery(options: RecoveryStudy, run: Run) -> Recovery:
    settings = Settings(bounds=options.bounds)
    designs = list(product(TRUTH, STARTS, LENGTHS))
    tasks = []
    for number, (process, start, periods) in enumerate(designs):
        seed = options.seed * len(designs) + number  # no two designs or seeds share their draws
        simulation = Simulation(paths=options.paths, length=periods, seed=seed, x0=start)
        tasks.append(partial(_recovered, process, simulation, settings))
    summary = from_rows(run.over_tasks("Simulating", list(tasks), slow=False))
    examples = [simulate(process, Simulation(seed=options.seed)) for process in TRUTH]
    profiles = [
        _profiles(panel, replace(settings, spec=spec))
        for panel in examples
        for spec in _ESTIMATED_SPECS
    ]
    return Recovery(summary, stack(map(long_table, examples)), stack(profiles))


def _recovered(process: str, simulation: Simulation, settings: Settings) -> dict[str, object]:
    """A path that reaches zero has no λ̂. It is counted and left out."""
    estimates = Estimator(settings)(simulate(process, simulation)).results.estimates
    truth = TRUTH[process]
    used = ~np.isnan(estimates.lam)
    errors = estimates.lam[used] - truth

    def coverage(low: Floats, high: Floats) -> float:
        return float(((low <= truth) & (truth <= high))[used].mean())

    return {
        "process": process,
        "x0": simulation.x0,
        "length": simulation.length,
        "true_lambda": truth,
        "bias": errors.mean(),
        "sd": errors.std(),
        "coverage": coverage(estimates.ci_low, estimates.ci_high),
        "robust_coverage": coverage(estimates.robust_low, estimates.robust_high),
        "paths": int(used.sum()),
        "reached_zero": int((~used).sum()),
    }


def _profiles(panel: Panel, settings: Settings) -> Table:
    curves = stack(block.profiles for block in estimate(panel, settings, Run(), profiles=True))
    return {"spec": filled(settings.spec, length(curves))} | curves
