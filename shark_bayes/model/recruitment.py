"""Productivity, the stock's starting state, and deviations in recruitment."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats
from shark_bayes.model.ar1 import deviation_inputs, deviations
from shark_bayes.model.cells import Cells, cells_of
from shark_bayes.model.dynamics import f_for_spr
from shark_bayes.model.lazy import pt
from shark_bayes.model.priors import is_free, parameter
from shark_bayes.model.variables import Values
from shark_bayes.population.life_history import alpha_as, alpha_from, historic_mortality
from shark_bayes.population.rates import starting_spr, unfished
from shark_bayes.population.recruitment import beverton_holt, survival_based
from shark_bayes.stock.arrays import biology_inputs
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.recruitment import MEASURES
from shark_bayes.stock.resolved import Stock


def deviating_years(stock: Stock) -> Cells:
    years = stock.years
    return cells_of(
        [(years >= stock.modern_start) & (years > stock.first_year) & (stock.recruitment is not None)]
    )


def recruitment_parameters(stock: Stock) -> dict[str, Parameter]:
    process = stock.recruitment if deviating_years(stock).size else None
    return {
        stock.productivity_measure: stock.productivity,
        "recruitment_beta": stock.recruitment_beta,
        "recruitment_rho": process.rho if process else fixed(0),
        "recruitment_sd": process.sd if process else fixed(0),
        "m_level": stock.biology.m_level,
        **({"start_depletion": stock.start_depletion} if stock.start_depletion else {"f_hist": stock.f_hist}),
    }


def recruitment_inputs(stock: Stock) -> Values:
    inputs, rho = biology_inputs(stock), recruitment_parameters(stock)["recruitment_rho"].median
    if not stock.biology.m_level.free:  # then the graph need not repeat these at every step
        inputs |= unfished(inputs | {"m_level": floats(stock.biology.m_level.mu)})
    if not (stock.f_hist.free or stock.start_depletion):
        inputs["historic_f"] = historic_mortality(stock.f_hist.mu, inputs["historic_selectivity"])
    if stock.recruitment_beta != fixed(0):
        inputs["survival_based"] = floats(1)
    inputs["mean_recruitment"] = np.ones(stock.years.size)
    return inputs | deviation_inputs("recruitment", deviating_years(stock), (stock.years.size, 1), rho)


def _measure(v: Values) -> str:
    return next(name for name in MEASURES if is_free(v, name) or f"{name}_fixed" in v)


def productivity(v: Values, xp: Any = np) -> Values:
    """Pup survival, alpha and steepness from whichever is the parameter; and the fishing before the start."""
    measure, out = _measure(v), {} if "phi0" in v else unfished(v, xp)
    phi0 = out["phi0"] if out else v["phi0"]
    alpha = alpha_from(measure, v[measure], phi0)
    v.update(out | {name: alpha_as(name, alpha, phi0) for name in MEASURES if name != measure})
    if "survival_based" in v:
        v["steepness"] = survival_based(0.2, alpha, v["recruitment_beta"])
    if is_free(v, "start_depletion") or "start_depletion_fixed" in v:
        x = v["start_depletion"]
        born = (
            survival_based(x, alpha, v["recruitment_beta"])
            if "survival_based" in v
            else beverton_holt(x, alpha)
        )
        v["f_hist"] = f_for_spr(v, x / born, xp)
    if "historic_f" not in v:
        v["historic_f"] = historic_mortality(v["f_hist"][..., None], v["historic_selectivity"], xp)
    return v


def recruitment_multiplier(v: Values, xp: Any = np) -> Any:
    """By year, with mean 1 so that the reference points still apply."""
    if "recruitment_mask" not in v:
        return v["mean_recruitment"]
    variance = v["recruitment_sd"] ** 2 / (1 - v["recruitment_rho"] ** 2)
    return xp.exp(v["recruitment_dev"] - variance[..., None] / 2 * v["recruitment_mask"][:, 0])


def add_recruitment(v: Values) -> None:
    start = "f_hist" if is_free(v, "f_hist") or "f_hist_fixed" in v else "start_depletion"
    for name in ("m_level", start, "recruitment_beta", "recruitment_rho", "recruitment_sd"):
        v[name] = parameter(v, name)
    measure, least = _measure(v), None
    if is_free(v, "m_level"):
        v.update(unfished(v, pt))
    if is_free(v, "m_level") or is_free(v, "f_hist"):
        spr = starting_spr(v, v["f_hist"], pt) if start == "f_hist" else 1.0
        least = alpha_as(measure, 1 / spr, v["phi0"])  # at which the starting stock just replaces itself
    v[measure] = parameter(v, measure, least=least)
    productivity(v, pt)
    if "recruitment_mask" in v:
        v["recruitment_dev"] = deviations(
            v, "recruitment", v["recruitment_rho"][None], v["recruitment_sd"][None]
        )[:, 0]
