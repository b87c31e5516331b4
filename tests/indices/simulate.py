"""Simulated longline sets with a known trend. ``python -m tests.indices.simulate`` rewrites the example.

The stock declines while the fleet changes to a better hook and moves into shallower, richer water, so the
nominal catch rate hides the decline. Nothing here uses the package.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

EXAMPLE = Path(__file__).resolve().parents[2] / "data" / "simulated"
COLUMNS = {"catch": "sharks", "effort": ["hooks", "soak_hours"]}
TERMS = ["hook_type", "depth_m", "area"]
AREAS = {"east": -0.3, "central": 0.0, "west": 0.3}
LOG_SD, SHAPE, SIZE = 0.8, 1.5, 1.5


def _positive_mean(family, mu):
    if family == "negbin":
        return mu / stats.nbinom.sf(0, SIZE, SIZE / (SIZE + mu))
    return mu / -np.expm1(-mu) if family == "poisson" else mu


def _positive_catch(rng, family, mu):
    if family == "lognormal":
        return mu * rng.lognormal(-(LOG_SD**2) / 2, LOG_SD, len(mu))
    if family == "gamma":
        return rng.gamma(SHAPE, mu / SHAPE)
    count = stats.poisson(mu) if family == "poisson" else stats.nbinom(SIZE, SIZE / (SIZE + mu))
    return count.ppf(rng.uniform(count.cdf(0), 1))


def simulate(seed, *, family="lognormal", years=12, per_year=150, vessel_sd=0.0, interaction_sd=0.0):
    """Sets, and the true index: catch per hook-hour for the mean hook and area, at the mean depth."""
    rng = np.random.default_rng(seed)
    n, time = years * per_year, np.linspace(0, 1, years)
    abundance = -1.0 * time + 0.15 * np.sin(9 * time)
    year = np.repeat(np.arange(years), per_year)
    circle = rng.random(n) < 0.15 + 0.7 * time[year]
    depth = np.round(rng.gamma(6, (110 - 45 * time[year]) / 6), 1)
    area, vessel = rng.integers(3, size=n), rng.integers(10, size=n)
    hooks, soak = rng.integers(8, 13, n) * 50, np.round(rng.uniform(6, 10, n), 1)
    gear = 0.6 * (circle - 0.5) + np.array(list(AREAS.values()))[area]
    skill = rng.normal(0, vessel_sd, 10)
    local = (skill - skill.mean())[vessel] + rng.normal(0, interaction_sd, (years, 3))[year, area]

    def presence(t, depth, rest):
        return expit(0.7 + 0.9 * t - 0.012 * (depth - 90) + rest)

    def rate(t, depth, rest):
        return 0.003 * np.exp(0.7 * t - 0.006 * (depth - 90) + rest)

    caught = rng.random(n) < presence(abundance[year], depth, gear)
    catch = caught * _positive_catch(rng, family, hooks * soak * rate(abundance[year], depth, gear + local))
    sets = {
        "year": 2001 + year,
        "vessel": np.char.add("boat_", np.array(list("ABCDEFGHIJ"))[vessel]),
        "area": np.array(list(AREAS))[area],
        "hook_type": np.where(circle, "circle", "J"),
        "moon": rng.choice(["dark", "bright"], n),  # has no effect
        "depth_m": depth,
        "hooks": hooks,
        "soak_hours": soak,
        "sharks": catch.astype(int) if family in ("poisson", "negbin") else catch,
    }
    effort = np.exp(np.log(hooks * soak)[caught].mean())
    positive = _positive_mean(family, effort * rate(abundance, depth[caught].mean(), 0)) / effort
    index = presence(abundance, depth.mean(), 0) * positive
    truth = {"year": 2001 + np.arange(years), "index": index, "scaled": index / index.mean()}
    return pd.DataFrame(sets), pd.DataFrame(truth)


def example():
    return simulate(1, family="negbin", years=15, per_year=160, vessel_sd=0.25)


if __name__ == "__main__":
    for name, table in zip(("longline_sets", "true_index"), example(), strict=True):
        table.to_csv(EXAMPLE / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
