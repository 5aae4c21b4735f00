"""Map a job over a source in blocks of series. The blocks never depend on the workers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from ergtrans.data.panel import Panel, Part, Source
from ergtrans.data.table import Table, take
from ergtrans.execution import executors
from ergtrans.execution.notices import Notices
from ergtrans.options.workers import Workers

T = TypeVar("T")


@dataclass(frozen=True)
class Pace:
    cells: int  # in a block
    slow: bool


QUICK = Pace(2_000_000, slow=False)
STEADY = Pace(100_000, slow=True)
SLOW = Pace(6_000, slow=True)
_MOST_SERIES = 8_000


@dataclass(frozen=True)
class Run:
    """Where a job runs, and whom it tells."""

    workers: Workers = field(default_factory=Workers)
    notices: Notices = field(default_factory=Notices)

    def quietly(self) -> "Run":
        return Run(self.workers)

    def over_blocks(
        self,
        title: str,
        job: Callable[[Panel, Table], T],
        source: Source,
        per_series: Table,
        pace: Pace,
    ) -> Iterator[T]:
        """`job` gets each block with its rows of `per_series`."""
        size = min(max(pace.cells // max(len(source.timeline.rows), 1), 1), _MOST_SERIES)
        tasks = (
            partial(_run_part, job, part, take(per_series, part.series), size)
            for part in source.parts(size)
        )
        count = math.ceil(len(source.names) / size)
        with self.notices.progress(title, len(source.names)) as advance:
            for done, results in executors.run(tasks, count, self.workers, pace.slow):
                advance(done)
                yield from results

    def over_tasks(self, title: str, tasks: list[Callable[[], T]], slow: bool = True) -> list[T]:
        results = []
        with self.notices.progress(title, len(tasks)) as advance:
            for result in executors.run(tasks, len(tasks), self.workers, slow):
                advance(1)
                results.append(result)
        return results


def _run_part(
    job: Callable[[Panel, Table], T], part: Part, per_series: Table, size: int
) -> tuple[int, list[T]]:
    panel = part.load()
    return len(panel), [
        job(block.load(), take(per_series, block.series)) for block in panel.parts(size)
    ]
