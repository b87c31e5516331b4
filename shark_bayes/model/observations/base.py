"""What every kind of observation provides."""

import re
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


def _numbers(name: str, what: str, given: ArrayLike, *, whole: bool = False) -> Any:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all() or (whole and (values % 1).any()):
        cause = f"The {what} are not a list of {'whole ' * whole}numbers."
        raise refuse("", name, cause, "Give one for each point, and leave out points that have none.")
    return values.astype(np.int64) if whole or np.asarray(given).dtype.kind in "iub" else values


class Observations(ABC):
    """A kind of data. Subclass it, and give an instance to :func:`fit` or :func:`build_model`.

    Its points are then stored, replicated, profiled over R0 and shown in the report like the stock's own.

    Parameters
    ----------
    name
        Of the observed variable in the model and the posterior. One that the stock's own data or dimensions
        use, such as "length", has ``added_`` put before it.
    observed
        One value for each point.
    years, series
        Each point's year, within the model's, and the name of its series (by default ``name``).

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
        if not (isinstance(name, str) and name.strip()) or "/" in name:
            raise refuse("", "name", f"{name!r} cannot name data.", "Give a word with no slash in it.")
        self.name, self.observed = name, _numbers(name, "observed values", observed)
        self.years = None if years is None else _numbers(name, "years", years, whole=True)
        self.series = [name] * self.observed.size if series is None else list(map(str, series))
        if any(each is not None and len(each) != self.observed.size for each in (self.years, self.series)):
            cause = "The values, years and series differ in number."
            raise refuse("", name, cause, "Give one of each for each point.")

    @abstractmethod
    def distribution(self, population: Mapping[str, Any]) -> Any:
        """The distribution of the points, from a PyMC ``dist``. Create any parameters here, as in any model.

        ``population`` holds every variable of the posterior by name, with ``numbers_at_age`` (year, age;
        on 1 January), and ``m_at_age`` and ``maturity_at_age``. Years are indexed from 0 at the first.
        The distribution may be one for all points, one for each, or a joint one such as ``MvNormal``.
        """


def plain_name(name: str) -> str:
    return {"log_catch": "catch", "log_index": "index"}.get(name, name)


def observation_dim(name: str) -> str:
    return re.sub(r"\s", "_", plain_name(name)) + "_obs"  # netCDF lists coordinates with spaces between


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
