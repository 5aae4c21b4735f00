"""The labels that publishers use for the parts of a table, as `names.folded` writes them."""

import re

from ergtrans.data.names import folded


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TCODE = words("transform transforms transformation tcode tcodes transformationcode transformcode")
FACTORS = words("factors factor swfactors")
YEAR = words(
    "year years yr yyyy fyear fiscalyear financialyear calendaryear jahr annee année ano año anno "
    "jaar rok år 年"
)
MONTH = words("month mon mth monat mois mes mese maand")
QUARTER = words("quarter qtr quartal trimestre kwartaal")
WEEK_YEAR = words("isoyear mmwryear epiyear weekyear")
WEEK = words(
    "week wk isoweek weekno weeknum weeknumber weekofyear mmwrweek epiweek yearweek yearwk yyyyww "
    "yw kw woche kalenderwoche semaine semana settimana"
)
DAY = words("day tag jour dia día")
HOUR = words("hour hr stunde heure hora")
ANY_TIME = words(
    "date dates sasdate time timeline timestamp datetime ds period periods timeperiod t "
    "observationdate obsdate refdate datum zeit fecha periode période periodo período week "
    "yyyymm yearmonth yearmon ym yearquarter yq yearweek yyyyww"
)
TIME = ANY_TIME | YEAR | MONTH | QUARTER | DAY
# What an index without a name is called once pandas has saved it.
UNNAMED = words("unnamed0 unnamed1 unnamed2 level0 level1 level2 indexlevel0") | {""}
ROW_NUMBER = words("index indexlevel0 unnamed0 row rows rowid rownames obs no nr id step h horizon")
# These always name the series of long form. The others of SERIES may: ID is also Indonesia.
SERIES_ID = words("uniqueid series seriesid seriesname itemid")
SERIES = SERIES_ID | words("id ticker symbol variable name mnemonic fredmnemonic fred sku key")
# What long form often tells its series apart by. Such a column may also just describe a row.
ENTITY = words(
    "store storeid storenbr shop outlet item itemnbr product productid article dept department "
    "customer customerid client firm firmid company permno gvkey country countrycode region "
    "county city district geo location site station stationid sensor sensorid meter meterid entity"
)
VALUE = words("y value values val obsvalue target wert valeur valor")
REMARK = re.compile("flag|footnote|status|comment|note|remark|annotation|codes?$")
# What a column of flags says about a value.
FLAGS = words(
    "provisional preliminary prelim final revised estimate estimated actual actuals forecast "
    "projected projection history historical observed imputed true false yes no"
)
WEEKDAY = re.compile("weekday|dayofweek|dayname|dow$")
SUMMARY = words(
    "total totals sum mean average summe grandtotal subtotal gesamt insgesamt totaal totale"
)
WHOLE_YEAR = SUMMARY | YEAR | words("annual annualaverage annualavg avg ann fullyear all")
PATH_MARKS = ("origin", "draw")
# Beside forecasts: whole numbers that count windows or steps, and the unfolded names of bands.
COUNTERS = words("fold window h horizon step")
BAND = re.compile(r"((.*-)?(lo|hi)-|(.*[- ])?q[l-]?)\d+(\.\d+)?")

# What a spreadsheet would run as a formula. Output puts an apostrophe before it.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


def unguarded(text: str) -> str:
    """A name from a file, without outer spaces and without our own guard against formulas."""
    text = text.strip()
    return text[1:].strip() if text.startswith("'") and FORMULA.match(text) else text


def is_code_label(text: str) -> bool:
    """The label of one of the rows of codes in FRED's files."""
    return folded(text) in TCODE or folded(text) in FACTORS


def is_summary(text: str) -> bool:
    """Total, or a spreadsheet's subtotal such as Arcadia Total."""
    parts = text.split()
    if parts == ["All"]:
        return True  # the margin of pandas' pivot tables
    return bool(parts) and not SUMMARY.isdisjoint(map(folded, (text, parts[0], parts[-1])))
