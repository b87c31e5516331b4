"""Our model of an imported stock, at Stock Synthesis's estimates, against its own report."""

import functools
import gzip
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from shark_bayes import load_stock
from shark_bayes.importers.ss3.conversion import converted
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.recruitment import recruits
from shark_bayes.stock.arrays import gear_by_year, gears_of, selectivity_terms
from tests.importers.test_outside import results
from tests.importers.test_ss3_results import REPORTED, report, section


@pytest.fixture(scope="module")
def at_theirs(outside, tmp_path_factory):
    @functools.cache
    def made(name):
        folder = outside / "ss3" / name
        job = converted(folder / "data.ss", max(folder.glob("control.ss*")))
        design = Design(stock := load_stock(job.draft.write(tmp_path_factory.mktemp(name)).path))
        theirs, born = results(folder), sum(morph.numbers()[job.first_age] for morph in job.population.morphs)
        given = design.prior_medians()
        given["r0"] = np.array([1000 * born * theirs["Recr_Virgin"]])
        given["selectivity_parameter"] = np.array([[job.estimates[t] for t in selectivity_terms(stock)]])
        if stock.productivity.free:
            given["steepness"] = np.array([job.control.recruitment.shape[0].value])
        population = design.batch(given).population
        # Their recruits over those of our curve at their spawning output; and their catches, taken exactly.
        years, productivity = (
            stock.years - job.first_age,
            (population.rates.alpha[0], population.rates.beta[0]),
        )
        x, r = (
            np.array([theirs.get(f"{key}_{y}", theirs[f"{key}_Virgin"]) for y in years])
            / theirs[f"{key}_Virgin"]
            for key in ("SSB", "Recr")
        )
        multiplier = r / [recruits.py_func(each, *productivity) for each in x]
        catch = design.effort.values.T[None] / given["r0"]
        structure = design.inputs.fishery.structure
        ages = np.tile(stock.biology.ages, len(stock.biology.sexes))
        first_pups = np.where(ages == 0, r[0] * theirs["Recr_Virgin"] / theirs["Recr_Initial"], 1)
        population = population._replace(multiplier=multiplier).starting_with(first_pups)
        past = population.history(structure, catch, FITTING)
        ours = Trajectory(population, structure, given["r0"], past.f, None, past.counted, past.spawners)
        return SimpleNamespace(
            folder=folder,
            job=job,
            design=design,
            stock=stock,
            theirs=theirs,
            ours=ours,
            past=past,
            off=multiplier,
        )

    return made


def within(limit, label, ours, theirs):
    """Prints the largest difference, for docs/importing.md."""
    print(f"{label}: {(gap := np.abs(np.asarray(ours) - theirs).max()):.2g}")
    assert gap < limit, label


@pytest.mark.parametrize("name", REPORTED)
def test_the_age_length_key(at_theirs, name):
    given = at_theirs(name)
    bins, sexes = given.job.data.bins.size, len(given.stock.biology.sexes)
    ours = gears_of(given.stock).key.numbers.reshape(sexes, bins, sexes, -1)
    for sex in range(sexes):
        rows = report(given.folder).split(f"Sub_Seas: 2   Morph: {sex + 1}\n")[1].splitlines()[1 : bins + 1]
        theirs = np.array([row.split()[1:] for row in rows], float)[::-1, given.job.first_age :]
        within(1e-4, "key", ours[sex, :, sex, :-1], theirs[:, :-1])


@pytest.mark.parametrize("name", REPORTED)
def test_selectivity_at_age(at_theirs, name):
    given, ours, theirs = at_theirs(name), {}, {}
    stock, job = given.stock, given.job
    for row in section(given.folder, "AGE_SELEX"):
        first = row[0] == "Asel2" and int(row[2]) == job.data.years[0]
        if first and (series := job.names[int(row[1])]) in [each.name for each in stock.series]:
            theirs.setdefault(series, []).append(np.array(row[-stock.biology.ages.size :], float))
            gear = gear_by_year(stock, [stock.series_named(series)])[0, 0]
            ours[series] = np.squeeze(given.ours.population.gears.landed_numbers)[gear]
    for series, curve in ours.items():
        own = np.ravel(theirs[series])
        within(1e-4, series, curve / curve.max(), own / own.max())


@pytest.mark.parametrize("name", [*REPORTED, "spinydogfish_2011"])
def test_spawning_output(at_theirs, name):
    given = at_theirs(name)
    theirs = [given.theirs.get(f"SSB_{y}", given.theirs["SSB_Virgin"]) for y in given.stock.years]
    limit = 0.05 if name == "simple_small" else 0.015  # its heavy fishing compounds the timing of our pulses
    within(limit, "SSF/SSF0, relative", given.past.spawners[0] * given.theirs["SSB_Virgin"] / theirs, 1)


def test_survival_based_recruitment_gives_the_dogfishs_recruits(at_theirs):
    within(1e-4, "recruits, relative", at_theirs("spinydogfish_2011").off, 1)


@pytest.mark.parametrize("name", REPORTED)
def test_numbers_at_age(at_theirs, name):
    given = at_theirs(name)
    rows = [r for r in section(given.folder, "NUMBERS_AT_AGE") if r[7:8] == [str(given.stock.last_year)]]
    theirs = np.array([row[12 + given.job.first_age :] for row in rows if row[10] == "B"], float)
    ours = (given.past.january[0, -2] * given.ours.r0 / 1000).reshape(theirs.shape)
    within(0.11 if name == "simple_small" else 0.01, "numbers, relative", ours / theirs, 1)


@pytest.mark.parametrize("name", REPORTED)
def test_expected_compositions(at_theirs, name):
    given = at_theirs(name)
    path = next(given.folder.glob("CompReport.sso*"))
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        rows = [line.split() for line in file]
    head = next(row for row in rows if row[:2] == ["Yr", "Month"])
    table = pd.DataFrame([r[:18] for r in rows if len(r) >= len(head) and r[0].isdigit()], columns=head[:18])
    for kind in (kind for kind in given.design.observations if kind.name in ("length", "age")):
        own, gaps = table[table["Kind"] == kind.name[:3].upper()], []
        fleets = own["Fleet"].astype(int).map(given.job.names)
        for series, sample, ours in zip(kind.series, kind.samples, kind.expected(given.ours)[0], strict=True):
            theirs = own["Exp"][(fleets == series) & (own["Yr"] == str(sample.year))].astype(float).to_numpy()
            if theirs.size == sample.shares.size:  # their report leaves out tails that were compressed
                gaps.append(np.abs(ours[: theirs.size] - theirs).max())
        assert len(gaps) > len(kind.samples) / 2
        within(0.005, f"{kind.name} shares (median {np.median(gaps):.2g})", gaps, 0)
