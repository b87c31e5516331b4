import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shark_bayes.indices import glm, selection
from tests.indices.helpers import classical, submodels
from tests.indices.simulate import example


def reference(sets, folder):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(emmeans)"]).returncode:
        pytest.skip("R with emmeans is not installed")
    frame = sets.assign(
        catch=sets.sharks, effort=sets.hooks * sets.soak_hours, group=sets.area, depth=sets.depth_m
    )
    frame.to_csv(folder / "sets.csv", index=False)
    command = ["Rscript", Path(__file__).with_name("reference.R"), folder / "sets.csv"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return pd.read_csv(io.StringIO(printed)).groupby(["family", "quantity"]).value.apply(np.array)


@pytest.mark.parametrize("data", ["simulated", pytest.param("longline", marks=pytest.mark.slow)])
def test_classical_route_matches_glm_and_emmeans(data, tmp_path, request):
    if data == "simulated":
        sets = example()[0]
    else:
        # Not the trawl survey, on whose skewed catches R's gamma fit diverges.
        sets = pd.read_csv(request.getfixturevalue("outside") / "longline_dogfish" / "sets.csv")
        sets = sets[sets.survey.str.contains("OUT") & (sets.soak_min > 0)]
        sets = sets.rename(columns={"catch_count": "sharks", "hook_count": "hooks", "soak_min": "soak_hours"})
        sets = sets.assign(area="vessel " + sets.vessel_id.astype(str))
    r, terms, worst = reference(sets, tmp_path), ["area", "depth_m"], 0
    parts = {
        part.family: part
        for name in ("lognormal", "poisson", "gamma")
        for part in submodels(sets, name, terms)
    }
    for family, part in parts.items():
        fit, years = glm.fit(part), len(part.year.levels)
        ours = {
            "mean": np.exp(fit.coef[:years]),
            "se": np.sqrt(fit.cov.diagonal()[:years]),
            "chi_square": selection.type3_tests(part, fit).chi_square.to_numpy(),
            "deviance": fit.deviance,
        }
        if family in ("binomial", "lognormal"):  # R has none for quasi-Poisson, and approximates the gamma's
            jacobian = 2 * np.log(part.y).sum() if family == "lognormal" else 0
            ours["aic"] = selection.criteria(part, fit)["aic"] - jacobian
        for name, value in ours.items():
            theirs = np.exp(r[family, name]) if name == "mean" else r[family, name]
            assert value == pytest.approx(theirs, rel=1e-4), (family, name)
            worst = max(worst, np.abs(value / theirs - 1).max())
    print(f"\n{data}: largest relative difference from R {worst:.1e}")

    # The paper's equations 2, 5 and 6, on R's means.
    p, c = 1 / (1 + np.exp(-r["binomial", "mean"])), np.exp(r["gamma", "mean"])
    se_p, se_c = p * (1 - p) * r["binomial", "se"], c * r["gamma", "se"]
    variance = (se_c * p) ** 2 + (c * se_p) ** 2 + 2 * c * p * np.corrcoef(c, p)[0, 1] * se_c * se_p
    table = classical(sets, terms=terms, family="gamma").table.dropna()
    assert table["index"].to_numpy() == pytest.approx(c * p, rel=1e-4)
    assert table.cv.to_numpy() == pytest.approx(np.sqrt(variance) / (c * p), rel=1e-4)
