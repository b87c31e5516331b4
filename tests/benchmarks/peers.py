"""A stock's default posterior as a good user would write it without our kernel: with a scan over years.

One function serves PyTensor and JAX. Like ours it samples the true catches and solves for f, here by a fixed
few steps, and measures log q from its best value. It covers what sharpnose uses, and nothing more.

    python -m tests.benchmarks.peers PEER STOCK OUT.npz
"""

import sys
import time
from types import SimpleNamespace

import numpy as np

from shark_bayes import load_stock
from shark_bayes.inference.settings import Settings
from shark_bayes.model.design import Design
from shark_bayes.population.life_history import survivorship
from shark_bayes.stock.arrays import selectivities

PEERS = {"nutpie": "PyMC scan, nutpie", "numpyro": "NumPyro"}
SETTINGS = Settings(chains=2, draws=500)
#: Each leaves about F/2 of the miss in a catch. Ours goes on to 1e-8.
SOLVING_STEPS = 3


def pytensor_backend():
    import pytensor
    import pytensor.tensor as pt

    def scan(step, first, wanted, alpha):
        return pytensor.scan(
            step, [wanted], [pt.constant(first), None, None, None], [alpha], return_updates=False
        )

    return SimpleNamespace(xp=pt, scan=scan, softplus=pt.softplus)


def jax_backend():
    import jax

    jax.config.update("jax_enable_x64", True)

    def scan(step, first, wanted, alpha):
        def carried(numbers, row):
            results = step(row, numbers, alpha)
            return results[0], results

        return jax.lax.scan(carried, first, wanted)[1]

    return SimpleNamespace(xp=jax.numpy, scan=scan, softplus=jax.nn.softplus)


def _normal(xp, residual, sd):
    return xp.sum(-((residual / sd) ** 2) / 2 - xp.log(sd))


def _bounded(b, prior, x):
    """The log of a lognormal parameter, and its log density."""
    if not np.isfinite(prior.bounds[1]):
        return x, _normal(b.xp, x - prior.mu, prior.sigma)
    lower, upper = np.log(prior.bounds)
    log = lower + (upper - lower) * b.xp.exp(-b.softplus(-x))
    return log, _normal(b.xp, log - prior.mu, prior.sigma) - b.softplus(x) - b.softplus(-x)


def start(design):
    """With a stock large enough for the catches: a chain that starts with too small a one never leaves."""
    stock, scalars = design.stock, []
    for prior, times in ((stock.r0, 5), (stock.productivity, 1), (stock.cv, 1)):
        with np.errstate(divide="ignore"):
            median, lower, upper = np.log([prior.median * times, *prior.bounds])
        scalars.append(np.log((median - lower) / (upper - median)) if np.isfinite(upper) else median)
    return np.r_[scalars, np.zeros(len(stock.indices) + design.catch.cells.size)]


def posterior(b, design, x):
    """The log density; and R0, pup survival and the last SSF/SSF0."""
    xp, stock, effort, catch, index = b.xp, design.stock, design.inputs.effort, design.catch, design.index
    biology, curves, count = stock.biology, selectivities(stock), len(stock.indices)
    assert design.effort.known.all() and not design.effort.on_line.any()
    assert all(len(fleet.months) == 12 and not fleet.in_weight for fleet in stock.fleets)
    (log_r0, log_survival, log_cv), priors = zip(
        *(_bounded(b, prior, x[at]) for at, prior in enumerate((stock.r0, stock.productivity, stock.cv))),
        strict=True,
    )
    catch_sd, index_sd = (
        xp.sqrt(xp.log1p((kind.errors.omega * xp.exp(log_cv)) ** 2) + kind.errors.known_variance)
        for kind in (catch, index)
    )
    errors, cells = x[3 + count :], catch.cells
    place = np.full((stock.years.size, len(stock.fleets)), cells.size)
    place[cells.year, cells.series] = np.arange(cells.size)
    wanted = xp.concatenate([xp.exp(effort.centre + catch_sd * errors - log_r0), np.zeros(1)])[place]

    natural, unfished = np.exp(-biology.m / 12), survivorship(biology.m)
    phi0 = unfished * natural**biology.pupping_month @ biology.fecundity
    selectivity = np.array([curves[fleet.selectivity] for fleet in stock.fleets])
    plus = np.arange(biology.ages.size) == biology.ages.size - 1

    def year(wanted, numbers, alpha):
        pulse = wanted / (12 * (selectivity * numbers * natural**6.5).sum(axis=1))
        for step in range(SOLVING_STEPS + 1):
            escaping = 1 - xp.minimum(pulse, 0.25)[:, None] * selectivity
            left = natural * xp.cumprod(escaping, axis=0)
            monthly = left[-1]
            survival = ((monthly * monthly * monthly) ** 2) ** 2
            exposed = numbers * (1 - survival) / (1 - monthly)
            if step < SOLVING_STEPS:
                pulse = wanted / (selectivity * exposed * left / escaping).sum(axis=1)
        spawners = (numbers * monthly**biology.pupping_month * biology.fecundity).sum() / phi0
        born, aged = alpha * spawners / (1 + (alpha - 1) * spawners), numbers * survival
        return xp.concatenate([born[None], aged[:-1]]) + plus * aged, pulse, exposed, spawners

    _, pulse, exposed, spawners = b.scan(year, unfished, wanted, phi0 * xp.exp(log_survival))
    log_f = xp.log(pulse[cells.year, cells.series])
    deviation = log_f - xp.dot(effort.mean_weights, log_f)[cells.series]
    innovation = deviation - effort.transitions.on_before * deviation[effort.transitions.before]
    total = sum(priors) - (errors**2).sum() / 2 + _normal(xp, innovation, effort.transitions.sd)

    seen = index.cells
    counted = xp.dot(exposed, np.array([curves[each.selectivity] for each in stock.indices]).T)
    residual = index.observed - xp.log(counted[seen.year, seen.series])
    best = xp.dot(index.inputs.precision_share * (seen.series == np.arange(count)[:, None]), residual)
    total += _normal(xp, residual - (best + x[3 : 3 + count])[seen.series], index_sd)
    return total, xp.stack([xp.exp(log_r0), xp.exp(log_survival), spawners[-1]])


def with_nutpie(design):
    import nutpie
    import pymc as pm

    with pm.Model() as model:
        x = pm.Flat("x", shape=start(design).size, initval=start(design))
        total, watched = posterior(pytensor_backend(), design, x)
        pm.Potential("density", total)
        pm.Deterministic("watched", watched)
    compiled = nutpie.compile_pymc_model(model, backend="numba", jitter_rvs=set())
    options = {name: getattr(SETTINGS, name) for name in ("seed", "draws", "tune", "chains", "target_accept")}
    began = time.perf_counter()
    trace = nutpie.sample(compiled, progress_bar=False, save_warmup=False, **options)
    return trace.posterior["watched"].to_numpy(), time.perf_counter() - began


def with_numpyro(design):
    import jax
    import numpyro
    from numpyro.infer import MCMC, NUTS

    numpyro.set_host_device_count(SETTINGS.chains)
    backend, compiling = jax_backend(), []
    jax.monitoring.register_event_duration_secs_listener(
        lambda name, seconds, **_: compiling.append(seconds * name.startswith("/jax/core/compile/"))
    )
    kernel = NUTS(
        potential_fn=lambda x: -posterior(backend, design, x)[0], target_accept_prob=SETTINGS.target_accept
    )
    sizes = {"num_warmup": SETTINGS.tune, "num_samples": SETTINGS.draws, "num_chains": SETTINGS.chains}
    chains, first = MCMC(kernel, progress_bar=False, **sizes), start(design)
    began = time.perf_counter()
    chains.run(jax.random.PRNGKey(SETTINGS.seed), init_params=np.tile(first, (SETTINGS.chains, 1)))
    points = np.asarray(chains.get_samples(group_by_chain=True))
    seconds = time.perf_counter() - began - sum(compiling)
    return np.asarray(jax.vmap(jax.vmap(lambda x: posterior(backend, design, x)[1]))(points)), seconds


if __name__ == "__main__":
    peer, name, out = sys.argv[1:]
    watched, seconds = {"nutpie": with_nutpie, "numpyro": with_numpyro}[peer](Design(load_stock(name)))
    np.savez(out, watched=watched, seconds=seconds)
