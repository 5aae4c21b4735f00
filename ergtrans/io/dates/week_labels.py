"""A year and a week in one cell: 2020-53, 2020W53, 2020 U53, KW 53/2020 or 202053."""

import re
from itertools import pairwise

# Week, Kalenderwoche, uke or uge, semaine or semana, vecka.
_WORD = r"(?P<word>w|wk|week|kw|woche|u|s|sem|v)\.? ?"
_YEAR_FIRST = re.compile(rf"(?P<year>\d{{4}})(?:[-/_ ]|[-/_ ]?{_WORD})(?P<week>\d\d?)")
_WEEK_FIRST = re.compile(rf"(?:{_WORD})?(?P<week>\d\d?)(?:[-/_ ]|, )(?P<year>\d{{4}})")
_RUN_TOGETHER = re.compile(r"(?:19|20)\d\d(?:[0-4]\d|5[0-3])")
_WEEK_ALONE = re.compile(rf"(?:{_WORD})?(?P<week>\d\d?)")
# KW01 to KW04 are also Dutch quarters, and S1 and S2 semesters.
_SURE_WORDS = ("w", "wk", "week", "woche")
LAST_WEEK = 53


def _match(text: str) -> re.Match[str] | None:
    text = text.strip().lower()
    return _YEAR_FIRST.fullmatch(text) or _WEEK_FIRST.fullmatch(text)


def year_and_week(text: str) -> tuple[int, int] | None:
    """Only the whole column can say whether such a cell is a week, or a month."""
    match = _match(text)
    if match is None or int(match["week"]) > LAST_WEEK:
        return None
    return int(match["year"]), int(match["week"])


def says_week(text: str) -> bool:
    match = _match(text) or _WEEK_ALONE.fullmatch(text.strip().lower())
    return match is not None and match["word"] in _SURE_WORDS


def week_number(text: str) -> int | None:
    """Of 7, W07 or Week 7."""
    match = _WEEK_ALONE.fullmatch(text.strip().lower())
    return int(match["week"]) if match and int(match["week"]) <= LAST_WEEK else None


def are_running_weeks(cells: list[str]) -> bool:
    """Numbers such as 202052, 202053, 202101, of which most follow the one before."""
    if len(cells) < 3 or not all(_RUN_TOGETHER.fullmatch(cell.strip()) for cell in cells):
        return False
    steps = [abs(int(later) - int(earlier)) for earlier, later in pairwise(cells)]
    return 2 * steps.count(1) > len(steps)
