"""The model run forwards: a truth from the prior, and data from a truth."""

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.model.derived import derive, error_sd, history_of, log_fit
from shark_bayes.model.design import Cells, Design
from shark_bayes.model.observations import observed
from shark_bayes.model.prior import draw_scalars
from shark_bayes.model.variables import Values
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Series, Stock


def is_flat(prior: Parameter) -> bool:
    """Whether a prior spans so many orders of magnitude that it is a way of saying nothing."""
    return prior.dist == "loguniform" and prior.bounds[1] > 1e12 * prior.bounds[0]


def _correlated(cells: Cells, rho: Floats, innovations: Floats) -> Floats:
    """AR(1) series of unit scale, one value a cell, with ``rho`` by series."""
    link = rho[cells.series] ** np.maximum(cells.gap, 1) * (cells.gap > 0)
    states = innovations * np.sqrt(1 - link**2)
    for cell in range(1, cells.size):
        states[cell] += link[cell] * states[cell - 1]
    return states


def _deviations(cells: Cells, years: int, rho: Floats, sd: Floats, rng: np.random.Generator) -> Floats:
    """Stationary states (1, year, series) for one draw of rho and the innovations' sd."""
    rho, sd = rho.ravel(), sd.ravel()
    states = np.zeros((1, years, rho.size))
    unit = _correlated(cells, rho, rng.standard_normal(cells.size))
    states[0, cells.year, cells.series] = unit * (sd / np.sqrt(1 - rho**2))[cells.series]
    return states


def _effort_shape(design: Design, values: Values) -> Floats:
    """f (1, year, fleet) over each fleet's level."""
    if design.stock.catch_free:
        return design.relative_effort.T * np.exp(values["effort_dev"])
    shape, cells, line = np.zeros_like(values["effort_dev"]), design.effort, design.line
    shape[0, cells.year, cells.series] = np.exp(values["effort_dev"][0, cells.year, cells.series])
    start = values["effort_start_ratio"][0, line.series]
    shape[0, line.year, line.series] = start * (1 - design.along) + design.along
    return shape


def _ratio_to(cells: Cells, log_value: Floats, log_fitted: Floats) -> Floats:
    """Each series' geometric mean of observed over fitted."""
    return np.exp(np.bincount(cells.series, log_value - log_fitted) / np.diff(cells.start))


def draw_truth(design: Design, rng: np.random.Generator) -> Values:
    """One draw of every variable from the prior, on a leading axis of length 1.

    A flat prior cannot be drawn from. In its place an effort level is the one that would take the real
    catches, on geometric average, from the unfished stock; and q puts an index on its real scale.
    """
    stock, values, years = design.stock, draw_scalars(design, 1, rng), design.stock.years.size
    for name in ("effort", "recruitment", "catchability"):
        rho, sd = values[f"{name}_rho"], values[f"{name}_sd"]
        values[f"{name}_dev"] = _deviations(getattr(design, name), years, rho, sd, rng)
    values["recruitment_dev"] = values["recruitment_dev"][..., 0]
    shape = _effort_shape(design, values)
    if not stock.catch_free:
        vulnerable = history_of(design, values | {"f_fleet": 0 * shape}).gauges[:, : len(stock.fleets), -1]
        at_level_one = shape * (values["r0"] * vulnerable / design.unit_size)
        level = _ratio_to(design.catch.cells, design.catch.log_value, log_fit(design.catch, at_level_one[0]))
        values["effort_level"] = np.where(
            [is_flat(f.level) for f in stock.fleets], level, values["effort_level"]
        )
    values["f_fleet"] = shape * values["effort_level"]
    at_q_one = derive(design, values | {"q": np.ones_like(values["q"])})["index_fit"][0]
    q = _ratio_to(design.index.cells, design.index.log_value, log_fit(design.index, at_q_one))
    values["q"] = np.where([is_flat(index.q) for index in stock.indices], q, values["q"])
    return derive(design, values)


def observe(design: Design, truth: Values, rng: np.random.Generator) -> Stock:
    """The stock with new errors about one draw's catches and indices, in the years that have data."""
    stock, changes = design.stock, {}
    for name, (data, df, _) in observed(design).items():
        cells, is_index = data.cells, name == "log_index"
        errors = rng.standard_normal(cells.size) if df is None else rng.standard_t(df, cells.size)
        if is_index:
            errors = _correlated(cells, truth["residual_rho"][0], errors)
        expected = log_fit(data, truth["index_fit" if is_index else "catch_fit"])
        field = "indices" if is_index else "fleets"
        series: list[Series] = getattr(stock, field)
        table = np.array([each.values for each in series])
        table[cells.series, cells.year] = np.exp(expected + error_sd(data, truth, extra=is_index) * errors)[0]
        changes[field] = [each.replace(values=row) for each, row in zip(series, table, strict=True)]
    return stock.replace(**changes)
