"""Write the tables of the bundled `simulated_shark` with the literal model.

python -m tests.model.simulate_example
"""

import numpy as np
import pandas as pd

from shark_bayes import load_stock
from shark_bayes.stock.resolved import Compositions, Sample
from tests.conftest import ROOT
from tests.literal import Population

FOLDER, YEARS, EDGES = ROOT / "data" / "simulated_shark", np.arange(1985, 2025), np.arange(40, 200, 10)
TRUTH = {
    "r0": 1e5,
    "pup_survival": 0.8,
    "recruitment_beta": 2,
    "m_level": 1,
    "f_hist": 0,
    "selectivity_parameter": [],
}


def write(name, table):
    table.to_csv(
        FOLDER / f"{name}.csv", index_label="year", float_format="%.4g" if name != "catch" else "%.0f"
    )


def in_centimetres(stock):
    """The true fish are measured more finely than any bin of the model or the data."""
    edges = np.arange(20.0, 240)
    curves = {name: c.replace(axis=edges + 0.5) if c.keyed else c for name, c in stock.curves.items()}
    return {"biology": stock.biology.replace(length_edges=edges), "curves": curves}


def main():
    FOLDER.mkdir(exist_ok=True)
    rng = np.random.default_rng(1)
    write("catch", pd.DataFrame(1.0, YEARS, ["longline", "gillnet"]))  # so that the stock loads
    write("indices", pd.DataFrame({"cpue": 1.0}, YEARS))
    stock = load_stock("simulated_shark", "without_lengths")
    unscaled = [fleet.replace(process="steady") for fleet in stock.fleets]  # so f is that of the peak length
    population = Population(stock.replace(fleets=unscaled, **in_centimetres(stock)), TRUTH)
    trend = np.interp(YEARS, [1985, 2000, 2012, 2024], [0.05, 1, 1, 0.7])[:, None]
    past = population.run(trend * [0.08, 0.05] * rng.lognormal(0, 0.2, (YEARS.size, 2)))
    write(
        "catch",
        pd.DataFrame(past["catch"] * rng.lognormal(0, 0.05, (YEARS.size, 2)), YEARS, ["longline", "gillnet"]),
    )
    index = past["indices"][:, 0] / past["indices"].mean() * rng.lognormal(0, 0.3, YEARS.size)
    write("indices", pd.DataFrame({"cpue": index}, YEARS).loc[2005:])
    rows = {}
    for fleet, sex, years in (("longline", "each", YEARS[15::2]), ("gillnet", "both", YEARS[21::3])):
        sampled = Compositions(series=fleet, by="length", edges=EDGES, samples=[], theta=None)
        for year in years:
            shares = population.composition(
                sampled, Sample(year=year, sex=sex, size=300, shares=[]), past["met"]
            )
            counts = rng.multinomial(300, rng.dirichlet(300 * shares)).reshape(-1, EDGES.size)
            rows |= {
                (year, fleet, own): row
                for own, row in zip("FM" if sex == "each" else "U", counts, strict=True)
            }
    pd.DataFrame(rows, EDGES).T.to_csv(FOLDER / "lengths.csv", index_label=["year", "fleet", "sex"])
    msy = population.at_msy(past["f_fleet"][-1])
    status = {"ssf_ssf0": past["ssf"] / population.unfished["ssf"], "ssf_ssfmsy": past["ssf"] / msy["ssf"]}
    write("truth", pd.DataFrame(status | {"f_fmsy": past["f"] / msy["f"]}, YEARS))


if __name__ == "__main__":
    main()
