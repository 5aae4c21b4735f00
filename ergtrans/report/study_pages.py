"""The pages of `factors`, `backtest` and the two studies."""

from itertools import product
from typing import Any

import numpy as np

from ergtrans.data.table import Table, is_missing, take
from ergtrans.report import wording
from ergtrans.report.charts import Chart, Trace, histogram, line
from ergtrans.report.page import Grid, Page, Section, Tile
from ergtrans.report.panel_page import by_order, title_of
from ergtrans.studies.fred import CaseStudy, spec_lambdas
from ergtrans.studies.recovery import STARTS, TRUTH, Recovery, RecoveryStudy
from ergtrans.workflows.backtest import ALL, Backtest, Backtesting
from ergtrans.workflows.factors import Factors

_SPECS = {"tcode": "codes", "boxcox": "Box-Cox", "ergodic": "ergodic"}
_FACTOR_SPECS = _SPECS | {"table": "saved table"}
_COLOURS: dict[str, Any] = {"table": "accent"}
_PROTOCOLS = {
    "paper": "As in the paper, λ comes from the whole sample and each spec is scored on its own "
    "scale. That does not compare like with like.",
    "realtime": "λ and the outliers come from the past alone, and errors are in levels. "
    "A ratio below 1 beats the codes.",
}
_SUMMARY = {
    "group": "group",
    "spec": "spec",
    "n_series": "series",
    "mean_mase": "mean MASE",
    "median_mase": "median MASE",
    "share_significant": "significant",
    "mase_ratio": "MASE ratio",
    "ratio_low": "from",
    "ratio_high": "to",
    "dm_p": "DM p",
    "crps_ratio": "CRPS ratio",
    "coverage_90": "90% coverage",
}


def _where(table: Table, **values: Any) -> Table:
    return take(table, np.all([table[name] == value for name, value in values.items()], axis=0))


def _grid(
    table: Table, titles: dict[str, str] | None = None, digits: int = 3, caption: str = ""
) -> Grid:
    titles = titles or {name: name.replace("_", " ") for name in table}
    known = {
        title: table[name] for name, title in titles.items() if not is_missing(table[name]).all()
    }
    whole = {
        title: own.dtype.kind == "f" and bool((own == np.round(own)).all())
        for title, own in known.items()
    }
    return Grid(
        {title: wording.cells(own, 0 if whole[title] else digits) for title, own in known.items()},
        caption,
    )


def factors_page(label: str, found: Factors) -> Page:
    importance = found.importance()
    tiles = [
        Tile(
            f"{_where(importance, spec=spec)['mr2'].sum():.1%}",
            _FACTOR_SPECS[spec],
            "of the variation explained",
        )
        for spec in found.tables
    ]
    return Page(
        f"Factors of {title_of(label)}",
        "What the transformation does to the factors",
        _factor_sections(found),
        tiles,
    )


def _factor_sections(found: Factors) -> list[Section]:
    scores: dict[Any, Table] = {spec: _where(found.scores, spec=spec) for spec in found.tables}
    top, importance = found.top(), found.importance()
    levels, differences, grids = [], [], []
    for factor in np.unique(top["factor"]).tolist():
        column = f"factor_{factor}"
        unit = {
            spec: own[column] / own[column].std()
            for spec, own in scores.items()
            if not np.isnan(own[column]).any()
        }
        dates = scores[next(iter(unit))]["date"]
        levels.append(
            Chart(
                f"Factor {factor}",
                [
                    line(dates, y, _COLOURS.get(spec, spec), _FACTOR_SPECS[spec])
                    for spec, y in unit.items()
                ],
                y_title="sd",
                wide=True,
            )
        )
        if "tcode" in unit and len(unit) > 1:
            traces = [
                line(dates, y - unit["tcode"], _COLOURS.get(spec, spec), _FACTOR_SPECS[spec])
                for spec, y in unit.items()
                if spec != "tcode"
            ]
            differences.append(
                Chart(f"Factor {factor}", traces, y_title="sd", y_lines=[0], wide=True)
            )
        columns = {}
        for spec in unit:
            own, share = (
                _where(top, spec=spec, factor=factor),
                _where(importance, spec=spec, factor=factor)["mr2"][0],
            )
            names = zip(wording.cells(own["series"]), own["mr2"], strict=True)
            columns[f"{_FACTOR_SPECS[spec]} ({share:.4f})"] = [
                f"{name} ({mr2:.2f})" for name, mr2 in names
            ]
        grids.append(Grid(columns, f"Factor {factor}"))
    sections = [
        Section("Factors", "Signs are aligned across the specs.", levels),
        Section(
            "Differences from the codes",
            "Each factor minus the same factor under the codes.",
            differences,
        ),
        Section(
            "Top ten",
            "The series with the highest marginal R². Each heading gives the average over all "
            "series.",
            grids=grids,
        ),
        Section("Fits", grids=[_grid(found.fits, digits=1)]),
    ]
    return [section for section in sections if section.charts or section.grids]


def backtest_page(label: str, found: Backtest, options: Backtesting) -> Page:
    overall = _where(found.summary, group=ALL)
    tiles = [
        Tile(f"{mase:.3f}", _SPECS[spec], "median MASE")
        for spec, mase in zip(overall["spec"], overall["median_mase"], strict=True)
    ]
    ratios = zip(overall["spec"], overall["mase_ratio"], strict=True)
    tiles += [
        Tile(f"{ratio:.3f}", _SPECS[spec], "MASE against the codes")
        for spec, ratio in ratios
        if spec != "tcode" and ratio == ratio
    ]
    subtitle = (
        f"{options.origins} one-step forecasts by {options.forecaster}, under the "
        f"{options.protocol} protocol"
    )
    return Page(
        f"Backtest of {title_of(label)}",
        subtitle,
        [_backtest_section("Forecast errors", found, options.protocol)],
        tiles,
    )


def _backtest_section(title: str, found: Backtest, protocol: str) -> Section:
    specs: list[Any] = list(dict.fromkeys(found.summary["spec"].tolist()))
    by_spec = {spec: _where(found.summary, spec=spec) for spec in specs}
    bars = [
        Trace("bars", own["group"], own["median_mase"], spec, _SPECS[spec])
        for spec, own in by_spec.items()
    ]
    charts = [Chart("Median MASE by group", bars, y_lines=[1], wide=True)]
    ratios = {
        spec: _where(found.series, spec=spec)["mase_ratio"] for spec in specs if spec != "tcode"
    }
    if traces := [
        histogram(own.clip(0.8, 1.2), 0.8, 1.2, spec, _SPECS[spec], 20)
        for spec, own in ratios.items()
        if not np.isnan(own).all()
    ]:
        charts.append(
            Chart(
                "Each series' MASE against the codes",
                traces,
                "ratio, cut at 0.8 and 1.2",
                "series",
                wide=True,
            )
        )
    return Section(title, _PROTOCOLS[protocol], charts, [_grid(found.summary, _SUMMARY)])


def recovery_page(found: Recovery, options: RecoveryStudy) -> Page:
    paths, profiles, accuracy = [], [], []
    for process, truth in TRUTH.items():
        names = [
            name
            for name in dict.fromkeys(found.paths["series"].tolist())
            if name.startswith(process)
        ]
        own = [_where(found.paths, series=name) for name in names]
        paths.append(
            Chart(
                process.upper(),
                [line(path["period"], path["value"], faint=True) for path in own],
                "period",
            )
        )
        specs: tuple[Any, ...] = ("boxcox", "ergodic")
        for spec in specs:
            curves = [
                curve
                for name in names
                if len((curve := _where(found.profiles, spec=spec, series=name))["lambda"])
            ]
            traces = [
                Trace(
                    "line",
                    curve["lambda"],
                    curve["loglik"] - curve["loglik"].max(),
                    spec,
                    faint=True,
                )
                for curve in curves
            ]
            peaks = np.array([curve["lambda"][curve["loglik"].argmax()] for curve in curves])
            traces.append(Trace("points", peaks, 0 * peaks, "ink"))
            profiles.append(
                Chart(
                    f"{process.upper()}, {_SPECS[spec]}: the truth is λ = {truth:g}",
                    traces,
                    "λ",
                    "log-likelihood",
                )
            )
    colours: dict[str, Any] = {"gbm": "ergodic", "abm": "accent"}
    for (column, title), start in product(
        {"bias": "Bias ± sd", "coverage": "Coverage of the paper's 95% interval"}.items(), STARTS
    ):
        traces = []
        for nudge, (process, colour) in zip((0.98, 1.02), colours.items(), strict=True):
            cells = _where(found.summary, process=process, x0=start)
            x, y = cells["length"] * nudge, cells[column]
            traces += [Trace("line", x, y, colour, process.upper()), Trace("points", x, y, colour)]
            if column == "bias":
                traces.append(
                    Trace("spans", x, y - cells["sd"], colour, upper=y + cells["sd"], faint=True)
                )
        bias = column == "bias"
        accuracy.append(
            Chart(
                f"{title}, X₀ = {start:g}",
                traces,
                "periods",
                y_range=(-1.05, 1.05) if bias else (0.85, 1.01),
                y_lines=[0 if bias else 0.95],
            )
        )
    sections = [
        Section(
            "Paths",
            "Ten paths of each process over three years of 252 days, with μ = 0.05 and σ = 0.2.",
            paths,
        ),
        Section(
            "Profiles",
            "Each path's profile, with a dot at its peak. Box-Cox fits the levels, and the "
            "ergodic spec their differences.",
            profiles,
        ),
        Section(
            "Accuracy",
            "A path that reaches zero has no λ̂; it is counted and left out.",
            accuracy,
            [_grid(found.summary)],
        ),
    ]
    return Page(
        "Recovering a known λ", f"{options.paths:,} paths a cell · seed {options.seed}", sections
    )


def fred_page(label: str, found: CaseStudy) -> Page:
    lambdas: dict[Any, Any] = {
        spec: spec_lambdas(table) for spec, table in found.factors.tables.items()
    }
    beside = found.beside_paper
    columns = {}
    for spec, name in _SPECS.items():
        own = _where(beside, spec=spec)
        columns["figure"] = own["figure"].tolist()
        columns[name], columns[f"{name}, paper"] = (
            wording.cells(own["ours"]),
            wording.cells(own["paper"]),
        )
    sections = [
        Section(
            "Beside the paper",
            "The paper's figures are for FRED-QD up to 2025Q3, with 48 origins.",
            grids=[Grid(columns)],
        ),
        Section(
            "λ by order",
            "",
            by_order(lambdas, found.factors.tables["ergodic"]),
            [_grid(found.counts)],
        ),
        *_factor_sections(found.factors),
        _backtest_section("Forecasts as in the paper", found.paper_protocol, "paper"),
        _backtest_section("Forecasts in real time by AR", found.realtime, "realtime"),
    ]
    return Page(
        f"Case study of {title_of(label)}",
        "The codes, Box-Cox and the ergodic λ, compared",
        sections,
    )
