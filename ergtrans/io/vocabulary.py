"""The labels that publishers use for the parts of a table, as `names.folded` writes them."""

import re


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TCODE = words("transform transforms transformation tcode tcodes transformationcode transformcode")
FACTORS = words("factors factor swfactors")
YEAR = words("year years yr jahr annee année ano año anno jaar")
MONTH = words("month mon mth monat mois mes mese maand")
QUARTER = words("quarter qtr quartal trimestre kwartaal")
DAY = words("day tag jour dia día")
HOUR = words("hour hr stunde heure hora")
TIME = (YEAR | MONTH | QUARTER | DAY) | words(
    "date dates sasdate time timeline timestamp datetime ds period periods timeperiod t "
    "observationdate obsdate refdate datum zeit fecha periode période periodo período week "
    "yyyymm yearmonth yearmon ym yearquarter yq"
)
ROW_NUMBER = words("index indexlevel0 unnamed0 row rows rowid rownames obs no nr id step h horizon")
SERIES = words(
    "uniqueid series seriesid seriesname itemid id ticker symbol variable name mnemonic "
    "fredmnemonic fred sku key"
)
VALUE = words("y value values val obsvalue target wert valeur valor")
REMARK = re.compile("flag|footnote|status|comment|note|code$")
SUMMARY = words("total totals sum mean average summe")
PATH_MARKS = ("origin", "draw")

# What a spreadsheet would run as a formula. Output puts an apostrophe before it.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


def unguarded(text: str) -> str:
    """A name from a file, without outer spaces and without our own guard against formulas."""
    text = text.strip()
    return text[1:].strip() if text.startswith("'") and FORMULA.match(text) else text
