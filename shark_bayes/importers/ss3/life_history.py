"""The life history, recruitment and start of an imported stock."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

from shark_bayes.importers.draft import TO_BE_GIVEN
from shark_bayes.importers.ss3 import control as codes
from shark_bayes.importers.ss3 import parameters as priors
from shark_bayes.importers.ss3.biology import Morph, Population
from shark_bayes.importers.ss3.control_fleets import HARVEST_RATES
from shark_bayes.importers.ss3.importing import Importing
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.population.life_history import alpha_as, alpha_from
from shark_bayes.stock.priors import log_sd_of

STEEPEST = 0.999
_FUNCTIONS = {2: "Ricker", 5: "hockey stick", 8: "Shepherd", 9: "Ricker with a power"}


def add_life_history(job: Importing, population: Population) -> None:
    draft, first, mean = job.draft, population.females[0], population.mean
    maturity, output = (
        mean(lambda morph: morph.reproduction()[0]),
        mean(lambda morph: morph.reproduction()[1]),
    )
    columns = {"m": mean(Morph.m), "maturity": maturity, "weight": mean(Morph.weight)}
    if first.spawns_by_weight:  # so that maturity x mid-year weight follows the output at spawning
        relative = output / columns["weight"]
        columns["maturity"] = relative / relative[1:].max() * maturity.max()
    else:
        columns["pups"] = population.female_share * output / np.maximum(maturity, 1e-300)
    usable = {name: values[1:] for name, values in columns.items() if np.isfinite(values[1:]).all()}
    life = draft.sections["life_history"] | {"pupping_month": int(job.data.spawning_month) - 1}
    empirical = population.control.biology.empirical_weights
    if not empirical and len(population.females) == 1 and (growth := first.growth.von_bertalanffy()):
        life |= {"growth": growth} if np.isfinite(list(growth.values())).all() else {}
    draft.sections["life_history"], job.at_age = life, usable | job.at_age
    if len(usable) < len(columns):
        lost = " and ".join(name for name in columns if name not in usable)
        absent = "wtatage.ss, with the first year's weights and fecundity, is not beside the control file"
        draft.dropped.append(f"The females' {lost}, since {absent if empirical else 'they are not finite'}.")
        return
    draft.unfinished.remove("life_history")
    fecundity = "in proportion to weight" if first.spawns_by_weight else "in the control file's unit"
    draft.carried.append(
        f"Females' growth, mid-year weight, M, maturity and fecundity ({fecundity}), all fixed."
    )


def _prior(line: Parameter, *, used: bool) -> tuple[Any, str]:
    """The parameter's own prior. Its estimate would bring in the data a second time."""
    if not line.estimated:
        return min(line.value, STEEPEST), f"fixed at {line.value:g}"
    kind, mean, sd = (
        line.prior_type if used else priors.NO_PRIOR,
        np.float64(line.prior),
        np.float64(line.prior_sd),
    )
    if kind == priors.SYMMETRIC_BETA:
        mean, sd = np.float64(line.low + line.high) / 2, (line.high - line.low) / np.sqrt(4 * (2 * sd + 3))
    given: dict[str, Any] = {"dist": "uniform"}
    if kind in (priors.NORMAL, priors.BETA) or (kind == priors.SYMMETRIC_BETA and line.prior_sd > 0.5):
        given = {"dist": "normal", "mean": float(mean), "sd": float(sd)}
    elif kind in (priors.LOGNORMAL, priors.LOGNORMAL_BY_MEAN, priors.GAMMA):
        if kind == priors.GAMMA:
            mean, sd = np.log(mean), log_sd_of(sd / mean)
        median = np.exp(mean - (kind != priors.LOGNORMAL) * sd**2 / 2)
        given = {"dist": "lognormal", "median": float(median), "log_sd": float(sd)}
    near = {priors.SYMMETRIC_BETA: "beta", priors.BETA: "beta", priors.GAMMA: "gamma"}.get(int(kind))
    text = f"estimated, with a {given['dist']} prior" + (f" in place of its {near}" if near else "")
    return given | {"lower": max(line.low, 0.2), "upper": min(line.high, 1.0)}, text


def _implied_steepness(population: Population) -> float:
    """Recruitment at a fifth of the unfished output, as a share of R0."""
    recruitment, per_recruit = population.control.recruitment, np.float64(population.output_per_recruit())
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


def add_recruitment(job: Importing, population: Population) -> None:
    draft, given = job.draft, population.control.recruitment
    keys, implied = draft.sections["recruitment"], _implied_steepness(population)
    if given.function in _FUNCTIONS or not np.isfinite(implied):
        # Left out, it would default to a pup survival, though the fecundity may not be in pups.
        keys["steepness"], name = TO_BE_GIVEN, _FUNCTIONS.get(given.function, "which needs the life history")
        hint = f" Its steepness is {implied:.3g}." if np.isfinite(implied) else ""
        draft.dropped.append(
            f"Spawner-recruit function {given.function} ({name}): here it is Beverton-Holt.{hint}"
        )
    else:
        draft.unfinished.remove("recruitment")
        keys["steepness"], how = implied, f"fixed at {implied:.3f}, that of function {given.function}"
        if given.function in (codes.BEVERTON_HOLT, codes.CAPPED):
            keys["steepness"], how = _prior(given.shape[0], used=job.weight(codes.PRIORS) > 0)
        draft.carried.append(f"Steepness, {how}.")
    if given.function in (codes.SURVIVAL, codes.CAPPED):
        shape = "survival-based" if given.function == codes.SURVIVAL else "capped"
        draft.dropped.append(
            f"The shape of the {shape} spawner-recruit function: Beverton-Holt replaces it, and moves MSY."
        )
    sd, rho, deviations = given.sd.value, given.rho.value, given.deviations
    if deviations.estimated and sd > 0 and abs(rho) < 1:
        weight = job.weight(codes.RECRUITMENT)
        keys["deviations"] = {"sd": sd * ((1 - rho**2) / (weight if weight > 0 else 1)) ** 0.5, "rho": rho}
        first, last = deviations.first + job.shift, deviations.last + job.shift
        draft.carried.append(
            f"Recruitment deviations with sigmaR fixed at {sd:g}, in every year (the main ones were "
            f"{first}-{last})"
            + (f", and with their lambda of {weight:g} in the sd." if weight > 0 and weight != 1 else ".")
        )
    elif deviations.method and any(deviations.given.values()):
        draft.dropped.append(
            "Recruitment deviations that are fixed at given values: recruits follow the curve."
        )


def _initial_mortality(job: Importing, population: Population) -> Floats:
    """The yearly F at age on females, summed over the fleets."""
    fishing, data, total = population.control.fishing, job.data, np.zeros(job.data.max_age + 1)
    if not fishing.initial or job.selectivity is None:
        raise Unreadable("the initial Fs do not match the equilibrium catches")
    for (season, fleet), line in fishing.initial.items():
        rate = line.value * job.selectivity.at_age(fleet, data.years[0])
        total += -np.log1p(-rate) if fishing.method == HARVEST_RATES else rate * data.seasons[season - 1]
    if not (np.isfinite(total).all() and total[1:].max() > 0):
        raise Unreadable("the initial Fs take no fish of age 1 or more")
    return total


def _pulses(f: Floats) -> Floats:
    """The f whose twelve monthly pulses leave as many fish as this steady rate."""
    return -12 * np.expm1(-f / 12)


def _compare_starts(job: Importing, population: Population, f: Floats) -> None:
    """Says how far the start here is from the file's, whose recruitment may not have fallen."""
    alpha, unfished = (
        alpha_from("steepness", _implied_steepness(population), 1),
        population.output_per_recruit(),
    )

    def depletion(rate: Floats, *, on_curve: bool = True) -> float:
        ratio = np.float64(population.output_per_recruit(rate)) / unfished
        return float(np.maximum((alpha * ratio - 1) / np.float64(alpha - 1), 0) if on_curve else ratio)

    from_age_1 = f * (job.data.ages > 0)
    theirs, ours = (
        depletion(f, on_curve=population.control.recruitment.starts_on_curve),
        depletion(from_age_1),
    )
    if not abs(ours - theirs) > 0.01:
        return
    text = (
        f"The start: SSF/SSF0 is {ours:.2f} here, but {theirs:.2f} in Stock Synthesis, since here the first "
        "recruits lie on the spawner-recruit curve and age 0 is not fished."
    )
    if depletion(0 * f) > theirs > depletion(10 * from_age_1):
        scale = brentq(lambda scale: depletion(scale * from_age_1) - theirs, 0, 10)
        text += f" start.f_hist = {_pulses(scale * from_age_1).max():.3g} would match it."
    job.draft.needed.append(text)


def add_start(job: Importing) -> None:
    draft, population = job.draft, job.population
    if not job.data.fished_at_start:
        return
    try:
        if population is None:
            raise Unreadable("there is no control file")
        f = _initial_mortality(job, population)
    except Unreadable as reason:
        draft.sections["start"] = {"f_hist": TO_BE_GIVEN} if population else {}
        draft.needed.append(f"start.f_hist: an equilibrium catch makes the stock start fished, but {reason}.")
        return
    rate = float(_pulses(f)[1:].max())
    draft.sections["start"] = {"f_hist": rate, "selectivity": job.add_curve("initial", _pulses(f))}
    draft.carried.append(
        f"A fished start, from each fleet's initial F and curve: f_hist is fixed at {rate:.3g}, and the "
        "equilibrium catches are not fitted."
    )
    _compare_starts(job, population, f)
