"""The fused density of one stock, as Python sees it."""

import functools
from collections.abc import Callable

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.model.design import Design
from shark_bayes.model.fused.kernel import Bound, box, log_density
from shark_bayes.model.fused.plan import PRODUCTIVITY, R0, Catalogue, Ridge, make_plan, new_work
from shark_bayes.model.fused.ridge import tabulate_ridges
from shark_bayes.model.fused.scalars import coordinate_of
from shark_bayes.model.variables import Values
from shark_bayes.stock.arrays import selectivities
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.recruitment import viable_productivity
from shark_bayes.stock.resolved import Stock


def _leaves_r0_open(r0: Parameter) -> bool:
    """Anchored, R0 is computed rather than sampled, so its bounds are walls and a tight prior is stiff."""
    if r0.dist == "lognormal":
        return r0.sigma >= 0.2 and r0.mass > 0.999
    return r0.dist == "normal" and r0.sigma >= 0.2 * r0.mu and r0.upper is None and r0.lower == 0


class Density:
    """``ridges`` saves tabulating again for a stock that differs from another in R0 alone."""

    def __init__(self, stock: Stock, ridges: dict[bool, Ridge] | None = None) -> None:
        self.stock, self.design = stock, Design(stock)
        self.catalogue = Catalogue(self.design)
        cells = self.design.effort
        can_anchor = any(stock.fleets[k].values[y] > 0 for k, y in zip(cells.series, cells.year, strict=True))
        anchored = can_anchor and _leaves_r0_open(stock.r0)
        self.plan = make_plan(self.design, self.catalogue, anchored=anchored)
        self.size, self.ridges = self.plan.size, ridges
        if not stock.catch_free:
            self.ridges = ridges or tabulate_ridges(self.design, self.plan)
            self.plan = self.plan._replace(ridge=self.ridges[anchored])

    def at_r0(self, r0: float) -> "Density":
        return Density(self.stock.replace(r0=fixed(r0)), self.ridges)

    def bind(self) -> Bound:
        """The plan with scratch space for one thread."""
        work = new_work(self.plan)
        work.state.selectivity[:] = [
            np.ones(self.stock.biology.ages.size),
            *selectivities(self.stock).values(),
        ]
        return Bound(self.plan, work, new_work(self.plan))

    def evaluator(self) -> Callable[[Floats], tuple[float, Floats]]:
        """A function from coordinates to log density and gradient, for one thread."""
        bound = box(self.bind())
        empty, size = np.empty, self.size

        def evaluate(x: Floats) -> tuple[float, Floats]:
            gradient = empty(size)
            return log_density(bound, x, gradient), gradient

        return evaluate

    @functools.cached_property
    def start(self) -> Floats:
        """Priors at their medians and catches met, at the stock size that the data then like best."""
        x, scalars, ridge = np.zeros(self.size), self.plan.scalars, self.plan.ridge
        parameters = {place: self.catalogue.parameters[place] for place in scalars.plain}
        if self.stock.productivity.free:
            parameters[PRODUCTIVITY] = viable_productivity(self.stock)
        for place, parameter in parameters.items():
            x[scalars.slot[place]] = coordinate_of(parameter, np.array(parameter.median))
        candidates = x[None]
        if self.stock.r0.free:
            sizes = self.stock.r0.quantile(np.linspace(0.02, 0.98, 25))
            along = coordinate_of(self.stock.r0, sizes)
            if ridge.anchored:
                along = np.r_[np.log(sizes), ridge.origin[0] + ridge.step[0] * np.arange(len(ridge.offsets))]
            candidates = np.tile(x, (along.size, 1))
            candidates[:, scalars.slot[R0]] = along
        evaluate = self.evaluator()
        densities = [evaluate(candidate)[0] for candidate in candidates]
        if not np.isfinite(densities).any():
            cause = "No starting values give these data any probability."
            remedy = (
                "Widen the bounds on r0, q and the effort level, or remove those priors to use the defaults."
            )
            raise refuse(self.stock.name, f"run '{self.stock.run}'", cause, remedy)
        return candidates[np.argmax(densities)]

    def values(self, points: Floats) -> Values:
        """The model's own parameters at points (draw, coordinate), each with draws on its first axis."""
        own, design, gradient = self.bind(), self.design, np.empty(self.size)
        plan, work, bound = own.plan, own.work, box(own)
        scalars, f, deviations = (
            np.empty((len(points), *a.shape)) for a in (work.scalars, work.f, work.deviations)
        )
        for draw, x in enumerate(np.array(points, dtype=float, order="C")):
            log_density(bound, x, gradient)
            scalars[draw], f[draw], deviations[draw] = work.scalars, work.f, work.deviations
        values: Values = {name: scalars[:, places] for name, places in self.catalogue.places.items()}
        values["f_fleet"] = f.swapaxes(1, 2)
        for name, cells, first in (
            ("effort_dev", design.effort, 0),
            ("recruitment_dev", *plan.recruitment),
            ("catchability_dev", *plan.catchability),
        ):
            values[name] = np.zeros((len(points), f.shape[2], cells.start.size - 1))
            values[name][:, cells.year, cells.series] = deviations[:, first : first + cells.size]
        values["recruitment_dev"] = values["recruitment_dev"][..., 0]
        return values
