"""What catches and indices share: yearly series with normal or Student-t errors on the log scale."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.cells import cells_of
from shark_bayes.model.lazy import pm, pt
from shark_bayes.model.observations.base import BuiltIn
from shark_bayes.model.variables import Values
from shark_bayes.stock.resolved import Series, Stock

#: A stock can be fished below what a float can hold.
TINY = 1e-150


def error_sd(omega: Any, known_variance: Any, cv: Any, xp: Any = np) -> Any:
    return xp.sqrt(xp.log1p((omega * cv[..., None]) ** 2) + known_variance)


class LogNormalSeries(BuiltIn):
    def __init__(self, stock: Stock, members: Sequence[Series], present: Any, df: float | None) -> None:
        super().__init__(stock)
        self.members, self.cells, self.df = members, cells_of(present), df
        self.observed, self.omega, self.known_variance = (
            np.log(self._at_cells("values")),
            self._at_cells("omega"),
            np.log1p(self._at_cells("known_cv") ** 2),
        )
        self.years, self.series = stock.years[self.cells.year], [members[k].name for k in self.cells.series]

    def _at_cells(self, field: str) -> Floats:
        table = floats([getattr(member, field) for member in self.members]).reshape(-1, self.stock.years.size)
        return table[self.cells.series, self.cells.year]

    def inputs(self, censuses: list[tuple[int, bool]]) -> Values:
        own = {"year": self.cells.year, "series": self.cells.series, "observed": self.observed}
        own |= {"omega": self.omega, "known_variance": self.known_variance}
        return {
            f"{self.name}_{key}": value
            for key, value in (own | ({"df": floats(self.df)} if self.df else {})).items()
        }

    @classmethod
    def sd(cls, v: Values, xp: Any = np) -> Any:
        return error_sd(v[f"{cls.name}_omega"], v[f"{cls.name}_known_variance"], v["cv"], xp)

    @classmethod
    @abstractmethod
    def log_fit(cls, v: Values, xp: Any = np) -> Any:
        """The log of each point's expected value."""

    @classmethod
    def moments(cls, v: Values, xp: Any = np) -> tuple[Any, Any]:
        """Each point's location and scale, given any that it depends on."""
        return cls.log_fit(v, xp), cls.sd(v, xp)

    @classmethod
    def distribution(cls, population: Values) -> Any:
        mean, sd = cls.moments(population, pt)
        if f"{cls.name}_df" in population:
            return pm.StudentT.dist(nu=population[f"{cls.name}_df"], mu=mean, sigma=sd)
        return pm.Normal.dist(mean, sd)

    def errors(self, shape: Any, rng: np.random.Generator) -> Floats:
        return rng.standard_normal(shape) if self.df is None else rng.standard_t(self.df, shape)

    def replicate(self, v: Values, rng: np.random.Generator) -> Floats:
        mean, sd = self.moments(v)
        return mean + sd * self.errors(mean.shape, rng)

    def simulated(self, truth: Values, errors: Floats) -> list[Any]:
        """Its series, with these standard errors about one draw."""
        table = floats([member.values for member in self.members])
        table[self.cells.series, self.cells.year] = np.exp(self.log_fit(truth) + self.sd(truth) * errors)[0]
        return [member.replace(values=row) for member, row in zip(self.members, table, strict=True)]
