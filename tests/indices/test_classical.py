import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.discrete.truncated_model import TruncatedLFNegativeBinomialP

from shark_bayes.indices import families, glm, influence
from tests.indices.helpers import classical, covered, log_correlation, said, submodels
from tests.indices.simulate import EXAMPLE, TERMS, example, simulate

FAMILIES = families.POSITIVE_FAMILIES


@pytest.mark.parametrize("family", ["gamma", "poisson", "negbin"])
def test_with_year_alone_and_equal_effort_the_index_is_the_mean_catch_rate(sets, family):
    sets = sets.assign(hooks=100, soak_hours=2)
    table = classical(sets, terms=[], family=family).table
    mean = sets.groupby("year").sharks.mean().to_numpy() / 200
    assert table["index"].to_numpy() == pytest.approx(mean, rel=1e-5)
    assert table.nominal.to_numpy() == pytest.approx(mean)
    assert table.frequency.to_numpy() == pytest.approx((sets.sharks > 0).groupby(sets.year).mean().to_numpy())
    assert list(table.n) == [80] * 6


def test_truncated_negative_binomial_agrees_with_statsmodels_own_fit(sets):
    part = submodels(sets, "negbin")[1]
    ours = glm.fit(part)
    model = TruncatedLFNegativeBinomialP(part.y, part.matrix(), offset=part.offset)
    theirs = model.fit(
        np.append(glm.fit(submodels(sets, "gamma")[1]).coef, 1), gtol=1e-8, maxiter=500, disp=0
    )
    assert ours.coef == pytest.approx(theirs.params[:-1], abs=1e-4)
    assert np.sqrt(ours.cov.diagonal()) == pytest.approx(theirs.bse[:-1], rel=1e-3)
    assert (1 / ours.spread, ours.log_likelihood) == pytest.approx((theirs.params[-1], theirs.llf), rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_known_trend_is_recovered_where_the_nominal_rate_misleads(family):
    sets, truth = simulate(2, family=family, per_year=800)
    table = classical(sets, family=family).table
    assert np.abs(np.log(table.scaled / truth.scaled)).max() < 0.2
    assert np.abs(np.log(table.nominal / table.nominal.mean() / truth.scaled)).max() > 0.4


@pytest.mark.parametrize("family", ["lognormal", "negbin"])
@pytest.mark.parametrize("select", ["backward", "forward"])
def test_selection_keeps_real_effects_and_drops_the_moon(select, family):
    sets, _ = simulate(3, family=family, years=6, per_year=300)
    result = classical(sets, terms=[*TERMS, "moon"], select=select, family=family)
    assert set(result.models.terms[1].split(" + ")) == {"year", *TERMS}
    assert "moon" not in result.models.terms[0]
    assert "moon" in set(result.selection["positive"].term)


@pytest.mark.parametrize("select", ["backward", "forward"])
def test_year_is_kept_when_it_explains_nothing(sets, select):
    same = pd.concat([sets.assign(year=year) for year in (2001, 2002, 2003)])
    result = classical(same, select=select)
    assert all(terms.startswith("year") for terms in result.models.terms)
    assert result.table.scaled.to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(2))
def test_index_ignores_row_order_level_names_and_units(seed, family):
    sets, _ = simulate(seed, family=family, years=5, per_year=80)
    other = sets.sample(frac=1, random_state=seed).assign(
        area=sets.area.map({"east": "z", "central": "m", "west": "a"}),
        depth_m=1e6 - 1000 * sets.depth_m,
        hooks=sets.hooks / 100,
    )
    one, two = (classical(frame, family=family).table for frame in (sets, other))
    assert two["index"].to_numpy() == pytest.approx(100 * one["index"].to_numpy(), rel=1e-4)
    assert two.cv.to_numpy() == pytest.approx(one.cv.to_numpy(), rel=1e-3)


def test_binning_equals_a_factor_made_beforehand(sets):
    made = sets.assign(
        band=pd.cut(sets.depth_m, [0, 60, 100, np.inf], right=False), third=pd.qcut(sets.depth_m, 3)
    )
    for bins, column in (([60, 100], "band"), (3, "third")):
        ours = classical(sets, terms=[], bins={"depth_m": bins}).table["index"]
        assert ours.to_numpy() == pytest.approx(classical(made, terms=[column]).table["index"].to_numpy())


@pytest.mark.parametrize("family", ["lognormal", "gamma", "negbin"])
def test_residuals_are_standard_normal_under_the_true_family(family):
    result = classical(simulate(4, family=family)[0], family=family)
    for fitted in result._fitted:
        assert stats.kstest(influence.residuals(fitted), "norm").pvalue > 0.01


def test_influence_accounts_for_the_change_in_the_index():
    sets = simulate(4)[0].query("sharks > 0")
    (fitted,) = classical(sets)._fitted
    geometric = np.exp(np.log(sets.sharks / sets.hooks / sets.soak_hours).groupby(sets.year).mean())
    ratio = geometric / influence.influence(fitted).prod(axis=1) / np.exp(fitted.coef[:12])
    assert ratio.to_numpy() == pytest.approx(ratio.mean())
    assert influence.steps([fitted]).iloc[:, -1].to_numpy() == pytest.approx(classical(sets).table.scaled)


def test_shipped_example_is_what_the_generator_makes_and_gives_its_trend():
    sets, truth = example()
    pd.testing.assert_frame_equal(pd.read_csv(EXAMPLE / "longline_sets.csv"), sets, check_dtype=False)
    pd.testing.assert_frame_equal(pd.read_csv(EXAMPLE / "true_index.csv"), truth, rtol=1e-5)
    assert log_correlation(classical(sets, family="negbin").table.scaled, truth.scaled) > 0.9


def test_a_covariance_term_that_narrows_the_limits_is_named():
    sets, _ = simulate(0, per_year=400)  # presence falls with the stock
    opposed = sets.assign(sharks=sets.sharks * np.exp(0.2 * (sets.year - 2001)))
    published, independent = classical(opposed), classical(opposed, covariance=False)
    assert said(published, "covariance term", "--no-covariance") and not said(independent, "covariance")
    assert (published.table.cv < independent.table.cv).all()
    assert not said(classical(sets), "covariance")


@pytest.mark.slow
@pytest.mark.parametrize("covariance", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_coverage(family, covariance):
    hits, errors, cvs = [], [], []
    for seed in range(200):
        sets, truth = simulate(seed, family=family)
        result = classical(  # these sets are simulated in the papers' form
            sets,
            terms=[*TERMS, "moon"],
            family=family,
            presence="logit",
            select="backward",
            covariance=covariance,
        )
        hits.append(covered(result, truth))
        errors.append(np.log(result.table["index"] / truth["index"]))
        cvs.append(result.table.cv)
    ratio = np.mean(cvs) / np.std(errors, axis=0).mean()
    print(f"\n{family}: coverage {np.mean(hits):.3f}, bias {np.mean(errors):+.3f}, CV / error {ratio:.2f}")
    assert abs(np.mean(errors)) < 0.03
    if covariance:  # both parts follow the trend, so the term widens the limits, by at most root 2
        assert 1 < ratio < 2**0.5 * 1.1
    else:  # two standard errors cover 95.4%
        assert np.mean(hits) == pytest.approx(0.954, abs=0.02)
