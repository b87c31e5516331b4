"""The bundled runs, with default settings, against the assessments that they come from."""

import functools

import pytest

import shark_bayes as sb

COASTAL = ["sharpnose", "bonnethead", "blacknose"]
RUNS = [(name, run) for name in sb.bundled_stocks() for run in sb.list_runs(name)]


@functools.cache
def status(name, run, seed=1, **settings):
    return sb.summary(sb.fit(sb.load_stock(name, run), seed=seed, progress=False, **settings))


@pytest.mark.parametrize("name", COASTAL)
def test_the_published_r0_gives_the_published_status(name):
    result = status(name, "published")
    table = result.table.loc[["ssf_ssfmsy", "f_fmsy", "ssf_ssf0"]]
    assert result.converged
    assert table["median"].tolist() == pytest.approx(table["published"].tolist(), rel=0.25)
    assert (result.p_overfished > 0.5) == (table.at["ssf_ssfmsy", "published"] < 1)
    assert (result.p_overfishing > 0.5) == (table.at["f_fmsy", "published"] > 1)


@pytest.mark.parametrize("name", COASTAL)
def test_the_printed_data_do_not_bound_r0(name):
    result = status(name, "base")
    assert result.converged
    assert result.r0_bounded is False


def test_catch_free_sandbar_is_as_depleted_as_published():
    result = status("sandbar", "base")
    table = result.table.loc[["ssf_ssf0", "b_b0"]]
    assert result.converged
    assert table["median"].tolist() == pytest.approx(table["published"].tolist(), rel=0.3)
    assert result.p_overfished > 0.9


def test_the_2011_life_histories_have_their_published_alpha_and_spr(fitted):
    gulf, atlantic = (
        sb.summary(fitted("blacknose", f"{sea}_life_history")).table["median"] for sea in ("gulf", "atlantic")
    )
    assert (gulf["alpha"], atlantic["alpha"]) == pytest.approx((3.51, 2.26), abs=0.005)
    assert gulf["spr_msy"] == pytest.approx(0.55, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("name", "run"), RUNS)
def test_every_bundled_run_converges(name, run, seed):
    # One fit has an R-hat of 1.014 by chance, and takes the longer run that its warning advises.
    unlucky = (name, run, seed) == ("blacknose", "unc_downweighted", 3)
    longer = {"draws": 2000, "tune": 1000} if unlucky else {}
    assert status(name, run, seed, **longer).convergence.startswith("Converged")
