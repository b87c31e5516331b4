"""Fitting one stock."""

import json
import logging
import platform
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING

import xarray as xr

from shark_bayes.compat import InferenceData
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment, values_from
from shark_bayes.inference.chains import sample_density
from shark_bayes.inference.convergence import convergence_failures, measure_convergence
from shark_bayes.inference.groups import model_groups
from shark_bayes.inference.nuts import finish_nutpie, start_nutpie
from shark_bayes.inference.profile import r0_profile
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import FORMAT, FORMAT_VERSION
from shark_bayes.model.derived import derive
from shark_bayes.model.fused.density import Density
from shark_bayes.model.variables import Values, parameters_of
from shark_bayes.stock.load import as_stock
from shark_bayes.stock.resolved import Stock
from shark_bayes.version import __version__

if TYPE_CHECKING:
    import pymc as pm

log = logging.getLogger(__name__)

#: Fitting needs about four times a posterior's size in memory.
MAX_POSTERIOR_BYTES = 4e9
_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy", "xarray")


def check_size(stock: Stock, settings: Settings) -> None:
    a_draw = 4 * stock.years.size * (20 + 6 * len(stock.fleets) + 3 * len(stock.indices))
    a_warm_up = 8 * stock.years.size * len(stock.fleets)
    if (
        size := settings.chains * (settings.draws * a_draw + settings.tune * a_warm_up)
    ) > MAX_POSTERIOR_BYTES:
        cause = (
            f"The posterior would take {size / 1e9:.1f} GB; the limit is {MAX_POSTERIOR_BYTES / 1e9:g} GB."
        )
        raise refuse(
            stock.name, f"run '{stock.run}'", cause, "Ask for fewer draws or chains, or merge fleets."
        )


def _sample_model(
    model: "pm.Model", density: Density, settings: Settings, *, progress: bool, cores: int | None
) -> tuple[Values, xr.Dataset, xr.Dataset]:
    """The stock's variables, the user's own, and the sampler's statistics."""
    import nutpie

    stock = density.stock
    if getattr(model, "shark_bayes_stock", None) != stock:
        raise refuse(
            stock.name, "model", "This model was not built from this stock.", "Start from build_model(stock)."
        )
    log.info("Compiling the PyMC model of %s", stock.name)
    # What follows from the parameters is computed afterwards in one batch, so it need not be compiled.
    inputs = {*parameters_of(density.design), "f_fleet", "effort_dev", "recruitment_dev", "catchability_dev"}
    added = [
        node.name
        for node in model.free_RVs + model.deterministics
        if node.name not in model.shark_bayes_names
    ]
    wanted = [name for name in model.named_vars if name in inputs] + added
    compiled = nutpie.compile_pymc_model(model, backend="numba", var_names=wanted)
    draws, statistics = finish_nutpie(start_nutpie(compiled, settings, progress=progress, cores=cores))
    return values_from(density.design, draws), draws[added], statistics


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
    density, added = Density(stock), xr.Dataset()
    if progress:
        log.info(
            "Sampling %s, run %s: %d chains of %d draws after %d of tuning",
            stock.name,
            stock.run,
            settings.chains,
            settings.draws,
            settings.tune,
        )
    if model is None:
        points, statistics = sample_density(density, settings, progress=progress, cores=cores)
        parameters = density.values(points.reshape(-1, density.size))
    else:
        parameters, added, statistics = _sample_model(
            model, density, settings, progress=progress, cores=cores
        )
    values = derive(density.design, parameters)
    groups = model_groups(density.design, values, settings.chains, settings.seed)
    groups["posterior"] = groups["posterior"].merge(added)
    groups["sample_stats"] = statistics
    groups["convergence"] = measure_convergence(groups["posterior"], statistics)
    if profile and not stock.catch_free:
        groups["r0_profile"] = r0_profile(density, values["r0"])
    versions = {"shark-bayes": __version__, "python": platform.python_version()}
    groups["constant_data"].attrs["stock"] = stock.model_dump_json()
    groups["posterior"].attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "stock_name": stock.name,
        "run": stock.run,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
        "density": "fused" if model is None else "pymc",
        "converged": int(not convergence_failures(groups["convergence"])),
        **asdict(settings),
    }
    return Assessment(groups, stock.file_stem)


def fit(
    stock: Stock | PathLike,
    *,
    seed: int = Settings.seed,
    chains: int = Settings.chains,
    draws: int = Settings.draws,
    tune: int = Settings.tune,
    target_accept: float = Settings.target_accept,
    model: "pm.Model | None" = None,
    progress: bool = True,
) -> InferenceData:
    """Sample a stock's posterior with NUTS. The same seed gives the same draws.

    Parameters
    ----------
    stock
        From :func:`load_stock`, or a bundled name or path for its base run.
    draws, tune
        For each chain.
    target_accept
        Raise it towards 1 if draws diverge.
    model
        ``build_model(stock)``, perhaps extended, to sample through PyMC's graph. Without it the same
        density is evaluated by one precompiled kernel, which is much faster.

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
    settings = Settings(seed, chains, draws, tune, target_accept)
    return assess(as_stock(stock), settings, model=model, progress=progress).to_inference_data()
