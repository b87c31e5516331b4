"""The coordinate in which R0 is sampled.

There is a cliff at the smallest stock that can supply the catches, and near it the status turns on the last
per cent of R0. The cliff moves with the removals and with productivity, so a sampler that moved log R0 would
need tiny steps. Log R0 is therefore measured from an approximation of the cliff, on a scale that is stretched
near it: the coordinate is then about the log of the lowest abundance. This changes how fast the posterior is
explored, never the posterior.
"""

from typing import Any

import numpy as np
from scipy.special import logsumexp

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.derived import with_inputs
from shark_bayes.model.design import Design
from shark_bayes.model.dynamics import rates_in, run, structure_in
from shark_bayes.model.lazy import pt
from shark_bayes.model.priors import describe, is_free, parameter, stretched, unconfined
from shark_bayes.model.recruitment import recruitment_multiplier
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import FITTING
from shark_bayes.population.life_history import alpha_as, historic_mortality, survivorship
from shark_bayes.population.rates import starting_spr
from shark_bayes.population.structure import CATCH
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.recruitment import unfished_vulnerable, viable_productivity

#: The cliff is found from the stock whose lowest abundance is this share of its first.
DEPLETION = 0.1
#: The stretching stops at about this lowest abundance, below which the approximation is too rough to help.
FINEST = 0.05
_DEPLETIONS = 0.03, 0.4
_NUDGE, _SHARPNESS, _SHARP_BEND = 1e-4, 6.0, 0.05
#: Besides productivity and removals, these move the cliff.
_MOVERS = (
    "m_level",
    "f_hist",
    "start_depletion",
    "recruitment_beta",
    "selectivity_parameter",
    "recruitment_dev",
)


def _log_first_abundance(v: Values, xp: Any = np) -> Any:
    """About the vulnerable stock at the start, per unfished recruit. The catches limit this times R0."""
    z = v["m_level"][..., None] * v["female_m"]
    z = z + historic_mortality(v["f_hist"][..., None], v["female_historic_selectivity"], xp)
    born = (v["alpha"] - 1 / starting_spr(v, v["f_hist"], xp)) / (v["alpha"] - 1)
    return xp.log(xp.maximum(born, 1e-9) * (survivorship(z, xp) * v["cliff_reach"]).sum(axis=-1))


class _Stocks:
    """The stock at the medians of its priors, or of ``draws``, with every known catch taken exactly."""

    def __init__(self, design: Design, draws: Values) -> None:
        self.design, stock = design, design.stock
        priors = design.parameters | {stock.productivity_measure: viable_productivity(stock)}
        self.medians = {
            name: floats([[p.median for p in given] if isinstance(given, list) else given.median])
            for name, given in priors.items()
        }
        self.medians["recruitment_dev"] = np.zeros((1, stock.years.size))
        self.medians["effort_state"] = design.inputs["effort_centre"][None]
        self.draws = {name: draws[name] for name in self.medians if name in draws and name != "r0"}
        self.medians |= {name: np.median(each, axis=0, keepdims=True) for name, each in self.draws.items()}
        v = with_inputs(design, self.medians)
        self.phi0, self.spr, landed = v["phi0"], starting_spr(v, v["f_hist"]), rates_in(v).landed
        gears = landed.reshape(landed.shape[-2:])[v["fit_gear"][-1]]
        #: Each age's part in the catches, for its abundance.
        self.reach = np.nansum(design.effort.values, axis=1) / unfished_vulnerable(stock) @ gears
        self.reach /= self.reach.max()
        self.female_reach = self.reach.reshape(-1, v["female_m"].size).sum(axis=0)

    def lowest(self, log_size: Floats, **changes: Floats) -> Floats:
        """The lowest abundance over the first, for each of a batch. It is a soft minimum, so has a slope."""
        effort, count = self.design.effort, log_size.size
        values = {name: np.repeat(median, count, axis=0) for name, median in self.medians.items()} | changes
        v, amount = with_inputs(self.design, values), np.zeros((count, *effort.values.T.shape))
        amount[:, v["effort_year"], v["effort_fleet"]] = np.exp(v["effort_state"])
        on_line, structure = effort.on_line.T & (effort.values.T > 0), structure_in(v, "fit")
        amount[:, on_line] = effort.values.T[on_line]
        structure = structure._replace(driver=np.where(on_line, CATCH, structure.driver))
        amount *= np.exp(_log_first_abundance(v | {"cliff_reach": self.female_reach}) - log_size)[
            :, None, None
        ]
        vulnerable = (
            run(structure, rates_in(v), amount, recruitment_multiplier(v), FITTING).january @ self.reach
        )
        relative = np.log(vulnerable / (vulnerable[:, :1] + 1e-300) + 1e-300)
        return np.exp(-logsumexp(-_SHARPNESS * relative, axis=1, b=1 / relative.shape[1]) / _SHARPNESS)

    def log_size_at(self, depletion: float, count: int = 1, **changes: Floats) -> Floats:
        """The log of the first abundance that gives that lowest one."""
        low, high = np.full(count, -20.0), np.full(count, 60.0)
        for _ in range(22):
            middle = (low + high) / 2
            enough = self.lowest(middle, **changes) > depletion
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high


def _leaves_r0_open(r0: Parameter) -> bool:
    """A tight prior would be a thin ridge in the stretched coordinate."""
    return bool(np.ptp(np.log(r0.quantile(np.array([0.16, 0.84])))) > 0.4)


def _bend_width(r0: Parameter, log_r0_at_cliff: float) -> float:
    """Over how many log units R0 bends to meet its bounds.

    A sharp bend leaves the cliff where it was found, but is a wall to a posterior that reaches a bound.
    """
    with np.errstate(divide="ignore"):
        lower, upper, top = np.log([*r0.bounds, r0.quantile(np.array(0.99))])
    room = min(abs(log_r0_at_cliff - lower), upper - log_r0_at_cliff, upper - lower)
    return float(np.clip(room / 6, _SHARP_BEND, 1)) if upper - top < 1 else _SHARP_BEND


def _pushes(v: Values, xp: Any = np) -> Any:
    """How far productivity, the removals and each other mover shift the cliff, each taken alone."""
    apart, curve = v["steepness"] - v["cliff_steepness"], v["cliff_curve"]
    removals = (v["cliff_removals"] * xp.exp(v["effort_state"])).sum(axis=-1)
    pushes = [apart * (curve[2] + apart * (curve[1] + apart * curve[0])), v["cliff_power"] * xp.log(removals)]
    for name in (name for name in _MOVERS if f"cliff_{name}" in v):
        push = v[f"cliff_{name}"] * (v[name] - v[f"cliff_{name}_at"])
        pushes.append(push.sum(axis=-1) if v[f"cliff_{name}"].ndim else push)
    return xp.stack(pushes, axis=-1)


def _cliff(v: Values, xp: Any = np) -> Any:
    pushes = _pushes(v, xp)
    together = (v["cliff_bend"] * pushes[..., None, :]).sum(axis=-1)
    size = v["r0_prior_centre"] + (pushes * (v["cliff_gain"] + together)).sum(axis=-1)
    return size - v["cliff_used"] * _log_first_abundance(v, xp)


def _surface(pushes: Floats, log_size: Floats) -> tuple[float, Values, float]:
    """A quadratic in the pushes through stocks of equal depletion: its height, its terms, and its error."""
    count, scale = pushes.shape[1], pushes.std(axis=0) + 1e-3
    z = pushes / scale
    terms = np.column_stack([np.ones(len(z)), z, (z[:, :, None] * z[:, None]).reshape(len(z), -1)])
    miss = log_size - pushes.sum(axis=1)
    fitted = np.linalg.solve(terms.T @ terms + np.diag(np.arange(terms.shape[1]) > 0), terms.T @ miss)
    bend = fitted[1 + count :].reshape(count, count) / np.outer(scale, scale)
    shape = {"cliff_gain": 1 + fitted[1 : 1 + count] / scale, "cliff_bend": bend}
    return fitted[0], shape, np.std(miss - terms @ fitted)


def r0_inputs(design: Design, draws: Values | None = None, *, from_cliff: bool = True) -> Values:
    """What :func:`r0_variable` reads. ``draws`` that are near the posterior give a better approximation."""
    stock, inputs = design.stock, design.inputs
    if not stock.r0.free:
        return {}
    stocks, measure = _Stocks(design, draws or {}), stock.productivity_measure
    shares, depletion = floats([0.5, 0.002, 0.05, 0.25, 0.75, 0.95, 0.998]), DEPLETION
    reach = {"cliff_reach": stocks.female_reach}
    varied = viable_productivity(stock).quantile(shares)
    if draws:
        varied = alpha_as(measure, np.quantile(with_inputs(design, draws)["alpha"], shares), stocks.phi0)
        stocks.medians[measure] = varied[:1]
        sizes = np.log(draws["r0"]) + _log_first_abundance(with_inputs(design, draws) | reach)
        depletion = np.clip(np.median(stocks.lowest(sizes, **stocks.draws)), *_DEPLETIONS)
    varied = np.maximum(varied, alpha_as(measure, 1.002 / stocks.spr, stocks.phi0))
    log_size = stocks.log_size_at(depletion, varied.size, **{measure: varied})
    here, above = stocks.lowest(log_size[0] + floats([0, _NUDGE]))
    per_depletion = _NUDGE / max(above - here, 1e-12)
    usable = (
        from_cliff and _leaves_r0_open(stock.r0) and design.effort.known.any() and 0.01 < per_depletion < 20
    )

    def slopes(name: str) -> Floats:
        """Of the cliff, in each member of a variable."""
        median = stocks.medians[name]
        nudged = median + _NUDGE * np.eye(median.size).reshape(-1, *median.shape[1:])
        moved = stocks.lowest(np.full(median.size, log_size[0]), **{name: nudged})
        return usable * ((here - moved) * per_depletion / _NUDGE).reshape(median.shape[1:])

    steepness = with_inputs(design, stocks.medians | {measure: varied})["steepness"]
    curve = np.polyfit(steepness - steepness[0], log_size, 3)[:3] if stock.productivity.free else np.zeros(3)
    removals = np.maximum(slopes("effort_state"), 1e-12)
    out = {
        "cliff_steepness": steepness[0],
        "cliff_curve": curve * usable,
        "cliff_power": min(removals.sum(), 1),
    }
    out["cliff_removals"] = removals / removals.sum() * np.exp(-stocks.medians["effort_state"][0])
    deviates = ["recruitment_dev"] * bool(design.recruitment.size)
    movers = [name for name in _MOVERS if is_free(inputs, name) or name in deviates]
    for name in movers:
        out |= {f"cliff_{name}": slopes(name), f"cliff_{name}_at": stocks.medians[name][0]}
    if (
        "m_level" in movers and measure == "pup_survival"
    ):  # the curve has M's effect through steepness already
        nudged = with_inputs(design, stocks.medians | {"m_level": stocks.medians["m_level"] + _NUDGE})
        out["cliff_m_level"] -= usable * curve[2] * (nudged["steepness"][0] - steepness[0]) / _NUDGE
    out |= reach | {"cliff_used": usable}
    out |= {"cliff_gain": np.ones(count := 2 + len(movers)), "cliff_bend": np.zeros((count, count))}
    height, squeeze = log_size[0], min(np.ptp(np.log(stock.r0.quantile(floats([0.16, 0.84])))), 1)
    first_abundance = _log_first_abundance(with_inputs(design, stocks.medians) | reach)[0]
    own = describe(stock.r0, _bend_width(stock.r0, height - first_abundance))
    if usable:
        error = 0.0
        if draws:
            level = stocks.log_size_at(depletion, len(draws["r0"]), **stocks.draws)
            height, shape, error = _surface(_pushes(with_inputs(design, draws) | out), level)
            out |= shape
        cliff, squeeze = (
            height - depletion * per_depletion,
            min(max(2 * FINEST * per_depletion, 5 * error), 1),
        )
        median = own["centre"] + first_abundance
        start = max(min(median, cliff + 3), height + 0.3 * per_depletion)
        own |= {"centre": cliff, "offset": stretched(start - cliff, squeeze)}
    own = {"squeeze": squeeze, "offset": 0.0} | own
    return {
        name: floats(value) for name, value in (out | {f"r0_prior_{key}": own[key] for key in own}).items()
    }


def r0_variable(v: Values) -> Any:
    return parameter(v, "r0", centre=_cliff(v, pt) if is_free(v, "r0") else None)


def r0_coordinate(v: Values) -> Floats:
    """Of draws, under the inputs that come with them."""
    lower, upper, width, squeeze, offset = (
        v[f"r0_prior_{key}"] for key in ("lower", "upper", "width", "squeeze", "offset")
    )
    return stretched(unconfined(np.log(v["r0"]), lower, upper, width) - _cliff(v), squeeze) - offset


def with_r0_as_coordinate(inputs: Values) -> Values:
    """The inputs with a free R0 rid of its prior, and with its log as its coordinate."""
    held = describe(Parameter(dist="loguniform", lower=1e-100, upper=1e100), 1.0)
    held |= {"a": 1, "b": 1, "centre": 0, "squeeze": 1, "offset": 0}
    cliff = {name: 0 * inputs[name] for name in ("cliff_gain", "cliff_bend", "cliff_used")}
    return inputs | cliff | {f"r0_prior_{key}": floats(value) for key, value in held.items()}
