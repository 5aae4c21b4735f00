"""The columns of the λ table, and the one place where results become them. See docs/tables.md."""

from dataclasses import replace

import numpy as np

from ergtrans.data.table import Table
from ergtrans.data.window import Window
from ergtrans.estimation.results import Method, Results, Sample
from ergtrans.models.registry import AUTO
from ergtrans.numerics.arrays import Array
from ergtrans.numerics.columns import groups_by, mapped, objects
from ergtrans.transforms.boxcox import BoxCox

FORMAT_VERSION = 2


def format_needed(results: Results) -> int:
    """1 if a reader of that format, which knows only Box-Cox and differences, would be right."""
    recipes = results.recipes
    as_read = replace(recipes.with_differences(), family=objects(BoxCox.name, len(recipes)))
    # Under Box-Cox an undifferenced λ = 1 gives x − 1.
    same_level = recipes.is_level & as_read.is_level & ((recipes.lam != 1) | (recipes.reach > 0))
    same_power = (recipes.family == BoxCox.name) | same_level
    same_growth = recipes.is_growth == as_read.is_growth
    return 1 if (same_power & same_growth & (recipes.reach == as_read.reach)).all() else 2


def lambda_table(results: Results, format_version: int | None = None) -> Table:
    recipes, estimates = results.recipes, results.estimates
    sample, method = results.sample, results.method
    return {
        "series": results.names,
        "tcode": np.where(recipes.tcode > 0, recipes.tcode, -1),
        "order": recipes.order,
        "seasonal": recipes.seasonal,
        "step": sample.step,
        "lambda": recipes.lam,
        "ci_low": estimates.ci_low,
        "ci_high": estimates.ci_high,
        "robust_low": estimates.robust_low,
        "robust_high": estimates.robust_high,
        "verdict": results.verdicts,
        "at_bound": estimates.at_bound,
        "lambda_trimmed": estimates.lam_trimmed,
        "influential": estimates.influential,
        "fragile": estimates.fragile,
        "p_log": estimates.p_log,
        "p_level": estimates.p_level,
        "loglik": estimates.loglik,
        "curvature": estimates.curvature,
        "model": estimates.model,
        "n_obs": sample.count,
        "start": sample.start,
        "end": sample.end,
        "shift": recipes.shift,
        "scale": recipes.scale,
        "normalize": recipes.normalize.astype(np.int8),
        "lambda_hat": estimates.lam,
        "kept": results.kept,
        "reference_level": results.first_levels.level,
        "reference_span": results.first_levels.span,
        "recent_level": results.last_levels.level,
        "recent_span": results.last_levels.span,
        "spec": method.spec,
        "jacobian": method.jacobian,
        "bound_low": method.bound_low,
        "bound_high": method.bound_high,
        "level": method.level,
        "skip": mapped(lambda window: window.skip, method.window),
        "window": mapped(window_text, method.window),
        "options": options_texts(method),
        "format_version": np.full(len(results), format_version or format_needed(results)),
        "status": results.status,
        "note": results.notes,
        "family": recipes.family,
        "offset": recipes.offset,
        "upper": recipes.upper,
        "differenced": recipes.differenced.astype(np.int8),
        "converged": estimates.converged,
        "chosen": results.chosen,
        "drift": method.drift,
        "calendar": calendar_labels(sample),
        "blurred": estimates.blurred,
    }


def calendar_labels(sample: Sample) -> Array:
    return mapped(lambda calendar: calendar.label if calendar else "", sample.calendar)


def window_text(window: Window) -> str:
    start = f"last {window.recent}" if window.recent else window.start
    return f"{start or 'first'} to {window.end or 'last'}" if start or window.end else ""


def options_texts(method: Method) -> Array:
    """What the other columns cannot show, so that `compare` can tell two tables' settings apart."""
    texts = objects("", len(method))
    is_auto = method.model == AUTO
    for series in groups_by(is_auto, method.nonpositive, method.seeks_season, method.choice):
        first, words = series[0], []
        if is_auto[first]:
            words.append("model=auto")
        if method.nonpositive[first] in ("shift", "signed"):
            words.append(f"nonpositive={method.nonpositive[first]}")
        if method.seeks_season[first]:
            words.append("seasonal=auto")
        if method.choice[first] != "estimate":
            words.append(f"choose={method.choice[first]}")
        texts[series] = " ".join(words)
    return texts
