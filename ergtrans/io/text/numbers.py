"""Text to floats, with one decimal mark for the whole file."""

import math
import re
from collections import Counter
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
_PLAIN_LETTERS = str.maketrans(
    {"\u2212": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
    | dict(zip("０１２３４５６７８９．，－", "0123456789.,-", strict=True))
)
_POWERS_OF_TEN = {"K": 3, "k": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12}
_SCALED = re.compile(rf"(.*\d) ?({'|'.join(_POWERS_OF_TEN)})")
# 3M is more often a company or a maturity than three million.
_SHORT_CODE = re.compile(r"\d{1,2}[MBT]")
# Eurostat sets its flags after a space, as in 103.2 p or : c. Others write 103.2(P) or 103.2 [r].
_FLAG = re.compile(r"(?<=[\d:])(?: (?!bn)[bcdefnprsuz]{1,3}| ?[(\[][PREpre][)\]]|\*{1,3})\s*$")
_CENSORED = re.compile(r"(?:[<>]=?|[≤≥]) ?\d[\d.,]* ?%?")
_SHEET_ERROR = re.compile(r"#(?:REF!|DIV/0!|VALUE!|NUM!|NAME\?|NULL!|BEZUG!|WERT!|ZAHL!)")
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)
_ENOUGH_VOTES = 50


def _form(mark: str, separator: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?:[{separator} ']\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    fraction_and_exponent = rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:\d*|{in_threes}|{in_lakhs}){fraction_and_exponent}", re.ASCII)


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_SEPARATORS = {".": re.compile("[, ']"), ",": re.compile("[. ']")}


def _bare(text: str) -> str:
    """Without flags, currency and percent signs, with a plain minus, and with 9.1K as 9.1e3."""
    text = _SIGNS.sub("", _FLAG.sub("", text.translate(_PLAIN_LETTERS))).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-") and text[:1].isdigit():
        text = "-" + text[:-1]
    elif text.startswith(("-", "+")):
        text = text[0] + text[1:].lstrip()
    if text[-1:].isalpha() and (scaled := _SCALED.fullmatch(text)):
        return f"{scaled[1]}e{_POWERS_OF_TEN[scaled[2]]}"
    return text


def _read(bare: str, mark: str) -> float | None:
    if not _FORMS[mark].fullmatch(bare):
        return float(bare.replace("∞", "inf")) if _INFINITE.fullmatch(bare) else None
    try:
        return float(_SEPARATORS[mark].sub("", bare).replace(",", "."))
    except ValueError:
        return None


def looks_numeric(text: str) -> bool:
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return True
    if _SHORT_CODE.fullmatch(text.strip()):
        return False
    bare = _bare(text)
    return any(_read(bare, mark) is not None for mark in _FORMS)


def stands_for_a_number(text: str) -> bool:
    """Such as <1 or #DIV/0!. Only the user can say what to make of it."""
    return any(form.fullmatch(text.strip()) for form in (_CENSORED, _SHEET_ERROR))


def missing_numbers(reading: Reading) -> list[float]:
    """The codes of --missing that are numbers, such as −999."""
    readings = ([_read(_bare(code), mark) for mark in _FORMS] for code in reading.missing)
    values = (comma if point is None else point for point, comma in readings)
    return [value for value in values if value is not None]


class Numbers:
    """Reads the numbers of one file, and remembers its decimal mark once that is clear."""

    def __init__(self, reading: Reading, origin: Origin, delimiter: str = ",") -> None:
        self.mark = {"point": ".", "comma": ",", "auto": ""}[reading.decimal]
        self._origin = origin
        self._delimiter = delimiter
        self._has_flags = False
        self._missing = _MISSING_FOLDED | {code.strip().casefold() for code in reading.missing}

    def is_missing(self, text: str) -> bool:
        text = text.strip().casefold()
        return text in self._missing or (text.startswith(":") and _FLAG.sub("", text) == ":")

    def is_word(self, text: str) -> bool:
        return not (looks_numeric(text) or self.is_missing(text))

    def settle(self, cells: Iterable[str], final: bool = True) -> None:
        """Decide the mark from the cells that only one mark can read, such as 1,5 or 1,234.5."""
        if self.mark:
            return
        votes = Counter({".": 0, ",": 0})
        unclear = ""
        for text in cells:
            if "." not in text and "," not in text:
                continue
            with_point, with_comma = (_read(_bare(text), mark) for mark in _FORMS)
            if (with_point is None) != (with_comma is None):
                mark = "," if with_point is None else "."
                votes[mark] += 1
                if votes[mark] >= _ENOUGH_VOTES:
                    break
            elif with_point != with_comma and "," not in unclear:
                unclear = text.strip()
        if votes.total():
            self.mark = votes.most_common(1)[0][0]
        elif unclear and final:
            self._assume_point(unclear)

    def _assume_point(self, unclear: str) -> None:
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
        if (plain := self.parse_plain(cells)) is not None:
            return plain, []
        known = {text: self._parse_one(text) for text in dict.fromkeys(cells)}
        words = [place for place, text in enumerate(cells) if known[text] is None]
        self._note_flags(text for text, value in known.items() if value is not None)
        return np.array([known[text] for text in cells], dtype=float), words

    def parse_plain(self, cells: Sequence[str]) -> Floats | None:
        """The quick way, which gives up at anything but plain numbers and blanks."""
        joined = "".join(cells)
        if "_" in joined or not joined.isascii():
            return None
        if self.mark == ",":
            if "." in joined:
                return None
            cells = [text.replace(",", ".") for text in cells]
        try:
            return np.fromiter(map(float, [text or "nan" for text in cells]), float, len(cells))
        except ValueError:
            return None

    def _note_flags(self, cells: Iterable[str]) -> None:
        if not self._has_flags and (flagged := next(filter(_FLAG.search, cells), None)):
            self._has_flags = True
            self._origin.notes.append(f"left out the flags behind values, as in {flagged.strip()}")

    def _parse_one(self, text: str) -> float | None:
        return math.nan if self.is_missing(text) else _read(_bare(text), self.mark or ".")
