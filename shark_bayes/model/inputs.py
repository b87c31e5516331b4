"""How a component's inputs reach the graph.

Inputs are NamedTuples. A field is an array, another record, or an *option*: a string, a flag, or None for a
part that is absent. The options and the arrays' numbers of axes decide the graph. The arrays' values and
lengths never do, so one compiled graph serves every stock that has the same options.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from shark_bayes.compiled.jit import floats, ints

#: A NumPy array, which has draws on its first axis if it depends on a parameter; or a PyTensor variable,
#: which is one draw. A function that takes ``xp`` serves for both, as NumPy or ``pytensor.tensor``.
Array: TypeAlias = Any
#: Variables of the posterior, by name.
Values: TypeAlias = dict[str, Array]
#: The dimensions of variables of the posterior, by name.
Dims: TypeAlias = dict[str, tuple[str, ...]]

Record = TypeVar("Record")


class ArrayType(NamedTuple):
    axes: int
    dtype: str


def map_arrays(function: Callable[[str, Array], Any], record: Record, name: str = "") -> Record:
    """The record with ``function(name, array)`` in place of each array.

    An array is named by its path from the nearest record that has a ``name``, such as ``cv_prior_mu``.
    """
    if record is None or isinstance(record, str | bool):
        return record
    if not isinstance(record, tuple):
        return function(name, record)
    path = getattr(record, "name", name)
    fields = getattr(record, "_fields", range(len(record)))
    parts = [
        map_arrays(function, part, f"{path}_{field}".lstrip("_"))
        for field, part in zip(fields, record, strict=True)
    ]
    make: Any = getattr(record, "_make", tuple)
    return make(parts)


def with_standard_dtypes(record: Record) -> Record:
    """With every array as contiguous 64-bit integers or floats, which the kernels need."""
    return map_arrays(
        lambda _, array: (ints if np.asarray(array).dtype.kind == "i" else floats)(array), record
    )


def named_arrays(record: object) -> dict[str, Array]:
    """The values of the graph's named inputs."""
    arrays: dict[str, Array] = {}

    def add(name: str, array: Array) -> None:
        if name in arrays:
            raise ValueError(f"Two of the model's inputs are named {name}.")
        arrays[name] = array

    map_arrays(add, record)
    return arrays


def options_of(record: Record) -> Record:
    """All that decides the graph: the record with each array reduced to its type."""
    return map_arrays(lambda _, array: ArrayType(array.ndim, array.dtype.name), record)


def records_in(record: object) -> Iterator[Any]:
    """The record, and every record inside it."""
    if isinstance(record, tuple):
        yield record
        for part in record:
            yield from records_in(part)
