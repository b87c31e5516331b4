"""A stock's catches as the inputs of :mod:`model.effort`."""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from shark_bayes.compiled.jit import Floats, Ints, floats, ints
from shark_bayes.model.ar1 import Cells, cells_of, deviations_in, transition
from shark_bayes.model.catch_errors import multipliers_of, rho_of
from shark_bayes.model.effort import (
    DIMS,
    EffortFromCatches,
    EffortPriors,
    EffortWithoutCatches,
    Smoothing,
    Transitions,
)
from shark_bayes.model.observations.lognormal import Errors
from shark_bayes.model.priors import Parameters, members_of, parameter_inputs
from shark_bayes.population.structure import CATCH, NOMINAL_CATCH
from shark_bayes.stock.catches import true_catches
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.recruitment import unfished_vulnerable
from shark_bayes.stock.resolved import Stock

#: A fleet's catches may be smoother than its effort was, as where they were interpolated.
_LEAST_VARIABILITY = 0.2
#: A missing catch's state is sampled on the scale of this variance.
_MISSING_VARIANCE = 0.25


def usual_variability(years: Any, log_catch: Floats) -> tuple[float, float]:
    """The rho and innovation sd of a fleet's own log catches."""
    steps = np.diff(log_catch)[np.diff(years) == 1]
    if steps.size < 2:
        return 0.5, 1.0
    step = max(np.mean(steps**2), _LEAST_VARIABILITY**2)
    rho = float(np.clip(1 - step / (2 * max(np.var(log_catch, ddof=1), step / 2)), 0, 0.98))
    return rho, float(np.sqrt(step * (1 + rho) / 2))


class Effort:
    """Which fleet-years have a state of their own, and which lie on a historic line."""

    def __init__(self, stock: Stock) -> None:
        fleets = stock.fleets
        self.stock = stock
        sizes = floats([[1 if stock.catch_free else fleet.unit_size] for fleet in fleets])
        #: (fleet, year), in fish or kg at the multipliers' prior medians; or relative effort, if catch-free.
        self.values = true_catches(stock) * sizes
        self.effort_only = np.array([fleet.effort_only for fleet in fleets])
        self.free = np.array([fleet.process == "free" for fleet in fleets])
        varying = np.array([[fleet.historic == "free" and not stock.catch_free] for fleet in fleets])
        varying = varying | (stock.years >= stock.modern_start)
        self.cells = cells_of((self.values != 0) & varying)
        self.on_line = (self.values != 0) & ~varying & (not stock.catch_free)
        sloping = floats([[fleet.historic == "linear"] for fleet in fleets])
        #: How far each fleet-year is along the line.
        self.progress = sloping * np.arange(stock.years.size) / max(stock.modern_start - stock.first_year, 1)
        self.relative = floats(
            [np.ones(stock.years.size) if f.relative_effort is None else f.relative_effort for f in fleets]
        )
        self.known = self.values[self.cells.series, self.cells.year] > 0
        #: Whether a fleet's level is simply the mean of its known years.
        self.averaged = self.free & np.isin(np.arange(len(fleets)), self.cells.series[self.known])
        #: Whether a state is a free fleet's missing catch.
        self.bridged = ~self.known & self.averaged[self.cells.series]

    @property
    def steady_or_known(self) -> Cells:
        """The states that follow their fleet's AR(1)."""
        present = np.zeros(self.values.shape, bool)
        present[self.cells.series, self.cells.year] = ~self.bridged
        return cells_of(present)

    def parameters(self) -> Parameters:
        """Each fleet's scalars; one that nothing depends on is fixed at its median, not sampled."""
        fleets = self.stock.fleets
        on_line = self.on_line.any(axis=1)
        varies = np.isin(np.arange(len(fleets)), self.cells.series)

        def if_used(parameters: list[Parameter], used: Any) -> list[Parameter]:
            return [p if flag else fixed(p.median) for p, flag in zip(parameters, used, strict=True)]

        return {
            "effort_level": if_used([fleet.level for fleet in fleets], on_line | ~self.averaged),
            "effort_start_ratio": if_used([fleet.start_ratio for fleet in fleets], on_line),
            "effort_rho": if_used([fleet.effort.rho for fleet in fleets], varies),
            "effort_sd": if_used([fleet.effort.sd for fleet in fleets], varies),
        }

    def drivers(self) -> Ints:
        """(year, fleet) what each amount is to the dynamics."""
        cells = self.cells
        table = np.zeros(self.values.shape, np.int64)
        if not self.stock.catch_free:
            table[cells.series, cells.year] = self.known * np.where(
                self.free[cells.series], CATCH, NOMINAL_CATCH
            )
        return ints(table.T)

    def _transitions(self) -> Transitions:
        cells = self.cells
        parameters = self.parameters()
        rho = floats([each.median for each in members_of(parameters["effort_rho"])])
        sd = floats([each.median for each in members_of(parameters["effort_sd"])])
        before = cells.before
        after = np.arange(cells.size)
        gap = cells.gap.copy()
        for fleet in np.unique(cells.series[self.bridged]):
            seen = np.flatnonzero((cells.series == fleet) & self.known)
            before[seen] = np.r_[seen[:1], seen[:-1]]
            gap[seen] = np.diff(cells.year[seen], prepend=cells.year[seen[0]])
        on_before, spread = transition(rho[cells.series], sd[cells.series], gap)
        on_after = np.zeros(cells.size)
        # A missing year is drawn given its neighbours, so it adds nothing to what is known of them.
        for cell in np.flatnonzero(self.bridged):
            fleet = cells.series[cell]
            seen = np.flatnonzero((cells.series == fleet) & self.known)
            usual = usual_variability(cells.year[seen], np.log(self.values[fleet, cells.year[seen]]))
            after[cell] = next((other for other in seen if other > cell), cell)
            r_before, sd_before = transition(*usual, gap[cell])
            r_after, sd_after = transition(*usual, cells.year[after[cell]] - cells.year[cell])
            variance = 1 / (sd_before**-2 + (r_after / sd_after) ** 2)
            on_before[cell] = variance * r_before / sd_before**2
            on_after[cell] = variance * r_after / sd_after**2
            spread[cell] = np.sqrt(variance)
        return Transitions(before, after, on_before, on_after, spread, gap, floats(self.bridged))

    def _smoothing(self, centre: Floats, errors: Errors, log_relative: Floats) -> Smoothing:
        """The waves are the generalised eigenvectors of a random walk's precision against that of the
        catches, so both precisions are diagonal in them.
        """
        cells = self.cells
        variance = errors.sd(floats(self.stock.cv.median)) ** 2
        # A steady fleet's state lies above its log catch by about half a year's deaths.
        centre = centre + (self.known & ~self.free[cells.series]) * np.median(self.stock.biology.m) / 2
        basis = np.eye(cells.size)
        size = np.zeros(cells.size)
        roughness = np.zeros(cells.size)
        amplitude = np.zeros(cells.size)
        error_roughness = np.zeros(cells.size)
        error_ends = np.zeros(cells.size)
        for fleet in np.unique(cells.series):
            own = np.flatnonzero((cells.series == fleet) & ~self.bridged)
            steps = np.diff(np.eye(own.size), axis=0) / np.sqrt(np.diff(cells.year[own]))[:, None]
            vectors = eigh(steps.T @ steps, np.diag(1 / variance[own]))[1].T
            vectors *= np.sign(vectors[:, :1] + 1e-12) / np.exp(np.log(variance[own]).mean() / 2)
            basis[np.ix_(own, own)] = vectors
            size[own[1:]] = (vectors[1:] ** 2).sum(axis=1)  # the first wave is the fleet's level
            roughness[own] = ((vectors @ steps.T) ** 2).sum(axis=1)
            amplitude[own] = np.linalg.solve(vectors.T, centre[own] - log_relative[own])
            standard = vectors / np.sqrt(variance[own])
            standard /= np.linalg.norm(standard, axis=1, keepdims=True)
            error_roughness[own] = ((standard @ steps.T) ** 2).sum(axis=1)
            error_ends[own] = standard[:, 0] ** 2 + standard[:, -1] ** 2
        return Smoothing(basis, centre, size, roughness, amplitude, error_roughness, error_ends)

    def _from_catches(self, priors: EffortPriors) -> EffortFromCatches:
        stock = self.stock
        cells = self.cells
        known = self.known
        states = cells.series, cells.year
        seen = self.values > 0
        per_effort = np.where(seen, self.values / self.relative.clip(1e-300), 1)
        log_f_r0 = np.log(per_effort / unfished_vulnerable(stock)[:, None])
        for fleet in np.flatnonzero(self.effort_only):  # its level stands in for its catches
            seen[fleet] = self.values[fleet] != 0
            log_f_r0[fleet] = np.log(stock.fleets[fleet].level.median)
        recent = np.where((seen & ~self.on_line).any(axis=1, keepdims=True), seen & ~self.on_line, seen)
        filled = floats(
            [
                np.interp(stock.years, stock.years[own], row[own])
                for row, own in zip(log_f_r0, seen, strict=True)
            ]
        )
        log_relative = np.log(self.relative[states])
        centre = np.where(
            known, np.log(np.where(known, self.values[states], 1)), filled[states] + log_relative
        )
        known_cv = floats([fleet.known_cv for fleet in stock.fleets])[states]
        errors = Errors(
            omega=floats([fleet.omega for fleet in stock.fleets])[states] * known,
            known_variance=np.where(known, np.log1p(known_cv**2), _MISSING_VARIANCE),
        )
        in_mean = (cells.series == np.arange(len(stock.fleets))[:, None]) & known & self.averaged[:, None]
        if priors.level.fixed is None:  # the posterior's `effort_level` is not this parameter
            priors = priors._replace(level=priors.level._replace(variable="stated_level"))
        catch_rho = rho_of(stock)
        smoothed = priors.rho.is_estimated or priors.sd.is_estimated or catch_rho is not None
        return EffortFromCatches(
            priors=priors,
            variable="effort_state",
            year=cells.year,
            fleet=cells.series,
            centre=centre,
            errors=errors,
            solved=floats(known & self.free[cells.series]),
            log_relative=log_relative,
            transitions=self._transitions(),
            smoothing=self._smoothing(centre, errors, log_relative) if smoothed else None,
            mean_weights=in_mean / np.maximum(in_mean.sum(axis=1, keepdims=True), 1),
            has_level=floats(~self.averaged),
            has_catch=floats(~self.effort_only),
            typical_log_f_r0=(log_f_r0 * recent).sum(axis=1) / recent.sum(axis=1),
            on_line=(self.on_line * self.relative).T,
            progress=self.progress.T,
            typical_weights=recent.T / recent.sum(axis=1),
            multipliers=multipliers_of(stock),
            catch_rho=catch_rho,
        )

    def inputs(self) -> EffortFromCatches | EffortWithoutCatches:
        priors = EffortPriors._make(parameter_inputs(self.parameters(), DIMS).values())
        if not self.stock.catch_free:
            return self._from_catches(priors)
        typical_rho = float(np.mean([fleet.effort.rho.median for fleet in self.stock.fleets]))
        deviations = deviations_in("effort", self.cells, self.values.T.shape, typical_rho)
        return EffortWithoutCatches(priors, self.values.T, deviations)
