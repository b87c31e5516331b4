"""How recruitment departs from the spawner-recruit curve: by deviations, and in a regime."""

import re
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.biology import Population
from shark_bayes.importers.ss3.control import CONSTANT, PRIORS, RECRUITMENT, STARTING_REGIME, Recruitment
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.importing import Importing
from shark_bayes.importers.ss3.parameters import ADDS, REPLACES, Parameter
from shark_bayes.importers.ss3.priors import carried, narrower, stated_prior
from shark_bayes.importers.ss3.results import Results
from shark_bayes.stock.resolved import START

#: Methods of deviations: those that sum to zero, and the first of those that are about R0.
_SUM_TO_ZERO = 1
_ABOUT_R0 = 3
_NEGLIGIBLE = 0.05
_DEVIATION = re.compile(r"(?:(?:Early|Main|Late)_(RecrDev|InitAge)|ForeRecr)_(\d+)$")


def estimated_deviations(results: Results, data: Data) -> pd.Series:
    """By year of birth. Those of the initial age structure belong to the years before the first."""
    values = {}
    for each in results.parameters:
        if (found := _DEVIATION.match(each.label)) and (each.estimated or each.value):
            year = data.years[0] - int(found[2]) if found[1] == "InitAge" else int(found[2])
            values[year] = each.value
    return pd.Series(values, dtype=float).dropna().sort_index()


def _bias_adjustment(recruitment: Recruitment, data: Data, years: pd.Index) -> np.ndarray:
    """The share of sigmaR^2 / 2 that is taken off log recruitment, in years that have a deviation."""
    ramp = recruitment.deviations.bias_ramp
    if ramp is None:
        first = data.years[0] - data.max_age
        ramp = np.array([first - 1000, first, recruitment.deviations.last, data.years.stop, 1])
    if recruitment.function == CONSTANT or ramp[4] == -3 or recruitment.deviations.method >= _ABOUT_R0:
        return np.zeros(len(years))
    if ramp[4] < 0:  # the codes for a full adjustment in every year
        return np.ones(len(years))
    rising = np.interp(years, [ramp[0], max(ramp[1], ramp[0] + 0.5)], [0, 1])
    falling = np.interp(years, [ramp[2], max(ramp[3], ramp[2] + 0.5)], [1, 0])
    return ramp[4] * np.where(years <= ramp[1], rising, falling)


def deviation_multipliers(results: Results, recruitment: Recruitment, data: Data) -> pd.Series:
    """By year of birth, what the deviations and their bias adjustment multiply the curve by."""
    deviations = estimated_deviations(results, data)
    bias = _bias_adjustment(recruitment, data, deviations.index) * np.square(recruitment.sd.value) / 2
    return np.exp(deviations - bias)


def _recruiting(job: Importing, born: int) -> int:
    """The year of the written stock in which a cohort reaches its first age."""
    return born + job.first_age + job.shift


def _leaves_our_curve(recruitment: Recruitment) -> bool:
    """Whether their expected recruitment changes in a way that only our deviations can follow."""
    regime = recruitment.regime
    changing = any(line.variation for line in (recruitment.log_r0, *recruitment.shape))
    return bool(changing or regime.environment or regime.deviation_link or recruitment.deviations.cycle)


def _years_of_birth(job: Importing, recruitment: Recruitment) -> tuple[int, int]:
    """Of the first and last cohorts that have a deviation: early, main or late."""
    deviations = recruitment.deviations
    years = [year for year, value in deviations.given.items() if value]
    if job.results:
        years += estimated_deviations(job.results, job.data).index.tolist()
    if deviations.estimated:
        years += [deviations.early_first if deviations.early_phase > 0 else deviations.first, deviations.last]
    if deviations.estimated and deviations.late_phase >= 0 and not job.results:
        years.append(job.data.years[-1])
    if _leaves_our_curve(recruitment):
        years += [job.data.years[0], job.data.years[-1]]
    return min(years), max(years)


def _stated_years(job: Importing, recruitment: Recruitment) -> dict[str, Any]:
    """The keys that date the deviations; none if the model's years have no deviation."""
    data = job.data
    deviations = recruitment.deviations
    first_born, last_born = _years_of_birth(job, recruitment)
    first = _recruiting(job, max(first_born, data.years[0] - data.max_age + 1))
    end = data.years[-1] + job.shift
    last = min(_recruiting(job, last_born), end)
    if last < max(first, data.years[0] + job.shift):
        return {}
    keys: dict[str, Any] = {"first_year": first} | ({"last_year": last} if last < end else {})
    main = [max(_recruiting(job, deviations.first), first), min(_recruiting(job, deviations.last), last)]
    if deviations.method == _SUM_TO_ZERO and deviations.phase > 0 and main[0] < main[1]:
        if _leaves_our_curve(recruitment):
            job.fitted_differently.append("recruitment deviations that sum to zero")
        else:
            keys["sum_to_zero"] = main
    return keys


def add_deviations(job: Importing, recruitment: Recruitment) -> None:
    draft = job.draft
    sd = recruitment.sd.value
    rho = recruitment.rho.value
    deviations = recruitment.deviations
    preset = deviations.method and not deviations.estimated and any(deviations.given.values())
    if preset:
        draft.dropped.append("The given values of the recruitment deviations: here they are estimated.")
        job.fitted_differently.append("given recruitment deviations")
    if not ((deviations.estimated or preset) and sd > 0 and abs(rho) < 1):
        return
    if not (years := _stated_years(job, recruitment)):
        draft.dropped.append("The recruitment deviations, since none is of recruits in the model's years.")
        job.left_out.append("recruitment deviations outside its years")
        return
    weight = job.weight(RECRUITMENT) if job.weight(RECRUITMENT) > 0 else 1
    draft.sections["recruitment"]["deviations"] = {
        "sd": sd * ((1 - rho**2) / weight) ** 0.5,
        "rho": rho,
    } | years
    last = years.get("last_year", job.data.years[-1] + job.shift)
    span = f"{years['first_year']}-{last} at age {job.first_age}"
    text = f"Recruitment deviations for {span}, with sigmaR fixed at {sd:g}"
    if weight != 1:
        text += f" and their lambda of {weight:g} in the sd"
    if "sum_to_zero" in years:
        text += "; the main ones ({}-{}) sum to zero".format(*years["sum_to_zero"])
    draft.carried.append(f"{text}.")


def _regime_prior(
    job: Importing, population: Population, block: Parameter, *, of_start: bool
) -> dict[str, Any]:
    """The narrowest of the block's own prior, our default, and the penalty on a regime at the start."""
    recruitment = population.control.recruitment
    base = recruitment.regime.value * (recruitment.regime.block_form == ADDS)
    own = carried(stated_prior(block, used=job.weight(PRIORS) > 0), lambda x: np.exp(base + x), logged=True)
    prior = narrower(own, {"dist": "lognormal", "median": 1.0, "log_sd": 1.0})
    mean_age = 1 / population.females[0].m()[job.data.max_age // 2] - 0.5
    penalty = float(recruitment.sd.value / mean_age / np.sqrt(job.weight(STARTING_REGIME)))
    if of_start and 0 < penalty < prior["log_sd"]:
        return {"dist": "lognormal", "median": 1.0, "log_sd": penalty}
    return prior


def _first_pups(job: Importing, recruitment: Recruitment) -> float:
    """Their first year's pups over their starting equilibrium's, apart from any deviation or regime.

    Ours are the equilibrium's. Theirs lie on the curve, which is far below R0 if the stock starts depleted.
    """
    years = job.data.years
    if job.first_age or job.results is None:
        return 1.0
    derived = job.results.derived
    deviation = deviation_multipliers(job.results, recruitment, job.data).get(years[0], 1)
    regime = recruitment.regime
    change = regime.at(years[0], years) - regime.at(years[0] - 1, years) * bool(regime.variation)
    ratio = np.divide(derived.get(f"Recr_{years[0]}", np.nan), derived.get("Recr_Initial", np.nan))
    ratio = float(ratio / deviation / np.exp(change))
    return ratio if 0 < ratio < np.inf and abs(ratio - 1) > _NEGLIGIBLE else 1.0


def add_regime(job: Importing, population: Population) -> None:
    """A period for each run of years that share a value, from the year before the first."""
    line = population.control.recruitment.regime
    years = job.data.years
    before = years[0] - 1
    first_pups = _first_pups(job, population.control.recruitment)

    def source(year: int) -> tuple[float, Parameter | None]:
        """The multiplier at the file's values, and its block if we can estimate that."""
        if year == before and not line.variation:
            return 1.0, None
        block = next((block for span, block in reversed(line.blocks.items()) if year in span), None)
        value = float(np.exp(line.at(year, years)))
        if block and block.estimated and line.block_form in (ADDS, REPLACES):
            return value, block
        return value * (first_pups if year == years[0] else 1), None

    regime: dict[str, Any] = {}
    for (value, block), group in groupby(range(before, years.stop), source):
        born = list(group)
        if not (regime or block or value != 1):
            continue
        period = str(_recruiting(job, born[0]))
        if born[0] == before:  # it holds for every age of the starting stock
            period = START if born == [before] else str(_recruiting(job, years[0] - job.data.max_age))
        regime[period] = _regime_prior(job, population, block, of_start=before in born) if block else value
        job.population_estimates[f"recruitment_regime.{period}"] = value
    if regime:
        job.draft.sections["recruitment"]["regime"] = regime
    if regime and (line.value or line.variation):
        job.draft.carried.append("The recruitment regime. Projections stay in its last period.")
    if first_pups != 1 and not source(years[0])[1]:
        job.draft.carried.append(
            f"The first year's pups, which are {first_pups:.2g} of the starting equilibrium's, as a regime "
            "of one year."
        )
    if line.estimated or (line.ever_estimated and not (line.blocks and line.block_form in (ADDS, REPLACES))):
        job.fitted_differently.append("estimation of the recruitment regime")
