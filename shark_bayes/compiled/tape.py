"""A tape: arithmetic on one flat memory, as a list of steps that a single compiled function plays.

Compiling a model's graph takes a minute. Writing it to a tape takes a tenth of a second, and the tape is
faster, since all that depends on the data alone was worked out while it was written.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, inlined, kernel
from shark_bayes.compiled.lanes import LANES, block_from, blocks, spread

_NAMES = (
    "ADD SUBTRACT MULTIPLY DIVIDE COPY KEEP DROP EQUAL LESS LESS_EQUAL MAXIMUM MINIMUM POWER SQRT EXP EXPM1 "
    "LOG LOG1P SOFTPLUS EXPIT SINH COSH ARCSINH ERFC GAMMALN PSI SUM LARGEST DOT CALL"
)
_enumerated: Any = IntEnum
#: Those before SUM work element by element, and are named as in NumPy and SciPy.
Step = _enumerated("Step", _NAMES.split(), module=__name__)
#: Added to one of the first four steps, where its addresses come in long runs.
IN_RUNS = 100


@inlined
def _gammaln(x: float) -> float:
    """Stirling's series, after stepping up to where it holds to 1e-12. The library's is slower."""
    if not 0 < x < math.inf:
        return math.lgamma(x)
    product = 1.0
    while x < 7:
        product = product * x
        x = x + 1
    r = 1 / (x * x)
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x
    return (
        (x - 0.5) * math.log(x) - x + 0.9189385332046727 + series - (math.log(product) if product != 1 else 0)
    )


@inlined
def _psi(x: float) -> float:
    if not x > 0:
        return math.nan
    above = 0.0
    below = 1.0
    while x < 7:
        above = above * x + below
        below = below * x
        x = x + 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return math.log(x) - 0.5 / x - series - above / below


@inlined
def _apply(step: int, a: float, b: float) -> float:
    if step == Step.KEEP:
        return b if a else 0.0
    if step == Step.DROP:
        return 0.0 if a else b
    if step == Step.EQUAL:
        return 1.0 * (a == b)
    if step == Step.LESS:
        return 1.0 * (a < b)
    if step == Step.LESS_EQUAL:
        return 1.0 * (a <= b)
    if step == Step.MAXIMUM:
        return b if b > a else a
    if step == Step.MINIMUM:
        return b if b < a else a
    if step == Step.POWER:
        return a**b
    if step == Step.SQRT:
        return math.sqrt(a)
    if step == Step.EXP:
        return math.exp(a)
    if step == Step.EXPM1:
        return math.expm1(a)
    if step == Step.LOG:
        return math.log(a)
    if step == Step.LOG1P:
        return math.log1p(a)
    if step == Step.SOFTPLUS:
        return max(a, 0.0) + (0.0 if abs(a) > 700 else math.log1p(math.exp(-abs(a))))
    if step == Step.EXPIT:
        return 1.0 * (a > 0) if abs(a) > 700 else 1 / (1 + math.exp(-a))
    if step == Step.SINH:
        return math.sinh(a)
    if step == Step.COSH:
        return math.cosh(a)
    if step == Step.ARCSINH:
        return math.asinh(a)
    if step == Step.ERFC:
        return math.erfc(a)
    return _gammaln(a) if step == Step.GAMMALN else _psi(a)


@kernel
def _dot(memory: Floats, rows: int, t: Any) -> None:
    """``t`` is three addresses, the inner and outer sizes, and the strides of the result and the left.

    Four rows by eight columns are summed in registers. The last four, and the last eight, overlap the others.
    """
    out = np.int64(t[0])
    left = np.int64(t[1])
    right = np.int64(t[2])
    inner = np.int64(t[3])
    columns = np.int64(t[4])
    out_stride = np.int64(t[5])
    stride = np.int64(t[6])
    if rows < 4 or columns < LANES:
        for row in range(rows):
            result = memory[out + row * out_stride :][:columns]
            weights = memory[left + row * stride :]
            for column in range(columns):
                result[column] = 0.0
            for k in range(inner):
                terms = memory[right + k * columns :]
                weight = weights[k]
                for column in range(columns):
                    result[column] += weight * terms[column]
        return
    for top in range(0, rows, 4):
        row = min(top, rows - 4)
        first = memory[left + row * stride :]
        second = first[stride:]
        third = first[2 * stride :]
        fourth = first[3 * stride :]
        for edge in range(0, columns, LANES):
            start: Any = min(edge, columns - LANES)
            a = b = c = d = spread(0.0)
            for k in range(inner):
                terms = memory[block_from(right + k * columns + start)]
                a = a + first[k] * terms
                b = b + second[k] * terms
                c = c + third[k] * terms
                d = d + fourth[k] * terms
            at = out + row * out_stride + start
            memory[block_from(at)] = a
            memory[block_from(at + out_stride)] = b
            memory[block_from(at + 2 * out_stride)] = c
            memory[block_from(at + 3 * out_stride)] = d


@kernel
def _sums(count: int, t: Any, memory: Floats) -> None:
    """Odd and even terms are summed apart, since each addition must wait for the one before."""
    one = np.uint64(1)
    two = np.uint64(2)
    at = np.uint64(0)
    for _ in range(count):
        result = t[at]
        odd = 0.0
        even = 0.0
        end = at + two + t[at + one]
        at += two
        while at + one < end:
            odd = odd + memory[t[at]]
            even = even + memory[t[at + one]]
            at = at + two
        memory[result] = odd + even + memory[t[at]] if at < end else odd + even
        at = end


@kernel
def _in_runs(step: int, runs: int, table: Any, memory: Floats) -> None:
    """Each is its result's address and length, and each operand's address and stride, 0 or 1.

    It may write past its end, where the next run then writes, or where there is room to spare.
    """
    for run in range(runs):
        t = table[6 * run :]
        out = memory[t[0] :]
        left = memory[t[2] :]
        right = memory[t[4] :]
        _, length, _, left_moves, _, right_moves = t[:6]
        first = spread(left[0])
        second = spread(right[0])
        for k in blocks(length):
            a = left[k] if left_moves else first
            b = right[k] if right_moves else second
            if step == Step.MULTIPLY:
                out[k] = a * b
            elif step == Step.DIVIDE:
                out[k] = a / b
            else:
                out[k] = a + b if step == Step.ADD else a - b


@kernel
def play(steps: Ints, table: Any, memory: Floats, first: int) -> int:
    """Play from the ``first`` step to the next CALL, or to the end; return where that is.

    A step is its kind, a count, and where its addresses start in ``table``: for each element its result's and
    its operands'; for each sum its result's, the number of its terms, and theirs.
    """
    for at in range(first, len(steps)):
        step = steps[at, 0]
        count = steps[at, 1]
        t = table[steps[at, 2] :]
        if step > IN_RUNS:
            _in_runs(step - IN_RUNS, count, t, memory)
        elif step == Step.MULTIPLY:
            for k in range(count):
                memory[t[3 * k]] = memory[t[3 * k + 1]] * memory[t[3 * k + 2]]
        elif step == Step.ADD:
            for k in range(count):
                memory[t[3 * k]] = memory[t[3 * k + 1]] + memory[t[3 * k + 2]]
        elif step == Step.SUBTRACT:
            for k in range(count):
                memory[t[3 * k]] = memory[t[3 * k + 1]] - memory[t[3 * k + 2]]
        elif step == Step.DIVIDE:
            for k in range(count):
                memory[t[3 * k]] = memory[t[3 * k + 1]] / memory[t[3 * k + 2]]
        elif step == Step.COPY:
            for k in range(count):
                memory[t[3 * k]] = memory[t[3 * k + 1]]
        elif step < Step.SUM.value:
            for k in range(count):
                memory[t[3 * k]] = _apply(step, memory[t[3 * k + 1]], memory[t[3 * k + 2]])
        elif step == Step.SUM:
            _sums(count, t, memory)
        elif step == Step.LARGEST:
            for _ in range(count):
                result = memory[t[2]]
                terms = t[3 : 2 + np.int64(t[1])]
                for term in terms:
                    result = max(result, memory[term])
                memory[t[0]] = result
                t = t[3 + terms.size :]
        elif step == Step.DOT:
            _dot(memory, count, t)
        elif step == Step.CALL:
            return at
    return len(steps)
