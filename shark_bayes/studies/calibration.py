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
from shark_bayes.model.observations.base import observation_dim, plain_name
from shark_bayes.model.simulation import draw_given_catches, draw_truth, observe
from shark_bayes.model.variables import DIMS, Values, coordinates
from shark_bayes.readers.load import as_stock
from shark_bayes.stock.arrays import selectivity_terms
from shark_bayes.stock.catches import multiplier_periods
from shark_bayes.stock.priors import is_flat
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
    #: New points of any data that were added to the model, as in ``data``.
    added: pd.DataFrame | None = None

    @property
    def data(self) -> pd.DataFrame:
        """The new data but for compositions, in columns ``kind``, ``series``, ``year`` and ``value``."""
        parts = [
            values.assign(kind=plain_name(kind.name))
            for kind in Design(self.stock).observations
            if (values := kind.values()) is not None
        ]
        columns = ["kind", "series", "year", "value"]
        if not parts and self.added is None:
            return pd.DataFrame(columns=columns)
        return pd.concat([*parts, self.added], ignore_index=True)[columns]


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(Settings(seed=seed).seed)


def _renamed(stock: Stock, label: object) -> Stock:
    """Named apart, so that a fit to simulated data never replaces or passes for the real one."""
    return stock.replace(
        run=f"{stock.run}.simulated-{label}", description="Simulated data.", published=None, notes=[]
    )


def _truth(design: Design, rng: np.random.Generator, *, known_catches: bool) -> Values:
    if not known_catches:
        return draw_truth(design, rng)
    for batch in (10, 100, 1000, 10_000):
        values, supplied = draw_given_catches(design, batch, rng)
        if supplied.any():
            return {name: draws[:1] for name, draws in values.items()}
    cause = "Next to none of the prior on R0 and productivity can supply the catches."
    raise refuse(design.stock.name, "recruitment.r0", cause, "Check catch.unit, or allow a larger R0.")


def _is_free(stock: Stock) -> bool:
    """Free effort is too loose to draw a truth from."""
    return any(fleet.process == "free" for fleet in stock.fleets)


def _added_points(fit: Assessment, draw: int) -> pd.DataFrame | None:
    data = fit.groups["observed_data"]
    parts = []
    for name in fit.added_kinds:
        where = {
            "series": data[f"{observation_dim(name)}_series"],
            "year": data.get(f"{observation_dim(name)}_year"),
        }
        parts.append(
            pd.DataFrame({"kind": name, **where, "value": fit.by_point("posterior_predictive", name)[draw]})
        )
    return pd.concat(parts) if parts else None


def simulate(source: Stock | Source, *, seed: int = 1, draw: int | None = None) -> Simulation:
    """New data of every kind that the stock has, in the years and with the errors of the real ones.

    Parameters
    ----------
    source
        A stock (or its name or TOML file), to draw the truth from its priors; or a posterior (or its
        ``.nc`` file), to take one draw as the truth, with its effort and other deviations. With free
        effort, the default, a truth from the priors is one that supplies the real catches. Where a prior
        on q or an effort level is flat, the value is set from the scale of the real data.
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
        truth = _truth(design, rng, known_catches=_is_free(design.stock))
        added = None
    else:
        fit = as_assessment(source)
        design = fit.design
        count = fit.last("r0").size
        draw = int(rng.integers(count)) if draw is None else draw
        if not (isinstance(draw, Integral) and 0 <= draw < count):
            raise refuse(fit.name, "draw", f"There is no draw {draw!r}.", f"Give one from 0 to {count - 1}.")
        truth = {name: values[[draw]] for name, values in fit.values.items()}
        added = _added_points(fit, draw)
    variables = {name: (DIMS[name], truth[name][0]) for name in design.stored}
    stock = _renamed(observe(design, truth, rng), seed)
    return Simulation(stock, xr.Dataset(variables, coordinates(stock)), added)


@dataclass(frozen=True)
class Calibration:
    """The result of :func:`calibrate`.

    ``replicates`` has a row for each replicate and quantity, with columns ``replicate``, ``quantity``,
    ``truth``, ``median``, ``rank`` (0 to 99), ``in_50``, ``in_90``, ``converged`` and ``divergences``;
    ``too_high`` and ``too_low`` say on which side of the truth a 90% interval missed.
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
        """By quantity: ``coverage_50``, ``coverage_90``, ``too_high``, ``too_low``, and ``p_uniform``, the
        ranks' chi-squared test.
        """
        from scipy.stats import chisquare

        table = self.replicates.groupby("quantity", sort=False).agg(
            coverage_50=("in_50", "mean"),
            coverage_90=("in_90", "mean"),
            too_high=("too_high", "mean"),
            too_low=("too_low", "mean"),
        )
        return table.assign(p_uniform=chisquare(self.histograms, axis=1).pvalue)


def _test_quantities(design: Design, values: Values, *, known_catches: bool) -> dict[str, Floats]:
    """The likelihood is among them, since the prior itself would pass on parameters alone."""
    stock = design.stock
    scalars = design.parameters.items()
    quantities = {name: values[name] for name, prior in scalars if not isinstance(prior, list) and prior.free}
    quantities |= dict(zip(selectivity_terms(stock), values["selectivity_parameter"].T, strict=True))
    for at, (period, prior) in enumerate(stock.recruitment_regime.items()):
        if prior.free:
            quantities[f"recruitment_regime[{period}]"] = values["recruitment_regime"][:, at]
    for place, multiplied in enumerate(multiplier_periods(stock)):
        quantities[f"catch_multiplier[{multiplied.label}]"] = values["catch_multiplier"][:, place]
    for place, fleet in enumerate(stock.fleets):
        if fleet.effort_only and fleet.level.free:
            quantities[f"effort_level[{fleet.name}]"] = values["effort_level"][:, place]
    for place, each in enumerate(stock.initial_fishing):
        if each.f.free:
            quantities[f"initial_f[{each.fleet}]"] = values["initial_f"][:, place]
    for name in ("ssf_ssfmsy", "f_fmsy", "ssf_ssf0"):
        quantities[name] = values[name][:, stock.status_year(name) - stock.first_year]
    if not quantities["f_fmsy"].any():
        del quantities["f_fmsy"]
    # Catches taken without error would always fit the truth better than any draw.
    kinds = [kind for kind in design.observations if not (known_catches and kind is design.catch)]
    batch = design.batch(values)
    return quantities | {"log_likelihood": np.sum([kind.log_likelihood(batch) for kind in kinds], axis=0)}


def _scores(fit: Assessment, truth: Values, *, known_catches: bool) -> list[dict[str, Any]]:
    rows = []
    true = _test_quantities(fit.design, truth, known_catches=known_catches)
    sampler = {"converged": fit.converged, "divergences": int(fit.groups["convergence"]["divergences"])}
    for name, draws in _test_quantities(
        fit.design, fit.spaced_draws(1000), known_catches=known_catches
    ).items():
        below = draws < true[name]
        rows.append(
            {
                "quantity": name,
                "truth": float(true[name][0]),
                "median": float(np.median(draws)),
                "rank": int(below[np.linspace(0, draws.size - 1, RANKED_DRAWS).astype(int)].sum()),
                "in_50": bool(0.25 <= below.mean() <= 0.75),
                "in_90": bool(0.05 <= below.mean() <= 0.95),
                "too_high": bool(below.mean() < 0.05),
                "too_low": bool(below.mean() > 0.95),
            }
            | sampler
        )
    return rows


def calibrate(
    stock: Stock | PathLike,
    *,
    replicates: int = 200,
    known_catches: bool | None = None,
    scheduler: str | None = None,
    **sampling: Any,
) -> Calibration:
    """Simulation-based calibration: draw a truth from the prior, simulate data, fit, and rank the truth.

    If the fits are the model's posteriors, the ranks are uniform and intervals cover as they claim.
    A flat prior on q is harmless, since an index's scale then changes nothing else. ``scheduler`` and
    ``**sampling`` are as for :func:`sensitivity`; no posterior is stored.

    Parameters
    ----------
    known_catches
        Keep the real catches: each truth is a stock from the priors that supplied them exactly, and only the
        other data are simulated. Effort is then not drawn from its prior, so this also tests that prior. It
        is the default unless every fleet's effort is steady, which needs a proper prior on each level.

    Examples
    --------
    >>> calibrate("sandbar", replicates=200, draws=500).table

    References
    ----------
    Talts, S. et al. 2018. Validating Bayesian inference algorithms with simulation-based calibration.
    arXiv:1804.06788.
    """
    stock = as_stock(stock)
    settings = Settings.asked(**sampling)
    replicates = within(replicates, "replicates", 1, 10**6, whole=True)
    if settings.chains * settings.draws < RANKED_DRAWS:
        raise refuse("", "draws", f"Ranks need {RANKED_DRAWS} draws in all.", "Ask for more.")
    known_catches = _is_free(stock) if known_catches is None else known_catches
    if known_catches and stock.catch_free:
        raise refuse(stock.name, "known_catches", "This stock is catch-free.", "Leave known_catches out.")
    if not known_catches and (flat := [fleet.name for fleet in stock.fleets if is_flat(fleet.level)]):
        cause = f"The effort level of {', '.join(flat)} has a flat prior, which no truth can be drawn from."
        remedy = 'Set known_catches, or effort.level = { dist = "lognormal", median = 0.05, log_sd = 0.5 }.'
        raise refuse(stock.name, "effort.level", cause, remedy)
    design = Design(stock)
    cases = []
    for rng in _generator(settings.seed).spawn(replicates):
        truth = _truth(design, rng, known_catches=known_catches)
        simulated = observe(design, truth, rng, keep_catches=known_catches)
        cases.append((simulated, truth, replace(settings, seed=int(rng.integers(2**31)))))
    return rank_truths(cases, known_catches=known_catches, scheduler=scheduler)


def rank_truths(
    cases: list[tuple[Stock, Values, Settings]], *, known_catches: bool, scheduler: str | None = None
) -> Calibration:
    """Fit each simulated stock, and rank its truth among the draws."""
    jobs = {
        f"replicate {number}": Job(_renamed(stock, number), settings, profile=False)
        for number, (stock, _, settings) in enumerate(cases, 1)
    }
    truths = dict(zip(jobs, (truth for _, truth, _ in cases), strict=True))
    scores = {}
    failures = {}
    for name, fit in run_batch(jobs, scheduler):
        if isinstance(fit, str):
            failures[name] = fit
        else:
            scores[name] = _scores(fit, truths[name], known_catches=known_catches)
    if not scores:
        raise refuse(cases[0][0].name, "", "No replicate could be fitted.", next(iter(failures.values())))
    rows = [{"replicate": at} | row for at, name in enumerate(jobs, 1) for row in scores.get(name, [])]
    return Calibration(pd.DataFrame(rows), failures)
