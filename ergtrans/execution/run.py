"""Map a job over a source in parts of some series each. The parts never depend on the workers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from ergtrans.data.panel import Panel, Part, Source
from ergtrans.execution import executors
from ergtrans.execution.notices import Notices
from ergtrans.numerics.columns import Columns
from ergtrans.options.workers import Workers

Outcome = TypeVar("Outcome")
Rows = TypeVar("Rows", bound=Columns)


@dataclass(frozen=True)
class Pace:
    cells: int  # in a part
    slow: bool
    # A single worker takes this many parts as one, since each search has a fixed cost.
    joined: int = 1


QUICK = Pace(2_000_000, slow=False)
STEADY = Pace(100_000, slow=True)
SLOW = Pace(18_000, slow=True, joined=6)
_MOST_SERIES = 8_000


@dataclass(frozen=True)
class Run:
    """Where a job runs, and whom it tells."""

    workers: Workers = field(default_factory=Workers)
    notices: Notices = field(default_factory=Notices)

    def quietly(self) -> "Run":
        return Run(self.workers)

    def over_parts(
        self,
        title: str,
        job: Callable[[Panel, Rows | None], Outcome],
        source: Source,
        rows: Rows | None,
        pace: Pace,
    ) -> Iterator[Outcome]:
        """`rows` has one entry a series, and `job` gets each part with its share of them."""
        is_alone = self.workers.jobs == 1 and not self.workers.cluster
        cells = pace.cells * pace.joined if is_alone else pace.cells
        size = min(max(cells // source.mean_length, 1), _MOST_SERIES)
        tasks = (
            partial(_run_part, job, part, _share(rows, part), size) for part in source.parts(size)
        )
        count = math.ceil(len(source.names) / size)
        with self.notices.progress(title, len(source.names)) as advance:
            for done, outcomes in executors.run(tasks, count, self.workers, pace.slow):
                advance(done)
                yield from outcomes

    def spread(self, tasks: list[Callable[[], Outcome]]) -> Iterator[Outcome]:
        """The first reading of a dataset, whose outcomes are not all held at once."""
        return executors.run(tasks, len(tasks), self.workers, slow=False)

    def over_tasks(
        self, title: str, tasks: list[Callable[[], Outcome]], slow: bool = True
    ) -> list[Outcome]:
        outcomes = []
        with self.notices.progress(title, len(tasks)) as advance:
            for outcome in executors.run(tasks, len(tasks), self.workers, slow):
                advance(1)
                outcomes.append(outcome)
        return outcomes


def _share(rows: Rows | None, part: Part) -> Rows | None:
    return None if rows is None else rows[part.series]


def _run_part(
    job: Callable[[Panel, Rows | None], Outcome], part: Part, rows: Rows | None, size: int
) -> tuple[int, list[Outcome]]:
    """A stored part may be larger than was asked for, so it is cut again."""
    panel = part.load()
    return len(panel), [job(piece.load(), _share(rows, piece)) for piece in panel.parts(size)]
