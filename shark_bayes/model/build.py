"""A stock as a PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from shark_bayes.files import PathLike
from shark_bayes.model import derived
from shark_bayes.model import random_variables as rv
from shark_bayes.model.design import Cells, Design
from shark_bayes.model.fused.density import Density
from shark_bayes.model.fused.plan import BIOLOGY, PRODUCTIVITY
from shark_bayes.model.observations import observation_dim, observed
from shark_bayes.model.ops import run_history, solve_msy
from shark_bayes.model.variables import DIMS, Values, coordinates, parameters_of, unused
from shark_bayes.population.structure import F_HIST, M_LEVEL
from shark_bayes.stock.arrays import median_biology, selectivity_terms, structure_of
from shark_bayes.stock.load import as_stock
from shark_bayes.stock.recruitment import unfished_and_least
from shark_bayes.stock.resolved import Stock

#: These are sampled relative to the data, so they are made where that is known.
_SHIFTED = ("effort_level", "q")


def _by_year(design: Design, cells: Cells, values: Any) -> Any:
    """Cells' values as (year, series), with 0 elsewhere."""
    table = pt.zeros((design.stock.years.size, cells.start.size - 1))
    return pt.set_subtensor(table[cells.year, cells.series], values) if cells.size else table


def _scalars(design: Design) -> Values:
    stock, values = design.stock, {}
    measure = stock.productivity_measure
    for name, given in parameters_of(design).items():
        if name not in (*_SHIFTED, measure):
            values[name] = (
                rv.vector(name, given, DIMS[name][0]) if isinstance(given, list) else rv.scalar(name, given)
            )
    least = None
    if stock.biology.m_level.free or stock.f_hist.free:
        least = unfished_and_least(stock, values["m_level"], values["f_hist"], pt)[1]
        # Truncation alone would rescale productivity's prior at each M; this conditions the pair instead.
        pm.Potential("replaces_itself", rv.log_share_above(stock.productivity, least))
    values[measure] = rv.scalar(measure, stock.productivity, least)
    return values | derived.productivity(stock, values, pt)


def _on_ridge(design: Design, r0: Any) -> tuple[Any, Any]:
    """Each state's log f, and each fleet's log level, at which the catches are met for a given R0."""
    density, log_r0 = Density(design.stock), pt.log(r0)
    assert density.ridges is not None
    ridge, scalars = density.ridges[False], density.plan.scalars
    medians = density.start[scalars.slot[[PRODUCTIVITY, BIOLOGY + M_LEVEL]]]
    nodes = np.rint((medians - ridge.origin[1:]) / ridge.step[1:]).astype(int)
    productivity, m = np.clip(nodes, 0, np.array(ridge.offsets.shape[1:3]) - 1)
    table, grid = ridge.offsets[:, productivity, m], np.arange(len(ridge.offsets))
    weights = pt.special.softmax(-(((log_r0 - ridge.origin[0]) / ridge.step[0] - grid) ** 2), axis=0)
    log_f = (weights[:, None] * table).sum(axis=0) - log_r0
    return log_f[: design.effort.size], log_f[np.maximum(scalars.slot[scalars.fleet], 0)]


def _effort(design: Design, values: Values) -> Values:
    cells, line, levels = design.effort, design.line, design.fleet_parameters()["effort_level"]
    rho, sd = values["effort_rho"], values["effort_sd"]
    if design.stock.catch_free:
        level = rv.vector("effort_level", levels, "fleet")
        deviations = _by_year(design, cells, rv.non_centred_ar1("effort_innovation", cells, rho, sd))
        return {
            "effort_level": level,
            "effort_dev": deviations,
            "f_fleet": level * design.relative_effort.T * pt.exp(deviations),
        }

    # Catches pin f, so log f is sampled relative to where they pin it. Its prior still ignores R0.
    pinned, pinned_level = _on_ridge(design, values["r0"])
    level = rv.vector("effort_level", levels, "fleet", pinned_level)
    mean = pt.log(level)[cells.series] - pinned
    states = rv.centred_ar1("effort_state", cells, mean, rho, sd) - mean if cells.size else pt.zeros(0)
    on_line = values["effort_start_ratio"][line.series] * (1 - design.along) + design.along
    f = level * (_by_year(design, cells, pt.exp(states)) + _by_year(design, line, on_line))
    return {"effort_level": level, "effort_dev": _by_year(design, cells, states), "f_fleet": f}


def _process_errors(design: Design, values: Values) -> Values:
    recruitment = [values[name][None] for name in ("recruitment_rho", "recruitment_sd")]
    catchability = values["catchability_rho"], values["catchability_sd"]
    recruits = rv.non_centred_ar1("recruitment_innovation", design.recruitment, *recruitment)
    drift = rv.non_centred_ar1("catchability_innovation", design.catchability, *catchability)
    return {
        "recruitment_dev": _by_year(design, design.recruitment, recruits)[:, 0],
        "catchability_dev": _by_year(design, design.catchability, drift),
    }


def _population(design: Design, values: Values) -> Values:
    stock, index = design.stock, design.index
    estimated = [M_LEVEL, F_HIST, *selectivity_terms(stock).values()]
    given = pt.concatenate([pt.stack([values["m_level"], values["f_hist"]]), values["selectivity_parameter"]])
    biology = pt.set_subtensor(pt.constant(median_biology(stock))[estimated], given)
    inputs = biology, values["alpha"], values["f_fleet"].T, derived.recruitment_luck(values, design, pt)

    structure, places = structure_of(stock, status=False)
    gauges, catch, _ = run_history(structure, *inputs, years=stock.years.size, with_f=False)
    shape = derived.index_shape(stock, places, gauges, values, pt)
    # Log q is sampled relative to the value that best fits the index, given all else.
    weights = index.share * (index.cells.series == np.arange(len(stock.indices))[:, None])
    best = (weights * (index.log_value - derived.log_fit(index, shape, pt))).sum(axis=1)
    q = rv.vector("q", design.index_parameters()["q"], "index", best)
    fitted = {"q": q, "index_fit": q * shape, "catch_fit": derived.fitted_catch(design, catch, values, pt)}

    # Status has its own pass, which the sampler never pays for unless a likelihood is put on it.
    structure, places = structure_of(stock, status=True)
    gauges, _, f = run_history(structure, *inputs, years=stock.years.size, with_f=True)
    mix = values["f_fleet"][derived.recent_years(stock)].mean(axis=0)
    at_msy = solve_msy(structure, biology, values["alpha"], mix, places.catch_in(stock.yield_in))
    return fitted | derived.status(places, gauges, f, at_msy, values)


def build_model(stock: Stock | PathLike) -> pm.Model:
    """A stock as an ordinary PyMC model, to inspect, extend, or hand to ``pm.sample`` or :func:`fit`.

    Every variable of the stored posterior is a node of the same name and dims. The observed
    variables are ``log_catch`` and ``log_index``. A likelihood may be added on any node but F and those
    that involve MSY, which have no gradient.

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
    with pm.Model(coords=coordinates(design.stock)) as model:
        values = _scalars(design)
        for part in (_effort, _process_errors, _population):
            values |= part(design, values)
        left_out = unused(design)
        for name, dims in DIMS.items():
            if name not in left_out and name not in model.named_vars:
                values[name] = pm.Deterministic(name, values[name], dims=dims or None)
        for name, (mean, sd) in derived.observation_moments(design, values, pt).items():
            (data, df, _), dim = observed(design)[name], observation_dim(name)
            model.add_coord(dim, np.arange(data.cells.size))
            family, shape = (pm.Normal, {}) if df is None else (pm.StudentT, {"nu": df})
            family(name, mu=mean, sigma=sd, **shape, observed=data.log_value, dims=dim)
    # For `fit`, to tell that a model is this stock's and which of its variables the user added.
    model.shark_bayes_stock, model.shark_bayes_names = design.stock, set(model.named_vars)
    return model
