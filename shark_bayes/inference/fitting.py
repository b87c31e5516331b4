"""Fitting one stock."""

import json
import platform
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from shark_bayes.compat import InferenceData
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.convergence import convergence_failures
from shark_bayes.inference.density import Density
from shark_bayes.inference.extensions import added_points, added_replicates, under_users_names
from shark_bayes.inference.groups import (
    Points,
    constant_data,
    observation_groups,
    observed_group,
    prior_group,
)
from shark_bayes.inference.profile import r0_profile
from shark_bayes.inference.sampling import MOST_GROWTH, sample
from shark_bayes.inference.settings import MOST_DRAWS, Settings
from shark_bayes.inference.storage import FORMAT, FORMAT_VERSION
from shark_bayes.inference.warm_start import WarmStart, warm_start_group
from shark_bayes.model.additions import added_terms, as_observations, check_model
from shark_bayes.model.build import build_model
from shark_bayes.model.design import Design
from shark_bayes.model.observations.base import Observations
from shark_bayes.model.simulation import replicated
from shark_bayes.readers.load import as_stock
from shark_bayes.stock.resolved import Stock
from shark_bayes.version import __version__

if TYPE_CHECKING:
    import pymc as pm

#: Fitting needs about four times a posterior's size in memory.
MAX_POSTERIOR_BYTES = 4e9
_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy", "xarray")


def _bytes(stock: Stock, settings: Settings) -> float:
    a_draw = 4 * stock.years.size * (20 + 6 * len(stock.fleets) + 3 * len(stock.indices))
    a_warm_up = 8 * stock.years.size * len(stock.fleets)
    return settings.chains * (settings.draws * a_draw + settings.tune * a_warm_up)


def check_size(stock: Stock, settings: Settings) -> None:
    if (size := _bytes(stock, settings)) > MAX_POSTERIOR_BYTES:
        cause = (
            f"The posterior would take {size / 1e9:.1f} GB; the limit is {MAX_POSTERIOR_BYTES / 1e9:g} GB."
        )
        raise refuse(
            stock.name, f"run '{stock.run}'", cause, "Ask for fewer draws or chains, or merge fleets."
        )


def _most_draws(stock: Stock, settings: Settings) -> int:
    """To which a chain may be extended. A few short chains may grow as far as the default ones."""
    most = MOST_GROWTH * max(settings.draws, Settings.draws)
    while most > settings.draws and _bytes(stock, replace(settings, draws=most)) > MAX_POSTERIOR_BYTES:
        most = max(most // 2, settings.draws)
    return min(most, MOST_DRAWS)


def assess(
    stock: Stock,
    settings: Settings,
    *,
    model: "pm.Model | None" = None,
    progress: bool = False,
    cores: int | None = None,
    profile: bool = True,
    start: WarmStart | None = None,
    checks: bool = True,
) -> Assessment:
    """Sample a stock and gather the groups of its posterior.

    ``start`` holds draws of a similar stock. Without ``checks``, the groups that only the checks of fit and
    of the priors read are left out.
    """
    check_size(stock, settings)
    design = Design(stock)
    rng = np.random.default_rng(settings.seed)
    if model is not None:
        check_model(model, stock, design.inputs)
    density = Density(design, model)
    kinds = {kind.name: Points(kind.observed, kind.years, kind.series) for kind in design.observations}
    kinds |= {} if model is None else added_points(model, density)
    # The chains have the cores, and BLAS rounds differently with each number of threads.
    with threadpool_limits(1, "blas"):
        most = _most_draws(stock, settings)
        run = sample(
            density, settings, most_draws=most, model=model, warm=start, cores=cores, progress=progress
        )
        groups = {"posterior": run.posterior, "sample_stats": run.statistics, "convergence": run.convergence}
        if model is not None:
            groups |= under_users_names(run.posterior, run.convergence)
        groups["observed_data"] = observed_group(kinds)
        groups["constant_data"] = constant_data(stock)
        if checks:
            replicates = replicated(design, run.values, rng)
            if model is not None:
                replicates |= added_replicates(model, run.density, run.points, settings.seed)
            groups |= observation_groups(kinds, replicates, run.records, settings.chains)
            groups["prior"] = prior_group(design, rng)
        if checks and not run.density.inputs.feedback:  # those coordinates mean nothing in another stock
            groups["warm_start"] = warm_start_group(run.density, run.points, run.values["r0"])
        if profile and not stock.catch_free:
            groups["r0_profile"] = r0_profile(run.density, run.points, run.values["r0"])
            groups["convergence"] = groups["convergence"].assign(mode_gain=groups["r0_profile"]["mode_gain"])
    versions = {"shark-bayes": __version__, "python": platform.python_version()}
    groups["posterior"].attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "stock_name": stock.name,
        "run": stock.run,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
        "density": "pymc",
        "extended": int(model is not None),
        "added": json.dumps([] if model is None else added_terms(model)),
        "converged": int(not convergence_failures(groups["convergence"])),
        **asdict(run.settings),
        "retry": int(settings.retry),
        "retries": run.restarts,
        "max_depth": run.depth,
    }
    return Assessment(groups, stock.file_stem)


def fit(
    stock: Stock | PathLike,
    *,
    seed: int = Settings.seed,
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    model: "pm.Model | None" = None,
    observations: Iterable[Observations] = (),
    progress: bool = True,
) -> InferenceData:
    """Sample a stock's posterior with NUTS. The same seed gives the same draws.

    Parameters
    ----------
    stock
        From :func:`load_stock`, or a bundled name or path for its base run.
    chains, draws, tune, target_accept
        By default 4 chains of 1,000 draws after 300 of tuning, at 0.9; raise the last towards 1 if draws
        diverge. If none of these is given, the sampler extends its chains to up to four times the draws if
        it needs them, and starts again once after divergences. An expensive model may stop with fewer.
    model
        ``build_model(stock)`` with your additions.
    observations
        Further kinds of data; see :class:`Observations`.

    Returns
    -------
    InferenceData
        Whether or not it converged: see :func:`summary`. Keep it with :func:`save_posterior`.

    Examples
    --------
    >>> posterior = fit(load_stock("sharpnose"), seed=2)
    >>> print(summary(posterior))

    References
    ----------
    Siegfried, K.I. & Brooks, E.N. 2007. Assessment of blacknose, bonnethead, and Atlantic sharpnose
    sharks with a state-space, age-structured production model. SEDAR13-AW-03.
    """
    stock = as_stock(stock)
    observations = as_observations(observations)
    settings = Settings.asked(seed, chains=chains, draws=draws, tune=tune, target_accept=target_accept)
    if observations and model is not None:
        cause = "A model is given already."
        raise refuse(stock.name, "observations", cause, "Give them to build_model instead.")
    if observations:
        model = build_model(stock, observations=observations)
    return assess(stock, settings, model=model, progress=progress).to_inference_data()
