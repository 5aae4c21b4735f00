"""What separates the cells of a line."""

import csv
import re

from ergtrans.data.dates import parse_date
from ergtrans.errors import UsageError
from ergtrans.io.text.numbers import looks_numeric

# In a tie the earlier one wins. The comma comes late, since it also stands in numbers and prose.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}
_HINT = re.compile(r'"?sep=([,;|\t])"?[,;]*', re.IGNORECASE)


def find_delimiter(lines: list[str], given: str | None) -> str:
    if given is not None:
        return _checked(given)
    if hint := _HINT.fullmatch(lines[0].strip(" ")):
        return hint[1]
    return _guess(lines)


def _checked(given: str) -> str:
    by_name = {name: mark for mark, name in DELIMITERS.items()} | {"\\t": "\t"}
    mark = by_name.get(given, given)
    if len(mark) != 1 or mark in '"\r\n' or not mark.isascii():
        raise UsageError("--delimiter takes one character, or tab.")
    return mark


def _guess(lines: list[str]) -> str:
    """Of the marks that most lines hold, the one that cuts out the most numbers and dates."""
    lines = [line[:2000] for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    unquoted = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    if _is_one_column(unquoted):
        return ";"
    holding = {mark: sum(mark in line for line in unquoted) for mark in DELIMITERS if mark != " "}
    marks = [mark for mark, count in holding.items() if 3 * count > max(holding.values())]
    if len(marks) == 1 and 4 * holding[marks[0]] > len(lines):
        return marks[0]
    scores = {mark: _readable_letters(lines[-20:], mark) for mark in marks or [",", " "]}
    return next(mark for mark, score in scores.items() if score >= 0.9 * max(scores.values()))


def _readable_letters(lines: list[str], mark: str) -> int:
    letters = 0
    for line in lines:
        for cells in csv.reader([line[:300].strip()], delimiter=mark):
            letters += sum(len(cell) for cell in cells if looks_numeric(cell) or parse_date(cell))
    return letters


def _is_one_column(lines: list[str]) -> bool:
    """One column of numbers with decimal commas, under a name without a comma."""
    numbers = all(re.fullmatch(r"[-+]?[\d.]+(,\d+)?", line.strip()) for line in lines[1:])
    return len(lines) > 1 and "," not in lines[0] and numbers
