"""A stock as a PyMC model."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from shark_bayes.files import PathLike
from shark_bayes.model.additions import as_observations, distribution_of, stored_name
from shark_bayes.model.coordinates import r0_inputs, r0_variable
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import rates_in, run, structure_in
from shark_bayes.model.effort import add_effort_process, add_effort_states, fishing_amounts
from shark_bayes.model.lazy import ops, pm, pt
from shark_bayes.model.observations import KINDS, Catches
from shark_bayes.model.observations.base import Observations, observation_dim
from shark_bayes.model.priors import parameter
from shark_bayes.model.recruitment import add_recruitment, recruitment_multiplier
from shark_bayes.model.status import status
from shark_bayes.model.variables import DIMS, Values, coordinates
from shark_bayes.population.dynamics import FITTING
from shark_bayes.readers.load import as_stock
from shark_bayes.stock.resolved import Stock

#: The inputs that are ``pm.Data``.
_EDITABLE = ("_observed", "_prior_mu", "_prior_precision", "maturity_at_age")


class _Graph(dict[str, Any]):
    """The graph's variables by name. An input joins them when it is first read."""

    def __init__(self, inputs: Values) -> None:
        self.inputs = inputs

    def __contains__(self, name: object) -> bool:
        return name in self.inputs or super().__contains__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def __missing__(self, name: str) -> Any:
        value = self.inputs[name]
        variable = pm.Data(name, value) if name.endswith(_EDITABLE) else ops.Given()(value, name=name)
        return self.setdefault(name, variable)


def model_inputs(design: Design) -> Values:
    return design.inputs | r0_inputs(design)


def coordinate_shape(inputs: Values, variable: str) -> tuple[int, ...]:
    """That of one of the stock's own free variables, without building the model."""
    name = variable.removesuffix("_free").removesuffix("_state").replace("stated_level", "effort_level")
    if f"{name}_response" in inputs:
        return inputs[f"{name}_series"].size, len(inputs[f"{name}_response"])
    return inputs["effort_centre" if name == "effort" else f"{name}_prior_mu"].shape


def _observe(model: Any, distribution: Any, name: str, observed: Any, shape: tuple[int, ...]) -> None:
    dims = (observation_dim(name), f"{name}_bin")[: len(shape)]
    model.add_coords({dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)})
    variable = f"{name}_counts" if len(shape) > 1 else name  # "age" is taken, by a dimension
    model.register_rv(distribution, variable, observed=observed, dims=dims)
    model.shark_bayes_kinds[variable] = name


def _add_stock(model: Any, v: _Graph) -> None:
    """The whole model. It sees the stock only as named inputs, so its graph serves any stock of that form."""
    v["cv"], v["selectivity_parameter"] = parameter(v, "cv"), parameter(v, "selectivity_parameter")
    add_recruitment(v)
    add_effort_states(v)
    v["r0"], multiplier = r0_variable(v), recruitment_multiplier(v, pt)
    past = run(structure_in(v, "fit"), rates_in(v, pt), fishing_amounts(v), multiplier, FITTING, pt)
    v.update(f_fleet=past.f, catch_per_recruit=past.catch, counted=past.counted)
    v.update(Catches.fitted(v, pt))
    add_effort_process(v)
    for kind in KINDS:
        if (observed := f"{kind.name}_observed") in v:
            _observe(model, kind.distribution(v), kind.name, v[observed], v.inputs[observed].shape)
            v.update(kind.fitted(v, pt))
    # Status has its own pass, which the sampler never pays for unless a likelihood is put on it.
    v.update(status(v, multiplier, pt), m_at_age=v["m_level"] * v["female_m"])


def model_of(design: Design, inputs: Values, observations: Sequence[Observations] = ()) -> Any:
    v = _Graph(inputs)
    with pm.Model(coords=coordinates(design.stock)) as model:
        model.shark_bayes_kinds = {}
        _add_stock(model, v)
        extras = {"numbers_at_age": ("year", "age"), "m_at_age": ("age",)}
        for name, dims in ({name: DIMS[name] for name in design.stored} | extras).items():
            if name not in model.named_vars:
                v[name] = pm.Deterministic(name, v[name], dims=dims or None)
        _ = v["maturity_at_age"]
        # For `fit`, to tell that a model is this stock's and which of its variables the user added.
        model.shark_bayes_stock, model.shark_bayes_names = design.stock, set(model.named_vars)
        model.shark_bayes_observations = {stored_name(each.name): each for each in observations}
        for each in observations:
            distribution = distribution_of(each, model, v, design.stock)
            _observe(model, distribution, stored_name(each.name), each.observed, each.observed.shape)
    return model


def build_model(stock: Stock | PathLike, *, observations: Iterable[Observations] = ()) -> "pm.Model":
    """A stock as an ordinary PyMC model, to inspect, extend, or hand to ``pm.sample`` or :func:`fit`.

    Every variable of the stored posterior is a node of the same name and dims, and has a gradient, so a
    likelihood may be put on any of them. Observed values, and priors' means and precisions, are ``pm.Data``;
    :func:`fit` refuses a model in which they were changed, since its posterior stores the stock.

    Parameters
    ----------
    observations
        Further kinds of data; see :class:`Observations`.

    Examples
    --------
    >>> stock = load_stock("blacknose")
    >>> with build_model(stock) as model:
    ...     pm.LogNormal("depletion", pm.math.log(model["ssf_ssf0"][-1]), 0.2, observed=0.5)
    >>> posterior = fit(stock, model=model)

    References
    ----------
    Porch, C.E. 2002. A preliminary assessment of Atlantic white marlin using a state-space
    implementation of an age-structured model. SCRS/02/68, as set out in SEDAR13-AW-03.
    """
    design = Design(as_stock(stock))
    return model_of(design, model_inputs(design), as_observations(observations))
