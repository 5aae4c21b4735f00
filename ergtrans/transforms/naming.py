"""Recipes as people write them: Δlog, Δ₁₂√, level."""

from ergtrans.transforms.recipe import Recipes
from ergtrans.transforms.share import Share
from ergtrans.transforms.signed import Signed

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def recipe_names(recipes: Recipes) -> list[str]:
    reach, power = recipes.reach, recipes.power
    is_level, is_growth = recipes.is_level, recipes.is_growth
    names = []
    for series in range(len(recipes)):
        order, seasonal = int(recipes.order[series]), int(recipes.seasonal[series])
        if is_growth[series]:
            names.append(_differences(order - 1, seasonal) + "growth")
            continue
        differences = _differences(order, seasonal) if reach[series] else ""
        if is_level[series]:
            names.append(differences or "level")
        else:
            names.append((differences + _power(recipes.family[series], power[series])).lstrip())
    return names


def _differences(order: int, seasonal: int) -> str:
    ordinary = {0: "", 1: "Δ"}.get(order, "Δ" + str(order).translate(_SUPERSCRIPTS))
    return ordinary + ("Δ" + str(seasonal).translate(_SUBSCRIPTS) if seasonal else "")


def _power(family: str, lam: float) -> str:
    rounded = round(lam, 2)
    if lam == 0 and family == Share.name:
        return "logit"
    name = "log" if lam == 0 else "√" if rounded == 0.5 else f"x^{lam:.2g}"
    prefix = {Signed.name: " signed ", Share.name: " folded "}.get(family, "")
    return prefix + name
