"""Values that cannot be measurements of the same thing as the rest of their column."""

import numpy as np

_REPEATED = [
    sign * (10.0**digits - 1) * k / 9 for digits in range(2, 8) for k in (7, 8, 9) for sign in (1, -1)
]
_DECIMAL = [
    sign * (10.0**digits - step) for digits in (1, 2, 3, 4) for step in (0.1, 0.01) for sign in (1, -1)
]
#: What databases and loggers write for a missing value.
CODES = np.array([*_REPEATED, *_DECIMAL, -1, -9, -100, -998, -1000, -9998, 32767, -32767, -32768, 65535])
#: How many times the range of the other values an outlier lies beyond them.
FAR = 3
_FEWEST = 20


def _like_code(values: np.ndarray) -> np.ndarray:
    return np.isin(values.round(4), CODES.round(4)) | (np.abs(values) >= 1e20)


def missing_codes(cells: np.ndarray) -> list[float]:
    """The usual codes that lie further from the other values than those do from each other."""
    distinct = np.unique(cells[~np.isnan(cells)])
    codes = distinct[_like_code(distinct)]
    rest = distinct[~_like_code(distinct)]
    if len(rest) < 2:
        return []
    span = np.ptp(rest)
    # A depth of -99 is impossible, though depths may span more than that.
    wrong_sign = (codes <= -9) & (rest[0] >= 0)
    return codes[(codes < rest[0] - span) | (codes > rest[-1] + span) | wrong_sign].tolist()


def outliers(cells: np.ndarray, *, codes_only: bool) -> list[float]:
    """The least and the greatest value, if far from all the others."""
    distinct = np.unique(cells[~np.isnan(cells)])
    if len(distinct) < 4 or len(cells) < _FEWEST:
        return []
    low = distinct[1]
    high = distinct[-2]
    ends = distinct[[0, -1]]
    reach = np.where(_like_code(ends), 1, np.inf if codes_only else FAR)
    gaps = np.array([low - ends[0], ends[1] - high])
    spans = np.array([ends[1] - low, high - ends[0]])
    if len(distinct) >= _FEWEST:  # so that an outlier at one end does not hide one at the other
        spans[:] = high - low
    return ends[gaps > reach * spans].tolist()
