"""Longer lines, missing-value codes and rare species."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats
from statsmodels.discrete.truncated_model import TruncatedLFPoisson

import shark_bayes as sb
from shark_bayes.indices import glm, influence
from tests.indices.helpers import classical, covered, said, submodels

RARE = {
    2010: [(1400, 1)],
    2011: [(800, 1), (700, 2)],
    2013: [(1100, 1)],
    2015: [(1200, 1)],
    2016: [(1400, 3)],
}


def lengthening(seed, size, rate=0.001, per_year=300):
    """Counts at a constant rate a hook, while hooks per set rise fourfold over eight years."""
    rng, year = np.random.default_rng(seed), np.repeat(np.arange(8), per_year)
    hooks = np.round(400 * 4 ** (year / 7) * rng.uniform(0.8, 1.2, year.size))
    patchiness = rng.gamma(size, 1 / size, year.size) if size else 1
    sharks = rng.poisson(rate * hooks * patchiness)
    return pd.DataFrame({"year": 2001 + year, "hooks": hooks, "soak_hours": 1, "sharks": sharks})


def drift(result):
    """The fitted change in the log index from the first year to the last."""
    return np.polyfit(np.linspace(0, 1, 8), np.log(result.table["index"]), 1)[0]


@pytest.mark.parametrize(("family", "size"), [("poisson", None), ("negbin", None), ("negbin", 0.7)])
def test_longer_lines_do_not_look_like_more_sharks(family, size):
    result = classical(lengthening(1, size, per_year=2000), terms=[], family=family)
    assert abs(drift(result)) < 0.1 and result.table["index"].mean() == approx(0.001, rel=0.05)
    assert not said(result, "Effort per set")
    for fitted in result._fitted:
        assert stats.kstest(influence.residuals(fitted), "norm").pvalue > 0.001


def test_the_papers_form_stays_and_is_warned_of():
    result = classical(lengthening(1, 0.7), terms=[], family="negbin", presence="logit")
    assert drift(result) > 0.5 and said(result, "Effort per set differs 4.0-fold")
    with pytest.raises(sb.InputError, match="describes no count"):
        classical(lengthening(1, 0.7), terms=[], presence="effort")


@pytest.mark.parametrize("link", ["Logit", "CLogLog"])
def test_presence_agrees_with_statsmodels(sets, link):
    presence = submodels(sets, "poisson", by_effort=link == "CLogLog")[0]
    link = sm.families.Binomial(getattr(sm.families.links, link)())
    theirs = sm.GLM(presence.y, presence.matrix(), link, offset=presence.offset).fit(tol=1e-12)
    ours = glm.fit(presence)
    assert ours.coef == approx(theirs.params, abs=1e-5) and ours.deviance == approx(theirs.deviance)
    assert np.sqrt(ours.cov.diagonal()) == approx(theirs.bse, rel=1e-4)


def test_truncated_poisson_agrees_with_statsmodels(sets):
    positive = submodels(sets, "poisson", by_effort=True)[1]
    ours = glm.fit(positive)
    model = TruncatedLFPoisson(positive.y, positive.matrix(), offset=positive.offset)
    theirs = model.fit(ours.coef + 0.1, gtol=1e-8, maxiter=500, disp=0)
    assert ours.coef == approx(theirs.params, abs=1e-4) and ours.log_likelihood == approx(theirs.llf)
    assert np.sqrt(ours.cov.diagonal() / ours.dispersion) == approx(theirs.bse, rel=1e-3)


def test_firth_under_the_cloglog_is_the_peak_of_the_penalised_likelihood(sets):
    sets.loc[sets.year == 2001, "sharks"] += 1
    part = submodels(sets, "poisson", [], by_effort=True)[0]
    design, fit = part.matrix(), glm.fit(part)

    def loss(coef):
        mu = np.exp(design @ coef + part.offset)
        information = design.T * (mu**2 / np.expm1(mu)) @ design
        return -stats.bernoulli.logpmf(part.y, -np.expm1(-mu)).sum() - np.linalg.slogdet(information)[1] / 2

    assert fit.unbounded and fit.coef == approx(optimize.minimize(loss, 0 * fit.coef).x, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "size"), [("poisson", None), ("negbin", 0.7)])
def test_coverage(family, size):
    results = [classical(lengthening(s, size), terms=[], family=family, covariance=False) for s in range(200)]
    hits = np.mean([covered(result, {"index": 0.001}) for result in results])
    change = np.mean([drift(result) for result in results])
    print(f"\n{family}: coverage {hits:.3f}, drift {change:+.3f}")
    assert hits == approx(0.954, abs=0.02) and abs(change) < 0.03


def rare():
    rows = [(y, *one) for y in range(2010, 2017) for one in (RARE.get(y, []) + [(1000, 0)] * 20)[:20]]
    return pd.DataFrame(rows, columns=["year", "hooks", "sharks"]).assign(soak_hours=1)


@pytest.mark.parametrize("select", ["backward", "forward"])
def test_a_rare_species_gets_a_wide_index(select, tmp_path):
    result = classical(rare(), terms=[], family="poisson", select=select)
    table = result.table.dropna()
    assert list(table.year) == list(RARE) and (table.cv > 0.8).all()
    assert table["index"].to_numpy() == approx(
        rare().groupby("year").sharks.sum()[list(RARE)] / 2e4, rel=0.25
    )
    assert sb.write_index(result, tmp_path)[-1].stat().st_size


@pytest.mark.parametrize("family", ["lognormal", "gamma", "negbin"])
def test_a_rare_species_is_pointed_to_the_family_that_can_fit_it(family):
    with pytest.raises(sb.InputError, match=r"6 positive sets for 5 coefficients\. Use the poisson family"):
        classical(rare(), terms=[], family=family)


@pytest.mark.slow
def test_negbin_mixes_on_small_counts_that_say_little_of_its_size():
    sets = lengthening(1, None, rate=0.0003)
    assert sb.standardize(sets, family="negbin", catch="sharks", effort="hooks", seed=1).converged


@pytest.mark.slow
def test_the_bayesian_route_on_longer_lines_and_a_rare_species():
    roles = {"catch": "sharks", "effort": "hooks", "seed": 1}
    result = sb.standardize(lengthening(1, 0.7), family="negbin", **roles)
    expected = classical(lengthening(1, 0.7), terms=[], family="negbin").table["index"]
    assert result.converged and result.table["index"].to_numpy() == approx(expected, rel=0.03)
    result = sb.standardize(rare(), family="poisson", **roles)
    assert result.converged and result.table.cv.dropna().between(0.6, 3).all()


@pytest.mark.parametrize("code", [-999, -99, -9, 9999, -99.9, -32768, 1e36])
@pytest.mark.parametrize("role", [{}, {"terms": [], "bins": {"depth_m": 3}}])
def test_a_missing_value_code_is_named_and_read_as_missing(sets, code, role):
    coded, blank = (sets.assign(depth_m=sets.depth_m.mask(sets.index % 150 == 7, x)) for x in (code, np.nan))
    result = classical(coded, **role)
    assert said(result, f"'depth_m' is {code:g}, taken for a missing-value code, in 4")
    pd.testing.assert_frame_equal(result.table, classical(blank, **role).table)


def test_other_strays_are_named_and_ordinary_values_are_not(sets):
    assert not classical(sets.assign(depth_m=sets.depth_m.mask(sets.index == 3, 99))).warnings
    for name, value in (("depth_m", 5432), ("hooks", 9999), ("sharks", 999)):
        result = classical(sets.assign(**{name: sets[name].mask(sets.index == 3, value)}))
        assert said(result, f"'{name}' is {value} on row 4, far from") and result.table.n.sum() == len(sets)
