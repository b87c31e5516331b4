"""Selectivity whose parameters are shared or vary by year, in other people's models."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from shark_bayes import load_stock
from shark_bayes.importers.ss3.conversion import converted
from shark_bayes.importers.ss3.priors import within_bounds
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
            assert found == approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "name", ["alaska_skate_2023", "big_skate_2019", "ca_scorpionfish_2017", "mako_natl_s2", "pollack_67"]
)
def test_written_double_normals_are_those_of_their_report(outside, tmp_path, name):
    """Unscaled, for each sex, in the last year."""
    job, stock = imported(outside / "assessments" / name, tmp_path)
    estimates = [job.estimates[term] for term in selectivity_terms(stock)]
    # Our key may have finer bins than theirs.
    by_length = {
        name: curve for name, curve in stock.curves.items() if curve.keyed and curve.form != "vector"
    }
    on_their_bins = {name: curve.replace(axis=job.data.lengths) for name, curve in by_length.items()}
    stock = stock.replace(curves=stock.curves | on_their_bins)
    ours = curves_on_axes(stock, {"r0": [1], "selectivity_parameter": np.array([estimates])})
    last = job.data.years[-1]
    theirs = {}
    for section, factor, by, sex in (("LEN_SELEX", "Lsel", "length", 3), ("AGE_SELEX", "Asel", "age", 4)):
        size = job.data.bins.size if by == "length" else stock.biology.ages.size
        for row in map(str.split, job.results.sections[section].splitlines()):
            if row[:1] == [factor] and int(row[2]) <= last:
                theirs[by, int(row[1]), int(row[sex]) - 1] = np.array(row[-size:], float)
    compared = 0
    for series in (each for each in stock.series if each.name in job.fleet_of):
        gear = series.gears[-1]
        for sex, names in enumerate([gear.females, gear.males][: job.data.sexes]):
            for curve in (each for each in names if stock.curves[each].form == "ss3_double_normal"):
                expected = theirs[stock.curves[curve].by, job.fleet_of[series.name], sex]
                assert ours[curve][0][: expected.size] == approx(expected, abs=2e-4), curve
                compared += 1
    assert compared


def test_double_normals_keep_the_bounds_of_the_control_file(outside, tmp_path):
    _, stock = imported(outside / "ss3" / "mako_natl", tmp_path)
    terms = selectivity_terms(stock)
    assert terms["F04_CTP_females.peak"].bounds == (62.5, 297.5)
    assert terms["F04_CTP_females.ascend_se"].bounds == (-1, 9)
    assert terms["F04_CTP_males.shift"].bounds == (-60, 60)
    assert terms["F04_CTP_males.apex"].bounds == (0.5, 1.5)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (-1, 9, {"dist": "normal", "mean": 10, "sd": 2, "lower": 0, "upper": 9}),
        (1, 3, {"dist": "uniform", "lower": 1, "upper": 3}),
        (5, 5, {"dist": "normal", "mean": 10, "sd": 2, "lower": 0}),
    ],
)
def test_a_prior_is_cut_to_its_lines_bounds(low, high, expected):
    prior = {"dist": "normal", "mean": 10, "sd": 2, "lower": 0}
    assert within_bounds(prior, SimpleNamespace(low=low, high=high)) == expected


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
