"""Every entry against the baseline: the tables, and the finding in words."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.table import Table, length, stack, take
from ergtrans.factor_models.specs import SIMPLE
from ergtrans.forecasting.backtesting.tables import NO, UNCLEAR, YES, Losses, Match, Roster
from ergtrans.options.backtesting import Entry

_WORDS = {YES: "clearly better", NO: "clearly worse", UNCLEAR: "within chance"}
# The spec that the finding is about is the first of these that took part.
_OF_INTEREST = ("table", "ergodic", "guerrero", "boxcox", "log", "level", "tcode")


@dataclass(frozen=True)
class Scoreboard:
    losses: dict[Entry, dict[int, Losses]]  # by horizon
    roster: Roster
    level: float

    def tables(self, entries: list[Entry], baseline: Entry | None) -> tuple[Table, Table]:
        """By series, and by group with each group's rows together."""
        by_series, by_group = [], []
        for entry in entries:
            for match in self._matches(entry, baseline):
                by_series.append(match.by_series(self.roster))
                by_group.append(
                    match.by_group(self.roster, by_series[-1]["significant"], self.level)
                )
        group = np.tile(np.arange(length(by_group[0])), len(by_group))
        return stack(by_series), take(stack(by_group), np.argsort(group, kind="stable"))

    def conclusion(self, entries: list[Entry], baseline: Entry | None) -> str:
        """Only a rival with the same forecaster shows what the power itself is worth."""
        subject = subject_of(entries, baseline)
        if baseline is None or subject is None:
            return ""
        simple = [
            rival
            for rival in (baseline, *entries)
            if rival.forecaster == subject.forecaster and rival.spec in SIMPLE
        ]
        if subject.spec in SIMPLE or not simple:
            return self._in_words(subject, baseline, is_about_the_power=False)
        of_power = self._in_words(subject, simple[0], is_about_the_power=True)
        if simple[0] == baseline:
            return of_power
        return f"{self._in_words(subject, baseline, is_about_the_power=False)} {of_power}".strip()

    def _matches(self, entry: Entry, baseline: Entry | None) -> list[Match]:
        matches = []
        for horizon, losses in self.losses[entry].items():
            if baseline is None:
                matches.append(Match(entry.spec, horizon, losses, losses.missing(), "", False))
            else:
                rival, label = self.losses[baseline][horizon], baseline.label
                matches.append(Match(entry.spec, horizon, losses, rival, label, entry != baseline))
        return matches

    def _in_words(self, entry: Entry, rival: Entry, is_about_the_power: bool) -> str:
        figures, verdicts = [], set()
        for match in self._matches(entry, rival):
            ratio, verdict = match.overall(self.roster)
            if not np.isnan(ratio):
                figures.append(f"{ratio:.3f} at horizon {match.horizon} ({_WORDS[verdict]})")
                verdicts.add(verdict)
        if not figures:
            return ""
        compared = f"errors of {entry.label} relative to {rival.label} are {', '.join(figures)}."
        if is_about_the_power:
            return f"Leaving log or level {_worth(verdicts)}: the {compared}"
        return f"The {compared}"


def subject_of(entries: list[Entry], baseline: Entry | None) -> Entry | None:
    """The entry that the finding is about; None where nothing is compared."""
    others = [entry for entry in entries if entry != baseline]
    if baseline is None or not others:
        return None
    return min(others, key=lambda entry: _OF_INTEREST.index(entry.spec))


def _worth(verdicts: set[str]) -> str:
    if YES not in verdicts:
        return "did not pay" if NO in verdicts else "made no clear difference"
    if NO in verdicts:
        return "paid at some horizons and cost at others"
    return "paid at some horizons" if UNCLEAR in verdicts else "paid"
