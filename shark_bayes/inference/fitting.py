"""Fitting one stock."""

import json
import logging
import platform
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from shark_bayes.compat import InferenceData
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment, completed
from shark_bayes.inference.convergence import convergence_failures, measure_convergence
from shark_bayes.inference.density import Density
from shark_bayes.inference.extensions import added_draws, added_points, added_replicates
from shark_bayes.inference.frames import Frame, next_frame
from shark_bayes.inference.groups import (
    Points,
    constant_data,
    observation_groups,
    posterior_group,
    prior_group,
)
from shark_bayes.inference.profile import r0_profile
from shark_bayes.inference.sampling import (
    MOST_RETRIES,
    MOST_WORK,
    affordable_depth,
    first_frame,
    first_run,
    next_settings,
    sample,
)
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import FORMAT, FORMAT_VERSION
from shark_bayes.model.additions import added_terms, as_observations, check_model
from shark_bayes.model.build import build_model
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.observations.base import Observations
from shark_bayes.model.simulation import replicated
from shark_bayes.stock.load import as_stock
from shark_bayes.stock.resolved import Stock
from shark_bayes.version import __version__

if TYPE_CHECKING:
    import pymc as pm

log = logging.getLogger(__name__)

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


class _Run:
    """One run of the sampler, with enough made of it to judge whether it converged."""

    def __init__(self, density: Density, frame: Frame, settings: Settings, model: Any, **how: Any) -> None:
        self.settings, self.density, self.depth, design = settings, density, how["depth"], density.design
        self.points, self.statistics = sample(density, frame, settings, **how)
        self.work = float(self.statistics["n_steps"].sum()) * density.start.size
        self.records = density.records(self.points)
        self.values = derive(design, completed(design, self.records))
        self.posterior = posterior_group(design, self.values, settings.chains)
        if model is not None:
            self.posterior = self.posterior.merge(added_draws(model, self.records, settings.chains))
        self.convergence = measure_convergence(self.posterior, self.statistics)
        self.failures = convergence_failures(self.convergence)


def _sample_until_converged(density: Density, asked: Settings, model: Any, **how: Any) -> tuple[_Run, int]:
    """The last run, and how many came before it."""
    stock, retries = density.design.stock, 0
    density, frame = first_frame(density, asked.seed, how["cores"])
    settings, depth = first_run(frame, asked, catch_free=stock.catch_free)
    say, size = log.info if how["progress"] else log.debug, "%d chains of %d draws after %d of tuning"
    say(f"Sampling %s, run %s: {size}", stock.name, stock.run, asked.chains, asked.draws, asked.tune)
    while (
        (run := _Run(density, frame, settings, model, depth=depth, **how)).failures
        and asked.retry
        and retries < MOST_RETRIES
        and run.work < MOST_WORK
    ):
        longer = next_settings(asked, settings, run.convergence, depth)
        settings = (
            longer if _bytes(stock, longer) <= MAX_POSTERIOR_BYTES else replace(longer, draws=settings.draws)
        )
        (density, frame), retries = next_frame(density, run.points), retries + 1
        depth = affordable_depth(settings, frame.centre.size)
        shape = asked.chains, settings.draws, settings.tune
        say(
            f"Not converged: %s. Sampling again: {size}, target_accept %g",
            "; ".join(run.failures),
            *shape,
            settings.target_accept,
        )
        del run
    return run, retries


def assess(
    stock: Stock,
    settings: Settings,
    *,
    model: "pm.Model | None" = None,
    progress: bool = False,
    cores: int | None = None,
    profile: bool = True,
) -> Assessment:
    """Sample a stock and gather every group of its posterior."""
    check_size(stock, settings)
    design, rng = Design(stock), np.random.default_rng(settings.seed)
    if model is not None:
        check_model(model, stock, design.inputs)
    density = Density(design, model)
    kinds = {kind.name: Points(kind.observed, kind.years, kind.series) for kind in design.observations}
    kinds |= {} if model is None else added_points(model, density)
    run, retries = _sample_until_converged(density, settings, model, progress=progress, cores=cores)
    replicates = replicated(design, run.values, rng)
    replicates |= {} if model is None else added_replicates(model, run.density, run.points, settings.seed)
    groups = {"posterior": run.posterior, "sample_stats": run.statistics, "convergence": run.convergence}
    groups |= observation_groups(kinds, replicates, run.records, settings.chains)
    groups |= {"prior": prior_group(design, rng), "constant_data": constant_data(stock)}
    if profile and not stock.catch_free:
        groups["r0_profile"] = r0_profile(run.density, run.points, run.values["r0"])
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
        "converged": int(not run.failures),
        **asdict(run.settings),
        "retry": int(settings.retry),
        "retries": retries,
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
        diverge. If none of these is given, a run that has not converged is followed by up to three more,
        with smaller steps or up to four times the draws.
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
    stock, observations = as_stock(stock), as_observations(observations)
    settings = Settings.asked(seed, chains=chains, draws=draws, tune=tune, target_accept=target_accept)
    if observations and model is not None:
        cause = "A model is given already."
        raise refuse(stock.name, "observations", cause, "Give them to build_model instead.")
    if observations:
        model = build_model(stock, observations=observations)
    return assess(stock, settings, model=model, progress=progress).to_inference_data()
