"""The PyMC model's density and gradient as a tape, from a graph that is kept for each model structure."""

import copy
import functools
import hashlib
import json
import logging
import math
import threading
from collections.abc import Callable
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.cache import cache_root, read_sealed, source_digest, write_sealed
from shark_bayes.compiled.graphs import Node, UnsupportedError, described
from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.compiled.replay import replay
from shark_bayes.compiled.tracing import Tracer, Unknown
from shark_bayes.inference.native import kernels, player
from shark_bayes.model.additions import (
    added_log_densities,
    added_variables,
    sampled_name,
    stored_name,
    unusable,
)
from shark_bayes.model.batches import BATCH, thread_pool
from shark_bayes.model.build import model_inputs, model_of
from shark_bayes.model.design import Design, ModelInputs
from shark_bayes.model.inputs import named_arrays, options_of, with_standard_dtypes
from shark_bayes.model.lazy import ops
from shark_bayes.model.r0 import R0
from shark_bayes.model.variables import Values, coordinates

log = logging.getLogger(__name__)

#: With the parameters, these determine every other variable of the posterior.
_STATES = ("f_fleet", "effort_dev", "recruitment_dev", "initial_age_dev", "catchability_dev")
#: The variables and potentials whose densities are not of data, but are worth telling from the other priors.
#: The true catches' Jacobian goes with effort, where it cancels the log sd in the catches' likelihood.
PROCESSES = {
    "effort": ("effort_state", "effort_process", "catches_supplied"),
    "recruitment": ("recruitment_state", "recruitment_feedback"),
}


class Graph(NamedTuple):
    """Its outputs are the density, its gradient in each of the coordinates, and the records."""

    coordinates: list[str]
    records: list[str]
    nodes: list[Node]
    outputs: list[int]


_LOADED: dict[str, Graph] = {}


def _log_densities(model: Any) -> dict[str, Any]:
    """The terms of ``model.logp()`` by name, still in the stock's random variables themselves.

    ``model.logp`` rewrites each term apart, which leaves several unlike copies of the dynamics to be run.
    """
    import pymc as pm

    terms = {node.name: node for node in model.potentials} | added_log_densities(model)
    for node in (node for node in model.basic_RVs if node.name not in terms):
        term = pm.logp(node, node, warn_rvs=False)
        transform = model.rvs_to_transforms[node]
        if transform is not None:
            term = term.sum() + transform.log_jac_det(model.rvs_to_values[node], *node.owner.inputs).sum()
        terms[node.name] = term
    return terms


def data_of(model: Any, outputs: list[Any]) -> dict[Any, tuple[str, Any]]:
    """The name and value of each input and shared variable on which a graph depends.

    A user's are numbered, since they may bear the name of one of ours.
    """
    from pytensor.graph import ancestors
    from pytensor.tensor.sharedvar import TensorSharedVariable

    found: dict[Any, Any] = {}
    for node in ancestors(outputs):
        if isinstance(node, TensorSharedVariable):
            name = node.name
            if name in coordinates(model.shark_bayes_stock):
                name = f"size/{name}"
            elif name not in model.shark_bayes_names:
                name = f"shared/{len(found)}"
            found[node] = name, np.array(node.get_value())
        elif node.owner and isinstance(node.owner.op, ops.Given):
            found[node] = node.name, np.array(node.owner.inputs[0].data)
    return found


class _Symbolic:
    """The model's density, gradient and records in PyTensor."""

    def __init__(self, model: Any, design: Design) -> None:
        import pytensor
        from pytensor.graph import graph_replace, rewrite_graph

        terms = _log_densities(model)
        kept = [name for name in design.stored if name in design.parameters or name in _STATES]
        kept += [] if design.stock.catch_free else ["effort_state"]
        records = {name: model[name] for name in kept}
        records |= {sampled_name(node.name): node for node in added_variables(model)}
        for name in (node.name for node in model.observed_RVs):
            records[f"log_likelihood/{model.shark_bayes_kinds.get(name, stored_name(name))}"] = terms[name]
        records |= {f"log_prior/{n}": terms[n] for names in PROCESSES.values() for n in names if n in terms}
        outputs = model.replace_rvs_by_values([sum(term.sum() for term in terms.values()), *records.values()])
        data = {}
        by_name: dict[str, Any] = {}
        self.data: Values = {}
        for node, (name, value) in data_of(model, outputs).items():
            data[node] = by_name.setdefault(name, node.type(name))
            self.data[name] = value
        merged: Any = rewrite_graph(graph_replace(outputs, data), include=("merge",))
        density, *recorded = merged
        gradients: Any = pytensor.grad(density, model.value_vars)
        self.coordinates = [node.name for node in model.free_RVs]
        self.records = list(records)
        self.inputs = {node: f"x/{at}" for at, node in enumerate(model.value_vars)}
        self.inputs |= {variable: variable.name for variable in data.values()}
        self.outputs = [density, *gradients, *recorded]
        self.lock = threading.Lock()  # a function that PyTensor compiled serves one thread at a time

    def graph(self) -> Graph:
        return Graph(self.coordinates, self.records, *described(self.inputs, self.outputs))

    @functools.cached_property
    def functions(self) -> list[Any]:
        """For the gradient and for the records, compiled by PyTensor itself."""
        import pymc as pm

        density, *rest = self.outputs
        parts = rest[: len(self.coordinates)], rest[len(self.coordinates) :]
        return [pm.compile(list(self.inputs), [density, *part], on_unused_input="ignore") for part in parts]


def _shared_graph(design: Design, inputs: ModelInputs) -> Graph:
    """Stocks with the same options share a graph: they differ only in the values and sizes of its inputs."""
    libraries = [version(name) for name in ("pymc", "pytensor")]
    source = source_digest("compiled", "population", "model", "inference/density.py")
    key = hashlib.sha256(repr((libraries, source, options_of(inputs))).encode()).hexdigest()[:16]
    if key not in _LOADED:
        file = cache_root() / "forms" / key
        text = read_sealed(file)
        if text is None:
            log.info(
                "Compiling this model structure (once; edited tables and priors, and like stocks, reuse it)"
            )
            text = json.dumps(_Symbolic(model_of(design, inputs), design).graph())
            write_sealed(file, text)
        _LOADED[key] = Graph(*json.loads(text))
    return _LOADED[key]


class Density:
    """A stock's model, or ``model`` if that extends it, as a function of the sampler's coordinates."""

    #: Makes a function, for one thread, that gives the log density and its gradient at a point.
    evaluator: Callable[[], Callable[[Floats], tuple[float, Floats]]]

    def __init__(self, design: Design, model: Any = None, inputs: ModelInputs | None = None) -> None:
        self.design = design
        self.is_extended = model is not None
        self.inputs = inputs or model_inputs(design)
        starts = {name: np.zeros(each.sampled_shape) for name, each in self.inputs.sampled().items()}
        self._source: Graph | _Symbolic
        #: The graph's other inputs: the sizes of its dimensions, and a user's data.
        self._data: Values
        if model is None:
            self._source = _shared_graph(design, self.inputs)
            self._data = {
                f"size/{dim}": np.array(len(labels)) for dim, labels in coordinates(design.stock).items()
            }
        else:
            self._source = _Symbolic(model, design)
            self._data = self._source.data
            point = model.initial_point()
            added = [node for node in added_variables(model) if node in model.free_RVs]
            starts |= {node.name: point[model.rvs_to_values[node].name] for node in added}
        parts = {name: starts[name] for name in self._source.coordinates}
        self._shapes = [part.shape for part in parts.values()]
        stops = np.cumsum([part.size for part in parts.values()])
        #: Where each free variable lies among the coordinates.
        self.places = {
            name: slice(stop - parts[name].size, stop) for name, stop in zip(parts, stops, strict=True)
        }
        #: Priors at their medians, and catches met.
        self.start = floats(np.concatenate([part.ravel() for part in parts.values()]))
        self._bind()

    def _bind(self) -> None:
        #: Every input of the graph, by name.
        self.arrays = self._data | named_arrays(self.inputs)
        if isinstance(source := self._source, Graph):
            return self._trace(source)
        try:
            self._trace_or_compile(source)
        except (IndexError, ValueError) as error:
            raise unusable(self.design.stock, str(error).partition("\n")[0].rstrip(".")) from error

    def _trace_or_compile(self, source: _Symbolic) -> None:
        try:
            self._trace(source.graph())
        except UnsupportedError as error:
            log.debug("PyTensor compiles this model, since a tape cannot hold %s", error)
            self._compile(source)

    def _trace(self, graph: Graph) -> None:
        tracer = Tracer(self.start.size)
        point = {f"x/{at}": Unknown(part) for at, part in enumerate(self.split(tracer.inputs))}
        values = replay(graph.nodes, self.arrays | point, tracer, kernels(tracer))
        density, *rest = (values[number] for number in graph.outputs)
        if [part.shape for part in rest[: len(point)]] != self._shapes:
            raise UnsupportedError("arrays whose shapes do not match")
        self.evaluator = functools.partial(player, tracer.tape([density, *rest[: len(point)]]))
        self._recorder: Any = functools.partial(player, tracer.tape([0.0, *rest[len(point) :]]))
        self._record_shapes = [record.shape for record in rest[len(point) :]]
        self._evaluate = self.evaluator()
        self.taped = True

    def _compile(self, source: _Symbolic) -> None:
        if "functions" not in vars(source):
            log.info("Compiling the extended model of %s", self.design.stock.name)
        data = [self.arrays[name].astype(old.dtype) for name, old in source.data.items()]

        def flat(function: Any, x: Floats) -> tuple[float, Floats]:
            with source.lock:
                density, *rest = function(*self.split(x), *data)
                return float(density), np.concatenate([np.ravel(each) for each in rest])

        self._evaluate = functools.partial(flat, source.functions[0])
        record = functools.partial(flat, source.functions[1])
        self.evaluator = lambda: self._evaluate
        self._recorder = lambda: record
        self._record_shapes = [r.shape for r in source.functions[1](*self.split(self.start), *data)[1:]]
        self.taped = False

    def with_r0(self, r0: R0) -> "Density":
        """With another prior, value or coordinate for R0. Its options must be the same."""
        return self.with_inputs(r0=r0)

    def with_inputs(self, **components: Any) -> "Density":
        """With other values in these components. Their options must be the same."""
        other = copy.copy(self)
        other.inputs = self.inputs._replace(**{n: with_standard_dtypes(c) for n, c in components.items()})
        other._bind()
        return other

    def split(self, x: Any) -> list[Any]:
        """A point as each free variable's coordinates."""
        return [
            x[place].reshape(shape) for place, shape in zip(self.places.values(), self._shapes, strict=True)
        ]

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        return self._evaluate(x)

    def records(self, points: Floats) -> dict[str, Floats]:
        """The parameters, f, deviations and log likelihoods at points (draw, coordinate)."""
        sizes = [math.prod(shape) for shape in self._record_shapes]
        rows = np.empty((len(points), sum(sizes)))

        def fill(first: int) -> None:
            record = self._recorder()
            for at, x in enumerate(floats(points[first : first + BATCH]), first):
                rows[at] = record(x)[1]

        with thread_pool() as pool:
            list(pool.map(fill, range(0, len(points), BATCH)))
        parts = zip(
            self._source.records, np.split(rows, np.cumsum(sizes), 1), self._record_shapes, strict=False
        )
        return {name: part.reshape(len(points), *shape) for name, part, shape in parts}
