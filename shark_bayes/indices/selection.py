"""Stepwise choice of the terms of one submodel. Year is always kept."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from shark_bayes.indices import families, glm
from shark_bayes.indices.submodel import Submodel

ALPHA = 0.05
#: The least fall in deviance per degree of freedom, as a percentage of the null model's.
MIN_GAIN = 1.0

#: From the terms of a model to its residual df, deviance and the dispersion that scales its chi-square.
DevianceOf = Callable[[list[str]], tuple[int, float, float]]


def criteria(part: Submodel, fit: glm.Fit) -> dict[str, float]:
    count = len(fit.coef) + (part.family not in families.NO_SPREAD)
    misfit = -2 * fit.log_likelihood
    return {"aic": misfit + 2 * count, "bic": misfit + np.log(len(part.y)) * count}


def type3_tests(part: Submodel, fit: glm.Fit) -> pd.DataFrame:
    """Wald tests of each term given all the others: F if a dispersion was estimated, else chi-square."""
    rows = []
    for name, place in part.slices().items():
        coef = fit.coef[place]
        cov = fit.cov[place, place]
        if name == part.year.name:
            differences = part.year.contrasts()
            coef = coef @ differences
            cov = differences.T @ cov @ differences
        chi_square = float(coef @ np.linalg.solve(cov, coef))
        df = len(coef)
        if part.family in ("binomial", "negbin") or fit.df < glm.MIN_RESIDUAL_DF:
            p = stats.chi2.sf(chi_square, df)
        else:
            p = stats.f.sf(chi_square / df, df, fit.df)
        rows.append((name, df, fit.df, chi_square, chi_square / df, p))
    return pd.DataFrame(rows, columns=["term", "df", "residual_df", "chi_square", "f_value", "p"])


def backward(part: Submodel, *, drop: bool = True) -> tuple[Submodel, glm.Fit, pd.DataFrame]:
    """Drop the least significant term until every one passes its type 3 test."""
    runs: list[pd.DataFrame] = []
    while True:
        fit = glm.fit(part)
        tests = type3_tests(part, fit).assign(**criteria(part, fit), dropped=False)
        tests.insert(0, "step", len(runs) + 1)
        runs.append(tests)
        # A term that separates the data has a strong effect and yet a useless Wald test.
        weak = tests[(tests.p >= ALPHA) & ~tests.term.isin([part.year.name, *fit.unbounded])]
        if weak.empty or not drop:
            return part, fit, pd.concat(runs, ignore_index=True)
        tests.loc[weak.p.idxmax(), "dropped"] = True
        part = part.keeping(name for name in part.names if name != weak.term[weak.p.idxmax()])


def forward_steps(candidates: Sequence[str], deviance_of: DevianceOf) -> pd.DataFrame:
    """Add, while any qualifies, the significant term that most lowers the deviance per degree of freedom."""
    df, deviance, _ = deviance_of([])
    null = deviance / df
    rows: list[dict[str, Any]] = [
        {"step": 0, "term": "(null)", "residual_df": df, "deviance": deviance, "deviance_per_df": null}
    ]
    chosen: list[str] = []
    while len(chosen) < len(candidates) and null > 0:
        trials: list[dict[str, Any]] = []
        for name in (name for name in candidates if name not in chosen):
            new_df, new_deviance, dispersion = deviance_of([*chosen, name])
            chi_square = max(deviance - new_deviance, 0) / dispersion
            trials.append(
                {
                    "step": len(chosen) + 1,
                    "term": name,
                    "residual_df": new_df,
                    "deviance": new_deviance,
                    "deviance_per_df": new_deviance / new_df,
                    "pct_diff": 100 * (1 - new_deviance / new_df / null),
                    "pct_gain": 100 * (deviance / df - new_deviance / new_df) / null,
                    "chi_square": chi_square,
                    "p": stats.chi2.sf(chi_square, df - new_df),
                }
            )
        trials.sort(key=lambda trial: trial["deviance_per_df"])
        best = next((t for t in trials if t["p"] < ALPHA and t["pct_gain"] >= MIN_GAIN), None)
        rows += [{**trial, "chosen": trial is best} for trial in trials]
        if best is None:
            break
        chosen.append(best["term"])
        df = best["residual_df"]
        deviance = best["deviance"]
    return pd.DataFrame(rows).assign(chosen=[row.get("chosen", False) for row in rows])


def forward(part: Submodel) -> tuple[Submodel, glm.Fit, pd.DataFrame]:
    """Forward selection. Year competes for its place like any term, and is added at the end if it lost."""
    year = part.year.name
    # Deviances are comparable only under one size, so take that of the full model.
    size = glm.fit(part).spread if part.family == "negbin" else None

    def deviance_of(names: list[str]) -> tuple[int, float, float]:
        fit = glm.fit(part.keeping(name for name in names if name != year), year=year in names, size=size)
        return fit.df, fit.deviance, 1.0 if part.family in families.NO_SPREAD else fit.dispersion

    steps = forward_steps([year, *part.names], deviance_of)
    final = part.keeping(name for name in steps.term[steps.chosen] if name != year)
    return final, glm.fit(final), steps
