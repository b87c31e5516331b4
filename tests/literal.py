"""The model as its equations read: month by month, fleet by fleet, with nothing from the kernels.

Only the resolved stock is shared with the package.
"""

from collections import ChainMap

import numpy as np
from scipy import integrate, interpolate, optimize, special, stats

UNIT = {"numbers": 1, "thousands": 1000, "kg": 1, "t": 1000, "lb": 0.45359237}


def ss3_double_normal(x, p):
    """Point by point, as the Stock Synthesis manual has it."""
    apex, peak, first, last = p.get("apex", 1), p["peak"], p["start_at"], p["end_at"]
    up = np.exp(p["ascend_se"] + p.get("ascend_offset", 0))
    down = np.exp(p["descend_se"] + p.get("descend_offset", 0))
    peak2 = peak + p["bin_width"] + (0.99 * last - peak - p["bin_width"]) / (1 + np.exp(-p["top_logit"]))
    if x < first:
        return 1e-6 if p["start_logit"] < -1000 else (x / first) ** 2 * ss3_double_normal(first, p)
    x = min(x, last)
    asc = apex * np.exp(-((x - peak) ** 2) / up)
    if p["start_logit"] > -999:
        start = special.expit(p["start_logit"])
        least = np.exp(-((first - peak) ** 2) / up)
        asc = start + (apex - start) * (asc / apex - least) / (1 - least)
    dsc = apex * np.exp(-((x - peak2) ** 2) / down)
    if p["end_logit"] > -999:
        end = p["end_logit"] + p.get("end_offset", 0)
        end = {23: end, 24: apex * special.expit(end)}.get(p["pattern"], special.expit(end))
        dsc = apex + (end - apex) * (dsc / apex - 1) / (np.exp(-((last - peak2) ** 2) / down) - 1)
    join1, join2 = (special.expit(20 * (x - at) / (1 + abs(x - at))) for at in (peak, peak2))
    return asc * (1 - join1) + join1 * (apex * (1 - join2) + dsc * join2)


def curves(stock, estimated=()):
    """``estimated`` holds the free terms in the order of the curves."""
    estimated, out, terms = list(estimated), {}, {}
    for name, curve in stock.curves.items():
        own = {term: estimated.pop(0) if given.free else given.mu for term, given in curve.terms.items()}
        p = terms[name] = dict(ChainMap(own, *(terms[other] for other in curve.like)))
        p = p | {key: p[key] + p.get("shift", 0) for key in ("peak", "midpoint") if key in p}
        p |= {
            f"sd_{side}": p[f"sd_{side}"] * p[key]
            for side in ("up", "down")
            if (key := f"stretch_{side}") in p
        }
        x = values = curve.axis
        if curve.form == "ss3_double_normal":
            out[name] = p.get("height", 1) * np.array([ss3_double_normal(each, p) for each in x])
            continue
        if curve.form == "exponential":
            values = np.exp(-p["rate"] * x)
        elif curve.form == "double_normal":
            up, down = np.maximum(p["peak"] - x, 0), np.maximum(x - p["peak"] - p["plateau"], 0)
            low, last = p.get("floor_up", 0), p.get("floor_down", 0)
            values = low + (1 - low) * np.exp(-0.5 * (up / p["sd_up"]) ** 2)
            values *= last + (1 - last) * np.exp(-0.5 * (down / p["sd_down"]) ** 2)
        elif curve.knots is not None:
            at, within = [p[f"at_{knot:g}"] for knot in curve.knots], np.clip(x, *curve.knots[[0, -1]])
            if curve.form == "spline":
                values = np.exp(interpolate.make_interp_spline(curve.knots, at, bc_type="natural")(within))
            else:
                values = np.exp(np.interp(x, curve.knots, np.cumsum(at)))
        elif curve.form != "vector":
            values = 1 / (1 + np.exp(-(x - p["midpoint"]) / p["slope"]))
            if curve.form == "double_logistic":
                values = values / (1 + np.exp((x - p["midpoint_down"]) / p["slope_down"]))
            if curve.form == "logistic_normal":
                values = values * np.exp(-0.5 * (np.maximum(x - p["peak"], 0) / p["sd_down"]) ** 2)
        out[name] = p.get("height", 1) * values / values.max()
    return out


def recruitment_deviations(stock, p):
    """Their years, values and prior covariance, and which of them sum to zero."""
    first = stock.first_deviation or max(stock.modern_start, stock.first_year + 1)
    cohorts = range(stock.first_year - stock.biology.ages.size + 2, stock.last_year + 1)
    years = [y for y in cohorts if stock.recruitment and first <= y <= (stock.last_deviation or y)]
    since = np.array(years, int) - stock.first_year
    values = np.array([p["recruitment_dev"][y] if y >= 0 else p["initial_age_dev"][-y] for y in since])
    rho = p["recruitment_rho"]
    covariance = p["recruitment_sd"] ** 2 / (1 - rho**2) * rho ** np.abs(since[:, None] - since)
    low, high = stock.zero_sum_span or (0, 0)
    summed = np.array([low <= year <= high for year in years], float)
    if summed.any():
        covariance -= np.outer(covariance @ summed, covariance @ summed) / (summed @ covariance @ summed)
    return years, values, covariance, summed


class Population:
    """One draw ``p`` of a stock's parameters, by their stored names."""

    def __init__(self, stock, p):
        self.stock, self.p, biology = stock, p, stock.biology
        self.sexes = [biology] + [biology.males] * bool(biology.males)
        self.m = p["m_level"] * np.concatenate([sex.m_shape for sex in self.sexes])
        self.ages, self.oldest = self.m.size, biology.ages[-1]
        self.shares = np.array([biology.female_share, 1 - biology.female_share])[: len(self.sexes)]
        litters = biology.maturity * biology.pups / biology.female_share
        self.fecundity = np.concatenate([litters, 0 * litters][: len(self.sexes)])
        self.curves, self._gears = curves(stock, p["selectivity_parameter"]), {}
        self.unfished = self.year(*self.settle(np.exp(-self.m), p["r0"]), np.zeros(len(stock.fleets)))
        self.phi0 = self.unfished["ssf"] / p["r0"]
        value = p[stock.productivity_measure]
        self.alpha = {
            "pup_survival": lambda: value * self.phi0,
            "steepness": lambda: 4 * value / (1 - value),
            "alpha": lambda: value,
        }[stock.productivity_measure]()

    def by_sex(self, values):
        return values.reshape(len(self.sexes), -1)

    def settle(self, survival, recruits):
        numbers = []
        for share, own in zip(self.shares, self.by_sex(survival), strict=True):
            numbers += [*share * recruits * np.cumprod([1, *own[:-1]])]
            numbers[-1] /= 1 - own[-1]
        return np.array(numbers), self.oldest + survival[-1] / (1 - survival[-1])

    def selected(self, names):
        """The share (sex, age, length) of each age that is of each length and passes each sex's curves."""
        edges, shares = self.stock.biology.length_edges, []
        for at, (sex, own) in enumerate(zip(self.sexes, names, strict=False)):
            table = np.ones((sex.weight.size, 1))
            if edges is not None:
                limits = np.array([-np.inf, *edges[1:], np.inf])
                table = np.diff(stats.norm(sex.key_length[:, None], sex.key_sd[:, None]).cdf(limits))
            for name in own:
                curve = self.curves[name]
                by_age = np.resize(curve, self.ages).reshape(len(self.sexes), -1, 1)[at]
                table = table * (curve if self.stock.curves[name].keyed else by_age)
            shares.append(table)
        return np.array(shares)

    def gear(self, series, y):
        """At age: the share killed, the share kept, and that by weight; those kept, by length too; and the
        share by weight that is discarded dead.
        """
        gear = [each for each in series.gears if each.first_year <= self.stock.first_year + y][-1]
        if (key := (type(series), series.name, gear.first_year)) not in self._gears:
            retention, edges = [gear.retention] * bool(gear.retention), self.stock.biology.length_edges
            selected = self.selected([gear.females, gear.males])
            caught = selected.sum(axis=2).ravel()
            kept = self.selected([gear.females + retention, gear.males + retention])
            weights = 1
            if edges is not None:
                lengths = np.convolve([*edges, 2 * edges[-1] - edges[-2]], [0.5, 0.5], "valid")
                weights = np.array([[lengths**sex.key_exponent] for sex in self.sexes])
            heavy = (kept * weights).sum(axis=2) / (self.selected([[], []]) * weights).sum(axis=2)
            thrown = ((selected - kept) * weights).sum(axis=2) / (self.selected([[], []]) * weights).sum(
                axis=2
            )
            landed, names = kept.sum(axis=2).ravel(), (gear.females, gear.males)
            compound = any(own[1:] or self.stock.curves[own[0]].keyed for own in names)
            free = getattr(series, "process", "") == "free" and not self.stock.catch_free
            forms = [self.stock.curves[name].form for own in names for name in own]
            if (compound and free) or ("ss3_double_normal" in forms and hasattr(series, "process")):
                caught, landed, heavy, thrown = (
                    each / caught.max() for each in (caught, landed, heavy, thrown)
                )
            self._gears[key] = (
                landed + gear.release_mortality * (caught - landed),
                landed,
                heavy.ravel(),
                kept,
                gear.release_mortality * thrown.ravel(),
            )
        return self._gears[key]

    def fecundity_in(self, y):
        multipliers = self.stock.biology.yearly_fecundity.get(self.stock.first_year + y, np.ones(1))
        return self.fecundity * np.resize(multipliers, self.ages)

    def weights(self, plus_age, y):
        year = self.stock.first_year + y
        weight = np.concatenate([sex.yearly_weight.get(year, sex.weight) for sex in self.sexes])
        if self.stock.biology.growth is not None:
            linf, k, t0, a, b = self.stock.biology.growth
            weight[-1] = a * (linf * (1 - np.exp(-k * (plus_age - t0)))) ** b
        return weight

    def year(self, numbers, plus_age, f, y=500):
        """By default with the last year's gears, and the usual weight and fecundity."""
        stock, weight, n = self.stock, self.weights(plus_age, y), numbers.copy()
        gears = [self.gear(fleet, min(y, stock.years.size - 1)) for fleet in stock.fleets]
        starts, fish, kg, before = [], np.zeros(len(f)), np.zeros(len(f)), [[] for _ in f]
        discards = 0.0
        for month in range(1, 13):
            starts.append(n.copy())
            n *= np.exp(-self.m / 12)
            for k, fleet in enumerate(stock.fleets):
                if month in fleet.months:
                    before[k].append(n.copy())
                    met, (killed, landed, heavy, _, thrown) = n * f[k] / len(fleet.months), gears[k]
                    fish[k], kg[k] = fish[k] + met @ landed, kg[k] + met @ (heavy * weight)
                    discards += met @ (thrown * weight if stock.yield_in == "weight" else killed - landed)
                    n -= met * killed
        indices, met = [], [np.mean(each, axis=0) for each in before]
        for index in (*stock.indices, *stock.surveys):
            counted = starts[index.month - 1] if index.month else np.mean(starts, axis=0)
            met.append(met[stock.fleet_names.index(index.fleet)] if index.fleet else counted)
            _, landed, heavy, *_ = self.gear(index, min(y, stock.years.size - 1))
            indices.append(met[-1] @ (heavy * weight if index.unit == "weight" else landed))
        in_weight = [fleet.unit in ("kg", "t", "lb") and not stock.catch_free for fleet in stock.fleets]
        return {
            "starts": np.array(starts),
            "survivors": n,
            "ssf": starts[stock.biology.pupping_month] @ self.fecundity_in(y),
            "n_total": starts[6].sum(),
            "biomass": numbers @ weight,
            "f": np.max(-np.log(n / numbers) - self.m),
            "catch": np.where(in_weight, kg, fish) / [UNIT[f.unit] for f in stock.fleets],
            "kg": kg.sum(),
            "yield": (kg if stock.yield_in == "weight" else fish).sum()
            + discards * (stock.yield_of == "deaths"),
            "discards": discards,
            "indices": np.array(indices[: len(stock.indices)]),
            "met": np.array(met),
        }

    def composition(self, sampled, sample, met):
        """A sample's expected shares. ``met`` (year, series, age) is from :meth:`run`."""
        at, y = (
            [each.name for each in self.stock.series].index(sampled.series),
            sample.year - self.stock.first_year,
        )
        caught = self.gear(self.stock.series[at], y)[3] * self.by_sex(met[y, at])[..., None]
        limits, biology = np.array([-np.inf, *sampled.edges[1:], np.inf]), self.stock.biology
        if sampled.by == "length":
            found = [np.histogram(biology.length_edges, limits, weights=own.sum(axis=0))[0] for own in caught]
        elif sampled.ageing_sd is None:
            found = [np.histogram(biology.ages, limits, weights=own.sum(axis=1))[0] for own in caught]
        else:
            read = np.diff(stats.norm(biology.ages[:, None] + 0.5, sampled.ageing_sd[:, None]).cdf(limits))
            found = [own.sum(axis=1) @ read for own in caught]
        cells = {"both": sum(found), "female": found[0], "male": found[-1], "each": np.ravel(found)}[
            sample.sex
        ]
        return 0.999 * cells / cells.sum() + 0.001 / cells.size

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

    def initial_f(self):
        """By the name of each fleet that fished before the first year."""
        fleets = [each.fleet for each in self.stock.initial_fishing]
        return dict(zip(fleets, self.p.get("initial_f", ()), strict=True))

    def monthly_survival_before(self):
        curve = self.selected([[self.stock.hist_selectivity]] * 2).sum(axis=2).ravel()
        by_fleets = sum(
            f * self.gear(self.stock.series_named(name), 0)[0] for name, f in self.initial_f().items()
        )
        return np.exp(-(self.m + by_fleets) / 12) * (1 - self.p["f_hist"] * curve / 12)

    def equilibrium_catch(self, name):
        """The fleet's F times the fish that it can land, integrated over a year."""
        fleet = self.stock.series_named(name)
        numbers, plus_age = self.start()
        numbers = numbers * self.multiplier(self.stock.first_year - 1000)  # before any deviation
        _, landed, heavy, *_ = self.gear(fleet, 0)
        each = heavy * self.weights(plus_age, 0) if fleet.unit in ("kg", "t", "lb") else landed
        survival = self.monthly_survival_before() ** 12
        met = integrate.quad(lambda time: (numbers * survival**time) @ each, 0, 1)[0]
        return self.initial_f()[name] * met / UNIT[fleet.unit]

    def start(self):
        monthly = self.monthly_survival_before()
        per_recruit, plus_age = self.settle(monthly**12, 1.0)
        phi = per_recruit * monthly**self.stock.biology.pupping_month @ self.fecundity
        return per_recruit * (
            self.equilibrium_recruits(phi) if self.stock.start_on_curve else self.p["r0"]
        ), plus_age

    def effort_for(self, numbers, plus_age, catch, y):
        """The f that takes a year's catches, by repeated scaling; None if they are not there."""
        f = 1e-6 * (catch > 0)
        for _ in range(300):
            short = np.where(catch > 0, catch, 1) / np.where(
                catch > 0, self.year(numbers, plus_age, f, y)["catch"], 1
            )
            if np.abs(short - 1).max() < 1e-10:
                return f
            if ((f := f * short) > 3).any():
                break
        return None

    def run(self, f, multiplier=None, catches=None):
        """Each result by year, under ``f`` (year, fleet); or taking ``catches``, and None if it cannot."""
        (numbers, plus_age), years = self.start(), []
        starting = [
            self.multiplier(self.stock.first_year - age) for age in range(self.stock.biology.ages.size)
        ]
        numbers = (self.by_sex(numbers) * starting).ravel()
        for y in range(len(f if catches is None else catches)):
            if y:
                left = self.by_sex(years[-1]["survivors"])
                (ageing, staying), numbers = left[0, -2:], np.roll(left, 1, axis=1)
                plus_age = (ageing * self.oldest + staying * (plus_age + 1)) / (ageing + staying)
                numbers[:, -1], numbers[:, 0] = numbers[:, -1] + left[:, -1], 0
                ssf = (
                    years[-1]["ssf"]
                    if self.stock.biology.first_age
                    else numbers.ravel() @ self.fecundity_in(y)
                )
                numbers[:, 0] = (
                    self.shares * self.recruits(ssf) * (1 if multiplier is None else multiplier[y])
                )
                numbers = numbers.ravel()
            effort = f[y] if catches is None else self.effort_for(numbers, plus_age, catches[y], y)
            if effort is None:
                return None
            years.append(self.year(numbers, plus_age, effort, y) | {"f_fleet": effort})
        return {key: np.array([year[key] for year in years]) for key in years[0]}

    def multiplier(self, year):
        """Of the recruits of a year, which may be before the first."""
        stock = self.stock
        regime = 1
        for at, period in enumerate(stock.recruitment_regime):
            if year <= stock.first_year if period == "start" else year >= int(period):
                regime = self.p["recruitment_regime"][at]
        if not stock.recruitment:
            return regime
        years, deviations, covariance, _ = recruitment_deviations(stock, self.p)
        if year not in years:
            return regime
        at = years.index(year)
        return regime * np.exp(deviations[at] - covariance[at, at] / 2)

    def history(self):
        stock, p = self.stock, self.p
        out = self.run(p["f_fleet"], [self.multiplier(year) for year in stock.years])
        scale = np.where([index.relative for index in stock.indices], self.unfished["indices"], 1)
        return out | {"index_fit": p["q"] * np.exp(p["catchability_dev"]) * out["indices"] / scale}

    def equilibrium(self, f):
        survival = self.year(np.ones(self.ages), self.oldest, f)["survivors"]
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


def gradient(function, x, step=1e-5):
    return np.array(
        [(function(x + shift) - function(x - shift)) / (2 * step) for shift in step * np.eye(x.size)]
    )
