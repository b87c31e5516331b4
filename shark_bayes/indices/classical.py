"""The classical route: select terms, take least-squares means, and multiply the two parts."""

import numpy as np
import pandas as pd

from shark_bayes.indices import delta, families, glm, selection
from shark_bayes.indices.results import Estimate, Fitted
from shark_bayes.indices.submodel import Submodel
from shark_bayes.quantities import listing

SELECTIONS = ("backward", "forward", "none")
#: At this share of their right size, 95% limits cover only 93%.
NARROWED = 0.9


def year_means(part: Submodel, fit: glm.Fit) -> tuple[np.ndarray, np.ndarray]:
    """Each year's least-squares mean on the scale of the response, and its variance."""
    count = len(part.year.levels)
    eta = fit.coef[:count]
    v = fit.cov.diagonal()[:count]
    if part.family == "lognormal":
        means, variance = delta.lognormal_mean(eta, v, fit.dispersion, fit.df)
        # With very few degrees of freedom the unbiased estimates can be negative.
        usable = (means > 0) & (variance > 0)
        means = np.where(usable, means, np.exp(eta + (fit.dispersion - v) / 2))
        return means, np.where(usable, variance, means**2 * np.expm1(v))
    offset = part.reference_offset
    means = families.mean(part.family, eta + offset, fit.spread) / np.exp(offset)
    if part.family == "binomial":
        return means, (families.hazard(eta, fit.spread) * (1 - means)) ** 2 * v
    if part.family == "truncated_poisson":
        v = v * (1 + np.exp(eta + offset) - means * np.exp(offset)) ** 2
    if fit.joint_cov is not None:
        # The truncated mean depends on the size too, whose error largely cancels that of the intercept.
        def slope(d_eta: float, d_size: float) -> np.ndarray:
            moved = families.mean("negbin", eta + offset + d_eta, fit.spread * np.exp(d_size))
            return np.log(moved / np.exp(offset) / means) / (d_eta + d_size)

        a = slope(1e-6, 0)
        b = slope(0, 1e-6)
        v = a**2 * v + 2 * a * b * fit.joint_cov[:count, -1] + b**2 * fit.joint_cov[-1, -1]
    return means, means**2 * v


def index_table(means: list[tuple[np.ndarray, np.ndarray]], *, covariance: bool = True) -> pd.DataFrame:
    """The index from the year means of the presence submodel, if there is one, and the positive one."""
    c, var_c = means[-1]
    p, var_p = means[0] if len(means) == 2 else (np.ones_like(c), np.zeros_like(c))
    index, cv = delta.product(c, var_c, p, var_p, covariance=covariance)
    scaled = index / index.mean()
    lcl, ucl = delta.limits(scaled, cv)
    return pd.DataFrame({"index": index, "scaled": scaled, "cv": cv, "lcl": lcl, "ucl": ucl})


def separation_warnings(part: Submodel, fit: glm.Fit, remedy: str) -> list[str]:
    """Name what separates the sets with a catch from those without."""
    if part.family != "binomial":
        return []
    causes = []
    named = set()
    for term in (part.year, *(term for term in part.terms if term.is_factor)):
        if (full := term.mean_by_level(part.y) == 1).any():
            where = "in" if term is part.year else f"where '{term.name}' is"
            causes.append(f"only positive sets {where} {listing(np.array(term.levels)[full])}")
            named.add(term.name)
    if others := [f"'{name}'" for name in fit.unbounded if name not in {*named, part.year.name}]:
        causes.append(f"presence is predicted perfectly, in some or all sets, by {listing(others)}")
    return [f"Separation: {'; '.join(causes)}. {remedy}"] if causes else []


def estimate(parts: list[Submodel], select: str, covariance: bool, warnings: list[str]) -> Estimate:
    fitted = []
    means = []
    models = []
    steps = {}
    converged = True
    for full in parts:
        if select == "forward" and len(full.y) > len(full.year.levels):
            part, fit, steps[full.name] = selection.forward(full)
        else:
            part, fit, steps[full.name] = selection.backward(full, drop=select == "backward")
        warnings += separation_warnings(part, fit, "Firth's penalty keeps the presence submodel finite.")
        if part.family == "negbin" and fit.unbounded:
            warnings.append(
                f"The negative binomial has no finite estimate for {listing(fit.unbounded)}, as when every "
                "positive catch in a year or level is 1. CVs are unreliable: use the Bayesian route."
            )
        # A factor level whose positive catches are all 1 pulls every year's mean to 1; such a year does not.
        elif part.family == "truncated_poisson" and (wild := [n for n in fit.unbounded if n in part.names]):
            warnings.append(
                f"The truncated Poisson has no finite estimate for {listing(wild)}, as when every positive "
                "catch in a level is 1, which flattens the index. Merge levels, or use the Bayesian route."
            )
        if not fit.converged:
            converged = False
            warnings.append(f"Not converged: the {part.name} submodel. Try fewer terms or another family.")
        fitted.append(Fitted(part, fit.coef, fit.spread))
        means.append(year_means(part, fit))
        models.append({**describe(part), **selection.criteria(part, fit), "dispersion": fit.dispersion})
    table = index_table(means, covariance=covariance)
    if (ratio := (table.cv / index_table(means, covariance=False).cv).median()) < NARROWED:
        warnings.append(
            f"The covariance term makes the CVs {ratio:.2f} times what the data support, because presence "
            "and the positive catch rate move in opposite ways. Leave it out with --no-covariance."
        )
    return Estimate(table, fitted, pd.DataFrame(models), steps, converged=converged)


def describe(part: Submodel) -> dict[str, object]:
    terms = " + ".join([part.year.name, *part.names])
    return {"submodel": part.name, "family": part.family, "sets": len(part.y), "terms": terms}
