"""The model run forwards: a truth from the prior, and data from a truth."""

import numpy as np

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.ar1 import correlated
from shark_bayes.model.batches import batches
from shark_bayes.model.cells import Cells
from shark_bayes.model.derived import derive, with_inputs, with_population
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import rates_in, run, structure_in
from shark_bayes.model.observations.base import BuiltIn
from shark_bayes.model.observations.compositions import Sampled
from shark_bayes.model.observations.lognormal import LogNormalSeries
from shark_bayes.model.recruitment import recruitment_multiplier
from shark_bayes.model.variables import DIMS, Values
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.structure import CATCH
from shark_bayes.stock.priors import Parameter, is_flat
from shark_bayes.stock.recruitment import unfished_and_least, unfished_vulnerable
from shark_bayes.stock.resolved import Stock

#: A catch counts as supplied if no more than this share of it is left.
_SHORTFALL = 1e-6


def draw_scalars(design: Design, draws: int, rng: np.random.Generator) -> Values:
    """Every scalar, from the joint prior: the stated ones, given that the stock can replace itself."""
    stock, parameters, measure = design.stock, design.parameters, design.stock.productivity_measure

    def draw(given: Parameter | list[Parameter]) -> Floats:
        if isinstance(given, list):
            return np.array([draw(each) for each in given]).reshape(len(given), draws).T
        return given.quantile(rng.uniform(size=draws))

    values = {name: draw(given) for name, given in parameters.items()}
    while (
        dead := ~(values[measure] > unfished_and_least(stock, values["m_level"], values.get("f_hist"))[1])
    ).any():
        for name in (name for name in (measure, "m_level", "f_hist") if name in values):
            values[name][dead] = draw(parameters[name])[dead]
    return {name: draws for name, draws in with_inputs(design, values).items() if name in DIMS}


def _with_deviations(design: Design, draws: int, rng: np.random.Generator) -> Values:
    """Scalars, and stationary AR(1) states (draw, year, series) of each kind."""
    values, years = draw_scalars(design, draws, rng), design.stock.years.size
    kinds = {
        "effort": design.effort.cells,
        "recruitment": design.recruitment,
        "catchability": design.index.drifting,
    }
    for name, cells in kinds.items():
        rho, sd = (values[f"{name}_{key}"].reshape(draws, -1) for key in ("rho", "sd"))
        states = values[f"{name}_dev"] = np.zeros((draws, years, rho.shape[1]))
        unit = correlated(cells, rho, rng.standard_normal((draws, cells.size)))
        states[:, cells.year, cells.series] = unit * (sd / np.sqrt(1 - rho**2))[:, cells.series]
    return values | {"recruitment_dev": values["recruitment_dev"][..., 0]}


def _mean_ratio(cells: Cells, log_ratio: Floats, count: int) -> Floats:
    """Each series' geometric mean."""
    members = np.eye(count)[cells.series]
    return np.exp(log_ratio @ members / members.sum(axis=0))


def _on_scale(design: Design, values: Values) -> Values:
    """With every variable, and each flat q set to put its index on its real scale."""
    index, indices = design.index, design.stock.indices
    at_one = design.inputs | derive(design, values | {"q": np.ones_like(values["q"])})
    if index.cells.size:
        q = _mean_ratio(index.cells, index.observed - index.log_fit(at_one), len(indices))
        values = values | {"q": np.where([is_flat(each.q) for each in indices], q, values["q"])}
    return derive(design, values)


def draw_truth(design: Design, rng: np.random.Generator) -> Values:
    """One draw of every variable from a prior whose effort is steady, on a leading axis of length 1.

    A flat level cannot be drawn. In its place is the one that would take the real catches, on geometric
    average, from the unfished stock.
    """
    stock, effort, values = design.stock, design.effort, _with_deviations(design, 1, rng)
    if stock.catch_free:
        shape = effort.values.T * np.exp(values["effort_dev"])
    else:
        line = values["effort_start_ratio"][..., None] * (1 - effort.along) + effort.along
        shape = np.where(effort.on_line.T, line.swapaxes(1, 2), np.exp(values["effort_dev"]))
        shape, cells = shape * (effort.relative * (effort.values != 0)).T, design.catch.cells
        at_level_one = (shape * values["r0"] * unfished_vulnerable(stock))[:, cells.year, cells.series]
        level = _mean_ratio(
            cells, np.log(effort.values[cells.series, cells.year] / at_level_one), len(stock.fleets)
        )
        values["effort_level"] = np.where(
            [is_flat(f.level) for f in stock.fleets], level, values["effort_level"]
        )
    return _on_scale(design, values | {"f_fleet": shape * values["effort_level"]})


def draw_given_catches(design: Design, draws: int, rng: np.random.Generator) -> tuple[Values, Floats]:
    """Draws from the priors with the real catches taken exactly, and which of them could supply those.

    A missing catch is filled in from its fleet's neighbouring ones. Only those that could are returned.
    """
    stock, values, catch = design.stock, _with_deviations(design, draws, rng), design.effort.values
    filled = [np.exp(np.interp(stock.years, stock.years[row > 0], np.log(row[row > 0]))) for row in catch]
    wanted = np.where(np.isnan(catch), filled, catch).T / values["r0"][:, None, None]
    v = with_inputs(design, values)
    structure = structure_in(v, "fit")._replace(driver=np.full(catch.T.shape, CATCH))
    past = run(structure, rates_in(v), wanted, recruitment_multiplier(v), FITTING)
    supplied = (past.catch >= wanted * (1 - _SHORTFALL)).all(axis=(1, 2))
    log_f, fishing = np.log(np.where(past.f > 0, past.f, 1)), floats(catch.T != 0)
    log_level = log_f.sum(axis=1) / fishing.sum(axis=0)
    values |= {
        "f_fleet": past.f,
        "effort_level": np.exp(log_level),
        "effort_dev": (log_f - log_level[:, None]) * fishing,
    }
    values = {name: each[supplied] for name, each in values.items()}
    return _on_scale(design, values) if supplied.any() else values, supplied


def observe(design: Design, truth: Values, rng: np.random.Generator, *, keep_catches: bool = False) -> Stock:
    """The stock with new data about one draw, in the years that have data."""
    stock, v = design.stock, with_population(design, truth)
    for kind in design.observations:
        if not (keep_catches and kind is design.catch):
            stock = kind.simulate(stock, v, rng)
    return stock


def replicated(design: Design, values: Values, rng: np.random.Generator) -> Values:
    """For each kind of observation, a replicate of its points from each draw."""

    def replicates(kind: BuiltIn, part: Values) -> Floats:
        fitted = isinstance(kind, LogNormalSeries)  # its expected values are among the draws already
        return kind.replicate(design.inputs | part if fitted else with_population(design, part), rng)

    return {
        kind.name: np.concatenate([replicates(kind, part) for part in batches(values)])
        for kind in design.observations
    }


def discrepancy(kinds: list[BuiltIn], v: Values) -> Floats:
    """Each draw's fit to the data: their log likelihood, were that of catches and indices normal."""
    total = np.zeros(len(v["r0"]))
    for kind in kinds:
        if isinstance(kind, LogNormalSeries):
            mean, sd = kind.moments(v)
            total -= (((kind.observed - mean) / sd) ** 2 / 2 + np.log(sd * np.sqrt(2 * np.pi))).sum(axis=-1)
        elif isinstance(kind, Sampled):
            total += kind.log_likelihood(v).sum(axis=-1)
    return total
