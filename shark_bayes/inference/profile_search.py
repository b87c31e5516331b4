"""The search for the best fit at each R0. It starts among the posterior draws and works outwards.

A fit at one R0 starts from the fit at the R0 beside it, so the search follows the optimum in which the
posterior lies. Other starting points are then tried, in case another optimum is better at some R0.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.profile_optimiser import LogDensity, Optimum, covariance_root, maximise

#: The profile runs to at least this many times the posterior median.
REACH = 100
#: Smaller stocks are examined until one fits this many log-likelihood units worse than the best.
PLAIN_LOSS = 50
#: Within this many units of the best, points are added until straight lines join them to within
#: ``_INTERPOLATION_ERROR``, and neighbours differ by no more than ``_FINE_GAP``.
_NEAR_BEST = 2.5
_INTERPOLATION_ERROR = 0.03
_FINE_GAP = 1.2
#: Steps in log R0.
_LEAST_STEP = 0.002
_LARGEST_STEP = 1.5
_MOST_POINTS = 70
_CANDIDATE_DRAWS = 30


class ProfileSearch:
    """``density_at`` gives the log density of the other coordinates at a log R0.

    ``draws`` are the posterior's (draw, other coordinate), and ``log_r0`` is the log R0 of each.
    """

    def __init__(self, density_at: Callable[[float], LogDensity], draws: Floats, log_r0: Floats) -> None:
        self.density_at = density_at
        self.draws = draws
        self.log_r0 = log_r0
        apart = log_r0 - log_r0.mean()
        varies = np.ptp(log_r0) > 1e-9
        #: The regression of the other coordinates on log R0.
        self.trend = apart @ draws / (apart @ apart) if varies else np.zeros(draws.shape[1])
        self.root = covariance_root(draws - np.outer(apart, self.trend))
        self.reach = float(np.median(log_r0) + np.log(REACH))
        self.first_step = float(np.clip(log_r0.std(), 0.01, 0.3)) if varies else 0.1
        #: The best fit found so far at each log R0.
        self.optima: dict[float, Optimum] = {}
        #: At the median R0, how far the best optimum lies above the one to which the draws lead.
        self.mode_gain = 0.0

    @property
    def grid(self) -> list[float]:
        return sorted(self.optima)

    @property
    def best(self) -> float:
        return max((optimum.log_density for optimum in self.optima.values()), default=-np.inf)

    def loss(self, at: float) -> float:
        return self.best - self.optima[at].log_density

    def fit(self, at: float, starts: list[Floats]) -> bool:
        """Fit from the best of ``starts``, and say whether that found a clearly better optimum."""
        density = self.density_at(at)
        heights = np.nan_to_num([density(start)[0] for start in starts], nan=-np.inf)
        found = maximise(density, starts[heights.argmax()], self.root, self.best)
        known = self.optima.setdefault(at, found)
        gain = found.log_density - known.log_density if found.log_density > known.log_density else 0
        clearly_better = gain > max(0.2, 0.1 * (self.best - found.log_density))
        if clearly_better or (gain and found.converged):
            self.optima[at] = found
        return clearly_better

    def best_draws(self, quantile: float, at: float) -> list[Floats]:
        """The draws whose R0 is nearest to a quantile, and their mean, each moved to the log R0 ``at``."""
        distance = np.abs(self.log_r0 - np.quantile(self.log_r0, quantile))
        # Where R0 is fixed every draw is as near, and these should then come from every chain.
        shuffled = np.random.default_rng(0).permutation(distance.size)
        nearest = shuffled[np.argsort(distance[shuffled], kind="stable")[:_CANDIDATE_DRAWS]]
        moved = self.draws[nearest] + np.outer(at - self.log_r0[nearest], self.trend)
        return [*moved, moved.mean(axis=0)]

    def step_outwards(self, direction: int, largest: float = _LARGEST_STEP) -> None:
        """Add a point beyond one end. Steps stay short only where the profile falls from its best."""
        *inner, end = self.grid[::direction]
        point = self.optima[end].point
        step = self.first_step
        trend = self.trend
        if inner:
            neighbour = self.optima[inner[-1]]
            fall = max(neighbour.log_density - self.optima[end].log_density, 1e-9)
            wanted = max(_FINE_GAP / 2, self.loss(end))
            step = abs(end - inner[-1]) * np.clip(wanted / fall, 0.5, 2)
            trend = (point - neighbour.point) / (end - inner[-1])
        step = direction * float(np.clip(step, _LEAST_STEP, largest))
        for shorter in (step, step / 2, step / 4):
            self.fit(end + shorter, [point, point + trend * shorter / 2, point + trend * shorter])
            # A step that starts below the minimum feasible R0 can end in a far worse optimum.
            if direction > 0 or shorter == step / 4 or self.loss(end + shorter) < 5 * max(self.loss(end), 5):
                return
            del self.optima[end + shorter]

    def can_pass(self, end: float) -> bool:
        return len(self.optima) < _MOST_POINTS and bool(np.isfinite(self.optima[end].log_density))

    def walk_up(self) -> None:
        """To ``REACH`` times the median, and up to ``REACH`` times further while the fit still changes."""
        while self.can_pass(top := self.grid[-1]):
            if top >= self.reach:
                changing = abs(self.loss(top) - self.loss(self.grid[-2])) > 0.2
                if not changing or self.loss(top) > PLAIN_LOSS or top >= self.reach + np.log(REACH):
                    return
            self.step_outwards(+1)

    def walk_down(self, wanted: float) -> None:
        """Until the fit is plainly worse, and on to the log R0 ``wanted`` unless the fit is hopeless."""
        while self.can_pass(bottom := self.grid[0]):
            if self.loss(bottom) > PLAIN_LOSS * (1 if bottom <= wanted else 4):
                return
            # A long step could jump over a narrow optimum just above the minimum feasible R0.
            self.step_outwards(-1, largest=0.7)

    def spread(self, source: float) -> None:
        """Carry the optimum at one R0 to its neighbours, for as long as it improves on theirs."""
        for direction in (+1, -1):
            grid = self.grid[::direction]
            for known, at in pairwise(grid[grid.index(source) :]):
                if not self.fit(at, [self.optima[known].point]):
                    break

    def nearest(self, log_r0: float) -> float:
        return min(self.grid, key=lambda at: abs(at - log_r0))

    def try_other_starts(self, prior_medians: Floats) -> None:
        """The priors' medians owe nothing to the posterior, so they can lead to an optimum that it lacks."""
        median = float(np.median(self.log_r0))
        smallest = next(at for at in self.grid if self.loss(at) < PLAIN_LOSS)
        for at in dict.fromkeys([self.grid[-1], self.nearest(median + np.log(REACH) / 3), smallest]):
            if self.fit(at, [prior_medians]):
                self.spread(at)
        # The chains may lie in separate optima.
        for quantile in (0.02, 0.98):
            at = self.nearest(np.quantile(self.log_r0, quantile))
            if self.fit(at, self.best_draws(quantile, at)):
                self.spread(at)
        # A walk may have fallen into a better optimum on its way out.
        self.spread(self.grid[-1])
        self.spread(self.grid[0])

    def coarse_intervals(self) -> list[tuple[float, float]]:
        """The intervals near the best fit across which the profile cannot be interpolated."""
        grid = np.array(self.grid)
        loss = np.minimum([self.loss(at) for at in self.grid], 1e12)
        width = np.diff(grid)
        slope = np.diff(loss) / width
        curvature = np.pad(np.abs(np.diff(slope)) / ((width[1:] + width[:-1]) / 2), 1)
        error = np.minimum(curvature[1:], curvature[:-1]) * width**2 / 8
        near_best = np.minimum(loss[1:], loss[:-1]) - error < _NEAR_BEST
        rough = (error > _INTERPOLATION_ERROR) | (np.abs(np.diff(loss)) > _FINE_GAP)
        return [(grid[k], grid[k + 1]) for k in np.flatnonzero(near_best & rough & (width > _LEAST_STEP))]

    def refine(self) -> None:
        while len(self.optima) < _MOST_POINTS and (coarse := self.coarse_intervals()):
            low, high = min(coarse, key=lambda ends: min(map(self.loss, ends)))
            ends = [self.optima[low].point, self.optima[high].point]
            self.fit((low + high) / 2, [*ends, (ends[0] + ends[1]) / 2])

    def run(self, prior_medians: Floats, published: float = np.inf) -> dict[float, Optimum]:
        """The optima in order of log R0. They reach down to the log R0 ``published`` if that is feasible."""
        median = float(np.median(self.log_r0))
        self.fit(median, self.best_draws(0.5, median))
        if not np.isfinite(self.best):
            return self.optima
        near_draws = self.best
        smallest = min(self.log_r0.min(), published)
        self.walk_up()
        self.walk_down(smallest)
        self.try_other_starts(prior_medians)
        self.walk_down(smallest)
        self.refine()
        self.mode_gain = self.optima[median].log_density - near_draws
        return dict(sorted(self.optima.items()))
