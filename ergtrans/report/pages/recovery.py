"""The page of `study recovery`."""

import numpy as np

from ergtrans.data.table import Table, rows_with
from ergtrans.options.invocation import Invocation
from ergtrans.report.charts import Chart, Colour, Trace, line
from ergtrans.report.conclusions.recovery import recovery_conclusion
from ergtrans.report.methods import methods, subtitle
from ergtrans.report.page import Page, Section
from ergtrans.report.spec_labels import SPECS
from ergtrans.report.study_columns import recovery_grid
from ergtrans.studies.recovery import LENGTHS, STARTS, TRUTH, Recovery, RecoveryStudy

_PRIMER = (
    "λ is the power that a series is raised to before it is differenced, and λ̂ its estimate. GBM "
    "moves by random percentages, so its true λ is 0, the log. ABM moves by random amounts, so its "
    "true λ is 1, the level. The bias is the average of λ̂ minus the truth."
)
_COLOURS: dict[str, Colour] = {"gbm": "blue", "abm": "green"}
_NUDGES = {"gbm": 0.98, "abm": 1.02}  # keep the two processes' spans apart


def recovery_page(found: Recovery, options: RecoveryStudy, invocation: Invocation) -> Page:
    low, high = options.bounds
    design = (
        f"For geometric and arithmetic Brownian motion with μ = 0.05 and σ = 0.2 a year, "
        f"{options.paths:,} daily paths were simulated (seed {options.seed}) for each start "
        f"({', '.join(f'{start:g}' for start in STARTS)}) and length "
        f"({', '.join(map(str, LENGTHS))}). λ was estimated within [{low:g}, {high:g}] by maximum "
        "likelihood on the first differences."
    )
    sections = [
        Section(
            "accuracy",
            "Accuracy",
            "A path that reaches zero has no λ̂; it is counted and left out.",
            [chart(found.summary, start) for chart in (_bias, _coverage) for start in STARTS],
            [recovery_grid(found.summary)],
        ),
        Section(
            "paths",
            "Paths",
            "Ten paths of each process, over three years of 252 days.",
            [_paths(found, process) for process in TRUTH],
        ),
        Section(
            "profiles",
            "Profiles",
            "How well each λ fits those paths, with a dot at each peak. Box-Cox fits the levels, "
            "and the ergodic spec their differences.",
            [_profiles(found, name, spec) for name in TRUTH for spec in ("boxcox", "ergodic")],
        ),
    ]
    return Page(
        title="Recovering a known λ",
        subtitle=subtitle(invocation, f"{options.paths:,} paths for each design"),
        conclusion=recovery_conclusion(found, options.bounds),
        methods=methods(invocation, design),
        sections=sections,
        primer=_PRIMER,
    )


def _by_length(summary: Table, start: float, column: str) -> list[Trace]:
    traces = []
    for process, colour in _COLOURS.items():
        rows = rows_with(summary, process=process, x0=start)
        x, y = rows["length"] * _NUDGES[process], rows[column]
        traces += [Trace("line", x, y, colour, process.upper()), Trace("points", x, y, colour)]
        if column == "bias":
            sd = rows["sd"]
            traces.append(Trace("spans", x, y - sd, colour, upper=y + sd, faint=True))
    return traces


def _bias(summary: Table, start: float) -> Chart:
    return Chart(
        f"Bias of λ̂, for paths that start at {start:g}",
        _by_length(summary, start, "bias"),
        "periods",
        caption="Each bar reaches one standard deviation either way.",
        y_lines=[0],
    )


def _coverage(summary: Table, start: float) -> Chart:
    return Chart(
        f"Coverage of the paper's interval, for paths that start at {start:g}",
        _by_length(summary, start, "coverage"),
        "periods",
        caption="The share of intervals that hold the true λ. It should reach the dotted 95%.",
        y_range=(min(0.85, np.nanmin(summary["coverage"]) - 0.01), 1.01),
        y_lines=[0.95],
    )


def _examples(table: Table, process: str) -> list[Table]:
    names = [name for name in dict.fromkeys(table["series"]) if name.startswith(process)]
    return [rows_with(table, series=name) for name in names]


def _paths(found: Recovery, process: str) -> Chart:
    traces = [
        line(path["period"], path["value"], _COLOURS[process], faint=True)
        for path in _examples(found.paths, process)
    ]
    return Chart(process.upper(), traces, "period")


def _profiles(found: Recovery, process: str, spec: str) -> Chart:
    curves = _examples(rows_with(found.profiles, spec=spec), process)
    traces = [
        line(
            curve["lambda"], curve["loglik"] - curve["loglik"].max(), SPECS[spec].colour, faint=True
        )
        for curve in curves
    ]
    peaks = np.array([curve["lambda"][curve["loglik"].argmax()] for curve in curves])
    traces.append(Trace("points", peaks, np.zeros(len(peaks)), "ink"))
    title = f"{process.upper()}, {SPECS[spec].name}: the truth is λ = {TRUTH[process]:g}"
    return Chart(title, traces, "λ", "log-likelihood")
