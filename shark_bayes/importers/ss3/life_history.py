"""The life history, recruitment and start of an imported stock."""

from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.importers.draft import TO_BE_GIVEN
from shark_bayes.importers.ss3 import control as codes
from shark_bayes.importers.ss3.biology import MID_YEAR, Morph, Population
from shark_bayes.importers.ss3.control_biology import FEMALE, MALE
from shark_bayes.importers.ss3.importing import Importing, rounded
from shark_bayes.importers.ss3.priors import carried, in_words, scaled, stated_prior
from shark_bayes.importers.ss3.recruits import add_deviations, add_regime
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.population.life_history import alpha_as, alpha_from

STEEPEST = 0.999
#: A stock of two sexes needs some males, though a model with sex change may have none at birth.
_MOST_FEMALES = 0.999
#: An implied pup survival above this is put down to the unit of fecundity, and a lower one is warned of.
_FAR_OVER_1 = 10
#: In ln R0.
_AT_BOUND = 0.01
LATER_SPAWNERS = "spawning by ages that do not spawn in the first year"
_FUNCTIONS = {2: "Ricker", 5: "hockey stick", 8: "Shepherd", 9: "Ricker with a power"}


def _by_length(job: Importing) -> bool:
    sections = job.draft.sections
    return bool(sections["lengths"]) or any(c.get("by") == "length" for c in sections["selectivity"].values())


def _of_sex(job: Importing, population: Population, sex: int) -> dict[str, Floats]:
    def length_sd(morph: Morph) -> Floats:
        logged = morph.options.cv_pattern == 4
        return morph.growth.sd(MID_YEAR) * (morph.growth.length(MID_YEAR) if logged else 1)

    columns = {"m": population.mean(Morph.m, sex), "weight": population.mean(Morph.weight, sex)}
    if _by_length(job):
        length = columns["length"] = population.mean(lambda morph: morph.growth.length(MID_YEAR), sex)
        spread = population.mean(lambda m: length_sd(m) ** 2 + (m.growth.length(MID_YEAR) - length) ** 2, sex)
        columns["length_sd"] = np.sqrt(spread)
    return columns


def _recruits(job: Importing, morphs: list[Morph]) -> float:
    """How many of these are alive at our first age, for each of Stock Synthesis's recruits."""
    return float(sum(morph.numbers()[job.first_age] for morph in morphs))


def _m_multiplier(job: Importing, population: Population) -> dict[str, Any]:
    biology = population.control.biology
    line = biology.lines[FEMALE, 0].get("m_0")
    if not (line and line.estimated and biology.m_type in (0, 2, 6) and line.value > 0):
        return {}
    prior = stated_prior(line, used=job.weight(codes.PRIORS) > 0)
    job.draft.carried.append(f"The level of M, {in_words(line, prior)}; ages and sexes keep their ratios.")
    job.population_estimates["m_level"] = 1.0
    return {"m_multiplier": scaled(prior | {"lower": max(line.low, line.value / 100)}, 1 / line.value)}


def _add_yearly_values(job: Importing, population: Population) -> None:
    """Tables of weight and of spawning output over the first year's, if either changes."""
    lines = [line for own in population.control.biology.lines.values() for line in own.values()]
    if not (job.empirical or any(line.design for line in lines)):
        return
    years = list(population.by_year())
    kept = slice(job.first_age, None)
    sexes = range(job.data.sexes)
    weight = np.array([[each.mean(Morph.weight, sex)[kept] for each in years] for sex in sexes])
    output = np.array([each.mean(lambda morph: morph.reproduction()[1])[kept] for each in years])
    fecundity = np.where(output[0] > 0, output / output[0], 1).clip(1e-6)
    unfished = np.sum([morph.numbers()[kept] for morph in population.females], axis=0)
    if (output @ (unfished * (output[0] == 0)) > 0.01 * output @ unfished).any():
        job.draft.dropped.append(f"The {LATER_SPAWNERS}: each year's output is a multiple of the first's.")
        job.left_out.append(LATER_SPAWNERS)
    if np.allclose(weight, weight[:, :1], rtol=1e-3) and np.allclose(fecundity, 1, rtol=1e-3):
        return
    if not (np.isfinite(weight).all() and np.isfinite(fecundity).all() and weight.all()):
        job.draft.dropped.append("Weight and fecundity after the first year, since some are 0 or not finite.")
        return
    rows = pd.Index(np.array(job.data.years) + job.shift, name="year")
    ages = job.data.ages[kept].astype(int)
    by_sex = [pd.DataFrame(weight[sex], rows, ages).map(rounded) for sex in sexes]
    for label, table in zip("FM", by_sex, strict=False):
        table.insert(0, "sex", label)
    tables = {"weight": pd.concat(by_sex), "fecundity": pd.DataFrame(fecundity, rows, ages).map(rounded)}
    for name, table in tables.items():
        file = job.draft.sections["life_history"][f"yearly_{name}"] = f"yearly_{name}.csv"
        job.draft.tables[file] = table
    job.draft.carried.append(
        "Each year's mid-year weight and spawning output. The reference points and projections have the "
        "first year's, and so has the age-length key."
    )


def add_life_history(job: Importing, population: Population) -> None:
    draft = job.draft
    first = population.females[0]
    mean = population.mean
    data = job.data
    maturity = mean(lambda morph: morph.reproduction()[0])
    output = mean(lambda morph: morph.reproduction()[1])
    columns = _of_sex(job, population, FEMALE) | {"maturity": maturity}
    females = _recruits(job, population.females) / np.float64(_recruits(job, population.morphs))
    if first.spawns_by_weight:  # so that maturity x mid-year weight follows the output at spawning
        relative = output / columns["weight"]
        columns["maturity"] = relative / relative[1:].max() * maturity.max()
    else:
        columns["pups"] = population.spawning_share * females * output / np.maximum(maturity, 1e-300)
    life = draft.sections["life_history"] | {"pupping_month": int(data.spawning_month) - 1}
    life |= {} if job.first_age else {"first_age": 0}
    if not job.empirical and len(population.females) == 1 and (growth := first.growth.von_bertalanffy()):
        life |= (
            {"growth": growth}
            if np.isfinite(list(growth.values())).all() and growth["t0"] < job.first_age
            else {}
        )
    if "length" in columns:
        life |= {"length": "length", "length_sd": "length_sd", "length_bins": data.bins.tolist()}
    if data.sexes == 2:
        males = _of_sex(job, population, MALE)
        columns |= {f"male_{name}": values for name, values in males.items()}
        life |= {
            "female_share": min(float(females), _MOST_FEMALES),
            "males": {name: f"male_{name}" for name in males},
        }
    usable = {name: values for name, values in columns.items() if np.isfinite(values[job.first_age :]).all()}
    draft.sections["life_history"] = life | _m_multiplier(job, population)
    job.at_age = usable | job.at_age
    if len(usable) < len(columns):
        lost = " and ".join(name for name in columns if name not in usable)
        absent = "wtatage.ss, with the first year's weights and fecundity, is not beside the control file"
        draft.dropped.append(f"The {lost}, since {absent if job.empirical else 'they are not finite'}.")
        return
    draft.unfinished.remove("life_history")
    fecundity = "in proportion to weight" if first.spawns_by_weight else "in the control file's unit"
    draft.carried.append(
        f"Growth, mid-year weight, M, maturity and fecundity ({fecundity}), from age {job.first_age}"
        f"{' and for each sex' * (data.sexes == 2)}."
    )
    _add_yearly_values(job, population)


def _alpha_prior(z_frac: dict[str, Any], pups: np.float64) -> dict[str, Any] | None:
    """The prior on alpha = pups^z_frac, where an unfished recruit has this many pups."""
    lower, upper = pups ** np.clip([z_frac["lower"], z_frac["upper"]], 0, 1)
    if not 1 <= lower < upper < np.inf:
        return None
    prior: dict[str, Any] | None = {"dist": "loguniform"}
    if z_frac["dist"] == "normal":
        median = float(pups ** z_frac["mean"])
        prior = {"dist": "lognormal", "median": median, "log_sd": float(z_frac["sd"] * np.log(pups))}
    elif z_frac["dist"] != "uniform":
        prior = carried(z_frac, lambda value: pups**value, logged=True)
    return prior and prior | {"lower": float(lower), "upper": float(upper)}


def _productivity(job: Importing, population: Population) -> tuple[dict[str, Any], str]:
    given = population.control.recruitment
    used = job.weight(codes.PRIORS) > 0
    line = given.shape[0]
    implied = _implied_steepness(population)
    prior = stated_prior(line, used=used)
    if given.function == codes.SURVIVAL:
        pups = np.float64(population.output_per_recruit())
        beta = given.shape[1]
        alpha = _alpha_prior(prior, pups) if line.estimated else None
        job.population_estimates |= {"alpha": float(pups**line.value), "recruitment_beta": beta.value}
        keys: dict[str, Any] = {"alpha": alpha or float(pups**line.value), "beta": beta.value}
        keys |= {"beta": stated_prior(beta, used=used)} if beta.estimated else {}
        measure = "alpha"
        # With z_frac near 1, a change in M moves alpha and leaves pup survival nearly as it was.
        if "m_level" in job.population_estimates and "pups" in job.at_age and line.value > 0.5:
            measure = "pup_survival"
            factor = float(_recruits(job, population.morphs) / pups)
            keys = {measure: scaled(alpha, factor) if alpha else keys["alpha"] * factor, "beta": keys["beta"]}
            job.population_estimates[measure] = job.population_estimates["alpha"] * factor
        return (
            keys,
            f"Survival-based recruitment, with z_frac {'estimated' if alpha else 'fixed'} as {measure}.",
        )
    if given.function not in (codes.BEVERTON_HOLT, codes.CAPPED):
        return {
            "steepness": implied
        }, f"Steepness, fixed at {implied:.3f}, that of function {given.function}."
    if not line.estimated:
        return {"steepness": min(line.value, STEEPEST)}, f"Steepness, fixed at {line.value:g}."
    job.population_estimates["steepness"] = min(line.value, STEEPEST)
    bounds = {"lower": max(line.low, 0.2), "upper": min(line.high, 1.0)}
    return {"steepness": prior | bounds}, f"Steepness, {in_words(line, prior)}."


def _add_r0(job: Importing, population: Population) -> None:
    line = population.control.recruitment.log_r0
    each = 1000 * _recruits(job, population.morphs)
    if job.results:
        job.population_estimates["r0"] = each * job.results.derived["Recr_Virgin"]
    if job.results and line.estimated and min(line.value - line.low, line.high - line.value) < _AT_BOUND:
        job.draft.dropped.append(
            f"The bounds on ln R0, {line.low:g} to {line.high:g}. Their estimate of {line.value:.4g} lies at "
            "one, so that bound set the size of their stock, and the data did not."
        )
        job.fitted_differently.append("an R0 that was stopped by its bound")
    if not line.estimated:
        job.draft.dropped.append("The fixed R0: here it is estimated.")
        job.fitted_differently.append("a fixed R0")
    elif line.prior_type and job.weight(codes.PRIORS) > 0:
        prior = carried(stated_prior(line), lambda log_r0: each * np.exp(log_r0), logged=True)
        if prior and prior["log_sd"] < 1:
            job.draft.sections["recruitment"]["r0"] = prior
            job.draft.carried.append("The prior on R0.")
        else:
            job.draft.dropped.append("The vague prior on R0: the default one replaces it.")


def _implied_steepness(population: Population) -> float:
    """Recruitment at a fifth of the unfished output, as a share of R0."""
    recruitment = population.control.recruitment
    per_recruit = np.float64(population.output_per_recruit())
    first, *more = (np.float64(line.value) for line in recruitment.shape)
    match recruitment.function:
        case codes.SURVIVAL:  # pup mortality is lower by a share of its unfished rate
            value = 0.2 * per_recruit ** (first * (1 - 0.2 ** more[0]))
        case codes.ALPHA_BETA:
            value = alpha_as("steepness", np.exp(more[0]) * per_recruit, per_recruit)
        case codes.RICKER:
            value = 0.2 * np.exp(0.8 * first)
        case codes.HOCKEY_STICK:
            value = more[0] + (1 - more[0]) * 0.2 / first
        case codes.SHEPHERD:
            value = 0.2 + (first - 0.2) / 0.8 * (0.2 ** (1 - more[0]) - 0.2)
        case _:
            value = np.float64(1) if recruitment.function == codes.CONSTANT else first
    return float(np.minimum(value, STEEPEST))


def _mark_relative_fecundity(job: Importing, population: Population, steepness: float) -> None:
    """A control file does not name the unit of fecundity, but its steepness can rule out pups."""
    if "pups" not in job.at_age or population.control.recruitment.function == codes.SURVIVAL:
        return
    phi0 = np.float64(population.output_per_recruit()) / _recruits(job, population.morphs)
    survival = alpha_as("pup_survival", alpha_from("steepness", steepness, phi0), phi0)
    if survival > _FAR_OVER_1:
        job.draft.sections["life_history"]["relative_fecundity"] = True
        job.draft.needed.append(
            f"That fecundity is not in pups: with this steepness, their survival would be {survival:.3g}. "
            "If it is, remove life_history.relative_fecundity, and check the steepness."
        )


def add_recruitment(job: Importing, population: Population) -> None:
    draft = job.draft
    given = population.control.recruitment
    keys = draft.sections["recruitment"]
    implied = _implied_steepness(population)
    if given.function in _FUNCTIONS or not np.isfinite(implied):
        # Left out, it would default to a pup survival, though the fecundity may not be in pups.
        keys["steepness"] = TO_BE_GIVEN
        name = _FUNCTIONS.get(given.function, "which needs the life history")
        hint = f" Its steepness is {implied:.3g}." if np.isfinite(implied) else ""
        draft.dropped.append(
            f"Spawner-recruit function {given.function} ({name}): here it is Beverton-Holt.{hint}"
        )
    else:
        draft.unfinished.remove("recruitment")
        stated, text = _productivity(job, population)
        keys |= stated
        draft.carried.append(text)
        _mark_relative_fecundity(job, population, implied)
    if given.function == codes.CAPPED:
        draft.dropped.append("The cap on the spawner-recruit function, which matters only above SSF0.")
    _add_r0(job, population)
    add_deviations(job, given)
    add_regime(job, population)
