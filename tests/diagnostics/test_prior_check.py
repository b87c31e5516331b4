"""The prior check, against the literal model taking the same catches."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import bisect

from shark_bayes import InputError, prior_check
from shark_bayes.stock.priors import fixed
from tests.literal import Population
from tests.small import SMALL, small


def past(stock, r0):
    p = {"r0": r0, "pup_survival": 0.6, "m_level": 1, "f_hist": 0, "recruitment_beta": 0}
    population = Population(stock, p | {"selectivity_parameter": []})
    return population, population.run(None, catches=np.column_stack([f.values for f in stock.fleets]))


def test_the_share_that_cannot_supply_the_catches_and_the_depletion_of_the_rest():
    stock = small().replace(productivity=fixed(0.6))
    least = bisect(lambda r0: -1 if past(stock, r0)[1] is None else 1, 1e3, 1e6, rtol=3e-3)
    check, share = prior_check(stock), float(stock.r0.cdf(least))
    assert 0.05 < share < 0.95 and check.unsupplied == approx(share, abs=0.025)
    population, years = past(stock, float(stock.r0.quantile((1 + share) / 2)))
    assert check.table.at["ssf_ssf0", "median"] == approx(
        years["ssf"][-1] / population.unfished["ssf"], abs=0.025
    )
    assert check.table.at["msy", "median"] == approx(
        population.at_msy(years["f_fleet"][-1])["yield"], rel=0.05
    )


def test_the_indices_play_no_part():
    stock = small()
    flat = stock.replace(indices=[index.replace(values=0 * index.values + 1) for index in stock.indices])
    assert prior_check(flat, draws=200).table.equals(prior_check(stock, draws=200).table)


def test_a_prior_that_the_catches_contradict_is_said_to():
    check = prior_check(small().replace(r0=fixed(1e3)), draws=100)
    assert check.unsupplied == 1 and check.table.empty and "all but contradict" in str(check)


def test_the_command(cli):
    assert "cannot supply the catches" in cli("prior", SMALL, "--draws", 200).out
    assert (
        0
        < json.loads(cli("prior", SMALL, "--draws", 200, "--format", "json").out)["quantities"]["r"]["median"]
        < 1
    )
    with pytest.raises(InputError, match="catch-free"):
        prior_check(small("catch_free"))
