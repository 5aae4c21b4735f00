"""The columns of the λ table, and the one place where results become them. See docs/tables.md."""

import numpy as np

from ergtrans.data.table import Table
from ergtrans.data.window import Window
from ergtrans.estimation.results import Method, Results, Sample
from ergtrans.models.spec import AUTO
from ergtrans.numerics.arrays import Array
from ergtrans.numerics.columns import groups_by, mapped, objects

FORMAT_VERSION = 1


def lambda_table(results: Results) -> Table:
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
        "format_version": np.full(len(results), FORMAT_VERSION),
        "status": results.status,
        "note": results.notes,
        "converged": estimates.converged,
        "chosen": results.chosen,
        "calendar": calendar_labels(sample),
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
    for series in groups_by(is_auto, method.nonpositive, method.seeks_season):
        first, words = series[0], []
        if is_auto[first]:
            words.append("model=auto")
        if method.nonpositive[first] in ("shift", "signed"):
            words.append(f"nonpositive={method.nonpositive[first]}")
        if method.seeks_season[first]:
            words.append("seasonal=auto")
        texts[series] = " ".join(words)
    return texts
