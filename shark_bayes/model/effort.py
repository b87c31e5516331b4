"""Fishing effort: each fleet's f by year, and the AR(1) process that it follows.

Where a catch is known, the sampler moves the true removal, which the observation pins, and f follows from it:

- Under the *free* process f is solved to take the removal exactly. The AR(1) density is put on the resulting
  f, and the Jacobian of that solve is left out on purpose. A prior flat in log f would favour small stocks,
  where a wider range of f gives the same catch.
- Under the *steady* process f is the removal over January's vulnerable stock. That has a Jacobian of 1, so
  the prior is the plain AR(1) on log f.
"""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from shark_bayes.compiled.jit import Floats, floats, ints
from shark_bayes.model.ar1 import ar1_log_density, deviation_inputs, deviations, links
from shark_bayes.model.cells import Cells, cells_of
from shark_bayes.model.lazy import distributions, pm, pt
from shark_bayes.model.observations.lognormal import TINY, error_sd
from shark_bayes.model.priors import is_free, parameter
from shark_bayes.model.variables import Values
from shark_bayes.population.structure import CATCH, NOMINAL_CATCH
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.recruitment import unfished_vulnerable
from shark_bayes.stock.resolved import Stock

#: The log of a removal over what the stock could supply is held within about this of 0.
_SHORTFALL_SD = 0.05
#: A fleet's catches may be smoother than its effort was, as where they were interpolated.
_LEAST_VARIABILITY = 0.2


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
        self.stock, fleets = stock, stock.fleets
        #: (fleet, year), in fish or kg; or relative effort, if catch-free.
        self.values = floats(
            [fleet.values * (1 if stock.catch_free else fleet.unit_size) for fleet in fleets]
        )
        self.free = np.array([fleet.process == "free" for fleet in fleets])
        varying = np.array([[fleet.historic == "free" and not stock.catch_free] for fleet in fleets])
        varying = varying | (stock.years >= stock.modern_start)
        self.cells = cells_of((self.values != 0) & varying)
        self.on_line = (self.values != 0) & ~varying & (not stock.catch_free)
        sloping = floats([[fleet.historic == "linear"] for fleet in fleets])
        #: How far each fleet-year is along the line.
        self.along = sloping * np.arange(stock.years.size) / max(stock.modern_start - stock.first_year, 1)
        self.relative = floats(
            [np.ones(stock.years.size) if f.relative_effort is None else f.relative_effort for f in fleets]
        )
        self.known = self.values[self.cells.series, self.cells.year] > 0
        #: Whether a fleet's level is simply the mean of its known years.
        self.averaged = self.free & np.isin(np.arange(len(fleets)), self.cells.series[self.known])

    @property
    def steady_or_known(self) -> Cells:
        """The states that follow their fleet's AR(1): all but a free fleet's missing catches."""
        present, cells = np.zeros(self.values.shape, bool), self.cells
        present[cells.series, cells.year] = self.known | ~self.averaged[cells.series]
        return cells_of(present)

    def parameters(self) -> dict[str, list[Parameter]]:
        """Each fleet's scalars; one that nothing depends on is fixed at its median, not sampled."""
        fleets, on_line = self.stock.fleets, self.on_line.any(axis=1)
        varies = np.isin(np.arange(len(fleets)), self.cells.series)

        def if_used(parameters: list[Parameter], used: Any) -> list[Parameter]:
            return [p if flag else fixed(p.median) for p, flag in zip(parameters, used, strict=True)]

        return {
            "effort_level": if_used([fleet.level for fleet in fleets], on_line | ~self.averaged),
            "effort_start_ratio": if_used([fleet.start_ratio for fleet in fleets], on_line),
            "effort_rho": if_used([fleet.effort.rho for fleet in fleets], varies),
            "effort_sd": if_used([fleet.effort.sd for fleet in fleets], varies),
        }

    def drivers(self) -> Any:
        """(year, fleet) what each amount is to the dynamics."""
        table, cells = np.zeros(self.values.shape, np.int64), self.cells
        if not self.stock.catch_free:
            table[cells.series, cells.year] = self.known * np.where(
                self.free[cells.series], CATCH, NOMINAL_CATCH
            )
        return ints(table.T)

    def _process(self) -> Values:
        """Each state's regression on its neighbours, and the sd that is left."""
        cells, known, parameters = self.cells, self.known, self.parameters()
        rho, sd = (floats([each.median for each in parameters[f"effort_{name}"]]) for name in ("rho", "sd"))
        before, after, gap = cells.before, np.arange(cells.size), cells.gap.copy()
        missing = ~known & self.averaged[cells.series]
        bridge = np.zeros((3, cells.size))
        for fleet in np.unique(cells.series[missing]):
            own = np.flatnonzero(cells.series == fleet)
            seen = own[known[own]]
            before[seen], gap[seen] = (
                np.r_[seen[:1], seen[:-1]],
                np.diff(cells.year[seen], prepend=cells.year[seen[0]]),
            )
            usual = usual_variability(cells.year[seen], np.log(self.values[fleet, cells.year[seen]]))
            # A missing year is drawn given its neighbours, so it adds nothing to what is known of them.
            for cell in own[missing[own]]:
                after[cell] = next((other for other in seen if other > cell), cell)
                back, spread = links(*usual, cells.gap[cell])
                ahead, noise = links(*usual, cells.year[after[cell]] - cells.year[cell])
                variance = 1 / (spread**-2 + (ahead / noise) ** 2)
                bridge[:, cell] = variance * back / spread**2, np.sqrt(variance), variance * ahead / noise**2
        link, spread = np.where(missing, bridge[:2], links(rho[cells.series], sd[cells.series], gap))
        inputs: Values = {"effort_before": before, "effort_link": link, "effort_spread": spread}
        if any(each.free for name in ("rho", "sd") for each in parameters[f"effort_{name}"]):
            inputs |= {"effort_gap": gap, "effort_bridged": floats(missing)}
        return inputs | ({"effort_after": after, "effort_lead": bridge[2]} if missing.any() else {})

    def inputs(self) -> Values:
        stock, cells, known = self.stock, self.cells, self.known
        if stock.catch_free:
            rho = float(np.mean([fleet.effort.rho.median for fleet in stock.fleets]))
            inputs: Values = {"relative_effort": floats(self.values.T)}
            return inputs | deviation_inputs("effort", cells, self.values.T.shape, rho)
        seen = self.values > 0
        log_rate = np.log(
            np.where(seen, self.values / self.relative.clip(1e-300), 1) / unfished_vulnerable(stock)[:, None]
        )
        recent = np.where((seen & ~self.on_line).any(axis=1, keepdims=True), seen & ~self.on_line, seen)
        usual = (log_rate * recent).sum(axis=1) / recent.sum(axis=1)
        filled = floats(
            [
                np.interp(stock.years, stock.years[own], row[own])
                for row, own in zip(log_rate, seen, strict=True)
            ]
        )
        at = cells.series, cells.year
        omega, known_cv = (
            floats([getattr(fleet, name) for fleet in stock.fleets])[at] for name in ("omega", "known_cv")
        )
        counted = (cells.series == np.arange(len(stock.fleets))[:, None]) & known & self.averaged[:, None]
        inputs = {
            "effort_year": cells.year,
            "effort_fleet": cells.series,
            "effort_centre": np.where(
                known, np.log(np.where(seen, self.values, 1))[at], filled[at] + np.log(self.relative[at])
            ),
            "effort_omega": omega * known,
            "effort_known_variance": np.where(known, np.log1p(known_cv**2), 0.25),
            "effort_solved": floats(known & self.free[cells.series]),
            "effort_log_relative": np.log(self.relative[at]),
            "effort_mean": counted / np.maximum(counted.sum(axis=1, keepdims=True), 1),
            "effort_stated": floats(~self.averaged),
            "effort_usual": usual,
            "no_effort": np.zeros(self.values.T.shape),
        }
        if self.on_line.any():
            line = self.on_line * self.relative
            inputs |= {
                "line_start": floats((line * (1 - self.along)).T),
                "line_end": floats((line * self.along).T),
            }
        inputs |= self._process()
        return inputs | (self._smoothing(inputs) if "effort_gap" in inputs else {})

    def _smoothing(self, inputs: Values) -> Values:
        """For :func:`_smoothed_states`: each fleet's states as waves of rising frequency.

        They are the generalised eigenvectors of a random walk's precision against that of the catches, so
        both precisions are diagonal in them.
        """
        cells = self.cells
        variance = (
            error_sd(inputs["effort_omega"], inputs["effort_known_variance"], floats(self.stock.cv.median))
            ** 2
        )
        centre = inputs["effort_centre"] + self.known * self._january_over_mean()[cells.series]
        smoothed = self.known | ~self.averaged[cells.series]
        basis = np.eye(cells.size)
        roughness = np.zeros(cells.size)
        varies = np.zeros(cells.size)
        wave = np.zeros(cells.size)
        for fleet in np.unique(cells.series):
            own = np.flatnonzero((cells.series == fleet) & smoothed)
            steps = np.diff(np.eye(own.size), axis=0) / np.sqrt(np.diff(cells.year[own]))[:, None]
            vectors = eigh(steps.T @ steps, np.diag(1 / variance[own]))[1].T
            vectors *= np.sign(vectors[:, :1] + 1e-12) / np.exp(np.log(variance[own]).mean() / 2)
            basis[np.ix_(own, own)] = vectors
            roughness[own] = ((vectors @ steps.T) ** 2).sum(axis=1)
            varies[own[1:]] = (vectors[1:] ** 2).sum(axis=1)  # the first wave is the fleet's level
            wave[own] = np.linalg.solve(vectors.T, centre[own] - inputs["effort_log_relative"][own])
        return {
            "effort_basis": basis,
            "effort_basis_squared": basis.T**2,
            "effort_basis_centre": centre,
            "effort_roughness": roughness,
            "effort_varies": varies,
            "effort_wave": wave,
        }

    def _january_over_mean(self) -> Floats:
        """About how far each fleet's state lies above its log catch: by half a year's deaths, if steady."""
        return np.where(self.free, 0.0, np.median(self.stock.biology.m) / 2)


def _smoothed_states(v: Values, catch_sd: Any) -> Any:
    """The states where rho or sd is estimated, sampled about their mean given those and the catches.

    A small sd holds the states far closer together than the catches do. In the plain coordinates the density
    would then grow without limit as the sd shrinks, and the chains would stick there. In each wave k,

        precision[k] = that of the catches + ((1 - rho)^2 size[k] + rho roughness[k]) / sd^2

    and the wave in the log catches is shrunk by the second term's share of that.
    """
    rho = v["effort_rho"][v["effort_fleet"]]
    sd = v["effort_sd"][v["effort_fleet"]]
    of_catches = pt.dot(catch_sd[None] ** -2, v["effort_basis_squared"])[0]
    of_process = ((1 - rho) ** 2 * v["effort_varies"] + rho * v["effort_roughness"]) / sd**2
    precision = of_catches + of_process
    removed = pt.dot((v["effort_wave"] * of_process / precision)[None], v["effort_basis"])[0]
    centre = v["effort_basis_centre"] - removed
    return distributions.Smoothed("effort_state", centre, precision**-0.5, v["effort_basis"])


def add_effort_states(v: Values) -> None:
    """What does not depend on R0."""
    for name in ("effort_start_ratio", "effort_rho", "effort_sd"):
        v[name] = parameter(v, name)
    if "relative_effort" not in v:
        # The log of a known catch's true removal; for a missing catch, of f x R0.
        scale = error_sd(v["effort_omega"], v["effort_known_variance"], v["cv"], pt)
        if "effort_basis" in v:
            v["effort_state"] = _smoothed_states(v, scale)
        else:
            v["effort_state"] = distributions.Pinned("effort_state", v["effort_centre"], scale)


def fishing_amounts(v: Values) -> Any:
    """What drives each fleet in each year, per recruit."""
    if "relative_effort" in v:
        v["effort_level"], v["effort_dev"] = parameter(v, "effort_level"), 0 * v["relative_effort"]
        if "effort_mask" in v:
            v["effort_dev"] = deviations(v, "effort", v["effort_rho"], v["effort_sd"])
        return v["effort_level"] * v["relative_effort"] * pt.exp(v["effort_dev"])
    scale = v["stated_level"] = parameter(
        v, "effort_level", centre=v["effort_usual"] - pt.log(v["r0"]), called="stated_level"
    )
    line = (
        scale * (v["effort_start_ratio"] * v["line_start"] + v["line_end"])
        if "line_end" in v
        else v["no_effort"]
    )
    return line[v["effort_year"], v["effort_fleet"]].set(pt.exp(v["effort_state"]) / v["r0"])


def add_effort_process(v: Values) -> None:
    """The density of the f that the dynamics found."""
    if "relative_effort" in v:
        return
    year, fleet = v["effort_year"], v["effort_fleet"]
    log_f = pt.log(v["f_fleet"][year, fleet]) - v["effort_log_relative"]
    log_level = (v["effort_mean"] * log_f).sum(axis=1) + v["effort_stated"] * pt.log(v["stated_level"])
    deviation, link, spread = log_f - log_level[fleet], v["effort_link"], v["effort_spread"]
    if is_free(v, "effort_rho") or is_free(v, "effort_sd"):
        own = links(v["effort_rho"][fleet], v["effort_sd"][fleet], v["effort_gap"], pt)
        link, spread = (
            pt.switch(v["effort_bridged"], *pair) for pair in zip((link, spread), own, strict=True)
        )
    innovation = deviation - link * deviation[v["effort_before"]]
    if "effort_after" in v:
        innovation -= v["effort_lead"] * deviation[v["effort_after"]]
    pm.Potential("effort_process", ar1_log_density(innovation, spread, pt))
    taken, solved = pt.log(v["catch_fit"] + TINY), v["effort_solved"]
    removal = pt.switch(solved, v["effort_state"] - pt.log(v["unit_size"])[fleet], taken[year, fleet])
    pm.Potential("catches_supplied", -(((removal - taken[year, fleet]) / _SHORTFALL_SD) ** 2).sum() / 2)
    # Catches are observed about this. About what a capped f takes, a precise one would be a far harder wall.
    v["log_removal"] = taken[year, fleet].set(removal)
    v["effort_level"], v["effort_dev"] = pt.exp(log_level), v["no_effort"][year, fleet].set(deviation)
