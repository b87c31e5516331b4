"""Honest tables, which a release read with the values written in them, still load with those values."""

import numpy as np
import pandas as pd
import pytest

YEARS = pd.Index(range(1995, 2020), name="year")
FLEETS = [
    "quota",
    "SE",
    "EU flag",
    "other flag",
    "ID",
    "CV",
    "N",
    "hooks",
    "charter trips",
    "day boats",
    "index fishery",
    "High seas",
    "Lower Bay",
    "bag limit",
    "TAC",
    "code 7",
    "bll log",
    "sport",
    "EUR",
    "min",
]
INDICES = [
    "JPN",
    "USA",
    "TWN",
    "ESP",
    "Upper Bay",
    "nmfs_se",
    "bll_log",
    "observer trips",
    "EU flag",
    "quota survey",
]


def honest_tables(seed):
    rng = np.random.default_rng(seed)
    trend = np.exp(np.cumsum(rng.normal(-0.02, 0.15, YEARS.size)))
    landed = 9000 * trend * rng.lognormal(0, 0.2, YEARS.size)
    catches = [
        landed,
        0.15 * landed,  # a fixed allocation
        np.linspace(0, 120 * (YEARS.size - 1), YEARS.size),  # a ramp
        np.arange(YEARS.size) + 10.0,
        np.full(YEARS.size, 500.0),
        np.r_[1, 0, rng.integers(0, 2, YEARS.size - 2)] + 6.0 * rng.integers(0, 2),
        rng.lognormal(7, 0.5, YEARS.size),
    ]
    indices = [
        0.3 * trend * rng.lognormal(0, 0.02, YEARS.size),  # closely correlated with the next
        0.2 * trend * rng.lognormal(0, 0.02, YEARS.size),
        rng.uniform(0.15, 0.5, YEARS.size),  # as CVs might be
        rng.integers(80, 400, YEARS.size),  # as sample sizes might be
        np.ones(YEARS.size),
        rng.normal(14, 0.3, YEARS.size),
    ]
    tables = []
    for names, series, digits in ((FLEETS, catches, 0), (INDICES, indices, 3)):
        chosen = rng.choice(len(series), rng.integers(2, 5), replace=False)
        headers = rng.choice(names, chosen.size, replace=False).tolist()
        table = pd.DataFrame(np.array(series, float)[chosen].T.round(digits), YEARS, headers)
        tables.append(table + 6 * (table.columns == "CV"))  # small numbers under 'CV' are CVs
    return tables


def as_saved(table, seed):
    if seed % 3:
        return table.to_csv()
    return table.rename_axis(columns="series").stack().rename("value").to_csv()


@pytest.mark.parametrize("seed", range(40))
def test_honest_tables_load_with_their_values(load, seed):
    catch, indices = honest_tables(seed)
    stock = load("recruitment.r0.median = 1e7", catch=as_saved(catch, seed), indices=as_saved(indices, seed))
    for series, table in ((stock.fleets, catch), (stock.indices, indices)):
        assert {each.name: each.values.tolist() for each in series} == table.to_dict("list")
