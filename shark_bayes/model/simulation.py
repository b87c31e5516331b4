"""The model run forwards: a truth from the prior, and data from a truth."""

import numpy as np

from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.model.ar1 import Cells, standard_states, stationary_sd
from shark_bayes.model.batches import in_batches
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.effort import historic_line
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.structure import CATCH, EFFORT
from shark_bayes.stock.catches import multiplier_table
from shark_bayes.stock.priors import Parameter, is_flat
from shark_bayes.stock.recruitment import tied_to_productivity, unfished_and_least, unfished_vulnerable
from shark_bayes.stock.resolved import Stock

#: A catch counts as supplied if no more than this share of it is left.
_SHORTFALL = 1e-6


def draw_scalars(design: Design, draws: int, rng: np.random.Generator) -> Values:
    """Every scalar, from the joint prior: the stated ones, given that the stock can replace itself."""
    stock = design.stock
    parameters = design.parameters
    measure = stock.productivity_measure

    def draw(given: Parameter | list[Parameter]) -> Floats:
        if isinstance(given, list):
            return np.array([draw(each) for each in given]).reshape(len(given), draws).T
        return given.quantile(rng.uniform(size=draws))

    values = {name: draw(given) for name, given in parameters.items()}
    tied: list[str] = [name for name in (measure, "m_level", "f_hist") if name in values]
    tied += [name for name in tied_to_productivity(stock) if name not in tied]
    while (dead := ~(values[measure] > unfished_and_least(stock, **values)[1])).any():
        for name in tied:
            values[name][dead] = draw(parameters[name])[dead]
    batch = design.batch(values)
    return values | batch.productivity._asdict() | {"f_hist": batch.f_hist}


def _with_deviations(design: Design, draws: int, rng: np.random.Generator) -> Values:
    """Scalars, and stationary AR(1) states (draw, year, series) of each kind."""
    values = draw_scalars(design, draws, rng)
    for name, cells in design.processes.items():
        rho = values[f"{name}_rho"].reshape(draws, -1)
        sd = values[f"{name}_sd"].reshape(draws, -1)
        standard = standard_states(rho[:, cells.series], cells.gap, rng.standard_normal((draws, cells.size)))
        table = np.zeros((draws, design.stock.years.size, rho.shape[1]))
        table[:, cells.year, cells.series] = standard * stationary_sd(rho, sd)[:, cells.series]
        values[f"{name}_dev"] = table
    return values | design.inputs.recruitment.draw_deviations(values, rng)


def _mean_ratio(cells: Cells, log_ratio: Floats, count: int) -> Floats:
    """Each series' geometric mean."""
    members = np.eye(count)[cells.series]
    return np.exp(log_ratio @ members / np.maximum(members.sum(axis=0), 1))


def _on_scale(design: Design, values: Values) -> Values:
    """With every variable, and each flat q set to put its index on its real scale."""
    index = design.index
    indices = design.stock.indices
    at_one = derive(design, values | {"q": np.ones_like(values["q"])})
    if index.cells.size:
        q = _mean_ratio(index.cells, index.observed - index.log_fit(at_one), len(indices))
        values = values | {"q": np.where([is_flat(each.q) for each in indices], q, values["q"])}
    return derive(design, values)


def _f_over_level(design: Design, values: Values) -> Floats:
    """(draw, year, fleet) under steady effort, in a stock with catches."""
    effort = design.effort
    line = historic_line(values["effort_start_ratio"][:, None], effort.progress.T)
    shape = np.where(effort.on_line.T, line, np.exp(values["effort_dev"]))
    return shape * (effort.relative * (effort.values != 0)).T


def draw_truth(design: Design, rng: np.random.Generator) -> Values:
    """One draw of every variable from a prior whose effort is steady, on a leading axis of length 1.

    A flat level cannot be drawn. In its place is the one that would take the real catches, on geometric
    average, from the unfished stock.
    """
    stock = design.stock
    effort = design.effort
    values = _with_deviations(design, 1, rng)
    if stock.catch_free:
        shape = effort.values.T * np.exp(values["effort_dev"])
    else:
        cells = design.catch.cells
        shape = _f_over_level(design, values)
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

    A missing catch is filled in from its fleet's neighbouring ones, and a fleet with no recorded catch
    follows its effort. Only the draws that could supply the catches are returned.
    """
    stock = design.stock
    by_effort = design.effort.effort_only
    catch = design.effort.values.copy()
    for row in (row for row in catch if (row > 0).any()):
        missing = np.isnan(row)
        row[missing] = np.exp(np.interp(stock.years[missing], stock.years[row > 0], np.log(row[row > 0])))
    values = _with_deviations(design, draws, rng)
    over_medians = values["catch_multiplier"] / design.prior_medians()["catch_multiplier"]
    wanted = catch.T * multiplier_table(stock, over_medians) / values["r0"][:, None, None]
    amount = np.where(by_effort, values["effort_level"][:, None] * _f_over_level(design, values), wanted)
    driver = ints(np.where(by_effort, EFFORT, np.full(catch.T.shape, CATCH)))
    structure = design.inputs.fishery.structure._replace(driver=driver)
    past = design.batch(values).population.history(structure, amount, FITTING)
    supplied = (by_effort | (past.catch >= wanted * (1 - _SHORTFALL))).all(axis=(1, 2))
    log_f = np.log(np.where(past.f > 0, past.f, 1))
    fishing = floats(catch.T != 0)
    log_level = log_f.sum(axis=1) / fishing.sum(axis=0)
    values |= {
        "f_fleet": past.f,
        "effort_level": np.where(by_effort, values["effort_level"], np.exp(log_level)),
        "effort_dev": np.where(by_effort, values["effort_dev"], (log_f - log_level[:, None]) * fishing),
    }
    values = {name: each[supplied] for name, each in values.items()}
    return _on_scale(design, values) if supplied.any() else values, supplied


def observe(design: Design, truth: Values, rng: np.random.Generator, *, keep_catches: bool = False) -> Stock:
    """The stock with new data about one draw, in the years that have data."""
    stock = design.stock
    batch = design.batch(truth)
    for kind in design.observations:
        if not (keep_catches and kind is design.catch):
            stock = kind.simulate(stock, batch, rng)
    return stock


def replicated(design: Design, values: Values, rng: np.random.Generator) -> Values:
    """For each kind of observation, a replicate of its points from each draw."""

    def replicates(part: Values) -> Values:
        batch = design.batch(part)
        own_rng = np.random.default_rng(part["seed"][0])  # so the order in which threads run does not matter
        return {kind.name: kind.replicate(batch, own_rng) for kind in design.observations}

    return in_batches(replicates, values | {"seed": rng.integers(2**63, size=len(values["r0"]))})
