"""What catches and indices share: yearly series with normal or Student-t errors on the log scale."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.model.ar1 import cells_of, conditional_sd, correlation, normal_log_density
from shark_bayes.model.batches import Batch
from shark_bayes.model.inputs import Array, Values
from shark_bayes.model.lazy import pm
from shark_bayes.model.observations.base import BuiltIn
from shark_bayes.stock.resolved import Series

#: A stock can be fished below what a float can hold.
TINY = 1e-150


class Errors(NamedTuple):
    """Of each point, on the log scale."""

    omega: Array  # its multiple of the overall CV
    known_variance: Array
    df: Array | None = None  # of Student's t; None if the errors are normal

    def sd(self, cv: Array, extra_sd: Array = 0.0, xp: Any = np) -> Array:
        """sd^2 = ln(1 + (omega CV)^2) + known variance + extra sd^2."""
        return xp.sqrt(xp.log1p((self.omega * cv[..., None]) ** 2) + (self.known_variance + extra_sd**2))

    def distribution(self, mean: Array, sd: Array) -> Any:
        if self.df is None:
            return pm.Normal.dist(mean, sd)
        return pm.StudentT.dist(nu=self.df, mu=mean, sigma=sd)

    def draw(self, shape: Any, rng: np.random.Generator) -> Floats:
        """With a scale of 1."""
        return rng.standard_normal(shape) if self.df is None else rng.standard_t(self.df, shape)


class Autocorrelation(NamedTuple):
    """Of the residuals. Each point has a predecessor in its series, ``gap`` years earlier."""

    before: Array
    gap: Array

    def given_previous(
        self, observed: Array, mean: Array, sd: Array, rho: Array, xp: Any = np
    ) -> tuple[Array, Array]:
        """Each point's mean and sd, when the standardised residuals are AR(1). ``rho`` is by point."""
        r = correlation(rho, self.gap, xp)
        previous = ((observed - mean) / sd)[..., self.before]
        return mean + sd * r * previous, conditional_sd(r, sd, xp)


class LogNormalSeries(BuiltIn):
    """Its expected values are stored in the posterior, so none of this runs the dynamics."""

    def _set_points(self, members: Sequence[Series], present: Any, df: float | None) -> None:
        """``present`` (series, year) says where ``members`` have a point."""
        years = self.stock.years
        self.members = members
        self.cells = cells = cells_of(present)

        def at_points(rows: list[Floats]) -> Floats:
            return floats(rows).reshape(-1, years.size)[cells.series, cells.year]

        self.observed = np.log(at_points([member.values for member in members]))
        self.years = years[cells.year]
        self.series = [members[place].name for place in cells.series]
        self.errors = Errors(
            omega=at_points([member.omega for member in members]),
            known_variance=np.log1p(at_points([member.known_cv for member in members]) ** 2),
            df=floats(df) if df else None,
        )

    @abstractmethod
    def log_fit(self, draws: Values) -> Floats:
        """The log of each point's expected value."""

    def sd(self, draws: Values) -> Floats:
        return self.errors.sd(draws["cv"])

    def moments(self, draws: Values) -> tuple[Floats, Floats]:
        """Each point's location and scale, given any that it depends on."""
        return self.log_fit(draws), self.sd(draws)

    def log_likelihood(self, batch: Batch) -> Floats:
        """As if the errors were normal."""
        mean, sd = self.moments(batch.values)
        return normal_log_density(self.observed - mean, sd)

    def replicate(self, batch: Batch, rng: np.random.Generator) -> Floats:
        mean, sd = self.moments(batch.values)
        return mean + sd * self.errors.draw(mean.shape, rng)

    def _by_year(self, member: Series) -> pd.Series:
        """With any zeros, which are data although they are not fitted."""
        return pd.Series(member.values, self.stock.years).dropna()

    def values(self) -> pd.DataFrame:
        series = {member.name: self._by_year(member) for member in self.members}
        return pd.concat(series, names=["series", "year"]).reset_index(name="value")

    def simulated(self, truth: Values, errors: Floats) -> list[Any]:
        """Its series, with these standardised errors about one draw."""
        table = floats([member.values for member in self.members])
        table[self.cells.series, self.cells.year] = np.exp(self.log_fit(truth) + self.sd(truth) * errors)[0]
        return [member.replace(values=row) for member, row in zip(self.members, table, strict=True)]
