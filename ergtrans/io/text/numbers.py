"""Stage 4, numbers: text to floats, with one decimal mark for the whole file."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Floats
from ergtrans.options.reading import Reading

MISSING = (
    "", ".", "..", "...", "…", "-", "--", "–", "—", ":", "NA", "N/A", "#N/A", "n/a", "n.a.", "NaN",
    "nan", "<NA>", "null", "NULL", "None", "ND", "(NA)", "#NV", "#N/A N/A",
)  # fmt: skip
_MISSING_FOLDED = frozenset(word.casefold() for word in MISSING)
_SIGNS = re.compile(r"^\s*(?:US|R|A|C|HK|NZ)?\$|[$€£¥₹₩₽%]")
_SPACES = str.maketrans(
    {"\u2212": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?{_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)


def _bare(text: str) -> str:
    """Without currency and percent signs, and with a plain minus."""
    text = _SIGNS.sub("", text.translate(_SPACES)).strip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    if text.endswith("-") and text[:1].isdigit():
        return "-" + text[:-1]
    return text[0] + text[1:].lstrip() if text.startswith(("-", "+")) else text


def _read(bare: str, mark: str) -> float | None:
    if not _FORMS[mark].fullmatch(bare):
        return float(bare.replace("∞", "inf")) if _INFINITE.fullmatch(bare) else None
    try:
        return float(re.sub("[. ']" if mark == "," else "[, ']", "", bare).replace(",", "."))
    except ValueError:
        return None


def looks_numeric(text: str) -> bool:
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return True
    bare = _bare(text)
    return any(_read(bare, mark) is not None for mark in _FORMS)


class Numbers:
    """Reads the numbers of one file, and remembers its decimal mark once that is clear."""

    def __init__(self, reading: Reading, origin: Origin, delimiter: str = ",") -> None:
        self.mark = {"point": ".", "comma": ",", "auto": ""}[reading.decimal]
        self._origin, self._delimiter = origin, delimiter
        self._missing = _MISSING_FOLDED | {code.strip().casefold() for code in reading.missing}
        codes = (_read(_bare(code), ".") or _read(_bare(code), ",") for code in reading.missing)
        self.codes = [code for code in codes if code is not None]

    def is_missing(self, text: str) -> bool:
        return text.strip().casefold() in self._missing

    def is_word(self, text: str) -> bool:
        return not (looks_numeric(text) or self.is_missing(text))

    def settle(self, cells: Iterable[str], final: bool = True) -> None:
        """Decide the mark from the cells that only one mark can read, such as 1,5 or 1,234.5."""
        if self.mark:
            return
        votes, unclear = {".": 0, ",": 0}, ""
        for text in cells:
            if "." in text or "," in text:
                readings = {mark: _read(_bare(text), mark) for mark in votes}
                able = [mark for mark, value in readings.items() if value is not None]
                if len(able) == 1:
                    votes[able[0]] += 1
                    if votes[able[0]] >= 50:
                        break
                elif able and readings["."] != readings[","] and "," not in unclear:
                    unclear = text.strip()
        if any(votes.values()):
            self.mark = max(votes, key=votes.__getitem__)
        elif unclear and final:
            self._assume(unclear)

    def _assume(self, unclear: str) -> None:
        if self._delimiter == ";" or ("," in unclear and self._delimiter != ","):
            raise InputError(
                f"{self._origin.label}: {unclear} may hold a decimal mark or a thousands "
                "separator, and no other cell settles it. Choose --decimal point or --decimal "
                "comma."
            )
        if "," in unclear:
            self._origin.notes.append(
                f"read the comma in {unclear} as a thousands separator; --decimal comma overrides "
                "that"
            )
        self.mark = "."

    def parse(self, cells: Sequence[str]) -> tuple[Floats, list[int]]:
        """The values, NaN where missing; and the places of cells that are words."""
        values, words = self.parse_plain(cells), []
        if values is None:
            known = {text: self._one(text) for text in set(cells)}
            words = [place for place, text in enumerate(cells) if known[text] is None]
            values = np.array([known[text] for text in cells], dtype=float)
        return values, words

    def parse_plain(self, cells: Sequence[str]) -> Floats | None:
        """The quick way, which gives up at anything but plain numbers and blanks."""
        joined = "".join(cells)
        if self.mark == "," and "." not in joined:
            cells = [text.replace(",", ".") for text in cells]
        elif self.mark == "," or "_" in joined or not joined.isascii():
            return None
        try:
            return np.array([text or math.nan for text in cells], dtype=float)
        except ValueError:
            return None

    def _one(self, text: str) -> float | None:
        return math.nan if self.is_missing(text) else _read(_bare(text), self.mark or ".")
