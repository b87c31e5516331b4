"""What every kind of observation provides."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.model.batches import Batch
from shark_bayes.model.dynamics import Trajectory
from shark_bayes.model.inputs import Array, Dims, Values
from shark_bayes.model.priors import Parameters
from shark_bayes.stock.resolved import Stock

#: When the population is counted (see :mod:`population.structure`), and whether it is weighed.
Census = tuple[int, bool]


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
        self.name = name
        self.observed = _numbers(name, "observed values", observed)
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


class Declared(NamedTuple):
    distribution: Any  # of the points, from a PyMC `dist`
    variables: Values  # those that the kind adds to the posterior


class Likelihood(Protocol):
    """The inputs of a kind of observation, as a NamedTuple: all that the graph sees of it."""

    @property
    def name(self) -> str: ...

    @property
    def observed(self) -> Array: ...

    def declare(self, trajectory: Trajectory, cv: Array) -> Declared:
        """Create its parameters, and give its distribution."""


class SeriesSummary(NamedTuple):
    """A row of the report's table of data."""

    name: str
    label: str
    kind: str
    years: Array  # of each point
    unit: str
    curves: list[str]  # of its selectivity
    detail: str  # its season or weighting


class BuiltIn(ABC):
    """A kind that a stock file can hold: its points in one stock, and NumPy for stored posteriors."""

    #: Of its observed variable, in the model and the posterior.
    name: ClassVar[str]
    #: What messages call the data, and their points.
    label: ClassVar[str]
    points_label: ClassVar[str]
    #: The checklist's advice when the points scatter more than their errors allow.
    remedy: ClassVar[str]
    #: The variables that it adds to the posterior.
    dims: ClassVar[Dims] = {}
    #: The dimension of its series, if the R0 profile gives each of them apart.
    series_dim: ClassVar[str | None] = None
    #: Whether each point has a state of its own, and so can always be fitted.
    has_own_states: ClassVar[bool] = False
    #: Whether the residuals of a series are tested for runs.
    tested_for_runs: ClassVar[bool] = False
    #: Whether runs are ranked by how well they predict each of its points from the rest.
    scored_by_loo: ClassVar[bool] = False
    #: The bits of mantissa that a file keeps, by group; by default all.
    stored_bits: ClassVar[dict[str, int]] = {}
    #: For each point.
    observed: Floats
    years: Any
    series: list[str]

    def __init__(self, stock: Stock, every_census: list[Census]) -> None:
        self.stock = stock
        #: Those of all kinds, in the order in which the dynamics count them.
        self.every_census = every_census

    @classmethod
    def applies_to(cls, stock: Stock) -> bool:
        """False leaves it out of the stock's design. Otherwise it is there, even with no points."""
        return True

    @classmethod
    def coordinates(cls, stock: Stock) -> dict[str, list[Any]]:
        """The labels of any dimensions of its own."""
        return {}

    @classmethod
    def censuses(cls, stock: Stock) -> list[Census]:
        """The census that each of its series needs."""
        return []

    def census_places(self) -> Array:
        """Where each series' census lies among those of a year."""
        return np.array([self.every_census.index(census) for census in self.censuses(self.stock)], np.int64)

    def parameters(self) -> Parameters:
        return {}

    @property
    @abstractmethod
    def inputs(self) -> Likelihood | None:
        """None leaves it out of the model."""

    def fitted(self, batch: Batch) -> Values:
        """Its variables in the posterior that follow from the parameters."""
        return {}

    @abstractmethod
    def log_likelihood(self, batch: Batch) -> Floats:
        """(draw) how well each fits the points; it may be that of a simpler distribution."""

    @abstractmethod
    def replicate(self, batch: Batch, rng: np.random.Generator) -> Floats:
        """New points (draw, point), each given the real ones that it depends on."""

    @abstractmethod
    def simulate(self, stock: Stock, truth: Batch, rng: np.random.Generator) -> Stock:
        """The stock with this kind's data made anew from one draw."""

    @abstractmethod
    def summaries(self) -> list[SeriesSummary]: ...

    @property
    def contents_label(self) -> str:
        """What messages call its :meth:`contents`."""
        return self.label

    @abstractmethod
    def contents(self) -> dict[str, object]:
        """Each series' data in plain values, by which two runs are known to have the same."""

    def values(self) -> pd.DataFrame | None:
        """Its data in columns ``series``, ``year`` and ``value``; None unless a point is one number."""
        return None
