"""The literal model's priors and likelihoods."""

import numpy as np
from scipy import stats

from shark_bayes.model.effort_inputs import usual_variability
from tests.literal import Population, recruitment_deviations
from tests.literal_tables import log_likelihood_of_tables


def log_prior(parameter, value):
    if not parameter.free:
        return 0.0
    low, high = parameter.bounds
    dist = {
        "normal": lambda: stats.norm(parameter.mu, parameter.sigma),
        "lognormal": lambda: stats.lognorm(parameter.sigma, scale=np.exp(parameter.mu)),
        "beta": lambda: stats.beta(parameter.mu, parameter.sigma),
        "uniform": lambda: stats.uniform(low, high - low),
        "loguniform": lambda: stats.loguniform(low, high),
    }[parameter.dist]()
    return dist.logpdf(value) - np.log(dist.cdf(high) - dist.cdf(low))


def _ar1(values, years, rho, sd):
    covariance = sd**2 / (1 - rho**2) * rho ** np.abs(years[:, None] - years)
    return -(np.linalg.slogdet(2 * np.pi * covariance)[1] + values @ np.linalg.solve(covariance, values)) / 2


def log_likelihood(series, fitted, cv, df, extra_sd=0.0, rho=0.0):
    years = np.flatnonzero(series.values > 0)
    variance = np.log(1 + (series.omega * cv) ** 2) + np.log(1 + series.known_cv**2) + extra_sd**2
    sd, residuals = np.sqrt(variance[years]), np.log(series.values[years] / fitted[years])
    link = np.array([0, *rho ** np.diff(years)])
    mean, scale = link * sd * np.roll(residuals / sd, 1), sd * np.sqrt(1 - link**2)
    return (stats.norm(mean, scale) if df is None else stats.t(df, mean, scale)).logpdf(residuals).sum()


def _multipliers(stock, multipliers):
    """(year, fleet), from the estimated ones in order of fleet and year; None stands for their medians."""
    table = np.ones((stock.years.size, len(stock.fleets)))
    estimates = iter(multipliers if multipliers is not None else [])
    for k, fleet in enumerate(stock.fleets):
        for start, prior in sorted(fleet.multipliers.items()):
            table[stock.years >= start, k] = next(estimates, prior.median) if prior.free else 1
    return table


def catch_log_likelihood(stock, p, true_catch, k):
    if not (stock.fleets[k].values > 0).any():
        return 0.0
    reported = (true_catch / _multipliers(stock, p["catch_multiplier"]))[:, k]
    return log_likelihood(stock.fleets[k], reported, p["cv"], stock.catch_df, rho=p["catch_rho"][k])


def _effort(stock, p, k):
    """One fleet's priors, the log density of its states, and those states."""
    fleet, years, f = stock.fleets[k], np.arange(stock.years.size), p["f_fleet"][:, k]
    fishing, modern = fleet.values != 0, stock.years >= stock.modern_start
    varies = modern | (fleet.historic == "free" and not stock.catch_free)
    at, line = years[fishing & varies], years[fishing & ~varies]
    rho, sd, level = p["effort_rho"][k], p["effort_sd"][k], p["effort_level"][k]
    priors = [(fleet.effort.rho, rho), (fleet.effort.sd, sd)]
    shape = (
        fleet.values if stock.catch_free else 1 if fleet.relative_effort is None else fleet.relative_effort
    )
    f = f / np.where(fishing, shape, 1)
    assert not f[~fishing].any()
    if line.size:
        along = line / (~modern).sum() * (fleet.historic == "linear")
        ratio = 1 if stock.catch_free else p["effort_start_ratio"][k]
        levels = f[line] / (ratio + (1 - ratio) * along)
        np.testing.assert_allclose(levels, levels[0] if fleet.process == "free" else level)
        priors += [] if stock.catch_free else [(fleet.start_ratio, ratio)]
        priors += [(fleet.level, levels[0])] if fleet.process == "free" else []
    if fleet.process == "steady":
        deviation = np.log(f[at] / level)
        return [*priors, (fleet.level, level)], _ar1(deviation, at, rho, sd), deviation
    # The states are the true catches, and no Jacobian carries the density of f over to them.
    known = fleet.values[at] > 0
    deviation = np.log(f[at]) - np.log(f[at[known]]).mean()
    usual = usual_variability(at[known], np.log((fleet.values * _multipliers(stock, None)[:, k])[at[known]]))
    missing = _ar1(deviation, at, *usual) - _ar1(deviation[known], at[known], *usual)
    states = np.log(np.where(known, p["catch_fit"][at, k], f[at]))
    return priors, _ar1(deviation[known], at[known], rho, sd) + missing, states


def _recruitment(stock, p):
    """The log density and values of the free deviations; and of the idle sum that is sampled beside them."""
    years, deviations, covariance, summed = recruitment_deviations(stock, p)
    assert abs(deviations @ summed) < 1e-9
    free = np.delete(np.arange(len(years)), np.flatnonzero(summed)[:1])
    normal = stats.multivariate_normal(cov=covariance[np.ix_(free, free)])
    series = [(normal.logpdf(deviations[free]), deviations[free])]
    if summed.any():
        unconditioned = recruitment_deviations(stock.replace(zero_sum_span=None), p)[2]
        series.append(
            (stats.norm(0, np.sqrt(summed @ unconditioned @ summed)).logpdf(p["idle_sum"]), [p["idle_sum"]])
        )
    return series


def _unknowns(stock, p):
    """Each scalar with its prior; and each series of states with its log density."""
    years = np.arange(stock.years.size)
    priors = [(stock.r0, p["r0"]), (stock.productivity, p[stock.productivity_measure]), (stock.cv, p["cv"])]
    priors += [(stock.biology.m_level, p["m_level"]), (stock.recruitment_beta, p["recruitment_beta"])]
    priors += [
        (stock.start_depletion, p["start_depletion"])
        if stock.start_depletion
        else (stock.f_hist, p["f_hist"])
    ]
    priors += zip([each.f for each in stock.initial_fishing], p["initial_f"], strict=True)
    terms = [term for curve in stock.curves.values() for term in curve.terms.values() if term.free]
    priors += zip(terms, p["selectivity_parameter"], strict=True)
    for by in ("length", "age"):
        priors += [
            (each.theta, p[f"{by}_theta"][at]) for at, each in enumerate(stock.sampled(by)) if each.theta
        ]
    estimated = [prior for f in stock.fleets for _, prior in sorted(f.multipliers.items()) if prior.free]
    priors += zip(estimated, p["catch_multiplier"], strict=True)
    priors += [(fleet.residual_rho, p["catch_rho"][k]) for k, fleet in enumerate(stock.fleets)]
    series = []

    def add(process, rho, sd, deviations, at):
        priors.extend([(process.rho, rho), (process.sd, sd)])
        series.append((_ar1(deviations, at, rho, sd), deviations))

    if stock.recruitment:
        priors += [(stock.recruitment.rho, p["recruitment_rho"]), (stock.recruitment.sd, p["recruitment_sd"])]
        series += _recruitment(stock, p)
    priors += [
        (prior, p["recruitment_regime"][at]) for at, prior in enumerate(stock.recruitment_regime.values())
    ]
    for k in range(len(stock.fleets)):
        own, *states = _effort(stock, p, k)
        priors, series = priors + own, [*series, states]
    for i, index in enumerate(stock.indices):
        priors += [
            (index.q, p["q"][i]),
            (index.extra_sd, p["extra_sd"][i]),
            (index.residual_rho, p["residual_rho"][i]),
        ]
        if index.catchability:
            seen = years[index.values > 0]
            at = np.arange(seen[0], seen[-1] + 1)
            add(
                index.catchability,
                p["catchability_rho"][i],
                p["catchability_sd"][i],
                p["catchability_dev"][at, i],
                at,
            )
    return priors, series


def log_density(stock, p):
    """The plainly written model: priors on the parameters themselves, and no shifts."""
    priors, series = _unknowns(stock, p)
    total = sum(log_prior(*pair) for pair in priors) + sum(density for density, _ in series)
    fitted = (population := Population(stock, p)).history()
    for by in ("length", "age"):
        for sampled, theta in zip(stock.sampled(by), p[f"{by}_theta"], strict=True):
            for sample in sampled.samples:
                shares, n = population.composition(sampled, sample, fitted["met"]), round(sample.size)
                counts = np.round(sample.shares * n).astype(int)
                if sampled.theta:
                    total += stats.dirichlet_multinomial.logpmf(counts, theta * n * shares, n)
                else:
                    total += stats.multinomial.logpmf(counts, n, shares)
    for k in range(0 if stock.catch_free else len(stock.fleets)):
        total += catch_log_likelihood(stock, p, fitted["catch"], k)
    for i, index in enumerate(stock.indices):
        errors = p["cv"], stock.index_df, p["extra_sd"][i], p["residual_rho"][i]
        total += log_likelihood(index, fitted["index_fit"][:, i], *errors)
    return total + log_likelihood_of_tables(population, fitted)


def log_density_at(stock, parameters_at, x, step=1e-4):
    """The plain density carried to coordinates ``x``, with a Jacobian from finite differences."""

    def free(x):
        priors, series = _unknowns(stock, parameters_at(x))
        return np.concatenate([[value for prior, value in priors if prior.free], *(s for _, s in series)])

    jacobian = np.array([(free(x + shift) - free(x - shift)) / (2 * step) for shift in step * np.eye(x.size)])
    scales = np.abs(jacobian).max(axis=0)
    return (
        log_density(stock, parameters_at(x)) + np.linalg.slogdet(jacobian / scales)[1] + np.log(scales).sum()
    )
