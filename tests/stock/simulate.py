"""Stock folders with a known history, from a monthly simulation that shares no code with the package."""

import numpy as np
import pandas as pd
import tomli_w

FIRST_YEAR = 1975
R0 = 2e5
SHARK = {"ages": 20, "m": 0.18, "mature": 6.0, "k": 0.15, "steepness": 0.45}
DOGFISH = {"ages": 80, "m": 0.065, "mature": 30.0, "k": 0.04, "steepness": 0.3}


def logistic(ages, midpoint, slope):
    return 1 / (1 + np.exp(-(ages - midpoint) / slope))


def _history(life, f, curves):
    """Catches (year, fleet, age), mean numbers (year, age), SSF/SSF0 by year, and weight at age."""
    ages = np.arange(1, life["ages"] + 1)
    weight = 5e-6 * (150 * (1 - np.exp(-life["k"] * (ages + 2)))) ** 3
    fecundity = logistic(ages, life["mature"], 1) * weight
    numbers = R0 * np.exp(-life["m"] * (ages - 1))
    numbers[-1] /= 1 - np.exp(-life["m"])
    ssf0, alpha = numbers @ fecundity, 4 * life["steepness"] / (1 - life["steepness"])
    catch, mean, depletion = np.zeros((*f.shape, ages.size)), np.zeros((len(f), ages.size)), []
    for year, rates in enumerate(f):
        depletion.append(x := numbers @ fecundity / ssf0)
        for _ in range(12):
            numbers = numbers * np.exp(-life["m"] / 12)
            mean[year] += numbers / 12
            for fleet, rate in enumerate(rates):
                taken = numbers * rate * curves[fleet] / 12
                catch[year, fleet] += taken
                numbers = numbers - taken
        numbers = np.r_[R0 * alpha * x / (1 + (alpha - 1) * x), numbers[:-2], numbers[-2:].sum()]
    return catch, mean, np.array(depletion), weight


def write_simulated(folder, f, *, life=SHARK, fleets=1, unit="numbers", catch_cv=None, seed=1):
    """Write a stock fished at the total rates ``f``, with default priors. Returns its true SSF/SSF0."""
    rng, ages, years = np.random.default_rng(seed), np.arange(1, life["ages"] + 1), len(f)
    midpoints = life["mature"] * (np.linspace(0.3, 1, fleets) if fleets > 1 else np.array([0.6]))
    rates = np.outer(f, rng.dirichlet(np.ones(fleets))) * rng.lognormal(0, 0.2, (years, fleets))
    for fleet in range(2, fleets, 2):  # some fleets start late
        rates[: 2 * fleet, fleet] = 0
    curves = [logistic(ages, midpoint, 1) for midpoint in midpoints]
    catch, numbers, depletion, weight = _history(life, rates, curves)
    catch = catch @ weight / 1000 if unit == "t" else catch.sum(axis=-1)
    catch *= rng.lognormal(0, catch_cv or 0.1, catch.shape)
    indices = {
        "survey": 1e-5 * numbers.sum(axis=1) * rng.lognormal(0, 0.25, years),
        "cpue": 1e-3 * numbers @ curves[0] * rng.lognormal(0, 0.3, years),
    }
    indices["survey"][: years // 4] = indices["cpue"][: years // 2] = np.nan
    names, index = [f"fleet{k}" for k in range(fleets)], pd.Index(FIRST_YEAR + np.arange(years), name="year")
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(catch, index, names).to_csv(folder / "catch.csv")
    pd.DataFrame(indices, index).to_csv(folder / "indices.csv")
    document = {
        "life_history": {
            "max_age": life["ages"],
            "m": life["m"],
            "maturity": {"midpoint": life["mature"], "slope": 1},
            "growth": {"linf": 150, "k": life["k"], "t0": -2},
            "length_weight": {"a": 5e-6, "b": 3},
        },
        "recruitment": {"steepness": {"dist": "lognormal", "median": life["steepness"], "cv": 0.15}},
        "selectivity": {
            name: {"form": "logistic", "midpoint": float(midpoint), "slope": 1}
            for name, midpoint in zip(names, midpoints, strict=True)
        },
        "catch": {"file": "catch.csv", "unit": unit} | ({"cv": catch_cv} if catch_cv else {}),
        "fleets": {name: {"selectivity": name} for name in names},
        "index_data": {"file": "indices.csv"},
        "indices": {"survey": {}, "cpue": {"selectivity": "fleet0"}},
    }
    (folder / "stock.toml").write_text(tomli_w.dumps(document))
    return depletion


def rise_and_fall(peak, years=45):
    return np.interp(np.arange(years), [0, 0.55 * years, 0.75 * years, years], [0.05, 1, 0.3, 0.25]) * peak


UNLIKE_OURS = {
    "80_ages": {"f": rise_and_fall(0.07, 60), "life": DOGFISH},
    "11_fleets": {"f": rise_and_fall(0.2), "fleets": 11},
    "tonnes": {"f": rise_and_fall(0.2), "fleets": 2, "unit": "t"},
    "one_way_decline": {"f": np.linspace(0.01, 0.2, 40)},
    "nearly_collapsed": {"f": np.interp(np.arange(40), [0, 15, 40], [0.02, 0.4, 0.45]), "fleets": 2},
    "small_catch_cv": {"f": rise_and_fall(0.2), "fleets": 3, "catch_cv": 0.01},
}
