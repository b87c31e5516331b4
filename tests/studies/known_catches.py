"""Real catches taken from stocks of known size, which the literal model makes: for docs/calibration.md.

python -m tests.studies.known_catches [--replicates N] [--scheduler ADDRESS] [--ideal] [HISTORY...]
"""

import argparse

import numpy as np
from scipy.special import softmax

from shark_bayes import load_stock
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.settings import Settings
from shark_bayes.model.design import Design
from shark_bayes.model.simulation import draw_given_catches
from shark_bayes.quantities import LABELS
from shark_bayes.studies.calibration import rank_truths
from tests.literal import Population

HISTORIES = ("blacknose", "bonnethead", "sandbar_final", "boom_and_bust")
SHOWN = ["ssf_ssf0", "ssf_ssfmsy", "f_fmsy", "r0"]


def stock_of(history):
    """`boom_and_bust` is blacknose with one fleet, whose catch rises 10,000-fold and falls 100-fold."""
    if history != "boom_and_bust":
        return load_stock(history)
    stock = load_stock("blacknose")
    fleet = max(stock.fleets, key=lambda each: np.nansum(each.values))
    catch = 10 ** np.interp(
        stock.years, [stock.first_year, 1975, 1995, stock.last_year], [1.3, 4.7, 5.3, 3.3]
    )
    return stock.replace(fleets=[fleet.replace(values=catch)])


def case(stock, design, rng):
    """A truth from the priors that supplies the catches, and the stock with indices made from it."""
    catches, past = np.column_stack([fleet.values for fleet in stock.fleets]), None
    assert np.isfinite(catches).all()
    while past is None:
        priors = {name: prior for name, prior in design.parameters.items() if not isinstance(prior, list)}
        p = {name: float(prior.quantile(np.array(rng.uniform()))) for name, prior in priors.items()}
        population = Population(stock, p | {"selectivity_parameter": []})
        past = population.run(None, catches=catches)
    msy = population.at_msy(past["f_fleet"][-1])
    p |= {
        "f_fleet": past["f_fleet"],
        "index_fit": past["indices"] / past["indices"].mean(axis=0),
        "ssf_ssf0": past["ssf"] / population.unfished["ssf"],
        "ssf_ssfmsy": past["ssf"] / msy["ssf"],
        "f_fmsy": past["f"] / msy["f"],
    }
    indices = []
    for index, expected in zip(stock.indices, p["index_fit"].T, strict=True):
        sd = np.sqrt(np.log(1 + (index.omega * p["cv"]) ** 2) + np.log(1 + index.known_cv**2))
        made = expected * np.exp(sd * rng.standard_normal(sd.size))
        indices.append(index.replace(values=np.where(index.values > 0, made, np.nan)))
    truth = completed(design, {name: np.array([value]) for name, value in p.items()})
    settings = Settings(int(rng.integers(2**31)), chains=2, draws=250, tune=150)
    return stock.replace(indices=indices), truth, settings


def cases_of(history, replicates, seed=1):
    design = Design(stock := stock_of(history))
    return [case(stock, design, rng) for rng in np.random.default_rng(seed).spawn(replicates)]


def calibrated(history, replicates=200, scheduler=None):
    return rank_truths(cases_of(history, replicates), known_catches=True, scheduler=scheduler)


def ideal_ranks(history, replicates=200, draws=40_000):
    """Where each truth falls in the exact posterior of the process that made it, which has no effort prior.

    Draws from the priors are weighted by the indices' likelihood, with each flat log q integrated out. So a
    shortfall that these share with our fits is the luck of the replicates.
    """
    design = Design(stock_of(history))
    prior, _ = draw_given_catches(design, draws, np.random.default_rng(0))
    members = np.eye(len(design.stock.indices))[design.index.cells.series]
    fit, precision, ranks = design.index.log_fit(prior), design.index.sd(prior) ** -2, []
    for stock, truth, _ in cases_of(history, replicates):
        misses = Design(stock).index.observed - fit
        total, pull, spread = (precision * misses**power @ members for power in range(3))
        weights = softmax(
            (np.log(precision).sum(axis=1) - (spread - pull**2 / total + np.log(total)).sum(axis=1)) / 2
        )
        ranks.append([weights @ (_last(prior[name]) < _last(truth[name])) for name in SHOWN])
    return np.array(ranks)


def _last(draws):
    return draws.reshape(len(draws), -1)[:, -1]


def show(history, result):
    fits = result.replicates.query("quantity == 'ssf_ssf0'")
    depleted = fits[fits["truth"] < 0.45]
    for name, row in result.table.loc[SHOWN].iterrows():
        shares = (f"{row[key]:.1%}" for key in ("coverage_90", "too_high", "too_low", "coverage_50"))
        print(f"| `{history}` | {LABELS[name]} | {' | '.join(shares)} |")
    print(
        f"{history}: {len(fits)} fitted, {len(result.failures)} failed, "
        f"{(fits['divergences'] > 0).sum()} with a divergence; "
        f"{depleted['in_90'].sum()} of the {len(depleted)} truths below 0.45 are held",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="*", default=HISTORIES)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--scheduler")
    parser.add_argument("--ideal", action="store_true", help="the exact posterior's coverage, with no fit")
    given = parser.parse_args()
    for history in given.histories:
        if given.ideal:
            held = (np.abs(ideal_ranks(history, given.replicates) - 0.5) <= 0.45).mean(axis=0)
            print(history, *(f"{LABELS[name]} {share:.1%}" for name, share in zip(SHOWN, held, strict=True)))
        else:
            show(history, calibrated(history, given.replicates, given.scheduler))
