"""Stage 5, dates: a whole column at once, since one cell cannot say whether its day comes first."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.calendar import MONTHS_IN
from ergtrans.data.dates import Date, iso_stamps, parse_date, to_stamps
from ergtrans.data.schedule import infer_calendar
from ergtrans.data.timeline import Timeline
from ergtrans.io.frame import Labels, quoted
from ergtrans.numerics.arrays import Array, Floats, Ints

# A two-digit year is read so that the newest date falls before this year.
CENTURY_END = 2050
_YEARS = (1000, 2500)
_ORDERS = {"mdy": (2, 0, 1), "dmy": (2, 1, 0), "ymd": (0, 1, 2)}
_EXCEL_EPOCH = np.datetime64("1899-12-30", "s")
_CALENDAR_OF = {months: calendar for calendar, months in MONTHS_IN.items()}


class DateFault(Exception):
    """The caller knows the place in the file, and makes an InputError of it."""

    def __init__(self, row: int, problem: str) -> None:
        self.row, self.problem = row, problem


@dataclass(frozen=True)
class Dates:
    stamps: Array  # one a row
    form: str
    calendar: str = ""  # if the form itself states it
    order: str = "auto"


def dates_of_texts(labels: Labels, order: str, fallback_order: str = "auto") -> Dates:
    if labels.is_dates:
        if np.isnat(labels.values).any():
            raise DateFault(
                labels.first_row(int(np.isnat(labels.values).argmax())), "the date is missing."
            )
        return Dates(labels.values[labels.codes], "dates")
    texts = labels.values.tolist()
    if (iso := iso_stamps(texts)) is not None:
        return Dates(iso[labels.codes], "ISO dates")
    parsed: list[Date] = []
    for value, text in enumerate(texts):
        date = parse_date(text)
        if date is None:
            what = f"{quoted(text)} is not a date" if text.strip() else "the date is missing"
            raise DateFault(
                labels.first_row(value), f"{what}. Mend the cell, or see --time-column."
            )
        parsed.append(date)
    fields = np.array([date.fields for date in parsed])[labels.codes]
    extras = np.array([date[1:] for date in parsed], dtype=np.int64)[labels.codes]
    ordered, months, second, offset = extras.T
    clock = np.maximum(second, 0) - offset * (second > 0).any()
    orders = ["ymd"] if ordered.all() else list(_ORDERS) if order == "auto" else [order]
    readings, failures = {}, {}
    for candidate in orders:
        year, month, day = np.where(ordered[:, None], fields, fields[:, _ORDERS[candidate]]).T
        stamps, exists = to_stamps(_full_years(year), month, day)
        if exists.all():
            readings[candidate] = stamps + clock
        failures[candidate] = (int((~exists).sum()), int(exists.argmin()))
    if not readings:
        row = min(failures.values())[1]
        raise DateFault(
            row,
            f"{quoted(texts[labels.codes[row]])} is no date in the order of the others. Mend the "
            "cell, or set --date-order.",
        )
    example = texts[labels.codes[0]].strip()
    chosen = _most_regular(readings, "dmy" if "." in example else fallback_order)
    if chosen is None:
        row = int(np.argmax(readings["mdy"] != readings["dmy"]))
        raise DateFault(
            row,
            f"{quoted(texts[labels.codes[row]])} may have the day or the month first, and the "
            "column does not settle it. Choose --date-order dmy or --date-order mdy.",
        )
    calendar = _CALENDAR_OF.get(int(months[0]), "") if (months == months[0]).all() else ""
    if ordered.all():
        return Dates(readings[chosen], f"like {example}", calendar)
    return Dates(readings[chosen], f"like {example}, {chosen}", calendar, chosen)


def _full_years(year: Ints) -> Ints:
    short = year < 100
    if not short.any():
        return year
    seen = np.unique(year[short])
    gaps = np.diff(seen, append=seen[0] + 100)
    if gaps.max() > 1:
        # On the circle of 100 years, the panel lies outside the widest empty stretch.
        newest = seen[len(gaps) - 1 - gaps[::-1].argmax()]
        relative = -((newest - year[short]) % 100)
    else:
        relative = np.append(0, np.cumsum((np.diff(year[short]) + 50) % 100 - 50))
        newest = year[short][relative.argmax()]
        relative -= relative.max()
    full = year.copy()
    full[short] = relative + newest + 100 * ((CENTURY_END - 1 - newest) // 100)
    return full


def _most_regular(readings: dict[str, Array], fallback: str) -> str | None:
    if len(readings) == 1:
        return next(iter(readings))
    scores = {order: _regularity(stamps) for order, stamps in readings.items()}
    tied = [order for order, score in scores.items() if 1.5 * score > max(scores.values())]
    # Year first with two digits is rare, so it must win outright.
    tied = [order for order in tied if order != "ymd"] or tied
    if all((readings[order] == readings[tied[0]]).all() for order in tied):
        return fallback if fallback in tied else tied[0]
    return fallback if fallback in tied else None


def _regularity(stamps: Array) -> float:
    """Near 1 for dates in order that fill their calendar."""
    steps = np.sign(np.diff(stamps).astype(np.int64))
    in_order = not ((steps > 0).any() and (steps < 0).any())
    distinct = np.unique(stamps)
    if len(distinct) < 2:
        return 1.0
    if infer_calendar(distinct) == "rows":
        return 0.1 * (1 + in_order)
    slots = Timeline.of(None, distinct).slots
    return len(distinct) / (slots.max() + 1) * (1 if in_order else 0.5)


def dates_of_numbers(values: Floats, named: bool) -> Dates | None:
    """Years, 195901, 19590131, decimal years or Excel serials.

    A column that is not `named` as time must also step as a calendar does.
    """
    if not np.isfinite(values).all() or not len(values) or np.abs(values).max() > 1e13:
        return None
    distinct = np.unique(values)
    whole = values.astype(np.int64)
    ones = np.ones(len(values), dtype=np.int64)
    if _YEARS[0] <= distinct[0] and distinct[-1] < _YEARS[1]:
        if (whole != values).any():
            return _decimal_years(values, distinct)
        dates = Dates(to_stamps(whole, ones, ones)[0], "years", "annual")
        plausible = distinct[0] >= 1600 and distinct[-1] <= 2200 and _steady(np.diff(distinct), 1)
        return dates if named or plausible else None
    if (whole == values).all() and (compact := _run_together(whole, named)):
        return compact
    if distinct[0] > 366 and distinct[-1] < 80_000:
        stamps = _EXCEL_EPOCH + np.round(values * 86_400).astype(np.int64)
        if (named and distinct[0] > 10_000) or _on_one_day_of_the_month(np.unique(stamps)):
            return Dates(stamps, "Excel serial numbers")
    if named and distinct[0] > 1e8 and (whole == values).all():
        seconds = whole // 1000 if distinct[-1] > 1e11 else whole
        return Dates(seconds.astype("datetime64[s]"), "Unix time")
    return None


def _run_together(whole: Ints, named: bool) -> Dates | None:
    ones, many = np.ones(len(whole), dtype=np.int64), len(np.unique(whole)) > 4
    part = whole % 100
    # 195904 followed by 196001 counts quarters.
    month = part * 3 - 2 if many and part.max() <= 4 and (part == 2).any() else part
    for form, (year, *rest) in {
        "19591": (whole // 10, whole % 10 * 3 - 2, ones),
        "195901": (whole // 100, month, ones),
        "19590131": (whole // 10_000, whole // 100 % 100, part),
    }.items():
        stamps, exists = to_stamps(year, *rest)
        if not exists.all() or year.min() < 1600 or year.max() > 2200:
            continue
        # Five digits may also be an Excel serial, so a name alone does not settle those.
        if (many and _is_calendar(stamps)) or (named and form != "19591"):
            return Dates(stamps, f"like {form}")
    return None


def _on_one_day_of_the_month(stamps: Array) -> bool:
    """Four days later, the ends of months fall within a few days of each other too."""
    days = stamps.astype("datetime64[D]") + 4
    in_month = np.unique(days - days.astype("datetime64[M]"))
    return len(stamps) > 4 and infer_calendar(stamps) in MONTHS_IN and len(in_month) <= 4


def _steady(steps: Floats, step: float) -> bool:
    return len(steps) > 1 and (steps == step).mean() > 0.7


def _is_calendar(stamps: Array) -> bool:
    return _regularity(stamps) > 0.45


def _decimal_years(values: Floats, distinct: Floats) -> Dates | None:
    year, ones = np.floor(values + 1e-4).astype(np.int64), np.ones(len(values), dtype=np.int64)
    fraction = values - year
    # 1871.01 is January in Shiller's data, and 1959.1 the first quarter in older textbooks.
    for parts, digits in ((12, 100), (4, 10)):
        number = np.round(fraction * digits).astype(np.int64)
        every_part = set(number.tolist()) == set(range(1, parts + 1))
        if every_part and np.allclose(number, fraction * digits, atol=1e-6):
            stamps = to_stamps(year, (number - 1) * (12 // parts) + 1, ones)[0]
            return Dates(stamps, f"like {values[0]}") if _is_calendar(stamps) else None
    for middle in (0.0, 0.5):
        month = np.round(fraction * 12 - middle).astype(np.int64)
        if np.abs(fraction * 12 - middle - month).max() < 0.07:
            stamps = to_stamps(year + month // 12, month % 12 + 1, ones)[0]
            if len(np.unique(stamps)) == len(distinct) and _is_calendar(stamps):
                return Dates(stamps, "decimal years")
    steps = np.diff(distinct)
    if len(steps) < 2 or steps.max() > 1 / 12 or np.abs(steps / np.median(steps) - 1).max() > 0.3:
        return None
    start = to_stamps(year, ones, ones)[0]
    days = (to_stamps(year + 1, ones, ones)[0] - start).astype(np.int64) // 86_400
    unit = 86_400 if np.median(steps) > 1 / 364 else 1
    seconds = (
        np.floor(np.maximum(fraction, 0) * days * 86_400 / unit + 1e-6).astype(np.int64) * unit
    )
    # The dates are approximate, but the rows are evenly spaced.
    return Dates(start + seconds, "decimal years", "rows")
