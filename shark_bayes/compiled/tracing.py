"""Writing a tape. An array that is not yet known is an array of addresses, so indexing it costs no step."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from shark_bayes.compiled.jit import Floats, Ints, ints
from shark_bayes.compiled.lanes import LANES
from shark_bayes.compiled.tape import IN_RUNS, Step

_ZERO = 0
_ONE = 1
_NONE = -1
_OWN: dict[Any, Callable[..., Any]] = {
    Step.KEEP: lambda condition, value: np.where(condition, value, 0),
    Step.DROP: lambda condition, value: np.where(condition, 0, value),
    Step.SOFTPLUS: lambda x: np.logaddexp(0, x),
    Step.POWER: np.float_power,
}


class Unknown:
    def __init__(self, at: Ints) -> None:
        self.at = at
        self.shape = at.shape


class Tape(NamedTuple):
    steps: Ints
    table: Any
    results: Ints
    memory: Floats


class _Written(NamedTuple):
    step: Any
    results: Ints
    operands: Ints  # (2, element); or a flat list, of which each result takes `detail`
    detail: Any = None


def _in_numpy(step: Any, *operands: Any) -> Any:
    name = step.name.lower()
    return (_OWN.get(step) or getattr(np, name, None) or getattr(special, name))(*operands)


def _without_a_step(step: Any, a: Ints, b: Ints, known: Any, values: Floats) -> Ints:
    """Where an element's result is at an address already, that address."""
    rules: list[tuple[Any, Any]] = []
    if step == Step.ADD:
        rules = [(a == _ZERO, b), (b == _ZERO, a)]
    elif step == Step.SUBTRACT:
        rules = [(b == _ZERO, a)]
    elif step == Step.MULTIPLY:
        rules = [(a == _ONE, b), (b == _ONE, a), ((a == _ZERO) | (b == _ZERO), _ZERO)]
    elif step in (Step.DIVIDE, Step.POWER):
        rules = [(b == _ONE, a), ((a == _ZERO) & (step == Step.DIVIDE), _ZERO)]
    elif step in (Step.KEEP, Step.DROP):
        rules = [(known[a], np.where((values[a] != 0) == (step == Step.KEEP), b, _ZERO)), (b == _ZERO, _ZERO)]
    found = np.full(a.shape, _NONE)
    for holds, address in rules:
        found = np.where(holds, address, found)
    return found


def _bands(matrix: Any) -> Iterator[tuple[tuple[int, int], Any]]:
    """Blocks that hold all of a known matrix that is above rounding error, each with its first cell."""
    if isinstance(matrix, Unknown):
        yield (0, 0), matrix
        return
    matters = np.abs(matrix) > 1e-16 * np.abs(matrix).max()
    tops = matters.argmax(axis=0)
    ends = len(matrix) - matters[::-1].argmax(axis=0)
    # Columns that share no row with those before them start a block, as a second sex does.
    used = np.flatnonzero(matters.any(axis=0))
    starts: list[Any] = [
        0,
        *(k for j, k in pairwise(used) if tops[k] >= ends[used[used <= j]].max() and k >= 2 * LANES),
    ][:2]
    for start, stop in pairwise([*starts, matrix.shape[1]]):
        rows = np.flatnonzero(matters[:, start:stop].any(axis=1)) if used.size else [0]
        yield (int(rows[0]), int(start)), matrix[rows[0] : rows[-1] + 1, start:stop]


class Tracer:
    """Takes NumPy arrays and :class:`Unknown` ones alike. The first ``inputs`` unknowns follow 0 and 1."""

    def __init__(self, inputs: int) -> None:
        self.values = np.zeros(4096)
        self.known = np.zeros(4096, bool)
        self.size = 0
        self.written: list[_Written] = []
        self._seen: dict[Any, Any] = {}
        self._allot(2, [0, 1])
        self.inputs = self._allot(inputs)

    def _allot(self, count: int, values: Any = None) -> Ints:
        at = np.arange(self.size, self.size + count)
        self.size = self.size + count + LANES * (count >= LANES)
        if (short := self.size - self.values.size) > 0:
            self.values, self.known = (
                np.pad(each, (0, short + self.size)) for each in (self.values, self.known)
            )
        if values is not None:
            self.values[at] = values
            self.known[at] = True
        return at

    def addresses(self, array: Any) -> Ints:
        if isinstance(array, Unknown):
            return array.at
        array = np.asarray(array, np.float64)
        if (key := array.tobytes()) not in self._seen:
            values, which = np.unique(array.ravel(), return_inverse=True)
            at = np.where(values == 0, _ZERO, np.where(values == 1, _ONE, self._allot(values.size, values)))
            self._seen[key] = at[which]
        return self._seen[key].reshape(array.shape)

    def _at(self, at: Any) -> Any:
        at = np.asarray(at)
        return self.values[at] if self.known[at].all() else Unknown(at)

    def rearranged(self, function: Callable[..., Any], *arrays: Any) -> Any:
        """By a NumPy function that only moves elements about."""
        if not any(isinstance(array, Unknown) for array in arrays):
            return np.asarray(function(*arrays))
        return self._at(function(*map(self.addresses, arrays)))

    def each(self, step: Any, *operands: Any) -> Any:
        """Element by element. Only those that are unknown, and differ, go on the tape."""
        if not any(isinstance(operand, Unknown) for operand in operands):
            return np.asarray(_in_numpy(step, *operands))
        at = np.broadcast_arrays(*map(self.addresses, operands))
        a = at[0].ravel()
        b = at[-1].ravel()
        found = _without_a_step(step, a, b, self.known, self.values)
        if (known := (found == _NONE) & self.known[a] & self.known[b]).any():
            found[known] = self.addresses(
                _in_numpy(step, *(self.values[x[known]] for x in (a, b)[: len(at)]))
            )
        if (left := found == _NONE).any():
            pairs, which = np.unique(a[left] << 32 | b[left], return_inverse=True)
            if (key := (step, pairs.tobytes())) not in self._seen:
                self._seen[key] = self._allot(pairs.size)
                self.written.append(_Written(step, self._seen[key], np.array(np.divmod(pairs, 1 << 32))))
            found[left] = self._seen[key][which]
        return self._at(found.reshape(at[0].shape))

    def grouped(self, step: Any, terms: Any, groups: Ints, count: int) -> Any:
        """The SUM or the LARGEST of the terms in each of ``count`` groups."""
        at = self.addresses(terms).ravel()
        groups = groups.ravel()
        if step == Step.SUM:
            at, groups = at[at != _ZERO], groups[at != _ZERO]
        values = np.full(count, 0.0 if step == Step.SUM else -np.inf)
        (np.add if step == Step.SUM else np.maximum).at(values, groups, self.values[at])
        open_ = np.bincount(groups, ~self.known[at], count) > 0
        sizes = np.bincount(groups, minlength=count)
        found = self.addresses(np.where(open_, 0, values)).copy()
        several = open_ & (sizes > 1)
        found[groups[open_[groups]]] = at[open_[groups]]
        if several.any():
            found[several] = self._allot(several.sum())
            kept = several[groups]
            operands = at[kept][np.argsort(groups[kept], kind="stable")]
            self.written.append(_Written(step, found[several], operands, sizes[several]))
        return self._at(found)

    def in_a_row(self, array: Any) -> Ints:
        """The addresses of an array, or of a copy of it, that follow one another."""
        at = self.addresses(array).ravel()
        if (np.diff(at) == 1).all():
            return at
        if (key := ("row", at.tobytes())) not in self._seen:
            row = self._seen[key] = self._allot(at.size, self.values[at])
            copied = ~self.known[at]
            self.known[row[copied]] = False
            self.written.append(_Written(Step.COPY, row[copied], np.array([at[copied]] * 2)))
        return self._seen[key]

    def dot(self, left: Any, right: Any) -> Any:
        """Of two matrices."""
        if not (isinstance(left, Unknown) or isinstance(right, Unknown)) or 0 in (*left.shape, *right.shape):
            return np.dot(*(np.zeros(x.shape) if isinstance(x, Unknown) else x for x in (left, right)))
        rows, inner = left.shape
        columns = right.shape[1]
        if columns < min(rows, 16):  # the inner loop runs along a row of the result
            flipped = (self.rearranged(np.transpose, matrix) for matrix in (right, left))
            return self.rearranged(np.transpose, self.dot(*flipped))
        a = self.in_a_row(left)
        out = self._allot(rows * columns).reshape(rows, columns)
        for first, band in _bands(right):
            b = self.in_a_row(band)
            part = out[:, first[1] :][:, : band.shape[1]]
            where = [part[0, 0], a[first[0]], b[0], *band.shape, columns, inner]
            self.written.append(_Written(Step.DOT, part.ravel(), np.r_[a, b], (rows, where)))
        return Unknown(out)

    def call(
        self, kernel: int, rows: Sequence[Ints], shapes: Sequence[tuple[int, ...]], arguments: Sequence[int]
    ) -> list[Unknown]:
        """Results of these ``shapes``, in one row, from a kernel that the player's caller knows."""
        sizes = [int(np.prod(shape)) for shape in shapes]
        out = self._allot(sum(sizes))
        self.written.append(_Written(Step.CALL, out, np.concatenate(rows), (kernel, [out[0], *arguments])))
        parts = np.split(out, np.cumsum(sizes)[:-1])
        return [Unknown(part.reshape(shape)) for part, shape in zip(parts, shapes, strict=True)]

    def _runs(self, out: Ints, operands: Ints, kept: Any) -> Ints | None:
        """The table of a step in runs, if they are long enough to pay."""
        if out.size < LANES:
            return None
        operands = np.array(
            [
                self._allot(at.size, self.values[at]) if self.known[at].all() and np.ptp(at) else at
                for at in operands
            ]
        )
        strides = np.diff(operands, append=-1)
        # An element's run ends with it unless both operands go on as they came.
        ends = ((strides != 0) & (strides != 1)).any(axis=0)
        ends[1:] |= (strides[:, 1:] != strides[:, :-1]).any(axis=0) & ~ends[:-1]
        first = np.flatnonzero(np.r_[True, ends[:-1]])
        lengths = np.diff(first, append=out.size)
        left, right = operands[:, first]
        moves = strides[:, first] == 1
        table = np.column_stack([out[first], lengths, left, moves[0], right, moves[1]])
        table = table[np.add.reduceat(kept, first) > 0]
        return table if 5 * len(table) + table[:, 1].sum() / 4 < kept.sum() else None

    def tape(self, results: Sequence[Any]) -> Tape:
        """Of just the elements on which ``results`` depend."""
        at = np.concatenate([self.addresses(result).ravel() for result in results])
        needed = np.zeros(self.size, bool)
        steps = []
        tables = []
        needed[at] = True
        for step, out, operands, detail in reversed(self.written):
            if not (kept := needed[out]).any():
                continue
            if step <= Step.DIVIDE and (runs := self._runs(out, operands, kept)) is not None:
                step = step + IN_RUNS
                count = len(runs)
                table = runs.ravel()
                operands = operands[:, kept]
            elif step < Step.SUM:
                operands = operands[:, kept]
                count = kept.sum()
                table = np.column_stack([out[kept], *operands]).ravel()
            elif step < Step.DOT:
                operands = operands[np.repeat(kept, detail)]
                sizes = detail[kept]
                heads = np.column_stack([out[kept], sizes]).ravel()
                count = kept.sum()
                table = np.insert(operands, np.repeat(sizes.cumsum() - sizes, 2), heads)
            else:
                count, table = detail
            needed[operands] = True
            steps.append((step, count))
            tables.append(table)
        starts = np.cumsum([0, *map(len, tables[::-1])])[:-1]
        return Tape(
            ints(np.column_stack([ints(steps[::-1]).reshape(-1, 2), starts])),
            np.concatenate([[0], *tables[::-1]])[1:].astype(np.uint32),
            ints(at),
            np.r_[self.values[: self.size], np.zeros(LANES)],
        )
