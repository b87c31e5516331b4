"""Playing a tape whose calls are to the population's kernels."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from shark_bayes.compiled.jit import Floats, Ints, announced, kernel
from shark_bayes.compiled.reference import borrowed
from shark_bayes.compiled.tape import play
from shark_bayes.compiled.tracing import Tape, Tracer
from shark_bayes.population.adjoint import history_adjoint
from shark_bayes.population.dynamics import History, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.structure import Rates, Structure

_DYNAMICS, _ADJOINT, _SEARCH = range(3)
#: A kernel's inputs are the rates, two more arrays, and the structure; the adjoint's go on with a run and its
#: bars.
_STRUCTURE = len(Rates._fields) + 2
_RUN = _STRUCTURE + len(Structure._fields)
_BARS = _RUN + len(History._fields)


def kernels(tracer: Tracer) -> dict[str, Callable[..., Any]]:
    """How the Ops of :mod:`model.ops` are written to a tape."""

    def call(which: int, mode: int, *inputs: Any) -> Any:
        if which == _ADJOINT and not any(tracer.addresses(each).any() for each in inputs[_BARS:]):
            return [np.zeros(each.shape) for each in inputs[:_STRUCTURE]]  # nothing depends on this run
        rows = [tracer.in_a_row(each) for each in inputs]
        places = [(row[:1].sum(), *(*each.shape, 1, 1)[:2]) for row, each in zip(rows, inputs, strict=True)]
        shapes = [each.shape for each in inputs[:_STRUCTURE]] if which == _ADJOINT else [()]
        if which == _DYNAMICS:
            (years, fleets), (ages,), censuses = inputs[7].shape, inputs[0].shape, len(inputs[_RUN - 1])
            shapes = [
                (years, fleets),
                (years, fleets),
                (years * censuses, ages),
                (years,),
                (years,),
                (years,),
            ]
            shapes += [(years + 1, ages), (years + 1,)]
        return tracer.call(which, rows, shapes, [mode, *np.ravel(places)])

    return {name: functools.partial(call, at) for at, name in enumerate(("Dynamics", "_Adjoint", "Search"))}


@register_jitable
def _flat(memory: Floats, places: Any, at: int) -> Floats:
    return memory[places[3 * at] :][: places[3 * at + 1] * places[3 * at + 2]]


@register_jitable
def _vector(memory: Floats, places: Any, at: int) -> Floats:
    return _flat(memory, places, at).reshape((1, np.int64(places[3 * at + 1])))


@register_jitable
def _matrix(memory: Floats, places: Any, at: int) -> Floats:
    return _flat(memory, places, at).reshape((1, np.int64(places[3 * at + 1]), np.int64(places[3 * at + 2])))


@register_jitable
def _whole(memory: Floats, places: Any, at: int) -> Any:
    values = _flat(memory, places, at)
    made = np.empty(values.size, np.int64)
    for k in range(values.size):
        made[k] = values[k]
    return made.reshape((np.int64(places[3 * at + 1]), np.int64(places[3 * at + 2])))


@register_jitable
def _history(m: Floats, p: Any, first: int) -> History:
    return History(
        *(_matrix(m, p, first), _matrix(m, p, first + 1), _matrix(m, p, first + 2)),
        _vector(m, p, first + 3), _vector(m, p, first + 4), _vector(m, p, first + 5),
        _matrix(m, p, first + 6), _vector(m, p, first + 7),
    )  # fmt: skip


@kernel
def _put(memory: Floats, at: int, values: Floats) -> int:
    target = memory[at:]
    for k in range(values.size):
        target[k] = values[k]
    return at + values.size


@register_jitable
def _call(which: int, arguments: Any, memory: Floats) -> None:
    m, p = borrowed(memory), borrowed(arguments)[2:]
    out, mode = np.int64(arguments[0]), np.int64(arguments[1])
    at = np.arange(_RUN)  # as numbers, not literals, so that each helper is compiled once
    rates = Rates(
        _vector(m, p, at[0]), _vector(m, p, at[1]), _vector(m, p, at[2]),
        _matrix(m, p, at[3]), _matrix(m, p, at[4]), _flat(m, p, at[5]), _flat(m, p, at[6]),
    )  # fmt: skip
    structure = Structure(
        _whole(m, p, at[9]).ravel(), _matrix(m, p, at[10])[0], _flat(m, p, at[11]), _flat(m, p, at[12]),
        _whole(m, p, at[13]).ravel(), _flat(m, p, at[14]), _whole(m, p, at[15]).ravel(),
        _whole(m, p, at[16]), _whole(m, p, at[17]), _matrix(m, p, at[18])[0], _matrix(m, p, at[19])[0],
        _whole(m, p, at[20]),
    )  # fmt: skip
    if which == _SEARCH:
        m[out] = reference_effort(structure, rates, _vector(m, p, at[7]), _flat(m, p, at[8]))[0]
        return
    given = structure, rates, _matrix(m, p, at[7]), _vector(m, p, at[8]), mode
    if which == _DYNAMICS:
        r = history(*given)
        flat = (
            r[0].ravel(),
            r[1].ravel(),
            r[2].ravel(),
            r[3][0],
            r[4][0],
            r[5][0],
            r[6].ravel(),
            r[7][0],
            m[:0],
        )
    else:
        b, amount, multiplier = history_adjoint(
            *given, _history(m, p, at[0] + _RUN), _history(m, p, at[0] + _BARS)
        )
        flat = (
            b[0][0],
            b[1][0],
            b[2][0],
            b[3].ravel(),
            b[4].ravel(),
            b[5],
            b[6],
            amount.ravel(),
            multiplier[0],
        )
    for values in flat:
        out = _put(m, out, values)


@announced("the model's arithmetic")
def _evaluate(steps: Ints, table: Any, results: Ints, memory: Floats, x: Floats) -> tuple[float, Floats]:
    _put(memory, np.int64(2), x)
    at = play(steps, table, memory, np.int64(0))
    while at < len(steps):
        _call(steps[at, 1], table[steps[at, 2] :], memory)
        at = play(steps, table, memory, at + 1)
    rest = np.empty(results.size - 1)
    for k in range(rest.size):
        rest[k] = memory[results[k + 1]]
    return memory[results[0]], rest


def player(tape: Tape) -> Callable[[Floats], tuple[float, Floats]]:
    """Gives a tape's first result, and the rest. It serves one thread, and does not hold Python's lock."""
    return functools.partial(_evaluate, *tape[:-1], tape.memory.copy())
