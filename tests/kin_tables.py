"""Tables of close-kin pairs and tagging estimates for the small stocks of ``tests.stocks``."""

from itertools import combinations, product

import pandas as pd

KEYS = {
    "half_sibling_pairs": {
        "file": "half_siblings.csv",
        "detection": 0.9,
        "breeding_cycle": 2,
        "on_cycle": 0.7,
        "male_maturity": {"midpoint": 2, "at_95": 3.5},
    },
    "parent_offspring_pairs": {"file": "parent_offspring.csv", "lethal": False},
    "tagging_estimates": {"file": "tagging.csv"},
}


def write_kin_tables(folder, rng):
    """With gaps that carry parents into the plus group, and adults sampled before and after the births."""
    cohorts = [(2001, 2002), (2001, 2010), *combinations((2003, 2005, 2006, 2009), 2)]
    rows = [
        (second + 1, first, second, parent) for first, second in cohorts for parent in ("mother", "father")
    ]
    rows.append((2011, 2004, 2011, "either"))
    table = pd.DataFrame(rows, columns=["year", "first_birth_year", "second_birth_year", "parent"])
    table.assign(
        comparisons=rng.integers(20_000, 60_000, len(rows)), pairs=rng.poisson(1.5, len(rows))
    ).to_csv(folder / "half_siblings.csv", index=False)
    rows = [
        (max(birth, sampled), birth, sampled, age, sex)
        for birth, sampled, age, sex in product((2005, 2008), (2003, 2008), (6, 12), "FM")
    ]
    table = pd.DataFrame(rows, columns=["year", "birth_year", "adult_year", "adult_age", "adult_sex"])
    table.assign(comparisons=rng.integers(5_000, 20_000, len(rows)), pairs=rng.poisson(1, len(rows))).to_csv(
        folder / "parent_offspring.csv", index=False
    )
    (folder / "tagging.csv").write_text(
        "year,first_year,f,cv,min_age,max_age\n2004,,0.03,0.3,1,3\n2008,2005,0.04,0.2,3,20\n2011,,0.02,0.4,1,3\n"
    )
