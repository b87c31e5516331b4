"""The fished start of an imported stock: each fleet's initial F and equilibrium catch."""

from typing import Any

import numpy as np

from shark_bayes.importers.draft import TO_BE_GIVEN
from shark_bayes.importers.ss3.biology import Morph, Population
from shark_bayes.importers.ss3.catches import DEFAULT_SE
from shark_bayes.importers.ss3.control import EQUILIBRIUM_CATCH, PRIORS
from shark_bayes.importers.ss3.control_fleets import HARVEST_RATES
from shark_bayes.importers.ss3.data import EQUILIBRIUM_YEAR, FISHERY
from shark_bayes.importers.ss3.importing import NEGLIGIBLE_F, Importing, listed, rounded
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.priors import is_informative, quantiles, scaled, stated_prior
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.population.rates import f_hist_for
from shark_bayes.readers.start import MAX_STARTING_F, default_initial_f
from shark_bayes.stock.priors import as_parameter
from shark_bayes.tables.series import MAX_ERROR, cv_from_se

#: A fleet's lines of initial F, by season.
Lines = dict[int, Parameter]


def _yearly_f(job: Importing, lines: Lines, selectivity: Any) -> Any:
    """The instantaneous F a year on fish of this selectivity."""
    assert job.control is not None
    if job.control.fishing.method == HARVEST_RATES:
        return sum(-np.log1p(-line.value * selectivity) for line in lines.values())
    return sum(line.value * selectivity * job.data.seasons[season - 1] for season, line in lines.items())


def _prior(job: Importing, population: Population, lines: Lines, f: float) -> dict[str, Any]:
    """Theirs if it says something, and otherwise our default within their bounds. ``f`` is on our scale."""
    default = default_initial_f(float(np.median(population.mean(Morph.m)[job.first_age :])))
    line, *other_seasons = lines.values()
    if other_seasons:
        return default.model_dump(exclude_none=True)
    theirs = scaled(stated_prior(line), f / line.value)
    if is_informative(line) and job.weight(PRIORS) > 0:
        return theirs
    bounds = {"lower": max(theirs["lower"], 0.0), "upper": min(theirs["upper"], MAX_STARTING_F)}
    if as_parameter(default).within(*bounds.values()).mass < 0.05:
        return {"dist": "uniform"} | bounds
    return default.model_dump(exclude_none=True) | bounds


def _catch(job: Importing, population: Population, fleet: int) -> dict[str, float]:
    """The keys of its equilibrium catch, if Stock Synthesis fits one."""
    data = job.data
    rows = data.catch[(data.catch["year"] == EQUILIBRIUM_YEAR) & (data.catch["fleet"] == fleet)]
    rows = rows[rows["value"] > 0]
    weight = job.weight(EQUILIBRIUM_CATCH, fleet)
    line = population.control.biology.catch_multipliers.get(fleet)
    multiplier = line.at(data.years[0] - 1, data.years) if line else 1.0
    if rows.empty or weight <= 0 or multiplier <= 0 or data.fleets[fleet].kind != FISHERY:
        return {}
    se = np.average(rows["se"].where(rows["se"] > 0, DEFAULT_SE), weights=rows["value"]) / np.sqrt(weight)
    cv = rounded(cv_from_se(min(se, MAX_ERROR)), 3)
    return {"catch": float(rows["value"].sum() / multiplier), "cv": cv}


def _note_conflict(job: Importing, name: str, prior: dict[str, Any], f: float) -> None:
    """A prior that lies far from the estimate pulls hard on the size of the stock."""
    low, high = quantiles(prior, np.array([0.001, 0.999]))
    if f < low or f > high:
        job.draft.needed.append(
            f"That the prior on the initial F of {name} is meant: it puts F between {low:.2g} and {high:.2g} "
            f"(99.8%), but their estimate is {f:.2g}. So strong a conflict can set the size of the stock."
        )


def _add_fleet(job: Importing, population: Population, fleet: int, lines: Lines) -> None:
    assert job.selectivity is not None
    name = job.names[fleet]
    curves = job.selectivity.by_sex(fleet, job.data.years[0], "selected")
    # Our F is that on the most selected age and sex.
    f = float(_yearly_f(job, lines, curves[:, job.first_age :].max()))
    if not 0 < f < np.inf:
        raise Unreadable(f"the initial F of {name} takes no fish, or all")
    estimated = any(line.estimated for line in lines.values())
    keys: dict[str, Any] = {"f": _prior(job, population, lines, f) if estimated else f} | _catch(
        job, population, fleet
    )
    job.draft.sections["start.fleets"][name] = keys
    job.population_estimates[f"{name}.initial_f"] = f
    if estimated and job.results:
        _note_conflict(job, name, keys["f"], f)


def _add_f_hist(job: Importing, f: Floats, whose: str) -> None:
    pulses = f_hist_for(f)
    if not (np.isfinite(pulses).all() and (rate := float(pulses[job.first_age :].max())) > 0):
        raise Unreadable("the initial Fs take no fish of age 1 or more")
    job.draft.sections["start"] |= {"f_hist": rate, "selectivity": job.add_curve("initial", pulses)}
    job.draft.carried.append(f"The initial F of {whose}, as f_hist fixed at {rate:.3g}.")


def _add_fishing(job: Importing, population: Population) -> None:
    assert job.selectivity is not None
    draft = job.draft
    by_fleet: dict[int, Lines] = {}
    for (season, fleet), line in population.control.fishing.initial.items():
        if line.value >= NEGLIGIBLE_F:
            by_fleet.setdefault(fleet, {})[season] = line
    if not by_fleet:
        raise Unreadable("the initial Fs do not match the equilibrium catches")
    on_females = {
        fleet: _yearly_f(job, lines, job.selectivity.at_age(fleet, job.data.years[0]))
        for fleet, lines in by_fleet.items()
    }
    # A fleet that follows an index of effort has curves of another scale.
    written = {name for name, keys in draft.sections["fleets"].items() if keys.get("use", True)} - {
        *job.effort
    }
    others = [fleet for fleet in by_fleet if job.names[fleet] not in written]
    for fleet in (fleet for fleet in by_fleet if fleet not in others):
        _add_fleet(job, population, fleet, by_fleet[fleet])
    if others:
        whose = listed(job.names[fleet] for fleet in others)
        _add_f_hist(job, np.sum([on_females[fleet] for fleet in others], axis=0), whose)
    if job.first_age and (on_pups := sum(f[0] for f in on_females.values())) > 0.005:
        draft.dropped.append(f"The initial F of {on_pups:.2g} on age 0: the stock starts that much larger.")


def _describe(job: Importing, population: Population) -> None:
    fleets = job.draft.sections["start.fleets"]
    estimated = [name for name, keys in fleets.items() if isinstance(keys["f"], dict)]
    groups = {
        "Initial F, estimated under its own prior, or ours if that is vague": estimated,
        "Initial F, fixed": [name for name in fleets if name not in estimated],
        "The equilibrium catch before the first year": [name for name in fleets if "catch" in fleets[name]],
    }
    job.draft.carried += [f"{what}: {listed(names)}." for what, names in groups.items() if names]
    for (_, fleet), line in population.control.fishing.initial.items():
        if line.estimated and job.names[fleet] not in estimated:
            job.fitted_differently.append("estimation of initial F")
        if line.value >= NEGLIGIBLE_F and job.names[fleet] not in fleets and _catch(job, population, fleet):
            job.fitted_differently.append("an equilibrium catch")


def add_start(job: Importing) -> None:
    draft = job.draft
    population = job.population
    try:
        if job.starts_fished and population is None:
            raise Unreadable("there is no control file")
        if job.starts_fished and population:
            _add_fishing(job, population)
            if not population.control.recruitment.starts_on_curve:
                draft.sections["start"]["recruits"] = "unfished"
    except Unreadable as reason:
        draft.sections["start"] = {"f_hist": TO_BE_GIVEN} if population else {}
        draft.sections["start.fleets"] = {}
        draft.needed.append(f"start.f_hist: an equilibrium catch makes the stock start fished, but {reason}.")
    if population:
        _describe(job, population)
