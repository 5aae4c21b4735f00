"""What a job has to say beside its result. The command line prints it, and Python warns."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ergtrans.data.origin import Origin
from ergtrans.errors import some

Advance = Callable[[int], None]

_ONE_OR_SEVERAL = re.compile(r"\{([^{}|]*)\|([^{}|]*)\}")


class Notices:
    """Silent by itself. `doubts` are what --strict fails on."""

    def __init__(self) -> None:
        self.doubts: list[str] = []

    def note(self, text: str) -> None:
        """Worth knowing, and no fault."""

    def notes(self, label: str, texts: Iterable[str]) -> None:
        for text in texts:
            self.note(f"{label}: {text}")

    def about(self, origin: Origin) -> None:
        """Pass on what the reader has to say."""
        self.notes(origin.label, origin.notes)
        for text in origin.warnings:
            self.warn(f"{origin.label}: {text}")

    def caution(self, text: str) -> None:
        """A warning that --strict lets pass."""

    def warn(self, text: str) -> None:
        self.doubts.append(text)
        self.caution(text)

    @contextmanager
    def progress(self, title: str, total: int) -> Iterator[Advance]:
        yield lambda done: None


class Lenient(Notices):
    """Passes all on, but a warning only as a note, for a gate that has a rule of its own."""

    def __init__(self, notices: Notices) -> None:
        super().__init__()
        self._notices = notices

    def note(self, text: str) -> None:
        self._notices.note(text)

    def caution(self, text: str) -> None:
        self._notices.note(text)

    @contextmanager
    def progress(self, title: str, total: int) -> Iterator[Advance]:
        with self._notices.progress(title, total) as advance:
            yield advance


class Findings(defaultdict[str, list[str]]):
    """Cases gathered under a message each, so that a million series give a few lines.

    A message holds {count} and {cases}, and words that agree with the count, as in {has|have}.
    """

    def __init__(self, *_: object) -> None:
        super().__init__(list)

    def merge(self, other: "Findings") -> None:
        for message, cases in other.items():
            self[message] += cases

    def lines(self, limit: int = 5) -> list[str]:
        return [
            _agreeing(message, len(cases)).format(count=f"{len(cases):,}", cases=some(cases, limit))
            for message, cases in self.items()
            if cases
        ]


def _agreeing(message: str, count: int) -> str:
    return _ONE_OR_SEVERAL.sub(lambda forms: forms[1] if count == 1 else forms[2], message)
