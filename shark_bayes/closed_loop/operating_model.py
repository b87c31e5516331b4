"""The simulated truth: draws of one fitted model, the chance events that they meet, and their past."""

from typing import NamedTuple

import numpy as np

from shark_bayes.advice.assumptions import fleet_number
from shark_bayes.advice.forward import FITTED, Draws, LastYear, Paths, step, year_orders
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.release import with_release
from shark_bayes.advice.shares import measure_of, yearly_catch
from shark_bayes.advice.starting import ar1_series, mean_one, normals, starting_draws, with_chance
from shark_bayes.closed_loop.index import REFERENCE_YEARS, future_errors, log_residuals
from shark_bayes.closed_loop.procedures import Observed, Procedure
from shark_bayes.closed_loop.settings import Settings
from shark_bayes.compiled.jit import Floats, Ints, floats
from shark_bayes.errors import refuse
from shark_bayes.population.structure import Rates
from shark_bayes.stock.arrays import census_of, gear_by_year, gear_tables_of, rates_of, structure_of
from shark_bayes.stock.resolved import UNIT_SIZE

#: Streams of random numbers; recruitment has the projections' own.
_IMPLEMENTATION, _INDEX, _ASSESSMENT = range(1, 4)


class Fishery(NamedTuple):
    """The gears under one procedure's size limits and release."""

    rates: Rates
    discarded: Floats
    gear: Ints  # (year, fleet)


class OperatingModel:
    """The draws ``rows`` of a posterior, one for each replicate.

    A *year* here counts from the fit's first. Catches are in the outlook's unit.
    ``settings`` must have ``years`` and ``assessment_sd`` filled in, and ``index`` if there is one.
    """

    def __init__(self, outlook: Outlook, rows: Ints, settings: Settings, member: int = 0) -> None:
        self.settings = settings
        self.stock = stock = outlook.stock
        self.count = rows.size
        self.values = {name: draws[rows] for name, draws in outlook.values.items()}
        self.unit_size = UNIT_SIZE[outlook.unit]
        self.measure = measure_of(outlook.unit)
        #: The first year under the procedures.
        self.start = stock.years.size
        self.calendar = stock.first_year + np.arange(self.start + (settings.years or 0), dtype=np.int64)
        self.managed = self._fleets(settings.managed, "managed")
        self.index = stock.indices[stock.index_names.index(settings.index)] if settings.index else None
        censuses = [census_of(stock, self.index)] if self.index else []
        self.structure = structure_of(stock, censuses, self.measure)
        rates = rates_of(stock, self.values, self.measure)
        gears = gear_tables_of(stock, self.values)
        discarded = floats(gears.discarded_in(self.measure).reshape(rates.landed.shape))
        self.fishery = Fishery(rates, discarded, gear_by_year(stock, stock.fleets, self.calendar))
        if self.index:
            self._index_gear = gear_by_year(stock, [self.index], self.calendar)[:, 0]
            self._landed = gears.landed
        #: The managed fleets' catch in each fitted year.
        self.past_catches = np.full(self.start, np.nan)
        if not stock.catch_free:
            self.past_catches = yearly_catch(outlook.assessment, outlook.unit)[:, self.managed].sum(axis=1)
        self._first = self.start - settings.lag
        draws = starting_draws(outlook.assessment.design, self.values, int(self.calendar[self._first]))
        self._draw_chance_events(draws, member)
        self._replay()

    def _fleets(self, names: object, place: str) -> Ints:
        if not isinstance(names, list | tuple):
            return np.arange(len(self.stock.fleets))
        return np.unique([fleet_number(self.stock, name, place) for name in names])

    def _draw_chance_events(self, draws: Draws, member: int) -> None:
        """Every procedure meets these, so that differences between procedures are not noise."""
        settings = self.settings
        assumptions = settings.assumptions(member)
        years = self.calendar.size - self.start

        def noise(stream: int, count: int) -> Floats:
            return normals(assumptions.seed, stream, count, self.count)

        self._draws = with_chance(
            self.stock, draws, self.values, assumptions, settings.lag + years, settings.lag
        )
        self._draws.recruitment[:, settings.lag - 1 :] *= settings.recruitment_multiplier
        #: (year from the start, replicate) the reported catch over the TAC, or effort over that asked for.
        self.implementation = settings.implementation_bias * mean_one(
            settings.implementation_sd, noise(_IMPLEMENTATION, years)
        )
        shocks = noise(_ASSESSMENT, years + 1)
        #: (year from the start, replicate) an assessment's estimate of stock size over the truth.
        self.assessment_error = np.exp(
            (settings.assessment_sd or 0) * ar1_series(shocks[0], settings.assessment_rho, shocks[1:])
        )
        if self.index:
            self.residuals = log_residuals(self.stock, self.values["index_fit"], self.index.name)
            self._index_errors = future_errors(self.residuals, settings, noise(_INDEX, years + 1))

    def _replay(self) -> None:
        """Run the fitted years that the lag reaches back to, and anchor the index in the last of them."""
        #: Each of those years' January (numbers and the plus group's age) and SSF/SSF_MSY.
        self.recent: list[tuple[tuple[Floats, Floats], Floats]] = []
        #: That of the first year under the procedures.
        self.january = self._draws.numbers, self._draws.plus_age
        role = np.full(len(self.stock.fleets), FITTED)
        for year in range(self._first, self.start):
            paths, last = self.run_year(self.fishery, self.january, year, role, np.zeros(role.size))
            self.recent.append((self.january, paths.ssf_ssfmsy))
            self.january = last.numbers, last.plus_age
        if self.index:
            column = self.stock.index_names.index(self.index.name)
            last_point = np.flatnonzero(np.isfinite(self.index.values))[-1]
            # A catchability that drifted in the fit stays where it was at the last point.
            drift = self.values["catchability_dev"][:, :, column]
            self._last_fit = self.values["index_fit"][:, -1, column] * np.exp(
                drift[:, last_point] - drift[:, -1]
            )
            self._last_vulnerable = self._vulnerable(self.start - 1, last)

    def run_year(
        self,
        fishery: Fishery,
        january: tuple[Floats, Floats],
        year: int,
        role: Ints,
        amount: Floats,
        f: Floats | float = 0.0,
    ) -> tuple[Paths, LastYear]:
        """The projections' :func:`step`, with this year's recruitment. Its catches are in fish or kg."""
        column = slice(year - self._first, year - self._first + 1)
        draws = self._draws._replace(
            numbers=january[0],
            plus_age=january[1],
            fitted=floats(self._draws.fitted[:, column]),
            recruitment=floats(self._draws.recruitment[:, column]),
            implementation=np.ones((self.count, 1)),
        )
        orders = year_orders(year, role, amount, fishery.gear[year], f)
        return step(self.structure, fishery.rates, fishery.discarded, draws, orders, self.settings.f_cap)

    def _vulnerable(self, year: int, last: LastYear) -> Floats:
        return (last.counted[:, 0] * self._landed[..., self._index_gear[year], :]).sum(axis=1)

    def observe_index(self, year: int, last: LastYear) -> Floats | float:
        """I = q V^β exp(e), with V what the index selects, and q set by the fit's last year."""
        if not self.index:
            return np.nan
        ahead = year - self.start
        change = (self._vulnerable(year, last) / self._last_vulnerable) ** self.settings.index_power
        creep = (1 + self.settings.catchability_creep) ** (ahead + 1)
        return self._last_fit * change * creep * np.exp(self._index_errors[ahead])

    def fishery_under(self, procedure: Procedure) -> Fishery:
        place = f"procedure '{procedure.name}'"
        if procedure.sets_tac and not self._draws.mix[:, self.managed].any(axis=1).all():
            cause = "The managed fleets did not fish recently, so they cannot take a TAC."
            raise refuse("", place, cause, "Manage a fleet that did.")
        if procedure.release_survival is None:
            return self.fishery
        releasing = self._fleets(procedure.applies_to, place) if procedure.applies_to else self.managed
        if procedure.sets_tac and procedure.release == 1 and np.isin(self.managed, releasing).all():
            cause = "No fish may be kept, so a TAC cannot be landed."
            raise refuse("", place, cause, 'Give a retention ban the rule "constant_effort".')
        rates, discarded, gear = self.fishery
        gear = gear.copy()
        gear[:, releasing] += rates.landed.shape[1]
        changed = with_release(rates, discarded, self.stock, self.values, self.measure, procedure.measures)
        return Fishery(*changed, gear)

    def fitted_data(self) -> Observed:
        """The fitted years' data, as one row."""
        indices = self.index.values if self.index else np.full(self.start, np.nan)
        known = self.past_catches[self.stock.years <= self.stock.last_catch_year]
        catch_ref = float(known[-REFERENCE_YEARS:].mean())
        return Observed(
            year=int(self.calendar[self.start]),
            years=self.calendar[: self.start],
            indices=indices[None],
            catches=self.past_catches[None],
            # A rule that multiplies the last TAC could never reopen a fishery that had just closed.
            tac=np.array([known[-1] or catch_ref]),
            index_ref=float(np.nanmean(indices[-REFERENCE_YEARS:])) if self.index else np.nan,
            catch_ref=catch_ref,
        )
