"""A few closing lines about the estimates, however many series there were."""

from collections import Counter

from ergtrans.errors import some
from ergtrans.estimation.looks import OMITS_ZEROS
from ergtrans.estimation.previous import Drifts, drift_note, drifts_of
from ergtrans.estimation.results import DIFFERENCED, HARMLESS, LOGGED, Results
from ergtrans.execution.notices import Findings, Notices
from ergtrans.options.estimation import Settings

_UNCONVERGED = "{count} {fit|fits} did not converge: {cases}"
_BLURRED = (
    "{count} series {has|have} so many ties that λ̂ reflects {its|their} rounding, so "
    "{its interval was|their intervals were} widened: {cases}. Use unrounded data, or a lower "
    "frequency."
)
_IMPOSSIBLE = (
    "--overrides gives {count} series a power that cannot take {its|their} values ≤ 0: {cases}. "
    "Set the family to signed, or lambda to 1."
)
_SEASONAL = (
    "{count} series {looks|look} seasonal, and {its|their} recipe leaves the season in: {cases}. "
    "--auto or --seasonal auto removes it."
)
_LONG_LAG = (
    "--seasonal counts a series' own periods, which makes the lag longer than a year for {count} "
    "series: {cases}. --seasonal auto suits each calendar."
)
_WEEK_SLIPS = (
    "{count} series {follows|follow} the week, which each holiday shifts by a day: {cases}. "
    "--calendar business (Monday to Friday) or daily counts a holiday as a gap."
)
_LOGGED = (
    "{count} series {looks|look} already logged: {cases}. If so, set lambda to 1 with --overrides."
)
_DIFFERENCED = (
    "{count} series {looks|look} already differenced, and {takes|take} no difference: {cases}"
)


class Tally:
    def __init__(self, settings: Settings | None) -> None:
        """`settings` are those that chose each λ; None where a saved table did."""
        self._settings = settings
        self._total = self._weak = 0
        self._statuses: Counter[str] = Counter()
        self._unestimated: list[str] = []
        self._drifts: list[Drifts] = []
        self._doubts, self._remarks = Findings(), Findings()

    def add(self, results: Results) -> None:
        names, estimates = results.names, results.estimates
        self._total += len(results)
        unestimated = results.is_given_up
        self._statuses.update(results.status[unestimated].tolist())
        self._unestimated += names[unestimated].tolist()
        self._doubts[_UNCONVERGED] += names[estimates.converged == 0].tolist()
        self._doubts[_BLURRED] += names[estimates.blurred == 1].tolist()
        self._doubts[_IMPOSSIBLE] += names[results.has_an_impossible_override].tolist()
        self._remarks[_SEASONAL] += names[results.overlooked_season > 0].tolist()
        self._remarks[_LONG_LAG] += names[results.lag_exceeds_a_year].tolist()
        self._remarks[_WEEK_SLIPS] += names[results.week_slips].tolist()
        self._remarks[OMITS_ZEROS] += names[results.omits_zeros].tolist()
        self._remarks[_LOGGED] += names[results.looks == LOGGED].tolist()
        self._remarks[_DIFFERENCED] += names[results.looks == DIFFERENCED].tolist()
        if len(drifts := drifts_of(results)):
            self._drifts.append(drifts)
        self._weak += int(results.applies_a_weak_estimate.sum())

    def tell(self, notices: Notices) -> None:
        if self._statuses:
            counts = ", ".join(f"{n:,} {status}" for status, n in self._statuses.most_common())
            say = notices.note if self._statuses.keys() <= set(HARMLESS) else notices.warn
            have = "has" if len(self._unestimated) == 1 else "have"
            say(
                f"{len(self._unestimated):,} of {self._total:,} series {have} no estimate "
                f"({counts}): {some(self._unestimated)}"
            )
        for line in self._doubts.lines():
            notices.warn(line)
        for line in self._remarks.lines():
            notices.note(line)
        if self._drifts:
            notices.note(drift_note(Drifts.joined(self._drifts)))
        if self._weak and self._settings:
            # The paper's interval is the narrower one, so by itself it finds too few.
            count = f"at least {self._weak:,}" if self._settings.brief else f"{self._weak:,}"
            notices.note(
                f"λ̂ was applied to {count} weak series, whose data cannot tell log from level; "
                "--auto makes the simple choice there"
            )
