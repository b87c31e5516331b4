"""The sharpnose and sandbar posteriors as a good user would write them without our kernel.

One function serves PyTensor and JAX. It has our sampler's coordinates, ridge table included, so
that only the implementation differs. Mortality is vectorised outside the scan, and the twelve months
are a geometric series. It covers what these two stocks use, and nothing more.

    python -m tests.benchmarks.peers PEER DENSITY.pickle OUT.npz SEED    one whole fit, with no report
"""

import os
import pickle
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from shark_bayes.inference.settings import Settings
from shark_bayes.model.fused import plan as places
from shark_bayes.population.life_history import survivorship
from shark_bayes.stock.arrays import selectivities

OURS, STOCKS = "shark-bayes", ("sharpnose", "sandbar")
PEERS = {"pymc": "(a) scan, pm.sample", "nutpie": "(b) scan, nutpie", "numpyro": "(c) NumPyro, JAX"}


def pytensor_backend():
    import pytensor
    import pytensor.tensor as pt

    def scan(step, first, alpha, *sequences):
        def reordered(survival, pups, numbers, alpha):
            return step(numbers, alpha, survival, pups)

        return pytensor.scan(reordered, list(sequences), [first], [alpha], strict=True, return_updates=False)

    return SimpleNamespace(
        xp=pt,
        scan=scan,
        softplus=pt.softplus,
        whole=lambda x: pt.floor(x).astype("int64"),
        constant=pt.constant,
    )


def jax_backend():
    import jax

    jax.config.update("jax_enable_x64", True)
    jnp = jax.numpy

    def scan(step, first, alpha, *sequences):
        return jax.lax.scan(lambda carry, row: (step(carry, alpha, *row),) * 2, first, sequences)[1]

    return SimpleNamespace(
        xp=jnp,
        scan=scan,
        softplus=jax.nn.softplus,
        whole=lambda x: jnp.floor(x).astype(int),
        constant=jnp.asarray,
    )


def _normal(xp, residual, sd):
    return xp.sum(-((residual / sd) ** 2) / 2 - xp.log(sd) - np.log(2 * np.pi) / 2)


def _prior(row, u):
    return (
        row[places.CONSTANT]
        - (row[places.SHAPE] == places.NORMAL) * ((u - row[places.MU]) / (row[places.SIGMA] or 1)) ** 2 / 2
    )


def _spline(b, ridge, axis, at):
    """Four nodes, their weights and the weights' slopes."""
    count, step = ridge.offsets.shape[axis], ridge.step[axis]
    position = b.xp.clip((at - ridge.origin[axis]) / step, -2, count + 1)
    below = b.whole(position)
    t = position - below
    basis = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
    weights = basis[:, 0] + t * (basis[:, 1] + t * (basis[:, 2] + t * basis[:, 3]))
    return (
        b.xp.clip(below + np.arange(-1, 3), 0, count - 1),
        weights,
        (basis[:, 1] + t * (2 * basis[:, 2] + 3 * t * basis[:, 3])) / step,
    )


def _latent_effort(b, density, x, catch_sd):
    """f (year, fleet), its log density with the Jacobian, and the anchor's mean step."""
    xp, plan, design = b.xp, density.plan, density.design
    cells, line, slot, priors = design.effort, design.line, plan.scalars.slot, plan.scalars.priors
    size = x[slot[places.R0]]
    (rows, along, slopes), (columns, across, _) = (
        _spline(b, plan.ridge, axis, x[slot[axis]]) for axis in (0, 1)
    )
    nodes = (rows[:, None] * plan.ridge.offsets.shape[1] + columns).ravel()
    table = b.constant(plan.ridge.offsets.reshape(-1, plan.ridge.offsets.shape[-1]))[nodes]
    ridge = ((along[:, None] * across).ravel()[:, None] * table[:, :-1]).sum(axis=0) - size
    fall = 1 - ((slopes[:, None] * across).ravel() * table[:, -1]).sum()
    steps = catch_sd * x[: cells.size]
    log_f = ridge + xp.concatenate([steps, x[cells.size : plan.ridge.offsets.shape[-1] - 1]])
    log_level, start_slots = log_f[slot[plan.scalars.fleet]], slot[plan.scalars.fleet + places.START_RATIO]
    log_ratio, lined = log_f[np.maximum(start_slots, 0)] - log_level, np.flatnonzero(start_slots >= 0)
    deviations, link = log_f[: cells.size] - log_level[cells.series], 0.5**cells.gap * (cells.gap > 0)
    total = _normal(
        xp, deviations - link * deviations[np.arange(cells.size) - 1], np.sqrt((1 - link**2) / 0.75)
    )
    total += priors[plan.scalars.fleet, places.CONSTANT].sum() + _normal(
        xp, log_ratio[lined], np.full(lined.size, 2.0)
    )
    on_line = xp.exp(log_level)[line.series] * (
        xp.exp(log_ratio)[line.series] * (1 - design.along) + design.along
    )
    source = np.full(design.relative_effort.T.shape, cells.size + line.size)
    source[cells.year, cells.series], source[line.year, line.series] = (
        np.arange(cells.size),
        cells.size + np.arange(line.size),
    )
    f = xp.concatenate([xp.exp(log_f[: cells.size]), on_line, np.zeros(1)])[source]
    return f, total + cells.size * xp.log(catch_sd) + xp.log(fall), (plan.effort.anchor * steps).sum()


def _relative_effort(b, density, x):
    xp, plan, cells = b.xp, density.plan, density.design.effort
    log_level, z = x[plan.scalars.slot[plan.scalars.fleet]], x[: cells.size]
    lag = np.arange(density.stock.years.size)[:, None, None] - cells.year
    mine = (np.arange(plan.scalars.fleet.size)[:, None] == cells.series) & (lag >= 0)
    spread = 0.3 * np.where(cells.gap > 0, 1, 1 / np.sqrt(0.75)) * 0.5 ** np.maximum(lag, 0) * mine
    deviations = xp.dot(spread.reshape(-1, cells.size), z).reshape(spread.shape[:2])
    total = _normal(xp, z, np.ones(cells.size)) + _normal(
        xp, log_level - plan.scalars.priors[plan.scalars.fleet, places.MU], np.ones(3)
    )
    return density.design.relative_effort.T * xp.exp(log_level + deviations), total, 0.0


def log_density(b, density, x):
    xp, stock, plan, design = b.xp, density.stock, density.plan, density.design
    slot, priors, biology, curves = (
        plan.scalars.slot,
        plan.scalars.priors,
        stock.biology,
        selectivities(stock),
    )
    row, at = priors[places.PRODUCTIVITY], x[slot[places.PRODUCTIVITY]]
    width, softplus = row[places.UPPER] - row[places.LOWER], b.softplus(at)
    u, cv = row[places.LOWER] + width * xp.exp(at - softplus), xp.exp(x[slot[places.CV]])
    total = _prior(row, u) + np.log(width) + at - 2 * softplus + _prior(priors[places.CV], x[slot[places.CV]])
    sds = xp.sqrt(xp.log1p((plan.data.omega * cv) ** 2) + plan.data.known_variance)
    effort = (
        _relative_effort(b, density, x)
        if stock.catch_free
        else _latent_effort(b, density, x, sds[plan.effort.error_class[0]])
    )
    f, total = effort[0], total + effort[1]

    natural, unfished = np.exp(-biology.m / 12), survivorship(biology.m)
    phi0 = unfished * natural**biology.pupping_month @ biology.fecundity
    alpha, monthly, taken = phi0 * (xp.exp(u) if row[places.IS_LOG] else u), natural, []
    for k, fleet in enumerate(stock.fleets):
        taken.append(monthly * f[:, k, None] * curves[fleet.selectivity] / 12)
        monthly = monthly - taken[-1]
    half = (monthly * monthly * monthly) ** 2
    assert biology.pupping_month == 6
    survival, pups = half * half, half * biology.fecundity / phi0
    plus = np.arange(biology.ages.size) == biology.ages.size - 1

    def step(numbers, alpha, survival, pups):
        spawners, left = (numbers * pups).sum(), numbers * survival
        return (
            xp.concatenate([(alpha * spawners / (1 + (alpha - 1) * spawners))[None], left[:-1]]) + plus * left
        )

    numbers = xp.concatenate(
        [unfished[None], b.scan(step, b.constant(unfished), alpha, survival[:-1], pups[:-1])]
    )
    exposed = numbers * (1 - survival) / (1 - monthly)
    catch, index, error_class, log_r0 = design.catch, design.index, plan.data.error_class, 0.0
    if not stock.catch_free:
        caught = xp.stack([(exposed * each).sum(axis=1) for each in taken])[
            catch.cells.series, catch.cells.year
        ]
        residuals = catch.log_value - xp.log(caught)
        log_r0 = (plan.data.share[: catch.cells.size] * residuals).sum() + effort[2]
        total += _prior(priors[places.R0], log_r0) + _normal(
            xp, residuals - log_r0, sds[error_class[: catch.cells.size]]
        )

    surveys = [each for each in stock.indices if not each.relative]
    count, seen = index.cells.start[len(surveys)], index.cells
    counted = xp.dot(exposed, np.array([curves[each.selectivity] for each in surveys]).T / 12)
    residuals = index.log_value[:count] - xp.log(counted[seen.year[:count], seen.series[:count]]) - log_r0
    sd, q_places = sds[error_class[catch.cells.size]], plan.scalars.survey[: len(surveys)]
    weights = (index.share * (seen.series == np.arange(len(surveys))[:, None]))[:, :count]
    log_q = xp.dot(weights, residuals) + sd * x[slot[q_places]]
    total += _normal(xp, residuals - log_q[seen.series[:count]], sd)
    total += len(surveys) * xp.log(sd) + priors[q_places, places.CONSTANT].sum()
    if stock.catch_free:  # the opinion on depletion needs the plus group's mean age
        year, (linf, k, t0, a, power), oldest = int(seen.year[-1]), biology.growth, biology.ages.size
        age = first_age = oldest + 1 / np.expm1(biology.m[-1])
        staying = (numbers[:year, -1] * survival[:year, -1]) / numbers[1 : year + 1, -1]
        carried = xp.exp(xp.cumsum(xp.log(staying)[::-1]))
        age = oldest + carried.sum() + carried[-1] * (first_age - oldest)

        def biomass(xp, numbers, age):
            return (numbers[:-1] * biology.weight[:-1]).sum() + numbers[-1] * a * (
                linf * (1 - xp.exp(-k * (age - t0)))
            ) ** power

        depletion = biomass(xp, numbers[year], age) / biomass(np, unfished, first_age)
        total += _normal(xp, index.log_value[-1] - xp.log(depletion), sds[error_class[-1]])
    return total


def pymc_model(density):
    import pymc as pm

    with pm.Model() as model:
        x = pm.Flat("x", shape=density.size, initval=density.start)
        pm.Potential("density", log_density(pytensor_backend(), density, x))
    return model


def gradient_function(peer, density):
    """A function of a point and a count of repeats; JAX repeats in compiled code, as its sampler would."""
    if peer == "numpyro":
        import jax

        backend = jax_backend()
        both = jax.value_and_grad(lambda x: log_density(backend, density, x))

        @jax.jit
        def repeated(x, repeats):
            return jax.lax.fori_loop(0, repeats, lambda _, last: both(x + 1e-300 * last[1]), (0.0, 0 * x))

        return lambda x, repeats: jax.block_until_ready(repeated(x, repeats))

    import pytensor

    x = pytensor.tensor.vector(shape=(density.size,))
    total = log_density(pytensor_backend(), density, x)
    compiled = pytensor.function(
        [x], [total, pytensor.grad(total, x)], mode="NUMBA" if peer == "nutpie" else None
    )
    compiled.trust_input = True
    call = compiled.vm.jit_fn if peer == "nutpie" else compiled
    return lambda x, repeats: [call(x) for _ in range(repeats)][-1]


def sample(peer, density, settings, cores):
    """Points (chain, draw, coordinate), and the seconds spent tuning and sampling, without compiling."""
    shared = {
        "draws": settings.draws,
        "tune": settings.tune,
        "chains": settings.chains,
        "cores": cores,
        "target_accept": settings.target_accept,
    }
    if peer == "pymc":
        import pymc as pm

        trace = pm.sample(
            model=pymc_model(density),
            nuts_sampler="pymc",
            random_seed=settings.seed,
            progressbar=False,
            compute_convergence_checks=False,
            **shared,
        )
        return trace.posterior["x"].to_numpy(), trace.sample_stats.attrs["sampling_time"]
    if peer == "nutpie":
        import nutpie

        compiled = nutpie.compile_pymc_model(pymc_model(density), backend="numba")
        began = time.perf_counter()
        trace = nutpie.sample(compiled, seed=settings.seed, progress_bar=False, save_warmup=False, **shared)
        return trace.posterior["x"].to_numpy(), time.perf_counter() - began

    import jax
    import numpyro
    from numpyro.infer import MCMC, NUTS

    numpyro.set_host_device_count(settings.chains)
    backend, compiling = jax_backend(), []
    jax.monitoring.register_event_duration_secs_listener(
        lambda name, seconds, **_: compiling.append(seconds * name.startswith("/jax/core/compile/backend"))
    )
    kernel = NUTS(
        potential_fn=lambda x: -log_density(backend, density, x), target_accept_prob=settings.target_accept
    )
    chains = MCMC(
        kernel,
        num_warmup=settings.tune,
        num_samples=settings.draws,
        num_chains=settings.chains,
        progress_bar=False,
    )
    starts = density.start + np.random.default_rng(settings.seed).uniform(
        -1, 1, (settings.chains, density.size)
    )
    began = time.perf_counter()
    chains.run(jax.random.PRNGKey(settings.seed), init_params=starts)
    points = np.asarray(chains.get_samples(group_by_chain=True))
    return points, time.perf_counter() - began - sum(compiling)


if __name__ == "__main__":
    peer, prepared, out, seed = sys.argv[1:]
    points, seconds = sample(
        peer, pickle.loads(Path(prepared).read_bytes()), Settings(seed=int(seed)), os.cpu_count()
    )
    np.savez(out, points=points, seconds=seconds)
