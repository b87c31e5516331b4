"""Simulated data, and the check that fits to them recover the truth as often as they claim."""

import os
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.arguments import within
from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.design import Design
from shark_bayes.model.observations import pointwise_log_likelihood
from shark_bayes.model.simulation import draw_truth, is_flat, observe
from shark_bayes.model.variables import DIMS, Values, coordinates, unused
from shark_bayes.stock.load import as_stock
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.batch import Job, run_batch

#: The truth is ranked among this many evenly spaced, and so nearly independent, draws.
RANKED_DRAWS = 99
RANK_BINS = 10


@dataclass(frozen=True)
class Simulation:
    """``stock`` holds the new data, ready for :func:`fit`; ``truth`` is like one posterior draw."""

    stock: Stock
    truth: xr.Dataset

    @property
    def data(self) -> pd.DataFrame:
        """The new data, in columns ``kind`` (catch or index), ``series``, ``year`` and ``value``."""
        stock = self.stock
        kinds: dict[str, Any] = {"catch": [] if stock.catch_free else stock.fleets, "index": stock.indices}
        parts = [
            pd.DataFrame({"kind": kind, "series": each.name, "year": stock.years, "value": each.values})
            for kind, series in kinds.items()
            for each in series
        ]
        return pd.concat(parts).dropna().reset_index(drop=True)


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(Settings(seed=seed).seed)


def _renamed(stock: Stock, label: object) -> Stock:
    """Named apart, so that a fit to simulated data never replaces or passes for the real one."""
    return stock.replace(
        run=f"{stock.run}.simulated-{label}", description="Simulated data.", published=None, notes=[]
    )


def simulate(source: Stock | Source, *, seed: int = 1, draw: int | None = None) -> Simulation:
    """New catches and indices, in the years and with the errors of the real ones.

    Parameters
    ----------
    source
        A stock (or its name or TOML file), to draw the truth from its priors; or a posterior (or its
        ``.nc`` file), to take one draw as the truth, with its effort and other deviations. Where a
        stock's prior on q or an effort level is flat, as by default, the value is set from the scale
        of the real data.
    draw
        Which draw of a posterior, counted from 0 through all chains; by default one at random.

    Examples
    --------
    >>> simulated = simulate("posteriors/sandbar-base.nc", seed=3)
    >>> summary(fit(simulated.stock)).table.loc["ssf_ssf0"], simulated.truth["ssf_ssf0"][-1]
    """
    rng = _generator(seed)
    if isinstance(source, Stock) or (isinstance(source, str | os.PathLike) and Path(source).suffix != ".nc"):
        if draw is not None:
            raise refuse("", "draw", "A stock has no draws.", "Give a posterior, or leave draw out.")
        design = Design(as_stock(source))
        truth = draw_truth(design, rng)
    else:
        fit = as_assessment(source)
        design, count = fit.design, fit.last("r0").size
        draw = int(rng.integers(count)) if draw is None else draw
        if not (isinstance(draw, Integral) and 0 <= draw < count):
            raise refuse(fit.name, "draw", f"There is no draw {draw!r}.", f"Give one from 0 to {count - 1}.")
        truth = {name: values[[draw]] for name, values in fit.values.items()}
    left_out = unused(design)
    variables = {name: (dims, truth[name][0]) for name, dims in DIMS.items() if name not in left_out}
    stock = _renamed(observe(design, truth, rng), seed)
    return Simulation(stock, xr.Dataset(variables, coordinates(stock)))


@dataclass(frozen=True)
class Calibration:
    """The result of :func:`calibrate`.

    ``replicates`` has a row for each replicate and quantity, with columns ``replicate``, ``quantity``,
    ``truth``, ``median``, ``rank`` (0 to 99), ``in_50``, ``in_90``, ``converged`` and ``divergences``.
    Fits that did not converge are kept in it; ``failures`` says why any replicate gave no fit.
    """

    replicates: pd.DataFrame
    failures: dict[str, str]

    @property
    def histograms(self) -> pd.DataFrame:
        """Counts of ranks in ten equal bins, a row for each quantity."""
        bins = self.replicates["rank"] * RANK_BINS // (RANKED_DRAWS + 1)
        counts = pd.crosstab(self.replicates["quantity"], bins)
        return counts.reindex(self.replicates["quantity"].unique(), columns=range(RANK_BINS), fill_value=0)

    @property
    def table(self) -> pd.DataFrame:
        """By quantity: ``coverage_50``, ``coverage_90``, and ``p_uniform``, the ranks' chi-squared test."""
        from scipy.stats import chisquare

        table = self.replicates.groupby("quantity", sort=False).agg(
            coverage_50=("in_50", "mean"), coverage_90=("in_90", "mean")
        )
        return table.assign(p_uniform=chisquare(self.histograms, axis=1).pvalue)


def _test_quantities(design: Design, values: Values) -> dict[str, Floats]:
    """The likelihood is among them, since the prior itself would pass on parameters alone."""
    stock = design.stock
    scalars = design.stock_parameters()
    quantities = {name: values[name] for name, prior in scalars.items() if prior.free}
    quantities |= {name: values[name][:, -1] for name in ("ssf_ssfmsy", "f_fmsy", "ssf_ssf0")}
    if not any(fleet.values[-1] != 0 for fleet in stock.fleets):
        del quantities["f_fmsy"]  # always 0
    pointwise = pointwise_log_likelihood(design, values).values()
    return quantities | {"log_likelihood": np.hstack(list(pointwise)).sum(axis=1)}


def _scores(fit: Assessment, truth: Values) -> list[dict[str, Any]]:
    rows, true = [], _test_quantities(fit.design, truth)
    sampler = {"converged": fit.converged, "divergences": int(fit.groups["convergence"]["divergences"])}
    for name, draws in _test_quantities(fit.design, fit.values).items():
        below = draws < true[name]
        rows.append(
            {
                "quantity": name,
                "truth": float(true[name][0]),
                "median": float(np.median(draws)),
                "rank": int(below[np.linspace(0, draws.size - 1, RANKED_DRAWS).astype(int)].sum()),
                "in_50": bool(0.25 <= below.mean() <= 0.75),
                "in_90": bool(0.05 <= below.mean() <= 0.95),
            }
            | sampler
        )
    return rows


def calibrate(
    stock: Stock | PathLike, *, replicates: int = 200, scheduler: str | None = None, **sampling: Any
) -> Calibration:
    """Simulation-based calibration: draw a truth from the prior, simulate data, fit, and rank the truth.

    If the fits are the model's posteriors, the ranks are uniform and intervals cover as they claim.
    Every fleet needs a proper prior on its effort level. A flat prior on q is harmless, since an
    index's scale then changes nothing else. ``scheduler`` and ``**sampling`` are as for
    :func:`sensitivity`; no posterior is stored.

    Examples
    --------
    >>> calibrate("sandbar", replicates=200, draws=500).table

    References
    ----------
    Talts, S. et al. 2018. Validating Bayesian inference algorithms with simulation-based calibration.
    arXiv:1804.06788.
    """
    stock, settings = as_stock(stock), Settings(**sampling)
    replicates = within(replicates, "replicates", 1, 10**6, whole=True)
    if settings.chains * settings.draws < RANKED_DRAWS:
        raise refuse("", "draws", f"Ranks need {RANKED_DRAWS} draws in all.", "Ask for more.")
    if flat := [fleet.name for fleet in stock.fleets if is_flat(fleet.level)]:
        cause = f"The effort level of {', '.join(flat)} has a flat prior, which no truth can be drawn from."
        remedy = 'Give one such as effort.level = { dist = "lognormal", median = 0.05, log_sd = 0.5 }.'
        raise refuse(stock.name, "effort.level", cause, remedy)
    design, truths, jobs = Design(stock), {}, {}
    for number, rng in enumerate(_generator(settings.seed).spawn(replicates), 1):
        name = f"replicate {number}"
        truths[name] = truth = draw_truth(design, rng)
        simulated = _renamed(observe(design, truth, rng), number)
        jobs[name] = Job(simulated, replace(settings, seed=int(rng.integers(2**31))), profile=False)
    scores, failures = {}, {}
    for name, fit in run_batch(jobs, scheduler):
        if isinstance(fit, str):
            failures[name] = fit
        else:
            scores[name] = _scores(fit, truths[name])
    if not scores:
        raise refuse(stock.name, "", "No replicate could be fitted.", next(iter(failures.values())))
    rows = [{"replicate": at} | row for at, name in enumerate(jobs, 1) for row in scores.get(name, [])]
    return Calibration(pd.DataFrame(rows), failures)
