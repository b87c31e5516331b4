"""Logarithms, exponentials and dot products of whole arrays, in loops that vectorise.

The C library takes one number a call, which for a stock's few hundred catches was a tenth of the gradient.
"""

import math

import numpy as np

from shark_bayes.compiled.jit import Floats, kernel
from shark_bayes.compiled.lanes import LANES, load, spread, total

_MANTISSA_BITS = 52
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_SMALLEST = float(np.finfo(float).tiny)
#: Adding this leaves a number's nearest integer in the lowest bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
#: ln 2 in two parts, of which the first times any exponent is exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10, -1, -1))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@kernel
def take_logs(values: Floats) -> None:
    """In place. Anything but a positive, finite, normal number gives NaN."""
    for at in range(values.size):
        value = values[at]
        bits = np.float64(value).view(np.int64)
        exponent = (bits - _ROOT_HALF) >> _MANTISSA_BITS
        near_one = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
        ratio, series = (near_one - 1) / (near_one + 1), 0.0
        for coefficient in _ATANH_SERIES:
            series = series * (ratio * ratio) + coefficient
        result = exponent * math.log(2) + ratio * series
        values[at] = result if (value >= _SMALLEST) & (value < np.inf) else np.nan


@kernel
def take_exponentials(values: Floats) -> None:
    """In place. Arguments beyond 700 either way count as 700."""
    for at in range(values.size):
        value = -700.0 if values[at] < -700 else 700.0 if values[at] > 700 else values[at]
        rounded = value * (1 / math.log(2)) + _ROUNDER
        exponent, series = rounded - _ROUNDER, 0.0
        rest = value - exponent * _LN2_HIGH - exponent * _LN2_LOW
        for coefficient in _EXP_SERIES:
            series = series * rest + coefficient
        scale = np.int64((np.float64(rounded).view(np.int64) + 1023) << _MANTISSA_BITS).view(np.float64)
        values[at] = series * scale


@kernel
def dot(short: Floats, long: Floats) -> float:
    summed, whole = spread(0.0), short.size - short.size % LANES
    for at in range(0, whole, LANES):
        summed += load(short, at) * load(long, at)
    result = total(summed)
    for at in range(whole, short.size):
        result += short[at] * long[at]
    return result
