"""Series by name: choosing, matching and suggesting."""

import re
from fnmatch import fnmatchcase

import numpy as np

from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Array, Bools, Ints


def folded(label: str) -> str:
    """A label without case, spaces or punctuation, for comparing it with known words."""
    return re.sub(r"[\W_]+", "", label.casefold())


def positions(wanted: Array, among: Array) -> Ints:
    """Where each wanted name stands, or −1. Case and outer spaces only count where they must."""
    if len(wanted) == len(among) and (wanted == among).all():
        return np.arange(len(among))
    index = {name: place for place, name in enumerate(among.tolist())}
    found = np.array([index.get(name, -1) for name in wanted.tolist()], dtype=np.int64)
    if (found < 0).any():
        spare = np.setdiff1d(np.arange(len(among)), found)
        loose = {among[place].strip().casefold(): place for place in spare}
        for row in np.flatnonzero(found < 0):
            found[row] = loose.pop(wanted[row].strip().casefold(), -1)
    return found


def likely_match(name: str, among: Array) -> str | None:
    from difflib import get_close_matches

    by_case = {other.casefold(): other for other in among[:20_000].tolist()}
    close = get_close_matches(name.casefold(), by_case, n=1)
    return by_case[close[0]] if close else None


def suggestion(name: str, among: Array) -> str:
    match = likely_match(name, among)
    return f" Did you mean {match}?" if match else ""


def choose(
    names: Array, columns: tuple[str, ...], exclude: tuple[str, ...], label: str | None
) -> Ints:
    """The series that --columns and --exclude leave. With a `label`, a miss is an error."""
    kept = matches_any(names, columns, label) if columns else np.ones(len(names), dtype=bool)
    if exclude:
        kept &= ~matches_any(names, exclude, None)
    if label and not kept.any():
        raise InputError(f"{label}: --columns and --exclude leave no series.")
    return np.flatnonzero(kept)


def matches_any(
    names: Array, items: tuple[str, ...], must_be_in: str | None = None, option: str = "--columns"
) -> Bools:
    """By name or glob. With the label `must_be_in`, an item that matches nothing is an error."""
    matched = np.zeros(len(names), dtype=bool)
    if not items:
        return matched
    index = {name: place for place, name in enumerate(names.tolist())}
    # A name may itself hold a comma or a star, so the whole item is tried as a name first.
    patterns = [p.strip() for item in items for p in ([item] if item in index else item.split(","))]
    for pattern in filter(None, patterns):
        if pattern in index:
            matched[index[pattern]] = True
            continue
        hits = [fnmatchcase(name, pattern) for name in index]
        if not any(hits):
            hits = [fnmatchcase(name.casefold(), pattern.casefold()) for name in index]
        if must_be_in and not any(hits):
            raise InputError(
                f"{must_be_in}: no series matches {option} {pattern}.{suggestion(pattern, names)}"
            )
        matched |= np.array(hits, dtype=bool)
    return matched


def generator_for(name: str, seed: int) -> "np.random.Generator":
    """A stream of the series' own, so that its draws do not depend on its neighbours."""
    from hashlib import blake2b

    digest = blake2b(name.encode(errors="replace"), digest_size=8).digest()
    return np.random.default_rng([seed, int.from_bytes(digest, "little")])
