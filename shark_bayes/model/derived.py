"""Status, fitted values and the moments of the observations.

Written once for both uses: ``xp`` is NumPy for a batch of draws, or ``pytensor.tensor`` in the PyMC graph.
"""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.batches import in_batches
from shark_bayes.model.design import Design, Observations
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import History, history
from shark_bayes.population.equilibrium import Equilibrium, equilibria
from shark_bayes.population.life_history import alpha_as, alpha_from
from shark_bayes.population.structure import F_HIST, M_LEVEL
from shark_bayes.stock.arrays import Gauges, median_biology, selectivity_terms, structure_of
from shark_bayes.stock.recruitment import MEASURES, unfished_and_least
from shark_bayes.stock.resolved import Stock

#: A prior draw can fish a stock below what a float can hold.
TINY = 1e-300


def productivity(stock: Stock, values: Values, xp: Any = np) -> Values:
    """Pup survival, alpha and steepness, from whichever of them is the parameter."""
    measure = stock.productivity_measure
    phi0, _ = unfished_and_least(stock, values["m_level"], values["f_hist"], xp)
    alpha = alpha_from(measure, values[measure], phi0)
    others = set(MEASURES) - {measure}
    return {name: alpha_as(name, alpha, phi0) for name in sorted(others)}


def recruitment_luck(values: Values, design: Design, xp: Any = np) -> Any:
    """Multipliers of recruitment by year, with mean 1 so that the reference points still apply."""
    variance = values["recruitment_sd"] ** 2 / (1 - values["recruitment_rho"] ** 2)
    deviates = floats(np.isin(np.arange(design.stock.years.size), design.recruitment.year))
    return xp.exp(values["recruitment_dev"] - variance[..., None] / 2 * deviates)


def index_shape(stock: Stock, places: Gauges, gauges: Any, values: Values, xp: Any = np) -> Any:
    """Indices (year, index) with q = 1."""
    counted, relative = gauges[..., places.indices, :], floats([[index.relative] for index in stock.indices])
    scale = relative / counted[..., -1:] + (1 - relative) * values["r0"][..., None, None]
    shape = xp.swapaxes(counted[..., :-1] * scale, -1, -2)
    drifts = any(index.catchability for index in stock.indices)
    return shape * xp.exp(values["catchability_dev"]) if drifts else shape


def fitted_catch(design: Design, catch: Any, values: Values, xp: Any = np) -> Any:
    """Catches (year, fleet) in each fleet's own unit."""
    return xp.swapaxes(catch, -1, -2) * values["r0"][..., None, None] / design.unit_size


def status(places: Gauges, gauges: Any, f: Any, at_msy: Equilibrium, values: Values) -> Values:
    """``at_msy`` has no level axis."""
    r0, ssf, biomass = values["r0"], gauges[..., places.ssf, :], gauges[..., places.biomass, :]
    numbers = gauges[..., places.mid_year, :-1]
    ssf_msy, n_msy = at_msy.gauges[..., places.ssf], at_msy.gauges[..., places.mid_year]
    return {
        "ssf0": r0 * ssf[..., -1],
        "msy": r0 * at_msy.yields,
        "f_msy": at_msy.f,
        "spr_msy": at_msy.spr,
        "ssf_msy": r0 * ssf_msy,
        "n_msy": r0 * n_msy,
        "ssf": r0[..., None] * ssf[..., :-1],
        "f": f,
        "n_total": r0[..., None] * numbers,
        "ssf_ssf0": ssf[..., :-1] / ssf[..., -1:],
        "b_b0": biomass[..., :-1] / biomass[..., -1:],
        "ssf_ssfmsy": ssf[..., :-1] / ssf_msy[..., None],
        "f_fmsy": f / at_msy.f[..., None],
        "n_nmsy": numbers / n_msy[..., None],
    }


def error_sd(data: Observations, values: Values, xp: Any = np, *, extra: bool) -> Any:
    # A long constant of equal values trips one of PyTensor's rewrites.
    omega = data.omega[:1] if xp is not np and np.ptp(data.omega) == 0 else data.omega
    variance = xp.log1p((omega * values["cv"][..., None]) ** 2)
    if data.known_variance.any():
        variance = variance + data.known_variance
    return xp.sqrt(variance + values["extra_sd"][..., data.cells.series] ** 2 if extra else variance)


def log_fit(data: Observations, fit: Any, xp: Any = np) -> Any:
    return xp.log(xp.maximum(fit[..., data.cells.year, data.cells.series], TINY))


def observation_moments(design: Design, values: Values, xp: Any = np) -> dict[str, tuple[Any, Any]]:
    """The location and scale of each log observation; with AR(1) residuals, given the one before."""
    index, cells = design.index, design.index.cells
    extra = any(each.extra_sd.median for each in design.stock.indices)
    mean, sd = log_fit(index, values["index_fit"], xp), error_sd(index, values, xp, extra=extra)
    if any(each.residual_rho.free or each.residual_rho.mu for each in design.stock.indices):
        link = values["residual_rho"][..., cells.series] ** np.maximum(cells.gap, 1) * (cells.gap > 0)
        before = np.maximum(np.arange(cells.size) - 1, 0)
        mean, sd = mean + sd * link * ((index.log_value - mean) / sd)[..., before], sd * xp.sqrt(1 - link**2)
    if design.stock.catch_free:
        return {"log_index": (mean, sd)}
    catch = log_fit(design.catch, values["catch_fit"], xp), error_sd(design.catch, values, xp, extra=False)
    return {"log_catch": catch, "log_index": (mean, sd)}


def biology_of(stock: Stock, values: Values) -> Floats:
    """The dynamics' biology vector for each of a batch of draws."""
    biology = np.tile(median_biology(stock), (len(values["r0"]), 1))
    biology[:, M_LEVEL], biology[:, F_HIST] = values["m_level"], values["f_hist"]
    biology[:, list(selectivity_terms(stock).values())] = values["selectivity_parameter"]
    return biology


def history_of(design: Design, values: Values, january: int = 0) -> History:
    """A batch of draws run through the years, with the gauges of ``structure_of(stock, status=True)``."""
    stock, f = design.stock, floats(values["f_fleet"].swapaxes(1, 2))
    structure, luck = structure_of(stock, status=True)[0], floats(recruitment_luck(values, design))
    return history(structure, biology_of(stock, values), floats(values["alpha"]), f, luck, int(january))


def recent_years(stock: Stock) -> slice:
    """The years whose mix of fleets sets the reference points: they end with the last that was fished."""
    stop = int(np.flatnonzero(np.any([fleet.values != 0 for fleet in stock.fleets], axis=0))[-1]) + 1
    return slice(max(stop - stock.recent_years, 0), stop)


def equilibria_of(stock: Stock, values: Values, levels: Any = (1.0,)) -> Equilibrium:
    """A batch of draws in equilibrium at ``levels`` times the effort that gives MSY, with R0 = 1."""
    structure, places = structure_of(stock, status=True)
    mix = floats(values["f_fleet"][:, recent_years(stock)].mean(axis=1))
    biology, first = biology_of(stock, values), places.catch_in(stock.yield_in)
    return equilibria(structure, biology, floats(values["alpha"]), mix, first, floats(levels))


def derive(design: Design, parameters: Values) -> Values:
    """Draws of the parameters, with everything that follows from them."""
    stock = design.stock
    places = structure_of(stock, status=True)[1]

    def consequences(values: Values) -> Values:
        run = history_of(design, values)
        at_msy = Equilibrium(*(part[:, 0] for part in equilibria_of(stock, values)))
        return {
            "catch_fit": fitted_catch(design, run.catch, values),
            "index_fit": values["q"][:, None] * index_shape(stock, places, run.gauges, values),
            **status(places, run.gauges, run.f, at_msy, values),
        }

    values = parameters | productivity(stock, parameters)
    return values | in_batches(consequences, values)
