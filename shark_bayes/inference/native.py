"""Running a tape whose calls are to the population's kernels."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from shark_bayes.compiled.jit import Floats, Ints, announced, kernel
from shark_bayes.compiled.reference import borrowed
from shark_bayes.compiled.tape import play
from shark_bayes.compiled.tracing import Tape, Tracer
from shark_bayes.population.adjoint import ADJOINTS, AMOUNT, RUN, STRUCTURE, history_adjoint
from shark_bayes.population.dynamics import History, history
from shark_bayes.population.equilibrium import reference_effort
from shark_bayes.population.structure import Rates, Structure, layout

_DYNAMICS, _ADJOINT, _SEARCH = range(3)


def _history_shapes(inputs: tuple[Any, ...]) -> list[tuple[int, ...]]:
    years, fleets = inputs[AMOUNT].shape
    sizes = {
        "year": years,
        "year + 1": years + 1,
        "year x census": years * Structure(*inputs[STRUCTURE:RUN]).censuses.shape[0],
        "fleet": fleets,
        "age": Rates(*inputs[:AMOUNT]).m.shape[0],
    }
    return [tuple(sizes[axis] for axis in axes[1:]) for _, axes in layout(History).values()]


def kernels(tracer: Tracer) -> dict[str, Callable[..., Any]]:
    """How the Ops of :mod:`model.ops` are written to a tape."""

    def call(which: int, mode: int, *inputs: Any) -> Any:
        if which == _ADJOINT and not any(tracer.addresses(each).any() for each in inputs[ADJOINTS:]):
            return [np.zeros(each.shape) for each in inputs[:STRUCTURE]]  # nothing depends on this run
        rows = [tracer.in_a_row(each) for each in inputs]
        # Each input's place is its address, its rows and its columns.
        places = [(row[:1].sum(), *(*each.shape, 1, 1)[:2]) for row, each in zip(rows, inputs, strict=True)]
        shapes = [each.shape for each in inputs[:STRUCTURE]] if which == _ADJOINT else [()]
        if which == _DYNAMICS:
            shapes = _history_shapes(inputs)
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


@kernel
def _put(memory: Floats, at: int, values: Floats) -> int:
    target = memory[at:]
    for k in range(values.size):
        target[k] = values[k]
    return at + values.size


def _generated(name: str, arguments: str, lines: list[str]) -> Any:
    """Numba cannot loop over a record's fields, so a function that does is written out and compiled."""
    namespace = dict(globals())
    exec("\n    ".join([f"def {name}({arguments}):", *lines]), namespace)
    return register_jitable(namespace[name])


def _reader(record: Any) -> Any:
    """Make the function that reads one draw of a record from a kernel's inputs, from ``first`` on."""
    fields = []
    for at, (name, (kind, axes)) in enumerate(layout(record).items()):
        place = f"(memory, places, first + {at})"
        if kind == Ints:
            array = f"_whole{place}" + ".ravel()" * (len(axes) == 1)
        elif axes[0] == "draw":
            array = ("_flat", "_vector", "_matrix")[len(axes) - 1] + place
        else:
            array = f"_flat{place}" if len(axes) == 1 else f"_matrix{place}[0]"
        fields.append(f"{name}={array}")
    made = f"return {record.__name__}({', '.join(fields)})"
    return _generated(f"read_{record.__name__}", "memory, places, first", [made])


def _writer(record: Any) -> Any:
    """Make the function that writes a record's fields in a row, and returns the next address."""
    lines = [f"at = _put(memory, at, record.{name}.ravel())" for name in record._fields]
    return _generated(f"write_{record.__name__}", "memory, at, record", [*lines, "return at"])


_read_rates = _reader(Rates)
_read_structure = _reader(Structure)
_read_history = _reader(History)
_write_rates = _writer(Rates)
_write_history = _writer(History)


@register_jitable
def _call(which: int, arguments: Any, whole_memory: Floats) -> None:
    memory = borrowed(whole_memory)
    places = borrowed(arguments)[2:]
    out = np.int64(arguments[0])
    mode = np.int64(arguments[1])
    first = np.int64(0)  # Numba would compile a helper again for each literal that it is called with
    rates = _read_rates(memory, places, first)
    structure = _read_structure(memory, places, first + STRUCTURE)
    at = first + AMOUNT
    if which == _SEARCH:
        mix = _vector(memory, places, at)
        memory[out] = reference_effort(structure, rates, mix, _flat(memory, places, at + 1))[0]
        return
    given = structure, rates, _matrix(memory, places, at), _vector(memory, places, at + 1), mode
    if which == _DYNAMICS:
        _write_history(memory, out, history(*given))
        return
    run = _read_history(memory, places, first + RUN)
    adjoints = _read_history(memory, places, first + ADJOINTS)
    d_rates, d_amount, d_multiplier = history_adjoint(*given, run, adjoints)
    out = _write_rates(memory, out, d_rates)
    out = _put(memory, out, d_amount.ravel())
    _put(memory, out, d_multiplier.ravel())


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
