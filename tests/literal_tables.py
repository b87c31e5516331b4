"""Close-kin pairs and tagging estimates in the literal model: a row, a parent and a year at a time."""

import numpy as np
import pandas as pd
from scipy import stats


class Adults:
    """Mothers or fathers, in the ``fitted`` history of a literal ``population``."""

    def __init__(self, population, fitted, settings, parent):
        stock = self.stock = population.stock
        sex = -1 if parent == "father" else 0
        share = settings["female_share"] if parent == "mother" else 1 - settings["female_share"]
        self.share = 1 if stock.biology.males else share
        self.months = {
            year: [population.by_sex(numbers)[sex] for numbers in (*starts, survivors)]
            for year, starts, survivors in zip(
                stock.years, fitted["starts"], fitted["survivors"], strict=True
            )
        }
        self.output = {
            year: population.by_sex(population.fecundity_in(y))[0] if sex == 0 else settings["male_maturity"]
            for y, year in enumerate(stock.years)
        }

    def place(self, age):
        return min(age, self.stock.biology.ages[-1]) - self.stock.biology.first_age

    def numbers(self, year):
        return self.share * self.months[year][self.stock.biology.pupping_month]

    def chance(self, year, age):
        return self.output[year][self.place(age)] / (self.numbers(year) @ self.output[year])

    def survival(self, year, age, until):
        pupping = self.stock.biology.pupping_month
        alive = 1.0
        for month in range(pupping, pupping + 12 * (until - year)):
            numbers = self.months[year + month // 12]
            at = self.place(age + month // 12)
            alive *= numbers[month % 12 + 1][at] / numbers[month % 12][at]
        return alive


def _half_siblings(row, adults, settings):
    first = row.first_birth_year
    second = row.second_birth_year
    total = 0.0
    for parent in adults if row.parent == "either parent" else [row.parent]:
        own = adults[parent]
        for age, number in zip(own.stock.biology.ages, own.numbers(first), strict=True):
            later = own.survival(first, age, second) * own.chance(second, age + second - first)
            total += number * own.chance(first, age) * later * (row.cycle_factor if parent == "mother" else 1)
    return row.comparisons * settings["detection"] * total


def _parent_offspring(row, adults, settings):
    own = adults["mother" if row.adult_sex == "female" else "father"]
    chance = own.chance(row.birth_year, row.adult_age + row.birth_year - row.adult_year)
    if row.adult_year < row.birth_year:
        chance *= own.survival(row.adult_year, row.adult_age, row.birth_year)
    return row.comparisons * chance


def _tagging(row, population, fitted):
    stock = population.stock
    ages = np.resize(stock.biology.ages, population.ages)
    covered = (row.min_age <= ages) & (ages <= row.max_age)
    yearly = []
    for y in np.arange(row.first_year, row.year + 1) - stock.first_year:
        f = 0.0
        for fleet, effort in zip(stock.fleets, fitted["f_fleet"][y], strict=True):
            f -= len(fleet.months) * np.log(1 - effort / len(fleet.months) * population.gear(fleet, y)[0])
        yearly.append(np.average(f[covered], weights=fitted["starts"][y, 0, covered]))
    return np.mean(yearly)


def expected(name, population, fitted):
    table = population.stock.tables[name]
    rows = pd.DataFrame(table.columns).itertuples()
    if name == "tagging_estimates":
        return np.array([_tagging(row, population, fitted) for row in rows])
    if name == "equilibrium_catch":
        return np.array([population.equilibrium_catch(row.fleet) for row in rows])
    adults = {parent: Adults(population, fitted, table.settings, parent) for parent in ("mother", "father")}
    pairs = _half_siblings if name == "half_sibling_pairs" else _parent_offspring
    return np.array([pairs(row, adults, table.settings) for row in rows])


def log_likelihood_of_tables(population, fitted):
    total = 0.0
    for name, table in population.stock.tables.items():
        mean = expected(name, population, fitted)
        if "cv" in table.columns:
            observed = table["f" if name == "tagging_estimates" else "catch"]
            total += stats.lognorm(np.sqrt(np.log(1 + table["cv"] ** 2)), scale=mean).logpdf(observed).sum()
        else:
            total += stats.poisson(mean).logpmf(table["pairs"]).sum()
    return total
