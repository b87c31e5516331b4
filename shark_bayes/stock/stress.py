"""The standard stress runs: a stock with one of its assumptions moved, and all else held."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shark_bayes.population.lengths import midpoints
from shark_bayes.population.life_history import alpha_as, alpha_from
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.recruitment import median_alpha, tied_to_productivity, viable_productivity
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH, Curve, Process, Stock

#: Each assumption is multiplied and divided by its factor. Productivity's is of alpha - 1.
R0_PRIOR = 2.0
FIXED_R0 = 1.25
M = 1.2
PRODUCTIVITY = 1.5
CATCH = 1.3
LENGTH = 1.1
EFFORT_LEVEL = 1.5
RECRUITMENT_SD = 0.3


class Stress(NamedTuple):
    """``stock`` is None if it could not replace itself."""

    assumption: str
    change: str
    stock: Stock | None


def _times(prior: Parameter, factor: float, *, bounds: bool = True) -> Parameter:
    """The prior of a multiple of the parameter; or, without ``bounds``, within the same ones."""
    moved: dict[str, float | None] = {"mu": prior.mu * factor}
    if prior.dist == "normal":
        moved["sigma"] = prior.sigma * factor
    elif prior.dist == "lognormal":
        moved["mu"] = prior.mu + math.log(factor)
    elif prior.dist == "beta":
        a = min(prior.mu * factor, 0.99 * (prior.mu + prior.sigma))
        return prior.model_copy(update={"mu": a, "sigma": prior.mu + prior.sigma - a})
    if bounds or "uniform" in prior.dist:
        moved |= {
            "lower": prior.lower and prior.lower * factor,
            "upper": prior.upper and prior.upper * factor,
        }
    return prior.model_copy(update=moved)


def _both_ways(factor: float) -> dict[str, float]:
    return {f"÷ {factor:g}": 1 / factor, f"× {factor:g}": factor}


def if_viable(stock: Stock) -> Stock | None:
    """With its productivity limited to what lets it replace itself; None if next to nothing does."""
    productivity = stock.productivity
    viable = viable_productivity(stock)
    if productivity.free:
        tied = tied_to_productivity(stock)  # then the model itself keeps it viable
        alive = viable.mass > 0.01 * productivity.mass
        return (stock if tied else stock.replace(productivity=viable)) if alive else None
    return stock if productivity.mu > viable.bounds[0] else None


def _of_r0(stock: Stock) -> Iterator[Stress]:
    r0 = stock.r0
    name = "R0 prior" if stock.r0.free else "Fixed R0"
    for change, factor in _both_ways(R0_PRIOR if r0.free else FIXED_R0).items():
        yield Stress(name, change, stock.replace(r0=_times(r0, factor)))
    log_sd = float(np.ptp(np.log(r0.quantile(np.array([0.16, 0.84]))))) if r0.free else 1.0
    wide = Parameter(dist="lognormal", mu=math.log(r0.median), sigma=log_sd, lower=0)
    yield Stress(name, "twice as wide" if r0.free else "estimated", stock.replace(r0=wide))


def _of_biology(stock: Stock) -> Iterator[Stress]:
    biology = stock.biology
    prior = stock.productivity
    measure = stock.productivity_measure
    for change, factor in _both_ways(M).items():
        moved = biology.replace(m_level=_times(biology.m_level, factor))
        yield Stress("Natural mortality", change, if_viable(stock.replace(biology=moved)))
    alpha = median_alpha(stock)
    median = viable_productivity(stock).median
    phi0 = alpha / alpha_from(measure, median, 1.0)
    for change, factor in _both_ways(PRODUCTIVITY).items():
        wanted = alpha_as(measure, 1 + (alpha - 1) * factor, phi0)
        most = math.inf if measure == "alpha" else 1
        moved_prior = _times(prior, min(wanted, most) / median, bounds=False).within(-math.inf, most)
        if moved_prior.median == prior.median:
            continue
        stressed = if_viable(stock.replace(productivity=moved_prior))
        # A bound on the prior can keep productivity from moving as far as was meant.
        reached = (median_alpha(stressed) - 1) / (alpha - 1) if stressed else factor
        if math.isclose(reached, factor, rel_tol=0.1):
            yield Stress("Productivity", change, stressed)
        elif not math.isclose(reached, 1, rel_tol=0.01):
            label = f"× {reached:.2f}" if reached > 1 else f"÷ {1 / reached:.2f}"
            yield Stress("Productivity", label, stressed)


def _shifted(stock: Stock, curve: Curve, way: int) -> Curve:
    """A year older, or a tenth longer; or, if ``way`` is -1, the reverse."""
    edges = stock.biology.length_edges
    ages = stock.biology.ages
    if curve.form != "vector":
        return curve.replace(axis=curve.axis / LENGTH**way if curve.by == "length" else curve.axis - way)
    x = midpoints(edges) if curve.keyed and edges is not None else ages
    at = x / LENGTH**way if curve.keyed else x - way
    values = np.concatenate([np.interp(at, x, own) for own in curve.axis.reshape(-1, x.size)])
    return curve.replace(axis=values / values.max()) if values.any() else curve


def _of_selectivity(stock: Stock) -> Iterator[Stress]:
    assumed = [
        name
        for name, curve in stock.curves.items()
        if name not in ("flat", "maturity")
        and curve.form != "exponential"  # a shift leaves it as it is
        and not any(stock.curves[owner].terms[term].free for term, owner in stock.term_owners(name).items())
    ]
    for change, way in {"younger": -1, "older": 1}.items() if assumed else ():
        curves = stock.curves | {name: _shifted(stock, stock.curves[name], way) for name in assumed}
        yield Stress("Assumed selectivity", change, if_viable(stock.replace(curves=curves)))


def _of_effort_level(stock: Stock) -> Iterator[Stress]:
    """Scaling the catches does not touch a fleet that has none recorded."""
    if not any(fleet.effort_only for fleet in stock.fleets):
        return
    for change, factor in _both_ways(EFFORT_LEVEL).items():
        fleets = [f.replace(level=_times(f.level, factor)) if f.effort_only else f for f in stock.fleets]
        yield Stress("F of fleets with no recorded catch", change, stock.replace(fleets=fleets))


def stress_runs(stock: Stock) -> list[Stress]:
    stock = stock.replace(published=None)
    runs = [] if stock.catch_free else list(_of_r0(stock))
    runs += _of_biology(stock)
    for change, factor in {} if stock.catch_free else _both_ways(CATCH).items():
        fleets = [fleet.replace(values=fleet.values * factor) for fleet in stock.fleets]
        tables = dict(stock.tables)
        if before := tables.get(EQUILIBRIUM_CATCH):
            columns = before.columns | {"catch": (before["catch"] * factor).tolist()}
            tables[EQUILIBRIUM_CATCH] = before.replace(columns=columns)
        runs.append(Stress("Catches", change, stock.replace(fleets=fleets, tables=tables)))
    runs += _of_effort_level(stock)
    deviations = None if stock.recruitment else Process(rho=fixed(0), sd=fixed(RECRUITMENT_SD))
    runs.append(
        Stress("Recruitment deviations", "on" if deviations else "off", stock.replace(recruitment=deviations))
    )
    return [*runs, *_of_selectivity(stock)]
