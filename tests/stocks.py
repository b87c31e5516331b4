"""Small random stocks that between them use every option of the model."""

import numpy as np
import pandas as pd
import tomli_w

from shark_bayes import load_stock
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from tests import kin_tables

AGES, YEARS = 7, np.arange(2000, 2012)


def lognormal(median, log_sd=0.3, **bounds):
    return {"dist": "lognormal", "median": median, "log_sd": log_sd, **bounds}


def normal(mean, sd, **bounds):
    return {"dist": "normal", "mean": mean, "sd": sd, **bounds}


def uniform(lower, upper):
    return {"dist": "uniform", "lower": lower, "upper": upper}


def merged(base, changes):
    out = dict(base)
    for key, value in changes.items():
        inner = isinstance(value, dict) and "dist" not in value and isinstance(out.get(key), dict)
        out[key] = merged(out[key], value) if inner else value
    return {key: value for key, value in out.items() if value is not None}


def write_compositions(folder, rng):
    """Wide lengths with unequal bins, by sex for one fleet; and long ages."""
    edges = [30, 40, 50, 60, 65, 70, 80, 100]
    rows = [("line", year, sex) for year in (2003, 2009) for sex in "FM"]
    rows += [("line", 2010, "F"), ("net", 2005, "U"), ("survey", 2004, "U"), ("survey", 2011, "U")]
    counts = pd.DataFrame(rng.poisson([0.3, 1, 2, 2, 3, 6, 5, 1], (len(rows), len(edges))), columns=edges)
    pd.DataFrame(rows, columns=["series", "year", "sex"]).join(counts).to_csv(
        folder / "lengths.csv", index=False
    )
    cells = [(name, year, age) for name in ("line", "cpue") for year in (2006, 2008) for age in range(1, 9)]
    ages = pd.DataFrame(cells, columns=["fleet", "year", "age"]).assign(count=rng.poisson(3, len(cells)))
    ages.to_csv(folder / "ages.csv", index=False)


def write_yearly_tables(folder, rng):
    """Weights by sex and multipliers of fecundity, from age 0, in all but the first years."""
    ages, years = np.arange(AGES + 1), YEARS[2:]
    usual = 8e-6 * (105 * -np.expm1(-0.25 * (ages + 1.2))) ** 3.05
    weights = pd.DataFrame(usual * rng.uniform(0.8, 1.2, (2 * years.size, ages.size)), np.tile(years, 2))
    weights.assign(sex=np.repeat(["F", "M"], years.size)).to_csv(folder / "weights.csv", index_label="year")
    weights[: years.size].to_csv(folder / "female_weights.csv", index_label="year")
    fecundity = pd.DataFrame(rng.uniform(0.6, 1.1, (years.size, ages.size)), years)
    fecundity.to_csv(folder / "fecundity.csv", index_label="year")


def write_stock(folder, seed=0, **changes):
    """Three fleets with zero and missing catches, three indices with gaps, and a historic period."""
    rng = np.random.default_rng(seed)
    catch = pd.DataFrame(
        rng.lognormal(np.log([900, 400, 200]), 0.4, (YEARS.size, 3)), YEARS, ["line", "net", "trawl"]
    )
    effort = catch / catch.max()
    catch.loc[[2000, 2007], "net"] = effort.loc[[2000, 2007], "net"] = 0
    catch.loc[[2002, 2009], "trawl"] = np.nan
    trend = -0.04 * (YEARS[:, None] - 2000)
    indices = pd.DataFrame(rng.lognormal(trend, 0.2, (YEARS.size, 3)), YEARS, ["survey", "cpue", "nursery"])
    indices.loc[[2000, 2001, 2005], "cpue"] = indices.loc[[2003, 2004, 2011], "nursery"] = np.nan
    tables = {
        "catch": catch,
        "effort": effort,
        "indices": indices,
        "cv": 0 * indices + rng.uniform(0.1, 0.5, indices.shape),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index_label="year")
    write_compositions(folder, rng)
    write_yearly_tables(folder, np.random.default_rng(seed))
    kin_tables.write_kin_tables(folder, np.random.default_rng(seed))
    document = {
        "name": "small",
        "modern_start": 2004,
        "life_history": {
            "m": np.linspace(0.3, 0.2, AGES).tolist(),
            "maturity": {"midpoint": 3.0, "slope": 0.6},
            "pups": 2.5,
            "pupping_month": int(rng.integers(12)),
            "growth": {"linf": 110, "k": 0.25, "t0": -1.2},
            "length_weight": {"a": 8e-6, "b": 3.05},
        },
        "recruitment": {"r0": lognormal(12000, 0.7)},
        "selectivity": {
            "adult": {"form": "logistic", "midpoint": 2.5, "slope": 0.6},
            "dome": {"form": "double_normal", "peak": 2.4, "sd_up": 1.0, "plateau": 0.3, "sd_down": 2.0},
            "young": {"form": "exponential", "rate": 0.7},
        },
        "catch": {"file": "catch.csv"},
        "effort": {"file": "effort.csv"},
        "fleets": {
            "line": {"selectivity": "adult"},
            "net": {"selectivity": "dome"},
            "trawl": {"selectivity": "young"},
        },
        "index_data": {"file": "indices.csv", "cv_file": "cv.csv"},
        "indices": {
            "survey": {"selectivity": "flat"},
            "cpue": {"selectivity": "adult"},
            "nursery": {"selectivity": "young"},
        },
    }
    (folder / "stock.toml").write_text(tomli_w.dumps(merged(document, changes)), encoding="utf-8")
    return folder / "stock.toml"


def small_stock(folder, seed=0, **changes):
    return load_stock(write_stock(folder, seed, **changes))


def draw_at(density, x, **changes):
    """Every variable at a point of the sampler's coordinates."""
    values = completed(density.design, density.records(x[None]))
    values = derive(density.design, values | {name: np.array([value]) for name, value in changes.items()})
    draw = {name: draws[0] for name, draws in values.items()}
    if (recruitment := density.inputs.recruitment).zero_sum:
        deviations = recruitment.deviations
        states = draw["recruitment_sd"] * x[density.places["recruitment_state"]] @ deviations.response
        draw["idle_sum"] = states[deviations.column] @ recruitment.zero_sum.summed
    return draw


def some_draw(stock, seed=0, **changes):
    density = Density(Design(stock))
    return draw_at(
        density,
        density.start + 0.3 * np.random.default_rng(seed).standard_normal(density.start.size),
        **changes,
    )


def random_calendar(seed, seasons=True):
    """Random seasons (or none), units and index timings."""
    rng = np.random.default_rng(seed)
    fleets = {
        name: {"season": rng.integers(1, 13, 2).tolist(), "unit": str(rng.choice(["numbers", "kg", "lb"]))}
        for name in ("line", "net", "trawl")
    }
    if not seasons:
        fleets = {name: {"unit": fleet["unit"]} for name, fleet in fleets.items()}
    timings = [{}, {"month": int(rng.integers(1, 13))}, {"fleet": str(rng.choice(list(fleets)))}]
    indices = {
        name: timings[(seed + at) % 3] | {"unit": str(rng.choice(["numbers", "weight"]))}
        for at, name in enumerate(("survey", "cpue", "nursery"))
    }
    return {"fleets": fleets, "indices": indices}


OPINION = {
    "values": {"2004": 0.8},
    "relative": True,
    "unit": "weight",
    "month": 1,
    "weighting": "fixed",
    "cv": 0.2,
}

UNRECORDED = YEARS.tolist()

FORMS = {
    "plain": {},
    "steady": {"effort": {"process": "steady"}},
    "known_effort": {
        "recruitment": {"beta": lognormal(1.5), "deviations": {"sd": 0.2}},
        "start": {"depletion": {"dist": "beta", "a": 14, "b": 6}},
        "fleets": {"trawl": {"effort_column": "trawl"}, "line": {"cv": 0.01}},
    },
    "seasons": merged(
        random_calendar(1), {"effort": {"historic": "linear"}, "index_data": {"weighting": "cv"}}
    ),
    "fixed": {
        "recruitment": {"r0": 9000, "pup_survival": 0.7},
        "errors": {"cv": 0.2},
        "effort": {"historic": "constant"},
        "fleets": {"line": {"level": 0.05}, "net": {"start_ratio": 0.5, "cv": 0.1}},
    },
    "bounded": {
        "recruitment": {"r0": {"dist": "loguniform", "lower": 3e3, "upper": 1e6}, "alpha": lognormal(2.5)},
        "life_history": {"m_multiplier": normal(1, 0.1)},
        "start": {"f_hist": 0.03},
    },
    "everything": merged(
        random_calendar(2),
        {
            "life_history": {"m": lognormal(0.25, 0.2), "max_age": AGES},
            "recruitment": {
                "pup_survival": normal(0.6, 0.15),
                "deviations": {"rho": uniform(-0.5, 0.9), "sd": lognormal(0.2)},
            },
            "start": {"f_hist": lognormal(0.03), "selectivity": "young"},
            "selectivity": {
                "adult": {"midpoint": normal(2.5, 0.3), "slope": lognormal(0.6)},
                "dome": {"peak": normal(2.4, 0.1)},
            },
            "errors": {"index_df": 5, "catch_df": 8},
            "effort": {
                "historic": "linear",
                "rho": normal(0.4, 0.2),
                "sd": lognormal(0.7),
                "level": lognormal(0.03, 2),
            },
            "fleets": {"net": {"historic": "free"}},
            "indices": {
                "survey": {
                    "weighting": "extra_variance",
                    "extra_sd": normal(0, 0.3),
                    "q": lognormal(3e-5, 1),
                },
                "cpue": {"residual_rho": uniform(-0.8, 0.9), "weighting": "cv"},
                "nursery": {"catchability_deviations": {"rho": normal(0.5, 0.2), "sd": lognormal(0.1)}},
                "opinion": OPINION,
            },
        },
    ),
    "lengths": {
        "life_history": {"length_cv": [0.12, 0.08]},
        "selectivity": {"adult": {"by": "length", "midpoint": normal(65, 3), "slope": lognormal(5)}},
        "length_data": {"file": "lengths.csv"},
    },
    "two_sexes": {
        "life_history": {
            "first_age": 0,
            "pupping_month": 0,
            "length_sd": [4, 8],
            "m_multiplier": lognormal(1, 0.1),
            "female_share": 0.45,
            "yearly_weight": "weights.csv",
            "yearly_fecundity": "fecundity.csv",
            "males": {"m": 0.3, "growth": {"linf": 95, "k": 0.3, "t0": -1.2}},
        },
        "recruitment": {"alpha": lognormal(2.5), "beta": 1.5, "deviations": {"sd": 0.2}},
        "start": {"f_hist": 0.02, "selectivity": "legal"},
        "selectivity": {
            "long": {"form": "double_normal", "by": "length", "estimate": True},
            "males": {
                "form": "logistic",
                "by": "length",
                "midpoint": 60,
                "slope": 6,
                "height": uniform(0.3, 1),
            },
            "legal": {"form": "logistic", "by": "length", "midpoint": 55, "slope": 3},
        },
        "fleets": {
            "line": {"selectivity": "long", "male_selectivity": "males", "unit": "kg"},
            "net": {
                "selectivity": ["dome", "long"],
                "season": [3, 8],
                "blocks": {"2005": {"retention": "legal", "release_mortality": 0.3}},
            },
        },
        "indices": {
            "survey": {"month": 4, "q_blocks": [2007]},
            "cpue": {"fleet": "line", "selectivity": None},
        },
        "length_data": {"file": "lengths.csv"},
        "lengths": {"line": {}, "net": {"likelihood": "multinomial"}, "survey": {"theta": 2}},
        "age_data": {"file": "ages.csv"},
        "ages": {"line": {"ageing_sd": 0.7}, "cpue": {}},
        "reference_points": {"yield_in": "numbers"},
    },
    "no_index": {
        "life_history": {"length": [50, 62, 72, 80, 86, 90, 93], "length_bins": list(range(20, 130, 10))},
        "selectivity": {
            "dome": {"floor_up": uniform(0, 0.3), "floor_down": 0.2, "sd_up": lognormal(1)},
            "later": {"form": "double_normal", "like": "dome", "peak": normal(3.5, 0.2)},
            "offset": {"form": "double_normal", "like": "dome", "shift": normal(0.3, 0.1), "stretch_up": 1.2},
            "both": {"form": "double_normal", "like": ["later", "offset"], "stretch_down": lognormal(0.8)},
            "bent": {"form": "spline", "by": "length", "knots": {"45": normal(-1, 1), "70": 0, "92.5": -0.4}},
            "walk": {"form": "random_walk", "knots": {"1": 0, "2": normal(1, 1), "4": normal(0, 1)}},
        },
        "fleets": {
            "line": {"selectivity": ["bent", "walk", "young"]},
            "net": {"blocks": {"2005": {"selectivity": "later"}, "2008": {"selectivity": "both"}}},
        },
        "start": {"f_hist": lognormal(0.1), "recruits": "unfished"},
        "index_data": None,
        "indices": None,
        "surveys": {"survey": {"month": 9, "selectivity": "bent"}},
        "length_data": {"file": "lengths.csv"},
    },
    "yearly": {
        "life_history": {"yearly_weight": "female_weights.csv", "yearly_fecundity": "fecundity.csv"},
        # Its top is flat, where a gradient of the largest value must not be counted at every age.
        "selectivity": {"walk": {"form": "random_walk", "knots": {"1": 0, "3": normal(1.5, 0.3)}}},
        "fleets": {"line": {"unit": "kg", "selectivity": ["walk", "flat"]}},
        "indices": {"survey": {"unit": "weight", "selectivity": "walk", "q": 1e-5}},
    },
    "regime": {
        "life_history": {"males": {"m": 0.3}},
        "recruitment": {
            "regime": {"start": lognormal(0.9, 0.1), "2003": 1.2, "2008": lognormal(0.8, 0.1), "2013": 1},
            "deviations": {
                "rho": uniform(-0.5, 0.9),
                "sd": lognormal(0.2),
                "first_year": 1997,
                "last_year": 2009,
                "sum_to_zero": [1999, 2007],
            },
        },
        "start": {"f_hist": 0.02},
    },
    "uncertain_catches": {
        "fleets": {
            "line": {"multiplier": lognormal(1.5), "residual_rho": uniform(0, 0.9), "historic": "linear"},
            "net": {"effort_column": "net", "level": lognormal(0.02), "missing_years": UNRECORDED},
            "trawl": {"multiplier_blocks": {"2002": uniform(1, 3), "2008": 1.1}, "residual_rho": 0.6},
        }
    },
    "close_kin": kin_tables.KEYS
    | {
        "life_history": {
            "m_multiplier": lognormal(1, 0.1),
            "males": {"m": 0.3, "growth": {"linf": 95, "k": 0.3, "t0": -1.2}},
        },
        "fleets": {"net": {"season": [3, 8]}},
    },
    "initial_f": {
        "life_history": {"length_cv": [0.12, 0.08], "males": {"m": 0.3}},
        "recruitment": {
            "regime": {"start": lognormal(0.9, 0.1)},
            "deviations": {"sd": 0.2, "first_year": 1998},
        },
        "selectivity": {
            "long": {
                "form": "ss3_double_normal",
                "by": "length",
                "estimate": True,
                "peak": normal(70, 3),
                "start_logit": normal(-3, 1),
                "end_logit": normal(0, 1),
                "start_at": 35,
            },
            "males": {
                "form": "ss3_double_normal",
                "by": "length",
                "like": "long",
                "shift": -4,
                "descend_offset": normal(0, 0.5),
                "end_offset": -0.5,
                "apex": lognormal(1.1),
            },
            "coded": {
                "form": "ss3_double_normal",
                "estimate": True,
                "peak": normal(3, 0.2),
                "start_logit": -1002,
                "end_logit": -1006,
            },
        },
        "fleets": {
            "line": {"selectivity": "long", "male_selectivity": "males", "unit": "kg"},
            "net": {"selectivity": "coded", "retention": "adult", "release_mortality": 0.4},
        },
        "start": {
            "fleets": {
                "net": {"f": lognormal(0.02), "catch": 300, "cv": 0.3},
                "trawl": {"f": 0.01},
                "line": {"f": lognormal(0.015), "catch": 900, "cv": 0.2},
            }
        },
    },
    "catch_free": {
        "form": "catch_free",
        "recruitment": {"r0": None, "steepness": {"dist": "beta", "a": 6, "b": 8}},
        "life_history": {"m_multiplier": lognormal(1, 0.1)},
        "start": {"f_hist": uniform(0, 0.05)},
        "effort": {"rho": uniform(0, 0.9), "sd": lognormal(0.3)},
        "indices": {"opinion": OPINION},
    },
}
