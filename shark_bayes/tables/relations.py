"""Signs in a column's numbers that it is worked out from its neighbours, and is no series of its own."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

#: Fewer points than this can agree by chance.
FEWEST = 5
#: Subsets of more columns than this are too many to try; runs of neighbours still are.
_MOST_COMBINED = 12


def agree(a: np.ndarray, b: np.ndarray, tolerance: float = 0.005) -> bool:
    """Whether two columns are equal but for rounding, wherever both have a value."""
    both = np.isfinite(a) & np.isfinite(b)
    a, b = a[both], b[both]
    return bool(np.count_nonzero(a) >= FEWEST and (np.abs(a - b) <= tolerance * np.abs(b)).all())


def counts_rows(column: pd.Series) -> bool:
    """Whether it goes up or down in ones, as row numbers and a second column of years do."""
    seen = column.dropna()
    steps = np.diff(seen.to_numpy())
    by_year = len(steps) > 0 and (steps == np.diff(seen.index)).all()
    return len(seen) >= FEWEST and bool(by_year or (steps == 1).all() or (steps == -1).all())


def is_constant(column: pd.Series) -> bool:
    return column.count() >= FEWEST and column.nunique() == 1


def _groups(count: int) -> Iterator[tuple[int, ...]]:
    yield from (tuple(range(i, j)) for i in range(count) for j in range(i + 2, count + 1))
    if count <= _MOST_COMBINED:
        yield from (group for size in (2, 3, 4) for group in combinations(range(count), size))


def summed_from(column: pd.Series, others: pd.DataFrame) -> list[str]:
    """The columns that add up to this one, if there are any."""
    if column.nunique() < FEWEST:
        return []
    total = column.to_numpy()
    fit = others.loc[:, others.any() & ~others.gt(1.005 * column, axis=0).any()]
    parts = fit.fillna(0).to_numpy()
    for group in _groups(parts.shape[1]):
        # A copy of one column would pass with any small column added to it.
        if agree(parts[:, group].sum(axis=1), total) and not any(agree(parts[:, j], total) for j in group):
            return list(fit.columns[list(group)])
    return []


def multiple_of(column: pd.Series, other: pd.Series) -> float | None:
    """The constant ratio of two columns that vary."""
    a, b = column.to_numpy(), other.to_numpy()
    both = (a > 0) & (b > 0)
    if both.sum() < FEWEST or a[both].max() < 1.2 * a[both].min():
        return None
    ratio = float(np.median(a[both] / b[both]))
    return ratio if agree(a, ratio * b, 0.02) else None


def limits_about(column: pd.Series, others: pd.DataFrame) -> str | None:
    """The column that lies midway, on either scale, between this one and a neighbour."""
    own = column.to_numpy()
    for (name, middle), (_, far) in (
        pair for a, b in combinations(others.items(), 2) for pair in ((a, b), (b, a))
    ):
        mid, end = middle.to_numpy(), far.to_numpy()
        either_side = ((own - mid) * (end - mid) < 0)[np.isfinite(own)].all()
        if either_side and (agree((own + end) / 2, mid, 0.05) or agree(np.abs(own * end) ** 0.5, mid, 0.05)):
            return str(name)
    return None


def same_years(column: pd.Series, other: pd.Series) -> bool:
    return bool((column.isna() == other.isna()).all())


def correlation(column: pd.Series, other: pd.Series) -> float:
    """On the log scale; 0 where the points are too few or too even to tell."""
    both = (column > 0) & (other > 0)
    if both.sum() < 8 or min(column[both].nunique(), other[both].nunique()) < 2:
        return 0.0
    return float(np.corrcoef(np.log(column[both]), np.log(other[both]))[0, 1])


def spread(column: pd.Series) -> float:
    """The standard deviation on the log scale."""
    return float(np.log(column[column > 0]).std())


def shares_noise(column: pd.Series, other: pd.Series) -> bool:
    """Whether their ups and downs from year to year agree. Two sources share only the stock's slow trend."""
    both = (column > 0) & (other > 0)
    steps = [np.exp(np.log(series[both]).diff().round(9)) for series in (column, other)]
    if correlation(column, other) < 0.9:
        return False
    # Fisher's z, at four standard errors.
    return bool(correlation(*steps) > max(0.7, np.tanh(4 / np.sqrt(both.sum() - 4))))


def is_moving_average(column: pd.Series, other: pd.Series) -> bool:
    windows = (other.rolling(width, center=centred) for width in (2, 3, 4, 5) for centred in (True, False))
    return spread(other) > 0.1 and any(agree(w.mean().to_numpy(), column.to_numpy(), 0.01) for w in windows)


def even_steps(column: pd.Series) -> bool:
    steps = np.diff(column.dropna().to_numpy())
    return len(steps) >= FEWEST and bool(np.allclose(steps, steps[0]))


def is_whole(column: pd.Series) -> bool:
    return not (column % 1 > 0).any()


def like_cvs(column: pd.Series) -> bool:
    """Fractions within the range that the CVs of one index keep to."""
    seen = column.dropna()
    return len(seen) >= FEWEST and seen.between(0.02, 1).all() and spread(seen) < 0.6
