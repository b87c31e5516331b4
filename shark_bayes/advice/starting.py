"""Each draw's starting point, and the chance events that it will meet."""

import numpy as np

from shark_bayes.advice.assumptions import Assumptions
from shark_bayes.advice.forward import Draws
from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.ar1 import conditional_sd, consecutive, standard_states, stationary_sd
from shark_bayes.model.derived import history_of
from shark_bayes.model.design import Design
from shark_bayes.model.recruitment import lognormal_multiplier
from shark_bayes.model.regime import regime_by_year
from shark_bayes.model.status import recent_years
from shark_bayes.model.variables import Values
from shark_bayes.stock.recruitment import deviation_years
from shark_bayes.stock.resolved import Stock

_RECRUITMENT, _IMPLEMENTATION = range(2)


def normals(seed: int, stream: int, years: int, draws: int) -> Floats:
    # Years vary slowest, so a longer projection begins as a shorter one does.
    return np.random.default_rng([seed, stream]).standard_normal((years, draws))


def mean_one(sd: Floats | float, standard: Floats) -> Floats:
    """Lognormal errors with a mean of 1, from standard normal ones."""
    return lognormal_multiplier(sd * standard, sd**2)


def ar1_series(before: Floats, rho: Floats | float, innovations: Floats) -> Floats:
    """(year, draw) an AR(1) series of variance 1, which carries on from the state ``before``."""
    every = np.vstack([before, innovations])
    return standard_states(np.reshape(rho, (-1, 1)), consecutive(len(every)), every.T).T[1:]


def _future_deviations(stock: Stock, values: Values, assumptions: Assumptions, years: int) -> Floats:
    """Multipliers of recruitment (year, draw): an AR(1) series that carries on from the last fitted one."""
    fitted_sd = values["recruitment_sd"]
    fitted_rho = values["recruitment_rho"]
    sd = fitted_sd if assumptions.recruitment_sd is None else assumptions.recruitment_sd
    rho = fitted_rho if assumptions.recruitment_rho is None else assumptions.recruitment_rho
    if not np.any(sd):
        return np.ones((years, fitted_sd.size))
    innovations = normals(assumptions.seed, _RECRUITMENT, years + 1, fitted_sd.size)
    if fitted_sd.all():
        last = deviation_years(stock)[-1]
        state = values["recruitment_dev"][:, last - stock.first_year] / stationary_sd(fitted_rho, fitted_sd)
        r = fitted_rho ** (stock.last_year - last)
        innovations[0] = r * state + conditional_sd(r, 1) * innovations[0]
    return mean_one(stationary_sd(rho, sd), ar1_series(innovations[0], rho, innovations[1:]))


def starting_draws(design: Design, values: Values, first_year: int) -> Draws:
    """The draws in January of a fitted year, with chance events for the fitted years only."""
    stock = design.stock
    f = values["f_fleet"]
    january = first_year - stock.first_year
    past = history_of(design, values)
    multipliers = np.broadcast_to(design.inputs.recruitment.multiplier_at(values), f.shape[:2])
    return Draws(
        r0=floats(values["r0"]),
        ssf_msy=floats(np.nan_to_num(values["ssf_msy"] / values["ssf0"], nan=1.0)),
        f_msy=floats(values["f_msy"]),
        numbers=floats(past.january[:, january]),
        plus_age=floats(past.plus_age[:, january]),
        mix=floats(f[:, recent_years(stock)].mean(axis=1)),
        current=floats(f[:, -stock.recent_years :].mean(axis=1)),
        fitted=floats(f[:, january:]),
        recruitment=floats(multipliers[:, january + 1 :]),
        implementation=np.ones((len(f), 0)),
    )


def with_chance(
    stock: Stock, draws: Draws, values: Values, assumptions: Assumptions, years: int, lead: int
) -> Draws:
    """Add the chance events of ``years`` years, of which the first ``lead`` come before the scenarios.

    Every scenario meets the same events, so that differences between scenarios are not noise.
    """
    count, known = draws.recruitment.shape
    errors = np.ones((count, years))
    if sd := assumptions.implementation_sd:
        errors[:, lead:] = mean_one(sd, normals(assumptions.seed, _IMPLEMENTATION, years - lead, count)).T
    deviations = _future_deviations(stock, values, assumptions, years - known).T
    regime = regime_by_year(
        stock, values["recruitment_regime"], stock.last_year + 1 + np.arange(years - known)
    )
    recruitment = np.hstack([draws.recruitment, deviations * regime])
    return draws._replace(recruitment=floats(recruitment), implementation=errors)
