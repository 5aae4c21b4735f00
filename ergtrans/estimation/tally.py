"""A few closing lines about the estimates, however many series there were."""

from collections import Counter

from ergtrans.errors import some
from ergtrans.estimation.results import HARMLESS, OK, Results
from ergtrans.execution.notices import Notices


class Tally:
    def __init__(self) -> None:
        self._total = 0
        self._statuses: Counter[str] = Counter()
        self._unestimated: list[str] = []
        self._unconverged: list[str] = []

    def add(self, results: Results) -> None:
        self._total += len(results)
        unestimated = (results.status != OK) & (results.status != "")
        self._statuses.update(results.status[unestimated].tolist())
        self._unestimated += results.names[unestimated].tolist()
        self._unconverged += results.names[results.estimates.converged == 0].tolist()

    def tell(self, notices: Notices) -> None:
        if self._statuses:
            counts = ", ".join(f"{n:,} {status}" for status, n in self._statuses.most_common())
            say = notices.note if self._statuses.keys() <= set(HARMLESS) else notices.warn
            say(
                f"{len(self._unestimated):,} of {self._total:,} series have no estimate "
                f"({counts}): {some(self._unestimated)}"
            )
        if self._unconverged:
            count = len(self._unconverged)
            notices.warn(f"{count:,} fits did not converge: {some(self._unconverged)}")
