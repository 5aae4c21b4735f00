"""The one judgement of a panel: which series belong to which group, and which need attention."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ergtrans.estimation.results import DIFFERENCED, HARMLESS, LOGGED, Results
from ergtrans.numerics.arrays import Array, Bools, Ints
from ergtrans.report.conclusions.groups import OMITS_ZEROS, Group, Kind, needing_attention, ranks_by

if TYPE_CHECKING:  # `estimate` should not wait for these
    from ergtrans.diagnostics.battery import Tests
    from ergtrans.diagnostics.judging import Checking, Judgement
    from ergtrans.workflows.bootstrap import Resampling, Spread

# Replicates that range over more than half the way from log to level.
UNSTEADY_RANGE = 0.5


# fmt: off
VERDICTS = (
    Kind("log", "log", "the data allow λ = 0, not 1", "log"),
    Kind("level", "level", "the data allow λ = 1, not 0", "level"),
    Kind("power", "power", "they allow neither 0 nor 1", "power"),
    Kind("weak", "weak", "they allow both, so cannot tell", "quiet"),
)
NO_ESTIMATE = Kind("no-estimate", "no estimate", "the note says why", "quiet")
UNUSABLE = Kind("unusable", "unusable", "too short, constant or empty", "bad",
    "cannot be fitted", "cannot be fitted")
UNRESAMPLED = Kind("unresampled", "not resampled", "the block does not fit", "bad",
    "could not be resampled with this block", "could not be resampled with this block")
UNCONVERGED = Kind("unconverged", "not converged", "the search stopped early", "bad",
    "did not converge", "did not converge")
IMPOSSIBLE = Kind("impossible", "impossible λ", "the override cannot take every value", "bad",
    "has an override that cannot take its values", "have overrides that cannot take their values")
SEASONAL = Kind("seasonal", "seasonal", "the recipe leaves a season in", "doubt",
    "keeps a season", "keep a season")
LONG_LAG = Kind("long-lag", "long lag", "the seasonal lag exceeds a year", "doubt",
    "has a seasonal lag of over a year", "have a seasonal lag of over a year")
WEEK_SLIPS = Kind("week-slips", "week slips", "holidays shift the days of the week", "doubt",
    "follows a week that holidays shift", "follow a week that holidays shift")
ALREADY_LOGGED = Kind("logged", "looks logged", "it may be in logs already", "doubt",
    "looks already logged", "look already logged")
ALREADY_DIFFERENCED = Kind("differenced", "looks differenced", "so it takes no difference", "quiet")
TIED = Kind("tied", "tied", "ties make the interval too narrow", "doubt",
    "has too many ties for a sound interval", "have too many ties for a sound interval")
OFF_TCODE = Kind("off-tcode", "off tcode", "the data reject the file's code", "doubt",
    "contradicts its tcode", "contradict their tcode")
MOVED = Kind("moved", "moved", "the data reject the earlier λ", "doubt",
    "rejects its earlier λ", "reject their earlier λ")
FRAGILE = Kind("fragile", "fragile", "a few dates decide λ", "doubt",
    "is fragile, as a few dates decide λ", "are fragile, as a few dates decide λ")
UNSTEADY = Kind("unsteady", "unsteady", f"replicates range over more than {UNSTEADY_RANGE}")
PASSED = Kind("passed", "passed", "every required check", "good")
UNTESTED = Kind("untested", "not tested", "too few values, or none that vary", "bad",
    "cannot be tested", "cannot be tested")
# By the check that they fail, the gravest first.
FAILURES = {
    "stationary": Kind("not-stationary", "not stationary", "a trend or a break remains", "bad",
        "is not stationary", "are not stationary"),
    "short_memory": Kind("long-memory", "long memory", "shocks die out slowly", "bad",
        "has long memory", "have long memory"),
    "white": Kind("autocorrelated", "autocorrelated", "the model misses dynamics", "doubt",
        "has autocorrelated residuals", "have autocorrelated residuals"),
    "homoskedastic": Kind("clustered", "clustered", "volatility comes in spells", "doubt",
        "has spells of volatility", "have spells of volatility"),
    "identified": Kind("not-identified", "not identified", "a very wide interval for λ", "doubt",
        "hardly pins λ down", "hardly pin λ down"),
    "normal": Kind("not-normal", "not normal", "outliers or fat tails", "doubt",
        "is not normal", "are not normal"),
}
# fmt: on


@dataclass(frozen=True)
class Checked:
    """What `diagnose` adds."""

    tests: "Tests"
    judgement: "Judgement"
    options: "Checking"


@dataclass(frozen=True)
class Resampled:
    """What `bootstrap` adds."""

    spread: "Spread"
    options: "Resampling"


@dataclass(frozen=True)
class Review:
    results: Results
    checked: Checked | None = None
    resampled: Resampled | None = None
    is_saved: bool = False  # the recipes come from --using

    def __len__(self) -> int:
        return len(self.results)

    @cached_property
    def verdict_words(self) -> Array:
        return self.results.verdicts

    @cached_property
    def verdicts(self) -> list[Group]:
        return [Group(kind, self.verdict_words == kind.key) for kind in VERDICTS]

    @property
    def has_verdicts(self) -> bool:
        return any(group.count for group in self.verdicts)

    @cached_property
    def is_estimated(self) -> Bools:
        return ~np.isnan(self.results.estimates.lam)

    @property
    def unestimated(self) -> Group:
        return Group(NO_ESTIMATE, self.results.is_given_up & ~self.is_estimated)

    @property
    def unsteady(self) -> Group:
        assert self.resampled is not None
        spread = self.resampled.spread
        return Group(UNSTEADY, spread.high - spread.low > UNSTEADY_RANGE)

    @cached_property
    def concerns(self) -> list[Group]:
        """The reasons for attention, the gravest first. One that was not checked says so."""
        results, estimates = self.results, self.results.estimates
        failures = self._failures()
        concerns = [
            Group(UNUSABLE, self._is_unusable),
            Group(UNRESAMPLED, results.is_given_up & self.is_estimated),
            Group(IMPOSSIBLE, results.has_an_impossible_override),
            Group(UNCONVERGED, estimates.converged == 0),
            *(group for group in failures if group.kind.tone == "bad"),
            Group(WEEK_SLIPS, results.week_slips),
            Group(SEASONAL, results.overlooked_season > 0),
            Group(LONG_LAG, results.lag_exceeds_a_year),
            Group(ALREADY_LOGGED, results.looks == LOGGED),
            Group(OMITS_ZEROS, results.omits_zeros),
            Group(TIED, estimates.blurred == 1),
            Group(MOVED, results.kept == 0),
        ]
        if (results.recipes.tcode > 0).any():
            concerns.append(Group(OFF_TCODE, results.contradicts_tcode, self.has_verdicts))
        concerns.append(
            Group(FRAGILE, estimates.fragile == 1, bool((estimates.fragile >= 0).any()))
        )
        return concerns + [group for group in failures if group.kind.tone != "bad"]

    @property
    def _is_unusable(self) -> Bools:
        return self.unestimated.members & ~np.isin(self.results.status, HARMLESS)

    def _failures(self) -> list[Group]:
        if self.checked is None:
            return []
        judgement, required = self.checked.judgement, self.checked.options.required
        failures = [
            Group(kind, judgement.flags[check] == 0)
            for check, kind in FAILURES.items()
            if check in required
        ]
        return [Group(UNTESTED, ~self.checked.tests.were_run & ~self._is_unusable), *failures]

    def concern(self, kind: Kind) -> Bools:
        found = (group.members for group in self.concerns if group.kind == kind)
        return next(found, np.zeros(len(self), dtype=bool))

    @cached_property
    def ranks(self) -> Ints:
        return ranks_by(self.concerns)

    @property
    def attention(self) -> Group:
        return needing_attention(self.concerns)

    @property
    def groups(self) -> list[Group]:
        """All that a reader should see counted."""
        groups = [self.attention]
        if self.checked:
            groups.append(Group(PASSED, self.checked.judgement.passed))
        if self.resampled and self.resampled.spread.replicates.any():
            groups.append(self.unsteady)
        if self.has_verdicts:
            groups += self.verdicts
        groups += [
            group for group in self.concerns if group.count or group.kind in (OFF_TCODE, FRAGILE)
        ]
        others = [self.unestimated, Group(ALREADY_DIFFERENCED, self.results.looks == DIFFERENCED)]
        return groups + [group for group in others if group.count]
