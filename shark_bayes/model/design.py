"""Which states and observations a stock has. Both forms of the density are built from these lists."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats, ints
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.resolved import Fleet, Index, Series, Stock


class Cells(NamedTuple):
    """Years of several series, ordered by series and then by year."""

    series: Ints
    year: Ints  # counted from the first model year
    gap: Ints  # years since the series' previous cell; 0 for its first
    start: Ints  # (series + 1) where each series begins

    @property
    def size(self) -> int:
        return self.year.size


def cells_of(present: object) -> Cells:
    """The true entries of a (series, year) mask."""
    mask = np.asarray(present, dtype=bool)
    series, year = np.nonzero(mask)
    gap = np.diff(year, prepend=0) * (np.diff(series, prepend=-1) == 0)
    return Cells(ints(series), ints(year), ints(gap), ints([0, *np.cumsum(mask.sum(axis=1))]))


class Observations(NamedTuple):
    cells: Cells
    log_value: Floats
    omega: Floats
    known_variance: Floats
    #: Rough precision, summing to 1 within a series: only for centring the sampler's coordinates.
    share: Floats
    precision: Floats


def _observations(all_series: list[Fleet] | list[Index], cells: Cells, stock: Stock) -> Observations:
    def pick(field: str) -> Floats:
        return floats([getattr(series, field) for series in all_series])[cells.series, cells.year]

    omega, known = pick("omega"), np.log1p(pick("known_cv") ** 2)
    extra = floats([s.extra_sd.median if isinstance(s, Index) else 0 for s in all_series])[cells.series]
    precision = 1 / (np.log1p((omega * stock.cv.median) ** 2) + known + extra**2)
    share = precision / np.bincount(cells.series, precision)[cells.series] if cells.size else precision
    return Observations(cells, np.log(pick("values")), omega, known, share, precision)


def _span(series: Series) -> object:
    seen = np.isfinite(series.values)
    return np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]


class Design:
    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        fleets, indices = stock.fleets, stock.indices
        values, modern = floats([fleet.values for fleet in fleets]), stock.years >= stock.modern_start
        fishing = values != 0
        free = np.array([[fleet.historic == "free" and not stock.catch_free] for fleet in fleets]) | modern
        #: Fleet-years whose f has a latent AR(1) state.
        self.effort = cells_of(fishing & free)
        #: Fleet-years whose f lies on the historic line, and how far along it each is.
        self.line = cells_of(fishing & ~free & (not stock.catch_free))
        sloping = floats([fleet.historic == "linear" for fleet in fleets])[self.line.series]
        self.along = sloping * self.line.year / max(stock.modern_start - stock.first_year, 1)
        self.relative_effort = values if stock.catch_free else np.zeros_like(values)
        self.catch = _observations(fleets, cells_of((values > 0) & (not stock.catch_free)), stock)
        self.index = _observations(indices, cells_of([np.isfinite(index.values) for index in indices]), stock)
        deviating = modern & (stock.years > stock.first_year) & (stock.recruitment is not None)
        self.recruitment = cells_of([deviating])
        self.catchability = cells_of(
            [_span(index) & np.array(index.catchability is not None) for index in indices]
        )
        #: Fish or kilograms in a unit of each fleet's catch.
        self.unit_size = floats([fleet.unit_size for fleet in fleets])

    def fleet_parameters(self) -> dict[str, list[Parameter]]:
        """Each fleet's scalars; one that nothing depends on is fixed at its median, not sampled."""
        fleets = self.stock.fleets
        on_line, varies = np.diff(self.line.start) > 0, np.diff(self.effort.start) > 0

        def if_used(parameters: list[Parameter], used: object) -> list[Parameter]:
            return [
                p if flag else fixed(p.median) for p, flag in zip(parameters, np.asarray(used), strict=True)
            ]

        return {
            "effort_level": [fleet.level for fleet in fleets],
            "effort_start_ratio": if_used([fleet.start_ratio for fleet in fleets], on_line),
            "effort_rho": if_used([fleet.effort.rho for fleet in fleets], varies),
            "effort_sd": if_used([fleet.effort.sd for fleet in fleets], varies),
        }

    def index_parameters(self) -> dict[str, list[Parameter]]:
        indices = self.stock.indices
        return {
            "q": [index.q for index in indices],
            "extra_sd": [index.extra_sd for index in indices],
            "residual_rho": [index.residual_rho for index in indices],
            "catchability_rho": [i.catchability.rho if i.catchability else fixed(0) for i in indices],
            "catchability_sd": [i.catchability.sd if i.catchability else fixed(0) for i in indices],
        }

    def stock_parameters(self) -> dict[str, Parameter]:
        stock, recruitment = self.stock, self.stock.recruitment
        return {
            "r0": stock.r0,
            stock.productivity_measure: stock.productivity,
            "cv": stock.cv,
            "recruitment_rho": recruitment.rho if recruitment else fixed(0),
            "recruitment_sd": recruitment.sd if recruitment else fixed(0),
            "m_level": stock.biology.m_level,
            "f_hist": stock.f_hist,
        }
