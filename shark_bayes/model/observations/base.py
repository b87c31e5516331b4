"""What every kind of observation provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.model.variables import Values
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Stock


class Observations(ABC):
    """A kind of data. Subclass it, and give an instance to :func:`fit` or :func:`build_model`.

    Its points are then stored, replicated, profiled over R0 and shown in the report like the stock's own.

    Parameters
    ----------
    name
        Of the observed variable in the model and the posterior.
    observed
        One value for each point.
    years, series
        Each point's year, and the name of the series that it belongs to (by default ``name``).

    Examples
    --------
    >>> class Tagging(Observations):
    ...     def distribution(self, population):
    ...         return pm.LogNormal.dist(pm.math.log(population["f"][self.years - 1950]), 0.3)
    >>> fit("blacknose", observations=[Tagging("tagging", [0.11, 0.14], years=[2004, 2005])])
    """

    def __init__(
        self,
        name: str,
        observed: ArrayLike,
        years: ArrayLike | None = None,
        series: Sequence[str] | None = None,
    ) -> None:
        self.name, self.observed = name, np.asarray(observed)
        self.years = None if years is None else np.asarray(years, dtype=np.int64)
        self.series = [name] * self.observed.size if series is None else list(series)
        if self.observed.ndim != 1 or not np.isfinite(self.observed).all():
            raise refuse(
                "", name, "The observed values are not a list of numbers.", "Give one for each point."
            )
        if {len(self.series), self.observed.size if self.years is None else self.years.size} != {
            self.observed.size
        }:
            raise refuse(
                "", name, "The values, years and series differ in number.", "Give one of each for each point."
            )

    @abstractmethod
    def distribution(self, population: Mapping[str, Any]) -> Any:
        """The distribution of the points, from a PyMC ``dist``. Create any parameters here, as in any model.

        ``population`` holds every variable of the posterior by name, with ``numbers_at_age`` (year, age;
        on 1 January), and ``m_at_age`` and ``maturity_at_age``.
        """


def observation_dim(name: str) -> str:
    return f"{name.removeprefix('log_')}_obs"


class BuiltIn(ABC):
    """A kind that a stock file can hold.

    Its :meth:`distribution` sees only named inputs and never the stock, so one compiled graph serves every
    stock whose inputs have the same names. The rest is NumPy, for stored posteriors.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    observed: Floats
    years: Any
    series: list[str]

    def __init__(self, stock: Stock) -> None:
        self.stock = stock

    def parameters(self) -> dict[str, list[Parameter]]:
        return {}

    def censuses(self) -> list[tuple[int, bool]]:
        """When the population must be counted, and whether it is weighed."""
        return []

    @abstractmethod
    def inputs(self, censuses: list[tuple[int, bool]]) -> Values:
        """The arrays that its other methods read, given the censuses of every kind."""

    @classmethod
    @abstractmethod
    def distribution(cls, population: Values) -> Any:
        """As :meth:`Observations.distribution`."""

    @classmethod
    @abstractmethod
    def fitted(cls, v: Values, xp: Any = np) -> Values:
        """The variables of the posterior that it adds."""

    @abstractmethod
    def replicate(self, v: Values, rng: np.random.Generator) -> Floats:
        """New points (draw, point), each given the real ones that it depends on."""

    @abstractmethod
    def simulate(self, stock: Stock, truth: Values, rng: np.random.Generator) -> Stock:
        """The stock with this kind's data made anew from one draw."""
