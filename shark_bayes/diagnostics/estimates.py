"""The estimated scalars of a fit, each beside its prior."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.reference_points import YIELD_OF
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.variables import DIMS, coordinates
from shark_bayes.quantities import LABELS
from shark_bayes.stock.priors import Parameter, is_flat
from shark_bayes.stock.recruitment import unfished_and_least
from shark_bayes.stock.resolved import Stock

_LABELS = LABELS | {
    "start_depletion": "Starting SSF/SSF0",
    "initial_f": "Initial F",
    "recruitment_beta": "Recruitment beta",
    "recruitment_rho": "Recruitment rho",
    "recruitment_sd": "Recruitment sd",
    "recruitment_regime": "Recruitment regime",
    "effort_level": "Effort level",
    "effort_start_ratio": "Starting effort",
    "effort_rho": "Effort rho",
    "effort_sd": "Effort sd",
    "catch_multiplier": "Catch multiplier",
    "catch_rho": "Catch error rho",
    "q": "Catchability",
    "extra_sd": "Extra sd",
    "residual_rho": "Residual rho",
    "catchability_rho": "Catchability rho",
    "catchability_sd": "Catchability sd",
    "selectivity_parameter": "Selectivity",
    "length_theta": "Theta of lengths",
    "age_theta": "Theta of ages",
}
#: "Near" a bound is within this share of the posterior's own width.
NEAR = 0.05


def label_of(stock: Stock, name: str) -> str:
    if name == "m_level" and (stock.biology.m_shape != 1).any():
        return "M multiplier"
    if name == "n_mature" and stock.biology.males:
        return "Mature females"
    if name == "msy" and stock.has_dead_discards:
        return f"MSY as {YIELD_OF[stock.yield_of]}"
    return _LABELS[name]


def monitored_label(stock: Stock, quantity: str, added: Collection[str] = ()) -> str:
    """In words, a quantity whose convergence was measured, such as ``q[survey]``. A user's keeps its name."""
    if quantity == "lp":
        return "Log posterior density"
    name, _, member = quantity.removesuffix("]").partition("[")
    if name not in _LABELS or name in added:
        return quantity
    if not member:
        return label_of(stock, name)
    labels = {("fleet", fleet.name): fleet.label for fleet in stock.fleets}
    labels |= {("index", index.name): index.label for index in stock.indices}
    return f"{label_of(stock, name)}: {labels.get((DIMS[name][0], member), member)}"


class Estimate(NamedTuple):
    variable: str
    #: Its place along the variable's dimension; None for a scalar.
    position: int | None
    label: str
    prior: Parameter
    draws: Floats

    @property
    def logged(self) -> bool:
        return self.prior.dist.startswith("log")

    @property
    def nuisance(self) -> bool:
        """A scale whose prior is flat over many orders of magnitude, and so not worth showing."""
        if self.variable == "effort_level":
            return is_flat(self.prior)
        return self.variable == "q" and self.prior.dist == "loguniform"

    @property
    def is_floor(self) -> bool:
        """A curve's floor, which at 0 or 1 is a full dome or a flat top, and not held back by its prior."""
        return self.variable == "selectivity_parameter" and self.label.endswith((".floor_up", ".floor_down"))

    def scaled(self, values: Floats | float) -> Floats:
        """On the scale on which the prior is stated."""
        with np.errstate(divide="ignore"):
            return np.log(values) if self.logged else np.asarray(values)

    def log_prior(self) -> Floats:
        """Of each draw on that scale, up to a constant."""
        prior = self.prior
        x = self.scaled(self.draws)
        if prior.dist == "beta":
            return (prior.mu - 1) * np.log(x) + (prior.sigma - 1) * np.log1p(-x)
        return np.zeros_like(x) if "uniform" in prior.dist else -(((x - prior.mu) / prior.sigma) ** 2) / 2


def estimates(assessment: Assessment) -> list[Estimate]:
    stock = assessment.stock
    found = []
    members = coordinates(stock) | {
        "fleet": [fleet.label for fleet in stock.fleets],
        "index": [index.label for index in stock.indices],
    }
    for name, given in assessment.design.parameters.items():
        draws = assessment.values[name]
        label = label_of(stock, name)
        if isinstance(given, list):
            found += [
                Estimate(name, k, f"{label}: {member}", given[k], draws[:, k])
                for k, member in enumerate(members.get(DIMS[name][0], []))
            ]
        else:
            found.append(Estimate(name, None, label, given, draws))
    return [estimate for estimate in found if estimate.prior.free]


class Pressure(NamedTuple):
    label: str
    side: str
    bound: float
    flat: bool
    #: The share of draws near the bound: 0.05 if the posterior is flat, 0.2 if it piles up exponentially.
    near: float
    #: The share of draws within the 1% of the prior that is nearest to the bound.
    squeezed: float


def pressure_on_bounds(assessment: Assessment) -> list[Pressure]:
    """How hard each estimate presses on each of its finite bounds."""
    stock = assessment.stock
    values = assessment.values
    found = []
    for estimate in estimates(assessment):
        low, high = (np.full_like(estimate.draws, bound) for bound in estimate.prior.bounds)
        if estimate.variable == stock.productivity_measure:
            low = np.maximum(low, unfished_and_least(stock, **values)[1])
        x = estimate.scaled(estimate.draws)
        width = np.ptp(np.quantile(x, [0.01, 0.99]))
        for side, bound in (("lower", low), ("upper", high)):
            natural = estimate.is_floor and bound[0] in (0, 1)
            # Beside a posterior that spans orders of magnitude, any small bound would count as near.
            unreached = bound[0] > 0 and (estimate.draws > 2 * bound).all()
            if np.isfinite(edge := estimate.scaled(bound)).all() and not (natural or unreached):
                between = np.abs(estimate.prior.cdf(estimate.draws) - estimate.prior.cdf(bound))
                near = np.abs(x - edge) <= NEAR * width
                squeezed = between < 0.01 * estimate.prior.mass
                at = float(np.median(bound))
                flat = "uniform" in estimate.prior.dist
                found.append(Pressure(estimate.label, side, at, flat, near.mean(), squeezed.mean()))
    return found
