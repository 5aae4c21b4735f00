"""`estimate`: each series' results, with the profiles and the fitted models if asked."""

from collections.abc import Iterator
from dataclasses import dataclass

from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import Table
from ergtrans.estimation.curves import parameter_table, profile_table
from ergtrans.estimation.estimator import Estimator
from ergtrans.estimation.results import Results
from ergtrans.estimation.tally import Tally
from ergtrans.execution.run import Run
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Matching
from ergtrans.saved.matching import earlier_results
from ergtrans.saved.schema import lambda_table


@dataclass(frozen=True)
class Estimate:
    """Of some neighbouring series."""

    results: Results
    profiles: Table
    parameters: Table

    @property
    def table(self) -> Table:
        return lambda_table(self.results)


def estimate(
    source: Source,
    settings: Settings,
    run: Run,
    matching: Matching | None = None,
    profiles: bool = False,
    parameters: bool = False,
) -> Iterator[Estimate]:
    estimator = Estimator.of(source, settings)
    earlier = earlier_results(source, settings, matching or Matching(), Reading(), run.notices)
    job, tally = _Job(estimator, profiles, parameters), Tally()
    for part in run.over_parts("Estimating", job, source, earlier, estimator.pace):
        tally.add(part.results)
        yield part
    tally.tell(run.notices)


def all_results(source: Source, settings: Settings, run: Run) -> Results:
    return Results.joined([part.results for part in estimate(source, settings, run)])


@dataclass(frozen=True)
class _Job:
    estimator: Estimator
    profiles: bool
    parameters: bool

    def __call__(self, panel: Panel, earlier: Results | None) -> Estimate:
        estimation = self.estimator(panel, earlier)
        return Estimate(
            estimation.results,
            profile_table(estimation) if self.profiles else {},
            parameter_table(estimation) if self.parameters else {},
        )
