"""What the effort process may and may not decide."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shark_bayes as sb
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import read_assessment
from shark_bayes.stock.priors import fixed
from tests.model.agreement import assert_same_posterior
from tests.stocks import YEARS, small_stock, write_stock

RELEASED = Path(__file__).parents[1] / "inference" / "format_1" / "posteriors"


def test_effort_is_free_unless_the_file_says_how_it_behaves(tmp_path):
    def process(**effort):
        fleet = small_stock(tmp_path, effort=effort).fleets[0]
        return fleet.process, fleet.effort.rho.mu, fleet.effort.sd.mu

    assert process() == ("free", 0.9, 5)
    assert process(process="steady") == ("steady", 0.5, 1)
    assert process(sd=0.4) == ("steady", 0.5, 0.4)
    assert process(rho=0.2) == ("steady", 0.2, 1)


@pytest.mark.compiles
def test_an_exact_catch_samples_well_with_recruitment_deviations(tmp_path):
    stock = small_stock(tmp_path, catch={"cv": 0.01}, recruitment={"deviations": {"sd": 0.4}})
    fit = assess(stock, Settings.asked(), profile=False)
    assert fit.converged and fit.groups["sample_stats"]["n_steps"].mean() < 40
    errors = np.log(fit.values["catch_fit"][:, 4:, 0] / stock.fleets[0].values[4:])
    assert errors.std() == pytest.approx(0.01, rel=0.1)


def test_a_known_effort_series_fills_in_the_catches_and_sets_the_scale(tmp_path):
    """The catch per unit of effort halves while the indices say nothing."""
    changes = {
        "fleets": {"trawl": {"effort_column": "trawl", "sd": 0.05, "cv": 0.05}},
        "errors": {"index_lambda": 50},
    }
    path = write_stock(tmp_path, **changes)
    catch, effort = pd.read_csv(tmp_path / "catch.csv", index_col=0), np.exp(np.sin(YEARS))
    catch.assign(trawl=(100 * effort * np.linspace(1, 0.5, 12)) * catch["trawl"] ** 0).to_csv(
        tmp_path / "catch.csv"
    )
    catch.loc[2009, "trawl"] = np.nan
    pd.DataFrame({"year": YEARS, "trawl": effort}).to_csv(tmp_path / "effort.csv", index=False)
    fit = assess(stock := sb.load_stock(path), Settings(chains=2, draws=400), profile=False)
    assert [fleet.process for fleet in stock.fleets] == ["free", "free", "steady"]
    assert np.median(fit.values["catch_fit"][:, 9, 2]) == pytest.approx(100 * effort[9] * 0.59, rel=0.2)
    assert np.quantile(fit.last("ssf_ssf0"), 0.95) < 0.6


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in sb.bundled_stocks() if name != "sandbar"])
def test_doubling_the_effort_sd_moves_no_status(name):
    stock = sb.load_stock(name)
    looser = [f.replace(effort=f.effort.replace(sd=fixed(2 * f.effort.sd.mu))) for f in stock.fleets]
    before, after = (
        np.median(assess(each, Settings(), profile=False).last("ssf_ssfmsy"))
        for each in (stock, stock.replace(fleets=looser))
    )
    print(f"{name}: {before:.3f} to {after:.3f}")
    assert after == pytest.approx(before, rel=0.05)


@pytest.mark.parametrize(
    "name",
    [
        "blacknose-published",
        *(
            pytest.param(f"{name}-base", marks=pytest.mark.slow)
            for name in ("blacknose", "bonnethead", "sharpnose", "sandbar")
        ),
    ],
)
@pytest.mark.compiles
def test_the_steady_process_gives_the_first_releases_posterior(name):
    released = read_assessment(RELEASED / f"{name}.nc")
    assert_same_posterior(released, assess(released.stock, Settings.asked(), profile=False))
