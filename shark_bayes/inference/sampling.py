"""Sampling until the chains have converged: how long to go on, and when to start again."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.convergence import (
    MIN_ESS,
    convergence_failures,
    judged,
    measure_convergence,
    runs_agree,
    smallest_ess,
)
from shark_bayes.inference.density import Density
from shark_bayes.inference.extensions import added_draws
from shark_bayes.inference.groups import posterior_group
from shark_bayes.inference.nuts import Chains
from shark_bayes.inference.progress import Stage
from shark_bayes.inference.settings import FULL_DEPTH, Settings
from shark_bayes.inference.warm_start import WarmStart
from shark_bayes.inference.warm_up import Start, restart_from, warm_up
from shark_bayes.model.batches import in_batches
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.variables import Values
from shark_bayes.stock.arrays import selectivities, selectivity_terms

log = logging.getLogger(__name__)

#: Chains are extended to at most this multiple of the draws that were asked for.
MOST_GROWTH = 4
#: An expensive model may stop before those draws, once its ESS is this multiple of the least allowed.
_COMFORTABLE = 1.5
#: A model is expensive if it has compositions, or more parameters than this.
_MANY_PARAMETERS = 400
#: Above this R-hat the chains disagree, and more draws are unlikely to bring them together.
_HOPELESS_R_HAT = 1.1
#: The tuning that is left to do once there is a preconditioner.
_SHORT_TUNE = 80
#: The target_accept of a restart, and of a first run whose pilot had over this share of divergences.
_CAREFUL = 0.95
_PILOT_DIVERGENCES = 0.01
#: Trajectory lengths, in sd of the posterior. The shorter gives a cheap model enough effective draws.
#: The longer gives about twice as many for each gradient, which lets an expensive model stop sooner.
_SHORT_TRAJECTORY = 2.0
_LONG_TRAJECTORY = 3.0
_DEPTHS = 3, 7
#: A chain has been mistuned if its step size is below this share of the chains' median.
_LEAST_STEP_SHARE = 1 / 3


class Run(NamedTuple):
    """The draws of one run of the sampler, with chains stacked."""

    density: Density
    settings: Settings
    depth: int
    points: Floats
    records: Values
    values: Values
    posterior: xr.Dataset
    statistics: xr.Dataset
    convergence: xr.Dataset
    restarts: int = 0


def _is_expensive(density: Density) -> bool:
    stock = density.design.stock
    return bool(stock.compositions) or density.start.size > _MANY_PARAMETERS


def _joined(earlier: Values, later: Values, chains: int) -> Values:
    """Each chain's later draws after its earlier ones."""

    def join(parts: tuple[Floats, Floats]) -> Floats:
        whole = np.concatenate(
            [part.reshape(chains, len(part) // chains, *part.shape[1:]) for part in parts], 1
        )
        return whole.reshape(chains * whole.shape[1], *whole.shape[2:])

    return {name: join((earlier[name], draws)) for name, draws in later.items()} if earlier else later


def _estimated_curves(design: Design, values: Values) -> Values:
    """(draw, age) of each selectivity curve that has an estimated parameter."""
    stock = design.stock
    terms = selectivity_terms(stock)
    names = [
        name
        for name in stock.curves
        if any(f"{owner}.{term}" in terms for term, owner in stock.term_owners(name).items())
    ]

    def at_age(batch: Values) -> Values:
        curves = selectivities(stock, batch)
        return {name: curves[name] for name in names}

    return (
        in_batches(at_age, {name: values[name] for name in ("r0", "selectivity_parameter")}) if names else {}
    )


def _next_length(run: Run, asked: Settings, most: int, restarted: bool) -> int | None:
    """The draws a chain to go on to; None if the run should end here."""
    draws = run.settings.draws
    measures = run.convergence
    diverged = int(measures["divergences"]) > 0
    mixed = not convergence_failures(measures, divergent_share=1)
    ess = smallest_ess(measures)
    comfortable = mixed and not diverged and ess >= _COMFORTABLE * MIN_ESS
    if (
        comfortable
        or (diverged and not restarted)
        or not float(judged(measures)["r_hat"].max()) < _HOPELESS_R_HAT
    ):
        return None
    if draws < asked.draws:
        return min(draws + asked.draws // 4, asked.draws)
    needed = draws * MIN_ESS / ess
    if mixed or draws >= most or needed > most * (2 if restarted else 1):
        return None
    return int(min(np.ceil(max(1.2 * needed / draws, 1.25) * draws / 50) * 50, most))


def _is_mistuned(chains: Chains, settings: Settings, progress: bool) -> bool:
    """A chain that ends its tuning in a stiff corner of the posterior keeps tiny steps."""
    with Stage("Tuning the step size", progress) as stage:
        _, statistics = chains.run_to(settings.chains, stage)  # ArviZ warns of fewer draws than chains
    step_size = statistics["step_size"]
    return bool(step_size.min() < _LEAST_STEP_SHARE * step_size.median())


@contextmanager
def _tuned_chains(
    start: Start, settings: Settings, depth: int, cores: int | None, progress: bool
) -> Iterator[Chains]:
    """They are tuned once more if a chain has tiny steps, since with few of them it would crawl."""
    with Chains(start.density, start.preconditioner, settings, depth, cores) as chains:
        if depth == FULL_DEPTH or not _is_mistuned(chains, settings, progress):
            yield chains
            return
    reseeded = replace(settings, seed=int(np.random.default_rng(settings.seed).integers(2**31)))
    with Chains(start.density, start.preconditioner, reseeded, depth, cores) as chains:
        yield chains


def _run(
    start: Start,
    settings: Settings,
    depth: int,
    model: Any,
    cores: int | None,
    progress: bool,
    most: int,
    restarted: bool = False,
) -> Run:
    """With ``settings.retry``, the chains go on to ``most`` draws if they need to."""
    density = start.density
    design = density.design
    chains = settings.chains
    may_stop_early = settings.retry and _is_expensive(density)
    draws: int | None = max(settings.draws // 2, 10) if may_stop_early else settings.draws
    records: Values = {}
    values: Values = {}
    curves: Values = {}
    done = 0
    longest = replace(settings, draws=most if settings.retry else settings.draws)
    with _tuned_chains(start, longest, depth, cores, progress) as sampler:
        while draws:
            with Stage(
                f"{'Extending' if done else 'Running'} the chains to {draws:,} draws", progress
            ) as stage:
                points, statistics = sampler.run_to(draws, stage)
            new = density.records(np.concatenate(points[:, done:]))
            parameters = completed(design, new)
            records = _joined(records, new, chains)
            values = _joined(values, derive(design, parameters), chains)
            curves = _joined(curves, _estimated_curves(design, parameters), chains)
            posterior = posterior_group(design, values, chains)
            if model is not None:
                posterior = posterior.merge(added_draws(model, records, chains))
            convergence = measure_convergence(
                posterior, statistics, curves, design.stock.biology.ages.tolist()
            )
            used = replace(settings, draws=draws)
            run = Run(
                density,
                used,
                depth,
                np.concatenate(points),
                records,
                values,
                posterior,
                statistics,
                convergence,
            )
            done = draws
            draws = _next_length(run, settings, most, restarted) if settings.retry else None
    return run


def _depth_for(step_size: float, density: Density) -> int:
    """That of the fewest leapfrog steps which make a long enough trajectory."""
    length = _LONG_TRAJECTORY if _is_expensive(density) else _SHORT_TRAJECTORY
    return int(np.clip(np.ceil(np.log2(1 + length / step_size)), *_DEPTHS))


def first_settings(start: Start, asked: Settings) -> tuple[Settings, int]:
    """The first run's settings and depth, where those are left to the sampler.

    Seven leapfrog steps are enough for a posterior that is nearly normal. A limit on the steps
    leaves the posterior as it is.
    """
    if not asked.retry:
        return asked, FULL_DEPTH
    if start.step_size is None:
        return asked, _DEPTHS[0]
    careful = start.diverged > _PILOT_DIVERGENCES
    target = max(asked.target_accept, _CAREFUL) if careful else asked.target_accept
    depth = _depth_for(start.step_size * (0.75 if careful else 1), start.density)
    return replace(asked, tune=min(asked.tune, _SHORT_TUNE), target_accept=target), depth


def sample(
    density: Density,
    asked: Settings,
    *,
    most_draws: int,
    model: Any = None,
    warm: WarmStart | None = None,
    cores: int | None = None,
    progress: bool = False,
) -> Run:
    """The last run. Its draws do not depend on ``cores``."""
    stock = density.design.stock
    say = log.info if progress else log.debug
    start = warm_up(density, asked.seed, cores, warm, progress)
    settings, depth = first_settings(start, asked)
    say("Sampling %s, run %s: %d chains", stock.name, stock.run, asked.chains)
    first = _run(start, settings, depth, model, cores, progress, most_draws)
    if not (asked.retry and (failures := convergence_failures(first.convergence))):
        return first

    target = max(settings.target_accept, _CAREFUL)
    if int(first.convergence["divergences"]):
        target = max(target, round(1 - (1 - settings.target_accept) / 4, 4))
    say("Not converged: %s. Sampling again, at a target_accept of %g", "; ".join(failures), target)
    # A higher target_accept shortens the steps. Chains that mixed poorly need longer trajectories, which an
    # expensive model has already.
    long_enough = _is_expensive(density) or not convergence_failures(first.convergence, divergent_share=1)
    step_size = float(first.statistics["step_size"].median())
    depth = _depth_for(step_size * (0.6 if long_enough else 0.4), density)
    start = restart_from(first.density, first.points)
    earlier = first.posterior
    earlier_ess = smallest_ess(first.convergence)
    del first
    settings = replace(asked, tune=min(asked.tune, 2 * _SHORT_TUNE), target_accept=target)
    second = _run(start, settings, depth, model, cores, progress, most_draws, restarted=True)
    agree = runs_agree((earlier, earlier_ess), (second.posterior, smallest_ess(second.convergence)))
    return second._replace(convergence=second.convergence.assign(runs_agree=int(agree)), restarts=1)
