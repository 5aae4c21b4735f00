"""The page of `estimate`, `diagnose` and `bootstrap`."""

import os

import numpy as np

from ergtrans.data.names import positions
from ergtrans.data.panel import Source
from ergtrans.data.table import Table, length, take, texts
from ergtrans.errors import printable
from ergtrans.estimation.results import NONPOSITIVE, OK, Results
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Floats, Ints, groups
from ergtrans.options.estimation import Settings
from ergtrans.report import wording
from ergtrans.report.charts import MOST_POINTS, Chart, Colour, Trace, histogram
from ergtrans.report.page import Detail, Grid, Page, Section, Tile
from ergtrans.report.series_charts import charts_by_series
from ergtrans.transforms import tcodes
from ergtrans.workflows.bootstrap import Resampling

MOST_LISTED, MOST_DETAILS, _MOST_DETAIL_POINTS = 2000, 300, 200_000
_MOST_URGENT, _MOST_NAMED = 12, 20
_MEANINGS = {
    "log": "holds 0, not 1",
    "level": "holds 1, not 0",
    "power": "holds neither",
    "weak": "holds both",
}
_FLAGS = {
    "identified": "identified",
    "normal": "normal",
    "stationary": "stationary",
    "short_memory": "short memory",
}
_TESTS = {
    "shapiro_p": "Shapiro–Wilk p",
    "adf_p": "ADF p",
    "kpss_p": "KPSS p",
    "ljung_box_p": "Ljung–Box p",
    "arch_p": "ARCH-LM p",
}


def panel_page(
    source: Source,
    results: Results,
    settings: Settings,
    run: Run,
    checks: Table | None = None,
    resampled: tuple[Table, Resampling] | None = None,
) -> Page:
    table = wording.shown_table(results)
    total, timeline = length(table), source.timeline
    urgency = _urgency(table, checks)
    ranked = np.argsort(-urgency, kind="stable")
    listed = np.sort(ranked[:MOST_LISTED])
    drawn = np.sort(
        ranked[: min(MOST_DETAILS, _MOST_DETAIL_POINTS // min(len(timeline), MOST_POINTS))]
    )
    columns, extra = _columns(
        take(table, listed),
        checks and take(checks, listed),
        resampled and take(resampled[0], listed),
    )
    panel = source.select(positions(table["series"][drawn], source.names)).whole()
    charts = charts_by_series(
        panel, results[drawn], settings, run, resampled[1] if resampled else None
    )
    details: list[Detail] = []
    opens: list[int | None] = [None] * len(listed)
    for place, own in zip(np.searchsorted(listed, drawn).tolist(), charts, strict=True):
        facts = [
            (name, cells[place])
            for name, cells in (columns | extra).items()
            if cells[place] and name not in ("series", "note")
        ]
        opens[place] = len(details)
        details.append(Detail(table["series"][listed[place]], facts, columns["note"][place], own))
    columns["note"] = wording.headlines(columns["note"])
    limit = ""
    if len(drawn) < total:
        limit = (
            f"Of {total:,} series, the report lists {len(listed):,} and draws {len(drawn):,}, "
            "those that need attention first. Choose others with --columns."
        )
    urgent = np.searchsorted(listed, ranked[: min(_MOST_URGENT, (urgency > 0).sum())]).tolist()
    attention = Grid(
        {name: [columns[name][p] for p in urgent] for name in ("series", "verdict", "λ", "note")},
        details=[opens[p] for p in urgent],
    )
    sections = [
        Section(
            "λ against the codes",
            "Each series' λ with its interval, from the lowest to the highest.",
            _against_codes(take(table, listed)),
        ),
        Section("λ by order", "", by_order(_lambdas(table), table)),
        Section(
            "Needs attention",
            f"The first {len(urgent)} of {(urgency > 0).sum():,}, the gravest first."
            if urgent
            else "No series does.",
            grids=[attention] if urgent else [],
        ),
        Section(
            "All series",
            "Choose a series for its charts and for what to try.",
            grids=[
                Grid(
                    {n: c for n, c in columns.items() if any(c)},
                    details=list(opens),
                    searchable=True,
                )
            ],
        ),
    ]
    models = ", ".join(sorted(set(table["model"].tolist()) - {""})) or "no"
    subtitle = (
        f"{total:,} series · {timeline.span} · {models} model · {table['level'][0]:.0%} intervals"
    )
    return Page(
        title_of(source.origin.label), subtitle, sections, _tiles(table, checks), details, limit
    )


def title_of(label: str) -> str:
    return printable(os.path.basename(label.rstrip("/")))


def _urgency(table: Table, checks: Table | None) -> Floats:
    """0 for a series that needs no attention."""
    distance = np.nan_to_num(np.abs(table["lambda"] - tcodes.lambda_of(table["tcode"]))).clip(max=1)
    urgency = 8.0 * ((table["status"] != OK) & (table["status"] != NONPOSITIVE))
    urgency += (2 + distance) * table["contradicts_tcode"] + (table["fragile"] > 0)
    if checks:
        urgency += 2 * (checks["stationary"] == 0) + (checks["short_memory"] == 0)
    return urgency


def _tiles(table: Table, checks: Table | None) -> list[Tile]:
    tiles = [
        Tile(f"{(table['verdict'] == name).sum():,}", name, meaning)
        for name, meaning in _MEANINGS.items()
    ]
    tiles = tiles if (table["verdict"] != "").any() else []
    tiles += [
        Tile(f"{(table['fragile'] > 0).sum():,}", "fragile", "few dates decide"),
        Tile(f"{table['contradicts_tcode'].sum():,}", "off tcode", "rejects its code"),
        Tile(f"{np.isnan(table['lambda']).sum():,}", "no estimate", "the code applies"),
    ]
    return tiles + (
        [Tile(f"{(checks['stationary'] > 0).sum():,}", "stationary", "by ADF and KPSS")]
        if checks
        else []
    )


def _columns(
    table: Table, checks: Table | None, resampled: Table | None
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The cells of the table, and further ones that only a series' own view shows."""
    columns = {
        "series": wording.cells(table["series"]),
        "verdict": wording.cells(wording.verdict_or_status(table)),
        "λ": wording.cells(table["lambda"], 2),
        "interval": wording.spans(table["low"], table["high"]),
        "tcode": wording.cells(table["tcode"]),
        "order": wording.cells(table["order"]),
    }
    extra = {
        "paper's interval": wording.spans(table["ci_low"], table["ci_high"]),
        "model": wording.cells(table["model"]),
        "increments": wording.cells(table["n_obs"]),
        "trimmed λ": wording.cells(table["lambda_trimmed"], 2),
    }
    notes = wording.concerns(table)
    if resampled:
        columns["bootstrap"] = wording.spans(resampled["boot_low"], resampled["boot_high"])
    if checks:
        columns |= {title: wording.cells(checks[name]) for name, title in _FLAGS.items()}
        extra["passed"] = wording.cells(checks["passed"])
        extra |= {title: wording.p_values(checks[name]) for name, title in _TESTS.items()}
        signs = {"below": "<", "above": ">", "": ""}
        extra["KPSS p"] = [
            signs[edge] + p for edge, p in zip(checks["kpss_edge"], extra["KPSS p"], strict=True)
        ]
        parts = (
            f"{a}; {b}".split("; ")
            for a, b in zip(notes, wording.cells(checks["note"]), strict=True)
        )
        notes = ["; ".join(filter(None, dict.fromkeys(own))) for own in parts]
    return columns | {"note": notes}, extra | {
        "influential dates": [dates.replace(" ", ", ") for dates in table["influential"]]
    }


def _against_codes(table: Table) -> list[Chart]:
    low, high = table["low"], table["high"]
    coded = np.where(table["tcode"] > 0, tcodes.lambda_of(table["tcode"]), 2)
    rows = np.lexsort((high, table["lambda"], coded))
    rows = rows[~np.isnan(table["lambda"][rows])]
    rank, against = np.arange(1, len(rows) + 1), table["contradicts_tcode"][rows]
    if not len(rows):
        return []
    few = len(rows) <= _MOST_NAMED
    x = texts(wording.cells(table["series"][rows])) if few else rank
    # The first trace sets the order of the names.
    codes = np.where(coded[rows] < 2, coded[rows], np.nan)
    traces = (
        [Trace("points", x, codes, "ink", "the tcode" * bool((codes < 2).any()))] if few else []
    )
    classes: tuple[tuple[Ints, Colour, str], ...] = (
        (np.flatnonzero(~against), "ergodic", "λ and its interval"),
        (np.flatnonzero(against), "boxcox", "contradicts its tcode"),
    )
    for own, colour, name in (item for item in classes if len(item[0])):
        traces.append(
            Trace("spans", x[own], low[rows[own]], colour, upper=high[rows[own]], faint=True)
        )
        traces.append(
            Trace(
                "points",
                x[own],
                table["lambda"][rows[own]],
                colour,
                name,
                labels=table["series"][rows[own]],
            )
        )
    for code, own in groups(coded[rows]):
        if code < 2 and not few:
            ends = rank[own[[0, -1]]] + np.array([-0.5, 0.5])
            traces.append(
                Trace(
                    "line",
                    ends,
                    np.full(2, code),
                    "ink",
                    "" if code and 0 in coded[rows] else "the tcode",
                )
            )
    return [Chart("", traces, "" if few else "series, those coded as logs first", "λ", wide=True)]


def _lambdas(table: Table) -> dict[Colour, Floats]:
    lambdas: dict[Colour, Floats] = {"ergodic": table["lambda"]}
    if (coded := table["tcode"] > 0).any():
        lambdas["tcode"] = np.where(coded, tcodes.lambda_of(table["tcode"]), np.nan)
    return lambdas


def by_order(lambdas: dict[Colour, Floats], table: Table) -> list[Chart]:
    """A histogram for each order, with a set of bars for each source of λ."""
    low, high = min(np.nanmin(table["bound_low"]), 0), max(np.nanmax(table["bound_high"]), 1)
    names = {"ergodic": "ergodic λ", "boxcox": "Box-Cox λ", "tcode": "tcode"}
    return [
        Chart(
            f"Order {order}: {len(rows):,} series",
            [
                histogram(values[rows], low, high, colour, names[colour])
                for colour, values in lambdas.items()
            ],
            "λ",
            "series",
        )
        for order, rows in groups(table["order"])
    ]
