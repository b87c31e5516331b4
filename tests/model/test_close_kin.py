"""Close-kin pairs and tagging estimates of F, in the model and in all that follows from it."""

import numpy as np
import pandas as pd
import pytest

import shark_bayes as sb
from shark_bayes.diagnostics.stock_size import stock_size
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.simulation import observe
from shark_bayes.stock.peeling import peel, without_last_points
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.provenance import data_differences
from tests import literal_tables
from tests.kin_tables import KEYS
from tests.literal import Population
from tests.reporting.reviewed import Page
from tests.stocks import FORMS, YEARS, lognormal, merged, random_calendar, small_stock, write_stock


def made_up_draw(stock, f=0.1, **changes):
    """The prior medians under random fishing, which needs no graph."""
    design = Design(stock)
    fishing = np.array([fleet.values != 0 for fleet in stock.fleets]).T
    effort = fishing * np.random.default_rng(0).uniform(0, 2 * f, (1, *fishing.shape))
    given = (
        design.prior_medians() | {"f_fleet": effort} | {name: np.array([v]) for name, v in changes.items()}
    )
    return design, derive(design, completed(design, given))


def expectations(design, values):
    batch = design.batch(values)
    return {kind.name: kind.expected(batch)[0] for kind in design.kinds if kind.name in design.stock.tables}


def literal_history(stock, values):
    population = Population(stock, {name: draws[0] for name, draws in values.items()})
    return population, population.history()


@pytest.mark.parametrize("seed", range(3))
def test_the_expected_values_of_a_one_sex_model_are_the_literal_ones(tmp_path, seed):
    life = {"life_history": {"female_share": 0.6, "yearly_fecundity": "fecundity.csv"}}
    stock = small_stock(tmp_path, seed, **merged(random_calendar(seed), KEYS | life))
    design, values = made_up_draw(stock)
    found = expectations(design, values)
    assert list(found) == list(KEYS)
    for name, expected in found.items():
        literal = literal_tables.expected(name, *literal_history(stock, values))
        np.testing.assert_allclose(expected, literal, rtol=1e-7, err_msg=name)


def test_equal_adults_in_equilibrium_give_the_textbook_probabilities(tmp_path):
    life = {"m": 0.2, "max_age": 7, "maturity": [0, 0, 1, 1, 1, 1, 1], "pupping_month": 0}
    keys = KEYS | {"half_sibling_pairs": {"file": "half_siblings.csv"}}
    stock = small_stock(tmp_path, life_history=life, **keys)
    found = expectations(*made_up_draw(stock, f=1e-12, r0=5000.0))
    adults = 5000 * np.exp(-0.2 * 2) / (1 - np.exp(-0.2))
    table = stock.tables["half_sibling_pairs"]
    gap = table["second_birth_year"] - table["first_birth_year"]
    probability = np.where(table["parent"] == "either parent", 4, 2) * np.exp(-0.2 * gap) / adults
    np.testing.assert_allclose(found["half_sibling_pairs"], table["comparisons"] * probability)
    table = stock.tables["parent_offspring_pairs"]
    wait = np.maximum(table["birth_year"] - table["adult_year"], 0)
    probability = 2 * np.exp(-0.2 * wait) / adults
    np.testing.assert_allclose(found["parent_offspring_pairs"], table["comparisons"] * probability)


def pedigree(stock, fitted, rng, pups=3000):
    """Individual fish of a one-sex model: their birth years and sexes, who is alive at each year's pupping,
    and the mother and father of a sample of each year's pups. Mothers breed in alternate years.
    """
    biology = stock.biology
    starts = fitted["starts"]
    born = np.concatenate(
        [
            np.repeat(YEARS[0] - biology.ages, starts[0, 0].round().astype(int)),
            np.repeat(YEARS[1:] - 1, starts[1:, 0, 0].round().astype(int)),
        ]
    )
    female = rng.random(born.size) < 0.5
    phase = rng.integers(2, size=born.size)
    alive = np.ones(born.size, bool)
    present = {}
    parents = {}
    for y, year in enumerate(YEARS):
        recruited = born < year
        age = np.clip(year - born - 1, 0, biology.ages.size - 1)
        pupping = starts[y, biology.pupping_month]
        alive &= ~recruited | (rng.random(born.size) < (pupping / starts[y, 0])[age])
        present[year] = alive & recruited
        outputs = {
            "mother": female * biology.fecundity[age] * (phase == year % 2),
            "father": ~female * biology.maturity[age],
        }
        for parent, output in outputs.items():
            weights = output * present[year]
            parents[parent, year] = np.bincount(
                rng.choice(born.size, pups, p=weights / weights.sum()), None, born.size
            )
        alive &= ~recruited | (rng.random(born.size) < (fitted["survivors"][y] / pupping)[age])
    return born, female, present, parents


def test_a_simulated_pedigree_has_the_expected_pairs(tmp_path):
    keys = KEYS | {"half_sibling_pairs": {"file": "half_siblings.csv", "breeding_cycle": 2}}
    path = write_stock(tmp_path, life_history={"pups": [0, 1, 2, 3, 4, 5, 6]}, **keys)
    rows = [
        (2011, 2003, later, parent, 3000**2, 0)
        for later in (2004, 2005, 2009)
        for parent in ("mother", "father")
    ]
    columns = ["year", "first_birth_year", "second_birth_year", "parent", "comparisons", "pairs"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "half_siblings.csv", index=False)
    rows = [
        (2011, 2006, sampled, age, sex, 1, 0)
        for sampled, age in ((2004, 2), (2006, 5), (2007, 6))
        for sex in "FM"
    ]
    columns = ["year", "birth_year", "adult_year", "adult_age", "adult_sex", "comparisons", "pairs"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "parent_offspring.csv", index=False)
    stock = sb.load_stock(path)
    design, values = made_up_draw(stock, r0=4000.0)
    _, fitted = literal_history(stock, values)
    expected = expectations(design, values)
    half_siblings = pd.DataFrame(stock.tables["half_sibling_pairs"].columns)
    offspring = pd.DataFrame(stock.tables["parent_offspring_pairs"].columns)
    ratios = []
    for rng in np.random.default_rng(1).spawn(20):
        born, female, present, parents = pedigree(stock, fitted, rng)
        found = [
            parents[row.parent, row.first_birth_year] @ parents[row.parent, row.second_birth_year]
            for row in half_siblings.itertuples()
        ]
        for row in offspring.itertuples():
            sampled = present[row.adult_year] & (born == row.adult_year - row.adult_age)
            sampled &= female == (row.adult_sex == "female")
            found.append(parents[row.parent, row.birth_year][sampled].mean() / 3000)
        assert not parents["mother", 2003] @ parents["mother", 2004]
        ratios.append(found / np.r_[expected["half_sibling_pairs"], expected["parent_offspring_pairs"]])
    error = np.std(ratios, axis=0) / np.sqrt(len(ratios))
    assert error.max() < 0.04
    assert (np.abs(np.mean(ratios, axis=0) - 1) < 4 * error).all()


def test_a_peel_drops_rows_by_their_year_of_sampling(tmp_path):
    stock = small_stock(tmp_path, **KEYS)
    for year in (2010, 2009, 2006):
        assert peel(stock, year).tables == small_stock(tmp_path, last_year=year, **KEYS).tables
    # Fish born in 2009 were sampled in 2010.
    assert peel(stock, 2009).tables["half_sibling_pairs"]["second_birth_year"].max() == 2006
    assert without_last_points(stock).tables == peel(stock, 2010).tables
    assert "parent_offspring_pairs" not in peel(stock, 2004).tables
    assert "tagging estimates (ages 1-3)" in data_differences(stock, without_last_points(stock))
    assert Stock.model_validate_json(stock.model_dump_json()) == stock


def test_simulated_data_have_the_stated_errors(tmp_path):
    stock = small_stock(tmp_path, **KEYS)
    design, values = made_up_draw(stock)
    expected = expectations(design, values)
    made = [observe(design, values, rng).tables for rng in np.random.default_rng(0).spawn(300)]
    for name in ("half_sibling_pairs", "parent_offspring_pairs"):
        scaled = ([each[name]["pairs"] for each in made] - expected[name]) / np.sqrt(expected[name])
        assert (scaled.mean(), scaled.std()) == pytest.approx((0, 1), abs=0.06)
    name = "tagging_estimates"
    scaled = np.log([each[name]["f"] for each in made] / expected[name]) / np.sqrt(
        np.log1p(made[0][name]["cv"] ** 2)
    )
    assert (scaled.mean(), scaled.std()) == pytest.approx((0, 1), abs=0.1)
    assert set(sb.simulate(stock).data["kind"]) == {"catch", "index", *KEYS}


@pytest.mark.compiles
def test_kin_pairs_alone_bound_r0_and_are_reported(tmp_path):
    keys = {"index_data": None, "indices": None, "recruitment": {"r0": lognormal(40_000, 1.5)}}
    stock = small_stock(tmp_path, **FORMS["close_kin"] | keys)
    simulated = sb.simulate(stock.replace(r0=small_stock(tmp_path).r0), seed=2)
    fit = assess(simulated.stock.replace(r0=stock.r0), Settings(chains=2, draws=150, tune=150))
    assert not fit.stock.indices
    low, high = np.quantile(fit.values["r0"], [0.005, 0.995])
    assert low < simulated.truth["r0"] < high < 3 * low
    size = stock_size(fit)
    assert size.bounded_by_data and size.largest["half-sibling pairs"] < -20
    assert "half-sibling pairs" in sb.checklist(fit).table.at["stock_size", "finding"]
    points = sb.residuals(fit).groupby("kind")["observed"].sum()
    assert points["half_sibling_pairs"] == fit.stock.tables["half_sibling_pairs"]["pairs"].sum()
    sb.save_posterior(fit.to_inference_data(), tmp_path / "kin.nc")
    text = Page(sb.report(tmp_path / "kin.nc", out=tmp_path)).text
    for words in (
        "The half-sibling pairs that were",
        "The parent-offspring pairs that",
        "Tagging estimates of",
    ):
        assert words in text
    assert len(sb.compare([fit, tmp_path / "kin.nc"], loo=True).loo) == 2
