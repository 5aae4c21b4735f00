"""A year that is written once, above or beside the first of its months or quarters."""

from ergtrans.data.dates import parse_date
from ergtrans.io.dates.from_parts import Part, is_worded_part, part_of_year
from ergtrans.io.faults import DateFault, quoted
from ergtrans.io.labels import Labels

_LETTERS = {1: "M", 3: "Q", 6: "H"}


def names_its_year(text: str) -> bool:
    """2001, 2001 Jan or 2001 Q1, but not a day."""
    date = parse_date(text)
    return date is not None and date.months > 0


def lacks_years(labels: Labels) -> bool:
    """Whether the column starts with a year, and has months or quarters without one."""
    if labels.is_dates or not names_its_year(labels.text_at(0)):
        return False
    return any(map(is_worded_part, labels.values[:20].tolist()))


def with_years(labels: Labels) -> Labels:
    """Each bare month or quarter with the year that was last written above it."""
    texts = labels.values[labels.codes].tolist()
    year = 0
    months_seen: dict[int, list[int]] = {}  # in this year, by the length of the period
    for row, text in enumerate(texts):
        if date := parse_date(text):
            year, months_seen = date.fields[0], {date.months: [date.fields[1]]}
        elif is_worded_part(text) and (part := part_of_year(text)):
            months = months_seen.setdefault(part.months, [])
            months.append(part.first_month)
            if months not in (sorted(set(months)), sorted(set(months), reverse=True)):
                raise DateFault(row, f"{quoted(text)} is out of order in {year}. Give it its year.")
            texts[row] = _label(year, part)
    return Labels.of(texts)


def _label(year: int, part: Part) -> str:
    if part.months not in _LETTERS:
        return str(year)
    return f"{year}{_LETTERS[part.months]}{(part.first_month - 1) // part.months + 1}"
