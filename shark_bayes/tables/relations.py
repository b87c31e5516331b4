"""Exact relations among columns, which suggest that one was worked out from the others."""

from itertools import combinations

import numpy as np
import pandas as pd

from shark_bayes.quantities import listing

#: Fewer points than this can agree by chance.
FEWEST = 5
#: Subsets of more columns than this are too many to try; runs of neighbours still are.
_MOST_COMBINED = 12


def agree(a: np.ndarray, b: np.ndarray, tolerance: float = 0.005) -> np.ndarray:
    """Whether columns are equal but for rounding, wherever both have a value. Years are the last axis."""
    both = np.isfinite(a) & np.isfinite(b)
    close = np.abs(a - b) <= tolerance * np.abs(b)
    return ((both & (a != 0)).sum(axis=-1) >= FEWEST) & (close | ~both).all(axis=-1)


def summed_from(values: pd.DataFrame, name: str) -> list[str]:
    """The columns that add up to this one, if there are any."""
    total = values[name].to_numpy()
    cells = np.nan_to_num(values.to_numpy().T)
    at = list(values).index(name)
    # A copy of the column would pass with any small column added to it.
    possible = cells.any(axis=1) & ~(cells > 1.005 * total).any(axis=1) & ~agree(cells, total)
    parts = np.flatnonzero(possible).tolist()
    before = [j for j in parts if j < at]
    after = [j for j in parts if j > at]
    groups = [before[j:] for j in range(len(before) - 1)] + [after[:j] for j in range(2, len(after) + 1)]
    if len(parts) <= _MOST_COMBINED:
        groups += [list(group) for size in (2, 3, 4) for group in combinations(parts, size)]
    if not groups or values[name].nunique() < FEWEST:
        return []
    found = agree(np.array([cells[group].sum(axis=0) for group in groups]), total)
    return list(values.columns[groups[found.argmax()]]) if found.any() else []


def relation(values: pd.DataFrame, name: str) -> str | None:
    """How a column follows from the row numbers or from other columns, in words that follow its name."""
    seen = values[name].dropna()
    steps = np.diff(seen.to_numpy())
    if seen.nunique() < FEWEST:
        return None
    if (steps == 1).all() or (steps == -1).all() or (steps == np.diff(seen.index)).all():
        return "goes in steps of one, like row numbers"
    if seen.max() in (999, 9999, 99999, 999999) and seen.max() > 3 * seen[seen < seen.max()].max():
        return f"holds {seen.max():g}, which may be a code to list under `missing`"
    column = values[name].to_numpy()
    others = values.drop(columns=name)
    cells = others.to_numpy().T
    earlier = np.arange(len(cells)) < list(values).index(name)
    with np.errstate(all="ignore"):
        both = np.isfinite(cells * column)
        ratio = np.where(both, column, 0).sum(axis=1) / np.where(both, cells, 0).sum(axis=1)
        shares = cells / np.nansum(cells, axis=0)
        varies = seen.max() > 1.2 * seen.min()
        found = {
            "a copy of": agree(cells, column, 0) & earlier,
            "a multiple of": agree(ratio[:, None] * cells, column, 0.02) & earlier & varies,
            "the logarithm of": agree(np.exp(column), cells, 0.02) | agree(10**column, cells, 0.02),
            "the share in the total of": agree(shares, column, 0.02) | agree(100 * shares, column, 0.02),
            "a running total of": agree(np.nancumsum(cells, axis=1), column),
        }
    for what, matching in found.items():
        if matching.any():
            return f"is {what} '{others.columns[matching.argmax()]}'"
    if len(cells) > 1 and agree(others.mean(axis=1).to_numpy(), column):
        return "is the mean of the other columns"
    parts = summed_from(values, name)
    return f"is the sum of {listing(parts)}" if parts else None
