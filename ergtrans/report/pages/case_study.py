"""The page of `study fred`."""

from dataclasses import replace

from ergtrans.data.panel import Source
from ergtrans.data.table import Table
from ergtrans.options.invocation import Invocation
from ergtrans.report.cells import file_name
from ergtrans.report.conclusions.case_study import case_study_conclusion
from ergtrans.report.grid import Column, Grid
from ergtrans.report.methods import data_sentence, methods, subtitle
from ergtrans.report.page import Page, Section
from ergtrans.report.pages.backtest import PROTOCOLS, summary_grid
from ergtrans.report.pages.factors import FACTOR_PRIMER, factor_sections, factors_sentence
from ergtrans.report.pages.overview import order_section
from ergtrans.report.pages.scores import score_charts
from ergtrans.report.spec_labels import spec_primer
from ergtrans.report.study_columns import beside_paper_grid, spec_column
from ergtrans.studies.fred import CaseStudy, FredStudy, spec_lambdas
from ergtrans.workflows.backtest import Backtest
from ergtrans.workflows.factors import FactorStudy

_FIGURES = (
    "Marginal R² is the share of the average series' variance that a factor adds. MASE is the "
    "forecast error in units of a series' usual change. The share significant counts the series "
    "whose errors are reliably below that unit; it is no test of one spec against another."
)


def case_study_page(
    source: Source, found: CaseStudy, options: FredStudy, invocation: Invocation
) -> Page:
    tables = found.factors.tables
    lambdas = {spec: spec_lambdas(table) for spec, table in tables.items()}
    by_order = order_section(lambdas, tables["ergodic"]["order"])
    beside = beside_paper_grid(found.beside_paper)
    sections = [
        Section("beside_the_paper", "Beside the paper", _FIGURES, grids=[beside]),
        replace(by_order, grids=[_counts(found.counts)]),
        *factor_sections(found.factors),
        _forecasts(found.paper_protocol, "paper", "Forecasts as in the paper"),
        _forecasts(found.realtime, "realtime", "Forecasts in real time by AR"),
    ]
    forecasts = (
        f"Each of the last {options.origins} periods was forecast one step ahead: by the factor "
        "model with λ from the whole sample, and by an AR(4) with λ from the past alone."
    )
    factors = factors_sentence(found.factors, FactorStudy())
    return Page(
        title=f"Case study of {file_name(source.origin.label)}",
        subtitle=subtitle(invocation, f"{len(source.names):,} series", source.timeline.span),
        conclusion=case_study_conclusion(found, invocation),
        methods=methods(invocation, data_sentence(source), factors, forecasts),
        sections=sections,
        primer=f"{spec_primer(list(tables))} {FACTOR_PRIMER}",
    )


def _forecasts(found: Backtest, protocol: str, title: str) -> Section:
    key = title.lower().replace(" ", "_")
    return Section(key, title, PROTOCOLS[protocol], score_charts(found), [summary_grid(found, key)])


def _counts(counts: Table) -> Grid:
    columns = [
        spec_column(counts),
        Column.of_numbers("order", counts["order"]),
        Column.of_numbers("λ = 0", counts["at_0"]),
        Column.of_numbers("between", counts["inside"]),
        Column.of_numbers("λ = 1", counts["at_1"]),
        Column.of_numbers("no estimate", counts["no_estimate"]),
    ]
    return Grid("lambda-counts", columns)
