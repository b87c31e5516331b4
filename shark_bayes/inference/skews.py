"""Taking the skew and the long tails out of single coordinates, by sinh-arcsinh curves.

Data often limit a parameter on one side only, as they do a weak year's recruits or the width of a dome.
A step that suits the long tail then diverges on the steep side, and a shorter step is slow in the tail.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.extending import register_jitable

from shark_bayes.compiled.jit import Floats, Ints, floats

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


@register_jitable
def _angle(z: Any, skew: float, tails: float) -> Any:
    return (np.arcsinh(z) + skew) / tails


@register_jitable
def _log_slope_and_gradient(z: Any, angle: Any, scale: Any, tails: float, gradient: Any) -> Any:
    """The log of dx/dz, and the gradient in z from that in x."""
    radius = np.sqrt(1 + z * z)
    rate = 1 / (tails * radius)
    slope = scale * np.cosh(angle) * rate
    return np.log(slope), slope * gradient + np.tanh(angle) * rate - z / radius**2


class Skews(NamedTuple):
    """At ``places``, a coordinate is x = middle + scale sinh((arcsinh(z) + skew) / tails)."""

    places: Ints
    middle: Floats
    scale: Floats
    skew: Floats
    tails: Floats

    def applied(self, z: Floats) -> Floats:
        return skewed(z.T, self).T

    def removed(self, x: Floats) -> Floats:
        z = x.copy()
        angle = np.arcsinh((x[..., self.places] - self.middle) / self.scale)
        z[..., self.places] = np.sinh(self.tails * angle - self.skew)
        return z


@register_jitable
def skewed(z: Floats, skews: Skews) -> Floats:
    """x from z, which is one point or (coordinate, draw)."""
    x = z.copy()
    for k, at in enumerate(skews.places):
        x[at] = skews.middle[k] + skews.scale[k] * np.sinh(_angle(z[at], skews.skew[k], skews.tails[k]))
    return x


@register_jitable
def pulled_back(z: Floats, value: Any, gradient: Floats, skews: Skews) -> tuple[Any, Floats]:
    """The log density of z and its gradient, from those of x. The axes are those of :func:`skewed`."""
    in_z = gradient.copy()
    for k, at in enumerate(skews.places):
        angle = _angle(z[at], skews.skew[k], skews.tails[k])
        log_slope, in_z[at] = _log_slope_and_gradient(
            z[at], angle, skews.scale[k], skews.tails[k], gradient[at]
        )
        value = value + log_slope
    return value, in_z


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
    return Skews(places, middle[places], scale[places], *floats(_SHAPES[best[places]].T))


NO_SKEWS = Skews(np.zeros(0, np.int64), *np.zeros((4, 0)))
