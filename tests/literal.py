"""The model as its equations read: month by month, fleet by fleet, with nothing from the kernels.

Only the resolved stock, and the rule for a fleet's usual variability, are shared with the package.
"""

import numpy as np
from scipy import optimize, stats

from shark_bayes.model.effort import usual_variability

UNIT = {"numbers": 1, "thousands": 1000, "kg": 1, "t": 1000, "lb": 0.45359237}


def curves(stock, estimated=()):
    """``estimated`` holds the free terms in the order of the curves."""
    estimated, out = list(estimated), {}
    for name, curve in stock.curves.items():
        p = {term: estimated.pop(0) if given.free else given.mu for term, given in curve.terms.items()}
        x = values = curve.axis
        if curve.form == "exponential":
            values = np.exp(-p["rate"] * x)
        elif curve.form == "double_normal":
            up, down = np.maximum(p["peak"] - x, 0), np.maximum(x - p["peak"] - p["plateau"], 0)
            values = np.exp(-0.5 * (up / p["sd_up"]) ** 2) * np.exp(-0.5 * (down / p["sd_down"]) ** 2)
        elif curve.form != "vector":
            values = 1 / (1 + np.exp(-(x - p["midpoint"]) / p["slope"]))
            if curve.form == "double_logistic":
                values = values / (1 + np.exp((x - p["midpoint_down"]) / p["slope_down"]))
            if curve.form == "logistic_normal":
                values = values * np.exp(-0.5 * (np.maximum(x - p["peak"], 0) / p["sd_down"]) ** 2)
        out[name] = values / values.max()
    return out


class Population:
    """One draw ``p`` of a stock's parameters, by their stored names."""

    def __init__(self, stock, p):
        self.stock, self.p, biology = stock, p, stock.biology
        self.m, self.ages = p["m_level"] * biology.m_shape, biology.m_shape.size
        self.curves = curves(stock, p["selectivity_parameter"])
        self.unfished = self.year(*self.settle(np.exp(-self.m), p["r0"]), np.zeros(len(stock.fleets)))
        self.phi0 = self.unfished["ssf"] / p["r0"]
        value = p[stock.productivity_measure]
        self.alpha = {
            "pup_survival": lambda: value * self.phi0,
            "steepness": lambda: 4 * value / (1 - value),
            "alpha": lambda: value,
        }[stock.productivity_measure]()

    def settle(self, survival, recruits):
        numbers = recruits * np.cumprod([1, *survival[:-1]])
        numbers[-1] /= 1 - survival[-1]
        return numbers, self.ages + survival[-1] / (1 - survival[-1])

    def weights(self, plus_age):
        weight = self.stock.biology.weight.copy()
        if self.stock.biology.growth is not None:
            linf, k, t0, a, b = self.stock.biology.growth
            weight[-1] = a * (linf * (1 - np.exp(-k * (plus_age - t0)))) ** b
        return weight

    def year(self, numbers, plus_age, f):
        stock, weight, n = self.stock, self.weights(plus_age), numbers.copy()
        starts, caught, before = [], np.zeros((len(f), self.ages)), [[] for _ in f]
        for month in range(1, 13):
            starts.append(n.copy())
            n *= np.exp(-self.m / 12)
            for k, fleet in enumerate(stock.fleets):
                if month in fleet.months:
                    before[k].append(n.copy())
                    taken = n * f[k] * self.curves[fleet.selectivity] / (12 * (len(fleet.months) / 12))
                    caught[k] += taken
                    n -= taken
        indices = []
        for index in stock.indices:
            counted = starts[index.month - 1] if index.month else np.mean(starts, axis=0)
            if index.fleet:
                counted = np.mean(before[stock.fleet_names.index(index.fleet)], axis=0)
            indices.append(
                (self.curves[index.selectivity] * counted * (weight if index.unit == "weight" else 1)).sum()
            )
        in_weight = [fleet.unit in ("kg", "t", "lb") and not stock.catch_free for fleet in stock.fleets]
        return {
            "survivors": n,
            "ssf": starts[stock.biology.pupping_month] @ (stock.biology.maturity * stock.biology.pups),
            "n_total": starts[6].sum(),
            "biomass": numbers @ weight,
            "f": np.max(-np.log(n / numbers) - self.m),
            "catch": np.where(in_weight, caught @ weight, caught.sum(axis=1))
            / [UNIT[f.unit] for f in stock.fleets],
            "yield": (caught @ weight).sum() if stock.yield_in == "weight" else caught.sum(),
            "indices": np.array(indices),
        }

    def recruits(self, ssf):
        x = ssf / (self.p["r0"] * self.phi0)
        if beta := self.p["recruitment_beta"]:
            z0 = np.log(self.phi0)
            return ssf * np.exp(-z0 + z0 * (np.log(self.alpha) / z0) * (1 - x**beta))
        return self.p["r0"] * self.alpha * x / (1 + (self.alpha - 1) * x)

    def equilibrium_recruits(self, phi):
        if self.p["recruitment_beta"]:
            surplus, r0 = (lambda r: self.recruits(r * phi) / r - 1), self.p["r0"]
            return optimize.brentq(surplus, 1e-30, 1e3 * r0, xtol=1e-20) if surplus(1e-30) > 0 else 0.0
        return self.p["r0"] * (self.alpha * phi / self.phi0 - 1) / ((self.alpha - 1) * phi / self.phi0)

    def start(self):
        monthly = np.exp(-self.m / 12) * (
            1 - self.p["f_hist"] * self.curves[self.stock.hist_selectivity] / 12
        )
        per_recruit, plus_age = self.settle(monthly**12, 1.0)
        biology = self.stock.biology
        phi = per_recruit * monthly**biology.pupping_month @ (biology.maturity * biology.pups)
        return per_recruit * self.equilibrium_recruits(phi), plus_age

    def effort_for(self, numbers, plus_age, catch):
        """The f that takes a year's catches, by repeated scaling; None if they are not there."""
        f = 1e-6 * (catch > 0)
        for _ in range(300):
            short = np.where(catch > 0, catch, 1) / np.where(
                catch > 0, self.year(numbers, plus_age, f)["catch"], 1
            )
            if np.abs(short - 1).max() < 1e-10:
                return f
            if ((f := f * short) > 3).any():
                break
        return None

    def run(self, f, multiplier=None, catches=None):
        """Each result by year, under ``f`` (year, fleet); or taking ``catches``, and None if it cannot."""
        (numbers, plus_age), years = self.start(), []
        for y in range(len(f if catches is None else catches)):
            if y:
                left = years[-1]["survivors"]
                plus_age = (left[-2] * self.ages + left[-1] * (plus_age + 1)) / (left[-2] + left[-1])
                born = self.recruits(years[-1]["ssf"]) * (1 if multiplier is None else multiplier[y])
                numbers = np.array([born, *left[:-2], left[-2] + left[-1]])
            effort = f[y] if catches is None else self.effort_for(numbers, plus_age, catches[y])
            if effort is None:
                return None
            years.append(self.year(numbers, plus_age, effort) | {"f_fleet": effort})
        return {key: np.array([year[key] for year in years]) for key in years[0]}

    def history(self):
        stock, p = self.stock, self.p
        deviates = (stock.years >= stock.modern_start) * (stock.recruitment is not None)
        bias = p["recruitment_sd"] ** 2 / (1 - p["recruitment_rho"] ** 2) / 2
        out = self.run(p["f_fleet"], np.exp(p["recruitment_dev"] - bias * deviates))
        scale = np.where([index.relative for index in stock.indices], self.unfished["indices"], 1)
        return out | {"index_fit": p["q"] * np.exp(p["catchability_dev"]) * out["indices"] / scale}

    def equilibrium(self, f):
        survival = self.year(np.ones(self.ages), self.ages, f)["survivors"]
        phi = self.year(*self.settle(survival, 1.0), f)["ssf"]
        with np.errstate(invalid="ignore"):
            return self.year(*self.settle(survival, self.equilibrium_recruits(phi)), f) | {
                "spr": phi / self.phi0
            }

    def at_msy(self, mix):
        most = 0.9 / max(f / len(fleet.months) for f, fleet in zip(mix, self.stock.fleets, strict=True))
        found = optimize.minimize_scalar(
            lambda log: -self.equilibrium(mix * np.exp(log))["yield"],
            bounds=(np.log(most) - 14, np.log(most)),
            options={"xatol": 1e-9},
        )
        return self.equilibrium(mix * np.exp(found.x)) | {"f_fleet": mix * np.exp(found.x)}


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
    usual = usual_variability(at[known], np.log(fleet.values[at[known]]))
    missing = _ar1(deviation, at, *usual) - _ar1(deviation[known], at[known], *usual)
    states = np.log(np.where(known, p["catch_fit"][at, k], f[at]))
    return priors, _ar1(deviation[known], at[known], rho, sd) + missing, states


def _unknowns(stock, p):
    """Each scalar with its prior; and each series of states with its log density."""
    years, modern = np.arange(stock.years.size), stock.years >= stock.modern_start
    priors = [(stock.r0, p["r0"]), (stock.productivity, p[stock.productivity_measure]), (stock.cv, p["cv"])]
    priors += [(stock.biology.m_level, p["m_level"]), (stock.recruitment_beta, p["recruitment_beta"])]
    priors += [
        (stock.start_depletion, p["start_depletion"])
        if stock.start_depletion
        else (stock.f_hist, p["f_hist"])
    ]
    terms = [term for curve in stock.curves.values() for term in curve.terms.values() if term.free]
    priors += zip(terms, p["selectivity_parameter"], strict=True)
    series = []

    def add(process, rho, sd, deviations, at):
        priors.extend([(process.rho, rho), (process.sd, sd)])
        series.append((_ar1(deviations, at, rho, sd), deviations))

    if stock.recruitment:
        at = years[modern & (years > 0)]
        add(stock.recruitment, p["recruitment_rho"], p["recruitment_sd"], p["recruitment_dev"][at], at)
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
    fitted = Population(stock, p).history()
    for k, fleet in enumerate([] if stock.catch_free else stock.fleets):
        total += log_likelihood(fleet, fitted["catch"][:, k], p["cv"], stock.catch_df)
    for i, index in enumerate(stock.indices):
        errors = p["cv"], stock.index_df, p["extra_sd"][i], p["residual_rho"][i]
        total += log_likelihood(index, fitted["index_fit"][:, i], *errors)
    return total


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


def gradient(function, x, step=1e-5):
    return np.array(
        [(function(x + shift) - function(x - shift)) / (2 * step) for shift in step * np.eye(x.size)]
    )
