import arviz
import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import shark_bayes as sb
from shark_bayes.compat import groups_of
from shark_bayes.indices import compiling, families, glm, mixed
from shark_bayes.indices.bayes import pointwise_loo
from shark_bayes.indices.sampling import check_convergence
from tests.indices.helpers import classical, covered, said, submodels
from tests.indices.simulate import COLUMNS, TERMS, simulate


def bayes(sets, **settings):
    return sb.standardize(sets, **{**COLUMNS, "terms": TERMS, "seed": 1, **settings})


def plain_log_posterior(part, coef, effect, sd, spread, prior_mean):
    """The documented model, written directly with SciPy."""
    eta = part.matrix() @ coef + part.offset + effect[part.vessel.values]
    mu, size = np.exp(eta), spread
    data = {
        "binomial": lambda: stats.bernoulli.logpmf(part.y, 1 - np.exp(-part.size * np.log1p(mu / part.size))),
        "truncated_poisson": lambda: stats.poisson.logpmf(part.y, mu) - stats.poisson.logsf(0, mu),
        "lognormal": lambda: stats.lognorm.logpdf(part.y, spread, scale=mu),
        "poisson": lambda: stats.poisson.logpmf(part.y, mu),
        "gamma": lambda: stats.gamma.logpdf(part.y, spread, scale=mu / spread),
        "negbin": lambda: (nb := stats.nbinom(size, size / (size + mu))).logpmf(part.y) - nb.logsf(0),
    }[part.family]()
    assert families.log_density(part.family, part.y, eta, spread * part.size) == pytest.approx(data)
    prior = stats.norm.logpdf(coef, prior_mean, 2.5).sum() + stats.norm.logpdf(effect, 0, sd).sum()
    return (
        data.sum()
        + prior
        + stats.halfnorm.logpdf(sd)
        + np.log(sd)
        + stats.norm.logpdf(np.log(spread), 0, 1.5)
    )


@pytest.mark.parametrize(
    ("family", "terms"),
    [
        *((name, TERMS) for name in ("binomial", "truncated_poisson", *families.POSITIVE_FAMILIES)),
        *((name, ["area"]) for name in ("binomial", "cloglog", "negbin presence")),
    ],
)
def test_change_of_variables_leaves_the_posterior_as_documented(sets, family, terms):
    named, half, by_effort = {
        "binomial": ("gamma", 0, False),
        "cloglog": ("poisson", 0, True),
        "negbin presence": ("negbin", 0, True),
        "truncated_poisson": ("poisson", 1, True),
    }.get(family, (family, 1, False))
    part = submodels(sets, named, terms, "vessel", by_effort)[half]
    fit = glm.fit(part)
    model, prior_mean = mixed.build(part, [part.vessel], fit), mixed.approximate(part, fit).prior_mean
    outputs = [model.logp(), *model.replace_rvs_by_values([model["coef"], model["effect_0"]])]
    evaluate = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    rng, gaps = np.random.default_rng(0), []
    for _ in range(3):
        point = {
            name: value + rng.normal(0, 0.5, value.shape) for name, value in model.initial_point().items()
        }
        logp, coef, effect = evaluate(point)
        # Given the sd the map is linear, so unit steps give its Jacobian exactly.
        moved = [
            np.concatenate(evaluate({**point, name: point[name] + step})[1:])
            for name in ("z", "z_0")
            for step in np.eye(len(point[name]))
        ]
        log_jacobian = np.linalg.slogdet(np.array(moved) - np.append(coef, effect))[1]
        sd, spread = np.exp(point["sd_0_log__"]), np.exp(point.get("spread_log__", 0.0))
        gaps.append(logp - plain_log_posterior(part, coef, effect, sd, spread, prior_mean) - log_jacobian)
    assert np.ptp(gaps) < 1e-5


def test_loo_in_chunks_matches_exact_leave_one_out(sets, monkeypatch):
    part = submodels(sets, "lognormal", [])[1]
    logs, n = np.log(part.y), np.bincount(part.year.values)
    means = part.year.mean_by_level(logs)
    coef = np.random.default_rng(0).normal(means, n**-0.5, (2000, len(n)))  # known sd 1, flat prior
    monkeypatch.setattr("shark_bayes.indices.bayes.CHUNK", 200_000)
    ours = pointwise_loo(part, coef, np.ones((2000, 1)), [])
    count = n[part.year.values]
    others = (means[part.year.values] * count - logs) / (count - 1)
    assert ours.elpd.to_numpy() == pytest.approx(
        stats.norm.logpdf(logs, others, np.sqrt(1 + 1 / (count - 1))) - logs, abs=0.03
    )


@pytest.mark.parametrize(
    ("shift", "draws", "divergent", "fault"),
    [(0, 1000, 0, None), (1, 1000, 0, "R-hat"), (0, 50, 0, "effective"), (0, 1000, 10, "diverged")],
)
def test_convergence_check(shift, draws, divergent, fault):
    values = np.random.default_rng(0).normal(size=(4, draws)) + shift * np.arange(4)[:, None]
    coords = {"chain": range(4), "draw": range(draws)}
    diverging = xr.DataArray(np.tile(np.arange(draws) < divergent, (4, 1)), coords)
    notes = []
    assert check_convergence(xr.Dataset({"x": (list(coords), values)}, coords), diverging, notes) == (
        not fault
    )
    assert fault in notes[0] if fault else not notes


@pytest.fixture(scope="module")
def fitted():
    """Positives with a vessel effect and a year x area interaction; presence with neither."""
    sets, truth = simulate(7, years=6, per_year=100, vessel_sd=0.4, interaction_sd=0.5)
    sets = sets[(sets.year != 2003) & ~((sets.year == 2005) & (sets.area == "east"))]
    sets.loc[sets.year == 2001, "sharks"] = sets.sharks.where(sets.sharks > 0, sets.sharks.mean())
    return bayes(sets, vessel="vessel", interactions="area", chains=2, draws=500, tune=200), truth


@pytest.mark.compiles
def test_real_interaction_is_chosen_and_awkward_cells_are_named(fitted):
    result, truth = fitted
    comparison = result.selection["positive"]
    assert list(comparison.model) == ["year x area", "no interaction"]
    assert comparison.elpd_diff[1] < -2 * comparison.se_diff[1]
    assert result.models.random[1] == "vessel + year x area"
    assert said(result, "1 of the 15 cells of 'year x area' are empty") and said(
        result, "only positive sets in 2001"
    )
    assert result.table.iloc[2, 1:].isna().all()
    assert covered(result, truth)[[1, 3, 4, 5]].sum() >= 3


@pytest.mark.compiles
def test_stored_draws_give_the_table(fitted, tmp_path):
    result, _ = fitted
    assert [path.name for path in sb.write_index(result, tmp_path)] == ["index.csv", "index.nc", "index.html"]
    stored = arviz.from_netcdf(tmp_path / "index.nc")
    draws, table = groups_of(stored)["posterior"], result.table.dropna()
    index = (draws.presence_mean * draws.positive_mean).stack(sample=["chain", "draw"])
    assert list(index.year) == list(table.year)
    assert index.median("sample").values == pytest.approx(table["index"].to_numpy())
    assert (index.std("sample") / index.mean("sample")).values == pytest.approx(table.cv.to_numpy(), rel=0.15)
    assert float(draws.positive_effect.sel(positive_term="depth_m").mean()) == pytest.approx(
        -0.006, abs=0.003
    )
    assert stored.attrs["seed"] == 1
    assert "year x area" in (tmp_path / "index.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("family", families.POSITIVE_FAMILIES)
def test_routes_agree_without_random_effects(family):
    sets, _ = simulate(11, family=family, years=6, per_year=300)
    result = bayes(sets, family=family)
    assert result.converged
    assert result.table["index"].to_numpy() == pytest.approx(
        classical(sets, family=family).table["index"], rel=0.02
    )


@pytest.mark.slow
def test_seed_repeats_a_run_and_the_parallel_engine_agrees(monkeypatch):
    sets = simulate(7, years=6, vessel_sd=0.4, interaction_sd=0.5)[0].query("sharks > 0")
    settings = {"vessel": "vessel", "interactions": "area"}
    first = bayes(sets, **settings)
    assert first.table.equals(bayes(sets, **settings).table)
    monkeypatch.setattr(compiling, "HEAVY", 0)
    parallel = bayes(sets, **settings)
    assert parallel.table["index"].to_numpy() == pytest.approx(first.table["index"], rel=0.04)
    assert parallel.selection["positive"].elpd_loo.to_numpy() == pytest.approx(
        first.selection["positive"].elpd_loo, abs=1
    )


@pytest.mark.slow
def test_two_real_interactions_are_kept_together():
    sets = simulate(5, years=6, per_year=300, interaction_sd=0.5)[0].query("sharks > 0")
    drift = np.random.default_rng(0).normal(0, 0.5, (6, 2))[sets.year - 2001, (sets.hook_type == "J") * 1]
    result = bayes(sets.assign(sharks=sets.sharks * np.exp(drift)), interactions=["area", "hook_type"])
    assert len(result.selection["positive"]) == 4
    assert result.models.random[0] == "year x area + year x hook_type"


@pytest.mark.slow
def test_coverage():
    hits, errors, chosen = [], [], 0
    for seed in range(20):
        sets, truth = simulate(seed, per_year=100, vessel_sd=0.3, interaction_sd=0.25)
        result = bayes(sets, vessel="vessel", interactions="area", seed=seed, chains=2, draws=500, tune=200)
        hits.append(covered(result, truth))
        errors.append(np.log(result.table["index"] / truth["index"]))
        chosen += "area" in result.models.random[1]
    print(f"\nBayes: coverage {np.mean(hits):.3f}, bias {np.mean(errors):+.3f}, chosen in {chosen} of 20")
    assert 0.90 < np.mean(hits) < 0.99
    assert abs(np.mean(errors)) < 0.06


@pytest.mark.parametrize("size", [1e7, 1e13, 1e17])
def test_a_huge_negative_binomial_size_gives_the_poisson_and_no_false_peak(size):
    counts = np.array([1.0, 1, 2, 5, 9])
    eta = pt.as_tensor(np.log([0.5, 2, 2, 4, 6]))
    negbin = mixed.log_likelihood("negbin", counts, eta, pt.as_tensor(np.float64(size)))
    poisson = mixed.log_likelihood("truncated_poisson", counts, eta, None)
    assert (negbin - poisson).eval(mode="FAST_COMPILE") == pytest.approx(0, abs=1e-4)
