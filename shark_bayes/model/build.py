"""A stock as a PyMC model."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from shark_bayes.files import PathLike
from shark_bayes.model.additions import as_observations, distribution_of, stored_name
from shark_bayes.model.design import Design, ModelInputs
from shark_bayes.model.inputs import Array, Dims, Values, map_arrays
from shark_bayes.model.lazy import ops, pm, pt
from shark_bayes.model.names import model_class
from shark_bayes.model.observations.base import Observations, observation_dim
from shark_bayes.model.r0_inputs import r0_inputs
from shark_bayes.model.variables import DIMS, coordinates
from shark_bayes.population.rates import unfished_state
from shark_bayes.readers.load import as_stock
from shark_bayes.stock.resolved import Stock

#: The inputs that are ``pm.Data``.
_EDITABLE = ("_observed", "_prior_mu", "_prior_precision", "maturity_at_age")
#: Nodes of the model that the posterior does not store.
_UNSTORED: Dims = {"numbers_at_age": ("year", "age"), "m_at_age": ("age",)}


def _declare(model: Any, inputs: ModelInputs) -> Values:
    """The whole model, in the order of docs/model.md. It returns its variables by name."""
    cv = inputs.cv.declare()

    # Selectivity and biology
    selectivity_terms = inputs.selectivity.terms.declare()
    gears = inputs.selectivity.tables(selectivity_terms, pt)
    biology = inputs.biology
    m_level = biology.m_level.declare()
    unfished = unfished_state(biology.schedules, m_level, pt)

    # Recruitment, and the stock at the start
    start = biology.start.declare()
    initial_f = biology.initial_f.declare()
    starting_spr = biology.uncertain_spr(unfished, gears, start, initial_f)
    recruitment = inputs.recruitment
    productivity, process = recruitment.declare(unfished.phi0, starting_spr)
    f_hist = biology.f_hist(start, unfished, recruitment, productivity, pt)
    population = biology.population(
        unfished, gears, productivity, f_hist, initial_f, recruitment.multiplier(process, pt), pt
    )
    population = population.starting_with(recruitment.starting_multiplier(process, pt))

    # Effort, the size of the stock, and the years of fishing
    effort = inputs.effort.declare(cv)
    r0 = inputs.r0.declare(population, productivity.steepness, effort.effort_state)
    if inputs.feedback is None:
        fishing = inputs.effort.fish(inputs.fishery, population, r0, effort)
    else:  # the same model, in other coordinates
        fishing = inputs.effort.fish(*inputs.feedback.applied(inputs.fishery, population), r0, effort)
        process = inputs.feedback.declare(recruitment, process, fishing.trajectory.depletion)
        population = population._replace(multiplier=recruitment.multiplier(process, pt))
    trajectory = fishing.trajectory

    # Observations
    of_observations: Values = {}
    for kind in inputs.observations:
        declared = kind.declare(trajectory, cv)
        _observe(model, declared.distribution, kind.name, kind.observed, kind.observed.get_value().shape)
        of_observations |= declared.variables

    # Reference points and status
    status = inputs.status.evaluate(population, r0, trajectory.f_fleet)

    return {
        "cv": cv,
        "selectivity_parameter": selectivity_terms,
        "m_level": m_level,
        "m_at_age": unfished.female_m,
        "maturity_at_age": inputs.maturity_at_age,
        biology.start.name: start,
        "f_hist": f_hist,
        "initial_f": initial_f,
        **productivity._asdict(),
        **process._asdict(),
        **effort._asdict(),
        "r0": r0,
        "effort_level": fishing.effort_level,
        "effort_dev": fishing.effort_dev,
        "f_fleet": trajectory.f_fleet,
        "catch_fit": trajectory.catch_fit,
        **of_observations,
        **status.variables(),
        "numbers_at_age": status.numbers_at_age,
    }


def _observe(model: Any, distribution: Any, name: str, observed: Any, shape: tuple[int, ...]) -> None:
    dims = (observation_dim(name), f"{name}_bin")[: len(shape)]
    model.add_coords({dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)})
    variable = f"{name}_counts" if len(shape) > 1 else name  # "age" is taken, by a dimension
    model.register_rv(distribution, variable, observed=observed, dims=dims)
    model.shark_bayes_kinds[variable] = name


def _as_node(name: str, value: Array) -> Array:
    return pm.Data(name, value) if name.endswith(_EDITABLE) else ops.Given()(value, name=name)


def model_inputs(design: Design) -> ModelInputs:
    return design.inputs._replace(r0=r0_inputs(design))


def model_of(design: Design, inputs: ModelInputs, observations: Sequence[Observations] = ()) -> Any:
    with model_class()(coords=coordinates(design.stock)) as model:
        model.shark_bayes_kinds = {}
        variables = _declare(model, map_arrays(_as_node, inputs))
        for name, dims in ({name: DIMS[name] for name in design.stored} | _UNSTORED).items():
            if name not in model.named_vars:
                variables[name] = pm.Deterministic(name, variables[name], dims=dims or None)
        # For `fit`, to tell that a model is this stock's and which of its variables the user added.
        model.shark_bayes_stock = design.stock
        model.shark_bayes_names = set(model.named_vars)
        model.shark_bayes_observations = {stored_name(each.name): each for each in observations}
        shown = (*DIMS, *_UNSTORED, "maturity_at_age")
        population = {name: variables[name] for name in shown if variables.get(name) is not None}
        for each in observations:
            distribution = distribution_of(each, model, population, design.stock)
            _observe(model, distribution, stored_name(each.name), each.observed, each.observed.shape)
    return model


def build_model(stock: Stock | PathLike, *, observations: Iterable[Observations] = ()) -> "pm.Model":
    """A stock as an ordinary PyMC model, to inspect, extend, or hand to ``pm.sample`` or :func:`fit`.

    Every variable of the stored posterior is a node of the same name and dims, and has a gradient, so a
    likelihood may be put on any of them. Observed values, and priors' means and precisions, are ``pm.Data``;
    :func:`fit` refuses a model in which they were changed, since its posterior stores the stock.
    A variable that you add may take the name of a result that release 0.2 did not have, such as ``biomass``.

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
