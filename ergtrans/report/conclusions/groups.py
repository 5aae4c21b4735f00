"""Series that have something in common. A tile counts them, and a link filters to them."""

from dataclasses import dataclass

import numpy as np

from ergtrans.errors import counted
from ergtrans.numerics.arrays import Array, Bools, Ints
from ergtrans.report.conclusions.prose import Phrase, joined, some_series, to_filter
from ergtrans.report.grid import Tone

_CONCERNS_WITH_NAMES = 3


@dataclass(frozen=True)
class Kind:
    """What some series have in common."""

    key: str
    label: str
    meaning: str
    tone: Tone = "doubt"
    one: str = ""  # completes "1 series …"
    several: str = ""


ATTENTION = Kind("attention", "need attention", "for any of the reasons here", "")


@dataclass(frozen=True)
class Group:
    kind: Kind
    members: Bools
    checked: bool = True

    @property
    def count(self) -> int:
        return int(self.members.sum())


def ranks_by(concerns: list[Group]) -> Ints:
    """The place in `concerns` of each series' first one; past their end without any."""
    ranks = np.full(len(concerns[0].members), len(concerns))
    for place, group in reversed(list(enumerate(concerns))):
        ranks[group.members] = place
    return ranks


def needing_attention(concerns: list[Group]) -> Group:
    """That no series needs it can be said only if every concern was checked."""
    members = ranks_by(concerns) < len(concerns)
    return Group(
        ATTENTION, members, bool(members.any()) or all(group.checked for group in concerns)
    )


def attention_phrase(concerns: list[Group], names: Array) -> Phrase:
    found, count = [group for group in concerns if group.count], needing_attention(concerns).count
    if not found:
        return ["No series needs attention."]
    reasons: list[Phrase] = []
    for place, group in enumerate(found):
        kind = group.kind
        text = counted(group.count, kind.one, kind.several)
        if len(found) == 1 or len(names) == 1:
            text = f"it {kind.one}" if count == 1 else f"they {kind.several}"
        reasons.append([to_filter(text, kind.key)])
        if len(names) > 1 and place < _CONCERNS_WITH_NAMES:
            reasons[-1] += [" (", *some_series(names[group.members].tolist()), ")"]
    lead = to_filter(f"{counted(count, 'series needs', 'series need')} attention", ATTENTION.key)
    return [lead, ": ", *joined(reasons, between="; ", before_last="; "), "."]


OMITS_ZEROS = Kind(
    "omits-zeros",
    "no zeros",
    "small counts whose gaps may be zeros",
    "doubt",
    "has gaps that may be zeros",
    "have gaps that may be zeros",
)
