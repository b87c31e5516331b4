"""Conn's (2010) hierarchical index: one trend from several noisy indices."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.compat import inference_data
from shark_bayes.errors import refuse
from shark_bayes.indices.inputs import Source, read_indices
from shark_bayes.indices.results import CombinedIndex
from shark_bayes.indices.sampling import Sampler, check_convergence, summarise
from shark_bayes.quantities import listing

log = logging.getLogger(__name__)

#: Prior sds: of the half-normal on each process sd, and of the indices' log catchabilities.
SIGMA_SD = 1.0
CHI_SD = 5.0


def combine(
    indices: Source | Sequence[Source],
    *,
    use: str | Sequence[str] = (),
    cv: float | None = None,
    cv_table: Source | None = None,
    seed: int = Sampler.seed,
    chains: int = 4,
    draws: int = 2000,
    tune: int = 1000,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> CombinedIndex:
    """Combine indices of one stock, giving less weight to those that depart from the common trend.

    Each index ``U`` is scaled to mean 1, and ``log U[i, t]`` is normal about ``nu[t] + chi[i]`` with variance
    ``sigma[i]**2 + log(1 + CV[i, t]**2)``. The ``chi`` sum to zero, and the result is scaled to mean 1.

    Parameters
    ----------
    indices : path or pandas.DataFrame, or a sequence of them
        Each is wide (a column an index), long (year, name, value, and ``cv`` or log-scale ``se``), or a
        single index as `standardize` gives it.
    use : sequence of str, optional
        The indices to combine; all by default.
    cv : float, optional
        The CV to assume where none is given. Without it, ``sigma`` takes up the sampling error too.
    cv_table : path or pandas.DataFrame, optional
        CVs by year, with a column for each index that has them.
    seed, chains, draws, tune : int
        Settings of the sampler.
    sheet, decimal, encoding : optional
        How to read a file that leaves them open.

    Returns
    -------
    CombinedIndex

    Raises
    ------
    InputError
        If there are fewer than two indices, or some share no year with the rest.

    Examples
    --------
    >>> import shark_bayes as sb
    >>> result = sb.combine("data/blacknose/indices.csv", use=["unc", "gnop", "bllop"], cv=0.3, seed=1)
    >>> list(result.sigma.name)
    ['unc', 'gnop', 'bllop']

    References
    ----------
    Conn, P.B. (2010). Hierarchical analysis of multiple noisy abundance indices. Canadian Journal of
    Fisheries and Aquatic Sciences 67, 108-120.
    """
    sampler = Sampler(seed, chains, draws, tune)
    if cv is not None and not (isinstance(cv, int | float) and 0 <= cv <= 10):
        raise refuse("", "cv", f"{cv!r} is not a plausible CV.", "Give a fraction, such as 0.3 for 30%.")
    sources: list[Any] = list(indices) if isinstance(indices, list | tuple) else [indices]
    warnings: list[str] = []
    reading = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    values, cvs = read_indices(
        sources, [use] if isinstance(use, str) else list(use), cv_table, reading, warnings
    )
    if lacking := list(values.columns[(values.notna() & cvs.isna()).any()]):
        outcome = "sigma takes up their sampling error too" if cv is None else f"a CV of {cv:g} is assumed"
        warnings.append(f"CVs are missing for {listing(lacking, 20)}; {outcome}.")
    if values.shape[1] == 2:
        warnings.append(
            "Two indices cannot show which is the noisier, so the sigmas depend mainly on their prior."
        )
    scaled = values / values.mean()
    cvs = cvs.fillna(cv or 0.0).where(values.notna())
    years = pd.RangeIndex(values.index[0], values.index[-1] + 1, name="year")
    if gaps := list(years.difference(values.index)):
        warnings.append(f"No index covers {listing(gaps)}, so the combined index has no value there.")

    posterior, stats = _sample(np.log(scaled), np.log1p(cvs**2), sampler)
    converged = check_convergence(posterior, stats.diverging, warnings)
    table = summarise(posterior["index"]).set_axis(values.index)
    table.insert(0, "n", values.count(axis=1).astype("Int64"))
    low, median, high = posterior.sigma.quantile([0.025, 0.5, 0.975], ["chain", "draw"]).values
    sigma = {"name": values.columns, "n": values.count().to_numpy(), "sigma": median, "lcl": low, "ucl": high}
    shift = (posterior.chi + posterior.nu.mean("year")).mean(["chain", "draw"]) - np.log(
        posterior["index"]
    ).mean()
    coords = {"year": posterior.year.values, "series": posterior.series.values}
    observed = xr.Dataset(
        {"scaled": (list(coords), scaled.to_numpy()), "cv": (list(coords), cvs.to_numpy())}, coords
    )
    groups = {"posterior": posterior, "sample_stats": stats, "observed_data": observed}
    return CombinedIndex(
        table=table.reindex(years).reset_index(),
        sigma=pd.DataFrame(sigma),
        posterior=inference_data(groups, sampler.attrs(converged, warnings)),
        converged=converged,
        warnings=tuple(warnings),
        _sources=tuple(
            Path(s).resolve() for s in (*sources, cv_table) if not isinstance(s, pd.DataFrame | None)
        ),
        _settings={"Sampling": str(sampler)},
        _aligned=scaled / np.exp(shift.values),
    )


def build(log_index: np.ndarray, known_variance: np.ndarray) -> Any:
    """The model of ``sigma`` and ``chi``, from arrays by year and index with NaN for missing.

    ``nu`` has a flat prior and is integrated out. Sampling it would leave a funnel wherever an index has
    small CVs and a ``sigma`` near zero.
    """
    import pymc as pm
    import pytensor.tensor as pt

    seen = np.isfinite(log_index).astype(float)
    count = seen.shape[1]
    with pm.Model() as model:
        sigma = pm.HalfNormal("sigma", SIGMA_SD, shape=count)
        chi = pm.ZeroSumNormal("chi", CHI_SD, shape=count)
        variance = sigma**2 + np.nan_to_num(known_variance, nan=1.0)
        weight = seen / variance
        level = np.nan_to_num(log_index) - chi
        precision = weight.sum(axis=1)
        nu = (weight * level).sum(axis=1) / precision
        misfit = weight * (level - nu[:, None]) ** 2 + seen * pt.log(variance)
        pm.Potential("likelihood", -0.5 * (misfit.sum() + pt.log(precision).sum()))
    return model


def _sample(log_index: pd.DataFrame, known: pd.DataFrame, sampler: Sampler) -> tuple[xr.Dataset, xr.Dataset]:
    from shark_bayes.indices.compiling import compile_model

    log.info("Combining %d indices over %d years", log_index.shape[1], len(log_index))
    compiled = compile_model(build(log_index.to_numpy(), known.to_numpy()), work=0)
    draws, stats = sampler.run(compiled, stream=0, target_accept=0.9)
    sigma = draws.sigma.values
    chi = draws.chi.values
    # Given sigma and chi, each nu is exactly normal.
    nu = np.random.default_rng([sampler.seed, 1]).normal(size=(*sigma.shape[:2], len(log_index)))
    anchor = np.empty(len(log_index))
    for t, (row, variance) in enumerate(zip(log_index.to_numpy(), known.to_numpy(), strict=True)):
        weight = 1 / (sigma**2 + variance)
        precision = np.nansum(weight, axis=-1)
        anchor[t] = np.median(precision)
        nu[..., t] = np.nansum(weight * (row - chi), axis=-1) / precision + nu[..., t] / np.sqrt(precision)
    # Only the trend is wanted, so the common level is taken out of every draw. It is set mostly by the
    # well-observed years, so that they do not inherit the noise of years with one poor index.
    index = np.exp(nu - np.average(nu, axis=-1, weights=anchor, keepdims=True))
    index /= np.median(index, axis=(0, 1)).mean()
    by_year = ("chain", "draw", "year")
    by_series = ("chain", "draw", "series")
    variables = {
        "index": (by_year, index),
        "nu": (by_year, nu),
        "chi": (by_series, chi),
        "sigma": (by_series, sigma),
    }
    coords = {"year": log_index.index.to_numpy(), "series": np.array(log_index.columns, object)}
    return xr.Dataset(variables, {**coords, "chain": draws.chain.values, "draw": draws.draw.values}), stats
