"""The page of `factors`."""

import numpy as np

from ergtrans.data.panel import Source
from ergtrans.data.table import rows_with
from ergtrans.factor_models.comparison import Factors
from ergtrans.numerics.arrays import Floats
from ergtrans.options.invocation import Invocation
from ergtrans.report.cells import cells, file_name, in_series
from ergtrans.report.charts import Chart, line
from ergtrans.report.conclusions.factors import explained_shares, factors_conclusion
from ergtrans.report.grid import Column, Grid
from ergtrans.report.methods import data_sentence, methods, subtitle
from ergtrans.report.page import Page, Section, Tile
from ergtrans.report.spec_labels import SPECS, spec_primer
from ergtrans.report.study_columns import top_ten_grids
from ergtrans.workflows.factors import FactorStudy

FACTOR_PRIMER = "A factor is a movement that many series share."
_ENGINES = {
    "native": "a dynamic factor model, fitted by EM",
    "statsmodels": "statsmodels' DynamicFactorMQ",
    "pca": "principal components, with missing values filled by EM",
}


def factors_page(
    source: Source, found: Factors, options: FactorStudy, invocation: Invocation
) -> Page:
    specs = list(found.tables)
    sample = " to ".join(cells(found.scores["date"][[0, -1]]))
    return Page(
        title=f"Factors of {file_name(source.origin.label)}",
        subtitle=subtitle(invocation, f"{len(source.names):,} series", sample),
        conclusion=factors_conclusion(found, invocation),
        methods=methods(invocation, data_sentence(source), factors_sentence(found, options)),
        sections=factor_sections(found),
        primer=f"{FACTOR_PRIMER} {spec_primer(specs)}",
        tiles=[
            Tile(f"{share:.1%}", SPECS[spec].name, "of the variance is explained")
            for spec, share in explained_shares(found).items()
        ],
    )


def factors_sentence(found: Factors, options: FactorStudy) -> str:
    specs = in_series([SPECS[spec].phrase for spec in found.tables])
    number = f"was {options.factors}"
    if options.factors == "auto":
        number = "was chosen by Bai and Ng's IC_p2"
    return (
        f"The series were transformed under {specs}, cleared of values more than "
        f"{options.outliers:g} interquartile ranges from the median, and standardised. Factors "
        f"were extracted by {_ENGINES[options.engine]}, and their number {number}."
    )


def factor_sections(found: Factors) -> list[Section]:
    factors = range(1, int(found.fits["factors"].max()) + 1)
    differences = [_differences(found, factor) for factor in factors]
    return [
        Section(
            "factors",
            "Factors",
            "Lines that coincide mean that the transformation does not matter. A factor's sign is "
            "arbitrary, so signs are aligned across the specs.",
            [_paths(found, factor) for factor in factors],
        ),
        Section(
            "differences_from_the_codes",
            "Differences from the codes",
            "Each factor minus the same factor under the codes.",
            [chart for chart in differences if chart.traces],
        ),
        Section(
            "top_ten",
            "Top ten",
            "The series that each factor explains best. Beside each is its marginal R²: the share "
            "of its variance that this factor adds to the earlier ones. A heading gives the "
            "average over all series.",
            grids=top_ten_grids(found),
        ),
        Section("fits", "Fits", grids=[_fits(found)]),
    ]


def _standardised(found: Factors, factor: int) -> dict[str, Floats]:
    """Under each spec that has this factor."""
    specs = found.fits["spec"][found.fits["factors"] >= factor]
    scores = {spec: rows_with(found.scores, spec=spec)[f"factor_{factor}"] for spec in specs}
    return {spec: values / np.std(values) for spec, values in scores.items()}


def _chart(found: Factors, factor: int, paths: dict[str, Floats]) -> Chart:
    traces = [
        line(rows_with(found.scores, spec=spec)["date"], path, SPECS[spec].colour, SPECS[spec].name)
        for spec, path in paths.items()
    ]
    return Chart(f"Factor {factor}", traces, y_title="standard deviations", y_lines=[0], wide=True)


def _paths(found: Factors, factor: int) -> Chart:
    return _chart(found, factor, _standardised(found, factor))


def _differences(found: Factors, factor: int) -> Chart:
    paths = _standardised(found, factor)
    coded = paths.pop("tcode", None)
    if coded is None:
        return _chart(found, factor, {})
    return _chart(found, factor, {spec: path - coded for spec, path in paths.items()})


def _fits(found: Factors) -> Grid:
    fits = found.fits
    at_cap = "--factors auto chose as many as it may, so more may be needed."
    likelihood = "Of the standardised panel. It cannot be compared across specs."
    columns = [
        Column("spec", [SPECS[spec].name for spec in fits["spec"]], kind="name"),
        Column.of_numbers("factors", fits["factors"]),
        Column.of_flags("at cap", fits["at_cap"], at_cap, good=False),
        Column.of_flags("converged", fits["converged"], "More iterations would change little."),
        Column.of_numbers("log-likelihood", fits["loglik"], likelihood, 1),
        Column("the fit", cells(fits["stopped"]), kind="prose"),
    ]
    return Grid("fits", columns)
