"""Sentences with links in them. A page follows the links, and a terminal prints their text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import quote

from ergtrans.errors import printable
from ergtrans.options.invocation import Invocation


@dataclass(frozen=True)
class Link:
    text: str
    address: str

    def __str__(self) -> str:
        return self.text


Phrase = list[str | Link]


@dataclass(frozen=True)
class Step:
    """What to run next."""

    purpose: str  # completes "Next, …:"
    invocation: Invocation

    @property
    def command(self) -> str:
        return printable(str(self.invocation))


@dataclass(frozen=True)
class Conclusion:
    found: Phrase
    attention: Phrase = field(default_factory=list)
    step: Step | None = None


def to_series(name: str) -> Link:
    shown = printable(name)
    return Link(shown, f"#series={quote(shown, safe='')}")


def to_filter(text: str, key: str) -> Link:
    return Link(text, f"#show={key}")


def joined(phrases: Sequence[Phrase], between: str = ", ", before_last: str = " and ") -> Phrase:
    words: Phrase = []
    for place, phrase in enumerate(phrases):
        if place:
            words.append(before_last if place == len(phrases) - 1 else between)
        words += phrase
    return words


def some_series(names: Sequence[str], limit: int = 3) -> Phrase:
    """The first few, each a link to its view."""
    links = joined([[to_series(name)] for name in names[:limit]], before_last=", ")
    return [*links, ", …"] if len(names) > limit else links


def plain(phrase: Phrase) -> str:
    return "".join(map(str, phrase))
