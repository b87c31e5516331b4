"""The weighted mixture of several posteriors of one stock.

A draw's weight is its run's share divided by that run's number of draws, so nothing is resampled.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.estimates import label_of
from shark_bayes.diagnostics.status import unit_of
from shark_bayes.diagnostics.trajectories import by_year, trajectories
from shark_bayes.diagnostics.verdict import StatusDraws, status_draws
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.quantities import QUANTILES
from shark_bayes.stock import criteria
from shark_bayes.stock.resolved import Stock

#: These count fish from the model's first age, so they mean something else where that age differs.
_FROM_FIRST_AGE = ("r0", "recruits", "pup_survival", "n_total", "n_msy", "n0", "biomass", "b_msy", "b0")


def either(texts: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(texts))


def all_bounded(verdicts: Sequence[bool | None]) -> bool | None:
    """Whether the data bound R0 in every run; None if any has no verdict and none is unbounded."""
    return False if False in verdicts else None if None in verdicts else True


def meaning_of(stock: Stock, name: str) -> tuple[object, ...]:
    """Runs that differ in this do not measure the same thing under this name."""
    label = label_of(stock, name)
    unit = unit_of(stock, name)
    first_age = stock.biology.first_age if name in _FROM_FIRST_AGE else None
    m_shape = tuple(stock.biology.m_shape) if label == "M multiplier" else None
    has_scale = not stock.catch_free if unit not in ("", "per year") else None
    counts_pups = stock.biology.counts_pups if name == "pup_survival" else None
    return label, unit, first_age, m_shape, has_scale, counts_pups


class Mixture:
    """The runs must end in one year. Each draw is judged by its own run's reference points and criteria."""

    def __init__(
        self, stocks: Sequence[Stock], values: Sequence[Mapping[str, Floats]], shares: Sequence[float]
    ) -> None:
        self.stocks = stocks
        self._runs = list(zip(stocks, values, strict=True))
        counts = np.array([len(each["f_fmsy"]) for each in values])
        self.weights = np.repeat(np.asarray(shares) / counts, counts)
        #: Those that every run has.
        self.years = min((stock.years for stock in stocks), key=len)
        #: The last year in which every run has a known catch.
        self.f_year = min(stock.last_catch_year for stock in stocks)

    def _end(self, name: str) -> int | None:
        return self.f_year if name in ("f", "f_fmsy") else None

    def status_in(self, ssf_year: int | None) -> StatusDraws:
        return StatusDraws.joined(
            status_draws(*run, ssf_year=ssf_year, f_year=self.f_year) for run in self._runs
        )

    @functools.cached_property
    def status(self) -> StatusDraws:
        return self.status_in(None)

    def agrees_on(self, name: str) -> bool:
        """Whether a quantity has the same unit and meaning in every run."""
        return len({meaning_of(stock, name) for stock in self.stocks}) == 1

    def yearly(self, name: str) -> Floats:
        """(draw, year)."""
        return np.vstack([by_year(values, name)[:, -self.years.size :] for _, values in self._runs])

    def last(self, name: str, end: int | None = None) -> Floats:
        """Draws of a scalar, or of a yearly quantity as its mean over the status years."""
        if name == "ssf_msst":
            return self.status.ssf_msst
        if name == "msst":
            return self.status.msst * self.last("ssf_msy")
        if self._runs[0][1][name].ndim == 1:
            return np.concatenate([values[name] for _, values in self._runs])
        return np.concatenate(
            [
                criteria.status_mean(stock, name, values[name], end or self._end(name))
                for stock, values in self._runs
            ]
        )

    def estimates(self, names: Iterable[str]) -> pd.DataFrame:
        """By quantity, the ``median``, ``lower`` and ``upper`` of :meth:`last`."""
        rows = {name: quantiles(self.last(name), QUANTILES, self.weights) for name in names}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper"])

    def trajectories(self, names: Iterable[str]) -> pd.DataFrame:
        return trajectories({name: self.yearly(name) for name in names}, self.years, self.weights)

    def period(self, name: str, end: int | None = None) -> str:
        """The status years in words. Where the runs differ, each way is listed."""
        return either(criteria.period(stock, name, end or self._end(name)) for stock in self.stocks)

    @property
    def threshold(self) -> str:
        return either(map(criteria.msst_name, self.stocks))

    @property
    def median_msst(self) -> float:
        """As a share of SSF_MSY."""
        return float(quantiles(self.status.msst, 0.5, self.weights))
