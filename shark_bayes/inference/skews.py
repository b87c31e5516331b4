"""Taking the skew and the long tails out of single coordinates, by sinh-arcsinh curves.

Data often limit a parameter on one side only, as they do a weak year's recruits or the width of a dome.
A step that suits the long tail then diverges on the steep side, and a shorter step is slow in the tail.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints

#: Gives a log density and its gradient at a point.
Evaluator: TypeAlias = Callable[[Floats], tuple[float, Floats]]

#: The skews and tails that are tried; the first is a straight line.
_SHAPES = np.array(
    [(0.3 * skew, tails) for tails, skew in product((1, 0.7, 0.5), sorted(range(-5, 6), key=abs))]
)
#: A curve turns over about this many sd.
_TURN = 1.5
#: Over the number of draws, what a curve must gain on a straight line. Noise seldom gains as much.
_PRICE = 20.0
_MOST_DRAWS = 500


def _log_slope_and_gradient(z: Floats, angle: Floats, scale: Any, tails: Any, gradient: Floats) -> Any:
    """The log of dx/dz, and the gradient in z from that in x."""
    radius = np.sqrt(1 + z * z)
    rate = 1 / (tails * radius)
    slope = scale * np.cosh(angle) * rate
    return np.log(slope), slope * gradient + np.tanh(angle) * rate - z / radius**2


class Skews(NamedTuple):
    """At ``places``, a coordinate is ``middle + scale * sinh((arcsinh(z) + skew) / tails)``."""

    places: Ints
    middle: Floats
    scale: Floats
    skew: Floats
    tails: Floats

    def _angle(self, z: Floats) -> Floats:
        return (np.arcsinh(z[..., self.places]) + self.skew) / self.tails

    def applied(self, z: Floats) -> Floats:
        x = z.copy()
        x[..., self.places] = self.middle + self.scale * np.sinh(self._angle(z))
        return x

    def removed(self, x: Floats) -> Floats:
        z = x.copy()
        angle = np.arcsinh((x[..., self.places] - self.middle) / self.scale)
        z[..., self.places] = np.sinh(self.tails * angle - self.skew)
        return z

    def pulled_back(self, z: Floats, value: Any, gradient: Floats) -> tuple[Any, Floats]:
        """The density of z and its gradient, from those of the coordinates at ``applied(z)``."""
        gradient = gradient.copy()
        own = (..., self.places)
        log_slope, gradient[own] = _log_slope_and_gradient(
            z[own], self._angle(z), self.scale, self.tails, gradient[own]
        )
        return value + log_slope.sum(axis=-1), gradient

    def density(self, evaluate: Evaluator) -> Evaluator:
        def of_z(z: Floats) -> tuple[float, Floats]:
            with np.errstate(all="ignore"):  # a diverging trajectory may overflow
                value, gradient = self.pulled_back(z, *evaluate(self.applied(z)))
            return float(value), gradient

        return of_z if self.places.size else evaluate


def skews_of(points: Floats, gradients: Floats) -> Skews:
    """From draws (draw, coordinate), and the density's gradient at each.

    The variance of a coordinate times that of its gradient is least for a normal. The gradients show a
    steep side long before a short run has drawn enough to show a skew.
    """
    every = -(-len(points) // _MOST_DRAWS)
    points = points[::every]
    gradients = gradients[::every]
    middle = np.median(points, axis=0)
    scale = _TURN * points.std(axis=0) + 1e-12
    angle = np.arcsinh((points - middle) / scale)
    costs = []
    for skew, tails in _SHAPES:
        z = np.sinh(tails * angle - skew)
        pull = _log_slope_and_gradient(z, angle, scale, tails, gradients)[1]
        price = _PRICE / len(points) * (abs(skew) ** 0.5 + abs(np.log(tails)) ** 0.5)
        costs.append(z.var(axis=0) * (pull**2).mean(axis=0) * np.exp(price))
    places = np.flatnonzero(best := np.argmin(costs, axis=0))
    return Skews(places, middle[places], scale[places], *_SHAPES[best[places]].T)


NO_SKEWS = Skews(np.zeros(0, np.int64), *np.zeros((4, 0)))
