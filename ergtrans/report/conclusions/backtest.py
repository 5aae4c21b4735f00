"""The conclusion of `backtest`: did another λ forecast better than the baseline, and for whom?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ergtrans.data.table import rows_with
from ergtrans.forecasting.backtesting.tables import ALL, NO, YES
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.options.backtesting import Entry
from ergtrans.options.invocation import Invocation
from ergtrans.report.cells import in_series
from ergtrans.report.conclusions.forecast import averaging
from ergtrans.report.conclusions.groups import Group, Kind
from ergtrans.report.conclusions.prose import Conclusion, Phrase, Step, some_series, to_filter
from ergtrans.report.spec_labels import SPECS
from ergtrans.workflows.backtest import Backtest

WON = Kind("won", "won", "smaller errors than the baseline", "good")
LOST = Kind("lost", "lost", "larger errors than the baseline", "doubt")
_TIED = Kind("tied", "tied", "the same errors, within 0.05%", "quiet")
_CLEARLY_WON = Kind("clearly-won", "clearly won", "by more than chance, at some horizon", "good")
_CLEARLY_LOST = Kind("clearly-lost", "clearly lost", "by more than chance, at some horizon", "bad")
_UNSCORED = Kind("unscored", "not scored", "too few values", "quiet")
_TIE = 0.0005
_FURTHER_STEPS, _ORIGINS_FOR_FURTHER_STEPS = "1,4,8", 24


@dataclass(frozen=True)
class Contest:
    """The entry that a backtest's conclusion is about, against the baseline, series by series."""

    found: Backtest
    entry: Entry

    def by_horizon(self, column: str) -> Array:
        """(series, horizons)"""
        values = rows_with(self.found.series, spec=self.entry.spec)[column]
        return values.reshape(len(self.found.steps), -1).T

    @property
    def names(self) -> Array:
        return self.by_horizon("series")[:, 0]

    @cached_property
    def ratios(self) -> Floats:
        """The geometric mean over the horizons."""
        with np.errstate(divide="ignore"):
            return np.exp(np.log(self.by_horizon("mase_ratio")).mean(axis=1))

    @cached_property
    def winners(self) -> Ints:
        """The greatest win first."""
        order = np.argsort(self.ratios, kind="stable")
        return order[self.ratios[order] < 1 - _TIE]

    @cached_property
    def losers(self) -> Ints:
        order = np.argsort(-self.ratios, kind="stable")
        return order[self.ratios[order] > 1 + _TIE]

    def clearly(self, verdict: str) -> Group:
        members = (self.by_horizon("beats_baseline") == verdict).any(axis=1)
        return Group(_CLEARLY_WON if verdict == YES else _CLEARLY_LOST, members)

    @property
    def groups(self) -> list[Group]:
        places = np.arange(len(self.ratios))
        won, lost = np.isin(places, self.winners), np.isin(places, self.losers)
        unscored = np.isnan(self.ratios)
        others = [Group(_TIED, ~(won | lost | unscored)), Group(_UNSCORED, unscored)]
        decided = [Group(WON, won), Group(LOST, lost), self.clearly(YES), self.clearly(NO)]
        return decided + [group for group in others if group.count]


def contest_of(found: Backtest) -> Contest | None:
    return Contest(found, found.subject) if found.subject and found.conclusion else None


def backtest_conclusion(found: Backtest, invocation: Invocation) -> Conclusion:
    contest, again = contest_of(found), invocation.rerun()
    if contest is None:
        return Conclusion(
            [errors_sentence(found)],
            ["Not checked: whether any spec beats a baseline on the same scale."],
            Step("compare the specs in levels", again.without(["protocol", "spec", "against"])),
        )
    return Conclusion([found.conclusion], _winners_and_losers(contest), _step(found, again))


def errors_sentence(found: Backtest) -> str:
    overall = rows_with(found.summary, group=ALL, horizon=found.steps[0])
    errors = [
        f"{error:.3f} under {SPECS[spec].phrase}"
        for spec, error in zip(overall["spec"], overall["median_mase"], strict=True)
        if not np.isnan(error)
    ]
    if not errors:
        return "No series has enough values to be scored."
    return f"At horizon {found.steps[0]}, the median error (MASE) is {in_series(errors)}."


def _winners_and_losers(contest: Contest) -> Phrase:
    def side(kind: Kind, places: Ints) -> Phrase:
        link = to_filter(f"{kind.label} {len(places):,}", kind.key)
        names = some_series(contest.names[places].tolist())
        return [link, " (most: ", *names, ")"] if names else [link]

    better, worse = contest.clearly(YES).count, contest.clearly(NO).count
    scored = int((~np.isnan(contest.ratios)).sum())
    series = "series" if scored == len(contest.names) else "scored series"
    singly = f"it is clearly better for {better:,} and clearly worse for {worse:,}"
    return [
        f"Of {scored:,} {series}, {contest.entry.label} ",
        *side(WON, contest.winners),
        " and ",
        *side(LOST, contest.losers),
        ". Taken one by one, ",
        f"{singly}." if better or worse else "none differs by more than chance.",
    ]


def _step(found: Backtest, again: Invocation) -> Step:
    origins = found.series["forecasts"].max()
    if found.steps == [1] and origins >= _ORIGINS_FOR_FURTHER_STEPS:
        return Step("see whether that holds further ahead", again.adding("steps", _FURTHER_STEPS))
    return Step("forecast beyond the last value", averaging(again, "forecast"))
