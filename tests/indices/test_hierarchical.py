from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shark_bayes as sb
from shark_bayes.indices import hierarchical
from shark_bayes.indices.inputs import read_indices
from tests.indices.helpers import classical, log_correlation, said

BLACKNOSE = Path(__file__).resolve().parents[2] / "data" / "blacknose"
SIGMAS = {"steady": 0.05, "fair": 0.2, "early": 0.3, "noisy": 0.7}


def simulated(seed):
    """Four indices in long form, with different units and spans, and the true trend."""
    rng = np.random.default_rng(seed)
    nu = pd.Series(np.cumsum(rng.normal(-0.05, 0.2, 30)), range(1981, 2011))
    tables = []
    for (name, sigma), span in zip(SIGMAS.items(), (nu[8:], nu, nu[:16], nu[4:]), strict=True):
        cv = rng.uniform(0.1, 0.3, len(span))
        value = np.exp(rng.normal(0, 3) + rng.normal(span, np.sqrt(sigma**2 + np.log1p(cv**2))))
        tables.append(pd.DataFrame({"year": span.index, "name": name, "value": value, "cv": cv}))
    return pd.concat(tables, ignore_index=True), np.exp(nu - nu.mean())


def hits(result, truth):
    table = result.table.set_index("year").dropna()
    truth = truth[table.index] * np.exp(
        np.average(np.log(table["index"] / truth).dropna(), weights=table.cv**-2)
    )
    return (table.lcl < truth) & (truth < table.ucl)


def test_integrating_out_the_trend_is_exact():
    rng = np.random.default_rng(0)
    logs, known = rng.normal(size=(5, 3)), rng.uniform(0, 0.2, (5, 3))
    logs[0, 1:] = known[0, 1:] = logs[3, 0] = known[3, 0] = np.nan
    model = hierarchical.build(logs, known)
    outputs = model.replace_rvs_by_values([model["likelihood"], model["sigma"], model["chi"]])
    evaluate, gaps = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE"), []
    for _ in range(3):
        ours, sigma, chi = evaluate(
            {name: rng.normal(size=v.shape) for name, v in model.initial_point().items()}
        )
        nu = np.linspace(-30, 30, 20_001)[:, None, None]
        density = np.exp(np.nansum(stats.norm.logpdf(logs, nu + chi, np.sqrt(sigma**2 + known)), axis=2))
        gaps.append(ours - np.log(density.sum(axis=0)).sum())
    assert np.ptp(gaps) < 1e-6


@pytest.mark.compiles
def test_trend_and_process_sds_are_recovered():
    indices, truth = simulated(0)
    result = sb.combine(indices[indices.year != 1990], seed=1, draws=500, tune=300)
    table, sigma = result.table.set_index("year"), result.sigma.set_index("name")
    assert log_correlation(table["index"], truth) > 0.95
    assert hits(result, truth).mean() > 0.85
    assert table["index"].mean() == pytest.approx(1)
    assert table.loc[1990].isna().all() and said(result, "No index covers 1990")
    assert ((sigma.lcl < pd.Series(SIGMAS)) & (pd.Series(SIGMAS) < sigma.ucl)).sum() >= 3
    assert sigma.sigma.idxmax() == "noisy"
    assert np.log(result._aligned.div(table["index"], axis=0)).mean().abs().max() < 0.1


@pytest.mark.compiles
def test_unconverged_command_keeps_files_that_say_so(cli, tmp_path):
    run = cli(
        "combine", BLACKNOSE / "indices.csv", "--cv", 0.3, "--draws", 25, "--tune", 50, "--out", tmp_path
    )
    assert run.code == 3
    assert "Not converged" in run.out and "CV of 0.3 is assumed" in " ".join(run.out.split())
    assert set(pd.read_csv(tmp_path / "hierarchical_index.csv").warning) == {"not converged"}
    assert len(pd.read_csv(tmp_path / "hierarchical_sigma.csv")) == 10
    assert "did not converge" in (tmp_path / "hierarchical_index.html").read_text(encoding="utf-8")
    assert (tmp_path / "hierarchical_index.nc").exists()


def test_outputs_of_standardize_are_read_as_one_index_each(sets, tmp_path):
    results = {area: classical(sets[sets.area == area]) for area in ("east", "west")}
    paths = [sb.write_index(result, tmp_path / area, report=False)[0] for area, result in results.items()]
    values, cvs = read_indices(paths, [], None, {}, [])
    assert list(values) == ["east", "west"]
    assert values.west.to_numpy() == pytest.approx(results["west"].table["index"], rel=1e-5)
    assert cvs.east.to_numpy() == pytest.approx(results["east"].table.cv, rel=1e-5)


def wide(**columns):
    return pd.DataFrame({"year": [2001, 2002, 2003, 2004], "a": [1, 2, 3, 4], **columns})


def test_zeros_lone_values_and_a_table_of_cvs():
    warnings = []
    table, cv_table = (
        wide(b=[2, 0, 1, 5], c=[None, 1, None, None]),
        pd.DataFrame({"year": [2003], "B": [0.4]}),
    )
    values, cvs = read_indices([table], [], cv_table, {}, warnings)
    assert list(values) == ["a", "b"] and np.isnan(values.b[2002])
    assert cvs.b[2003] == 0.4 and cvs.count().sum() == 1
    assert "'b' is 0 in 2002" in warnings[0] and "'c' has fewer than two" in warnings[1]


def test_errors_beside_their_indices_and_a_doubtful_column_asked_for():
    table = wide(b=[4, 2, 3, 1], **{"b.CV": 0.2, "hooks": [5, 9, 6, 7]})
    values, cvs = read_indices([table], ["a", "b", "hooks"], None, {}, [])
    assert list(values) == ["a", "b", "hooks"] and list(cvs.count()) == [0, 4, 0]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (wide(), {}, "usable indices is 1"),
        (wide(b=[1, -2, 3, 4]), {}, "row 2, column 'b'.*negative"),
        (wide(a=[1, 2, None, None], b=[None, None, 3, 4]), {}, r"share no year.*\(a\); \(b\)"),
        (wide(b=1, c_cv=0.2), {}, "'c_cv' is named like a CV.*--use"),
        (wide(b=1), {"use": ["a", "c"]}, "no index 'c'"),
        (wide(b=1), {"cv": 30}, "0.3 for 30%"),
        (wide(b=1), {"cv_table": wide(c=0.2)}, "belong to no index"),
        (wide(b=1), {"cv_table": wide(b=-0.2)}, "CV, -0.2, is impossible"),
        ([wide(b=1), wide(c=1)], {}, "already an index 'a'"),
    ],
)
def test_refusals(table, settings, message):
    with pytest.raises(sb.InputError, match=message):
        sb.combine(table, **settings)


@pytest.mark.slow
def test_shipped_blacknose_index_is_what_combine_gives():
    cvs = BLACKNOSE.with_name("blacknose_final") / "index_cv.csv"
    base = list(pd.read_csv(BLACKNOSE / "index_meta.csv").query("set == 'base'")["index"])
    result = sb.combine(BLACKNOSE / "indices.csv", use=base, cv_table=cvs, seed=2)
    shipped = pd.read_csv(BLACKNOSE / "hierarchical_index.csv")
    assert result.converged
    for column in ("index", "cv"):
        assert result.table[column].to_numpy() == pytest.approx(shipped[column], rel=0.08)


@pytest.mark.slow
def test_coverage():
    covered = []
    for seed in range(20):
        indices, truth = simulated(seed)
        covered.append(hits(sb.combine(indices, seed=seed, chains=2, draws=500, tune=300), truth))
    print(f"\ncombine: coverage {np.mean(covered):.3f}")
    assert 0.91 < np.mean(covered) < 0.99
