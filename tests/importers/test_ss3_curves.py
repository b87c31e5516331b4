"""Selectivity whose parameters are shared or vary by year, in other people's models."""

import numpy as np
from pytest import approx

from shark_bayes import load_stock
from shark_bayes.importers.ss3.conversion import converted
from shark_bayes.stock.arrays import curves_on_axes, gear_by_year, gear_tables_of, selectivity_terms


def imported(folder, out):
    job = converted(folder / "data.ss", folder / "control.ss")
    return job, load_stock(job.draft.write(out).path)


def test_one_offset_between_the_sexes_serves_in_every_block(outside, tmp_path):
    job, stock = imported(outside / "ss3" / "petrale_2023", tmp_path)
    terms, axis = selectivity_terms(stock), job.selectivity.by_length
    theirs = [
        line
        for pattern in axis.patterns.values()
        for base in (*pattern.shape, *pattern.offsets)
        for line in (base, *base.blocks.values())
    ]
    assert len(terms) == sum(line.estimated for line in theirs)
    values = {"r0": [1], "selectivity_parameter": np.array([[job.estimates[term] for term in terms]])}
    ours = curves_on_axes(stock, values)
    for number, fleet in enumerate(stock.fleets, 1):
        for gear in fleet.gears:
            expected = axis.selected(number, max(gear.first_year, job.data.years[0]))
            found = [ours[name][0] for (name,) in (gear.females, gear.males)]
            assert found == approx(expected, abs=0.02)  # theirs has smooth joins


def test_yearly_deviations_are_added_to_the_steps_of_a_random_walk(outside, tmp_path):
    job, stock = imported(outside / "ss3" / "hake_2018", tmp_path)
    terms, lines = selectivity_terms(stock), job.control.by_age[1].shape
    yearly = {term: prior for term, prior in terms.items() if "deviations" in term}
    assert len(yearly) == 5 * 27 and {prior.sigma for prior in yearly.values()} == {1.4}
    assert "left out" not in stock.assumed
    deviations = dict(zip(yearly, np.random.default_rng(1).normal(0, 1.4, len(yearly)), strict=True))
    values = {"selectivity_parameter": np.array([(job.estimates | deviations)[term] for term in terms])}
    ours = gear_tables_of(stock, values).selectivity[gear_by_year(stock, stock.fleets)[-1, 0]]
    for age in range(2, 7):
        lines[age].value += deviations[f"Fishery_age_deviations_2017.at_{age}"]
    assert ours == approx(job.selectivity.by_age.selected(1, 2017)[0, 1:], rel=1e-4)
