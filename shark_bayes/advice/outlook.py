"""A posterior made ready to project: its years, its interim catches, and scenarios as arrays."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shark_bayes.advice.assumptions import (
    Assumptions,
    Told,
    first_scenario_year,
    fleet_number,
    interim_catches,
    msst_of,
)
from shark_bayes.advice.forward import (
    ABSOLUTE,
    FITTED,
    HELD,
    OF_CURRENT,
    OF_MSY,
    OWN,
    POOLED,
    RULE,
    SIZE_CENSUSES,
    Orders,
    Paths,
    Task,
    empty_last_year,
    empty_paths,
    run_forward,
)
from shark_bayes.advice.release import with_release
from shark_bayes.advice.scenarios import Scenario, rule_steps, steps_of
from shark_bayes.advice.shares import catch_unit, measure_of, need_catches, recent_shares
from shark_bayes.advice.starting import starting_draws, with_chance
from shark_bayes.compiled.jit import Floats, Ints, floats
from shark_bayes.diagnostics.cautions import cautions
from shark_bayes.diagnostics.mixture import either
from shark_bayes.diagnostics.stock_size import r0_is_bounded
from shark_bayes.diagnostics.verdict import status_draws
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import as_assessment
from shark_bayes.model.batches import thread_pool
from shark_bayes.model.missing_draws import NEED_REFERENCE
from shark_bayes.model.variables import Values
from shark_bayes.population.life_history import generation_time
from shark_bayes.quantities import percent
from shark_bayes.stock.arrays import gear_by_year, gear_tables_of, rates_of, structure_of
from shark_bayes.stock.criteria import is_averaged, msst_name, period
from shark_bayes.stock.resolved import UNIT_SIZE

#: Draws x scenarios x years. A projection takes about 75 bytes for each.
MOST_CELLS = 60_000_000
#: Draws a task. It is fixed so that sums do not depend on the number of cores.
_BATCH = 125
_BASES = {"f": ABSOLUTE, "f_current": OF_CURRENT, "f_msy": OF_MSY}


@dataclass(frozen=True)
class Run:
    """Projected paths, with catches in the outlook's unit."""

    years: Ints
    paths: Paths
    mean_fleet_catch: Floats  # (scenario, year, fleet)


class CatchAtFMsy(NamedTuple):
    """By draw, each at its own F_MSY."""

    landings: Floats
    discards: Floats  # dead
    #: Whether the draw could not supply the landings that were asked of an earlier year.
    fell_short: NDArray[np.bool_]


def _chosen_draws(values: Values, most: int | None, has_reference_points: bool) -> Values:
    """At most so many draws, evenly spaced. Either all of them have reference points, or none has."""
    if not has_reference_points:
        values = values | {name: np.full_like(values[name], np.nan) for name in NEED_REFERENCE}
    chosen = np.flatnonzero(np.isnan(values["f_msy"]) != has_reference_points)
    if most and most < chosen.size:
        chosen = chosen[np.arange(most) * chosen.size // most]
    if chosen.size == len(values["r0"]):
        return values
    return {name: draws[chosen] for name, draws in values.items()}


class Outlook:
    """Projections begin by replaying the fit's last year, or its years from the first interim catch.

    With ``has_reference_points``, which is by default the fit's, the few draws that have none are left out.
    Without, every draw is projected, and SSF is followed as a share of SSF0.
    """

    def __init__(
        self,
        assessment: Assessment,
        assumptions: Assumptions,
        most_draws: int | None = None,
        has_reference_points: bool | None = None,
    ) -> None:
        self.assessment = assessment
        self.assumptions = assumptions
        self.stock = assessment.stock
        self.reference_missing = assessment.reference_missing
        self.has_reference_points = (
            assessment.has_reference_points if has_reference_points is None else has_reference_points
        )
        self.unit = catch_unit(self.stock, assumptions.unit)
        self.told = Told()
        self.interim = interim_catches(assessment, assumptions.interim, self.unit, self.told)
        self.first_year = min([self.stock.last_year, *self.interim])
        self.start = first_scenario_year(self.stock, self.interim, assumptions.start)
        others = [as_assessment(other) for other in assumptions.shared_with]
        #: This stock's part of a total catch that is given for several.
        self.share = float(recent_shares([assessment, *others], self.unit)[0]) if others else 1.0
        self.held = len(assessment.values["r0"])
        self.values = _chosen_draws(assessment.values, most_draws, self.has_reference_points)
        self.draws = starting_draws(assessment.design, self.values, self.first_year)
        measure = measure_of(self.unit)
        self.structure = structure_of(self.stock, SIZE_CENSUSES, measure)
        self.rates = rates_of(self.stock, self.values, measure)
        discarded = gear_tables_of(self.stock, self.values).discarded_in(measure)
        self.discarded = floats(discarded.reshape(self.rates.landed.shape))
        #: The stocks of every model that is projected: several, for an ensemble.
        self.stocks = [self.stock]
        self.count = self.draws.r0.size
        biology = self.stock.biology
        m = self.values["m_level"][:, None] * biology.m_shape
        self.generation_times = generation_time(m, biology.fecundity) + biology.first_age - 1
        #: By draw: more than any catch, in fish or kg; and whether there was fishing in the last years.
        self.most_fish = (
            self.draws.r0 / -np.expm1(-m.min(axis=1)) * max(biology.of_each_sex("weight").max(), 1)
        )
        self.fishes_now = self.draws.current.any(axis=1)
        self.converged = assessment.converged
        self.r0_bounded = r0_is_bounded(assessment)
        self.cautions = cautions(assessment)
        msst = msst_of(self.stock, assumptions.threshold)
        status = status_draws(self.stock, self.values, msst=msst)
        self.threshold_name = msst_name(self.stock, msst)
        #: By draw: the threshold as a share of SSF_MSY, and whether the fit's status is below it.
        self.threshold = status.msst
        self.overfished = status.overfished

    @property
    def ssf_period(self) -> str:
        """The years in which ``overfished`` is judged, in words."""
        return either(period(stock, "ssf") for stock in self.stocks)

    @property
    def is_ssf_averaged(self) -> bool:
        return any(is_averaged(stock, "ssf") for stock in self.stocks)

    def need_reference_points(self, place: str, remedy: str) -> None:
        if not self.has_reference_points:
            cause = (
                "This needs the MSY reference points, which do not exist in "
                f"{percent(self.reference_missing)} of the draws; `shark-bayes summary` says why."
            )
            raise refuse(self.assessment.name, place, cause, remedy)

    def discards_fish(self, scenarios: Sequence[Scenario] = ()) -> bool:
        """Whether any fish dies without being landed, in the fit's fishery or under these scenarios."""
        released = any(each.release_survival is not None and each.release_survival < 1 for each in scenarios)
        return released or any(stock.has_dead_discards for stock in self.stocks)

    @functools.cached_property
    def _fleet_shares(self) -> Floats:
        return recent_shares([self.assessment], self.unit)

    def _set_total(self, plan: Orders, cells: tuple[slice, int], total: float, place: str) -> None:
        """Give a total catch to the fleets that have no orders of their own."""
        need_catches(self.assessment, place)
        role = plan.role[cells]
        by_shares = self.assumptions.split == "shares"
        free = role == RULE
        weights = free * (self._fleet_shares if by_shares else self.draws.mix.mean(axis=0))
        sums = weights.sum(axis=1, keepdims=True)
        if total > 0 and not sums.all():
            cause = "No fleet that fished recently is left to take this catch."
            raise refuse(
                "", place, cause, "Give each fleet its own catch, or leave one unnamed to take the total."
            )
        parts = weights / np.where(sums > 0, sums, 1) if by_shares else 1
        np.copyto(plan.amount[0][cells], total * parts * UNIT_SIZE[self.unit], where=free)
        role[free] = OWN if by_shares else POOLED

    def _since(self, year: int, place: str) -> int:
        """The row from which a step of a schedule holds."""
        if 0 < year < self.start:
            remedy = "Begin the schedule then, and give earlier years as interim catches."
            raise refuse("", place, f"{year} is before {self.start}, when the scenarios start.", remedy)
        return max(year, self.start) - self.first_year

    def _add_scenario(self, plan: Orders, column: int, scenario: Scenario, share: float) -> None:
        place = f"scenario '{scenario.name}'"
        if scenario.f_msy is not None or scenario.hockey_stick:
            self.need_reference_points(place, "Give an F, a multiple of current F, or a catch.")
        if scenario.fleet_catch:
            need_catches(self.assessment, place)
        orders = ((HELD, scenario.fleet_effort, 1.0), (OWN, scenario.fleet_catch, UNIT_SIZE[self.unit]))
        for role, schedules, size in orders:
            for name, schedule in schedules.items():
                for year, value in steps_of(schedule).items():
                    where = (
                        slice(self._since(year, place), None),
                        column,
                        fleet_number(self.stock, name, place),
                    )
                    plan.role[where] = role
                    plan.amount[0][where] = value * size
        if scenario.release_survival is not None:
            fleets = [fleet_number(self.stock, name, place) for name in scenario.applies_to] or slice(None)
            plan.gear[self.start - self.first_year :, column, fleets] += self.rates.landed.shape[1]
            self.rates, self.discarded = with_release(
                self.rates, self.discarded, self.stock, self.values, measure_of(self.unit), scenario
            )
        steps = rule_steps(scenario)
        if (first := steps[0][0]) > self.start:
            cause = f"The schedule begins in {first}, but the scenarios start in {self.start}."
            raise refuse("", place, cause, f"Give a value for {self.start}, or set start to {first}.")
        rows = [self._since(year, place) for year, _, _ in steps]
        for (_, rule, value), row, stop in zip(steps, rows, [*rows[1:], None], strict=True):
            cells = (slice(row, stop), column)
            if rule == "catch":
                self._set_total(plan, cells, value * share, place)
            else:
                plan.basis[cells] = _BASES[rule]
                plan.level[0][cells] = value
                plan.limit[cells], plan.trigger[cells] = scenario.hockey_stick or (0, 0)

    def plan(self, scenarios: Sequence[Scenario], last_year: int, *, shared: bool = False) -> Orders:
        """If ``shared``, the scenarios' total catches also cover any other stocks."""
        shape = (last_year - self.first_year + 1, len(scenarios))
        by_fleet = (*shape, len(self.stock.fleets))
        years = np.arange(self.first_year, last_year + 1)
        gear = np.repeat(gear_by_year(self.stock, self.stock.fleets, years)[:, None], len(scenarios), axis=1)
        first = int(self.first_year - self.stock.first_year)
        role = np.full(by_fleet, RULE, np.int64)
        basis = np.zeros(shape, np.int64)
        level, limit, trigger = np.zeros((3, *shape))
        plan = Orders(role, np.ones((1, *by_fleet)), basis, level[None], limit, trigger, gear, first)
        for row, year in enumerate(range(self.first_year, self.start)):
            catch = self.interim.get(year, {})
            if isinstance(catch, dict):
                role[row] = FITTED if year <= self.stock.last_year else HELD
                for fleet, value in catch.items():
                    role[row, :, fleet] = OWN
                    plan.amount[0, row, :, fleet] = value * UNIT_SIZE[self.unit]
                continue
            for column in range(len(scenarios)):
                cells = (slice(row, row + 1), column)
                self._set_total(plan, cells, catch * self.share, f"interim catch of {year}")
        for column, scenario in enumerate(scenarios):
            self._add_scenario(plan, column, scenario, self.share if shared else 1.0)
        return plan

    def run(
        self,
        plan: Orders,
        *,
        detailed: bool = True,
        which: Ints | None = None,
        exact: bool = False,
        discards: bool = False,
    ) -> Run:
        """Project the draws ``which`` (all by default).

        ``exact`` leaves out implementation error, and ``discards`` counts the dead discards too.
        """
        which = np.arange(self.count, dtype=np.int64) if which is None else which
        years, columns = plan.basis.shape
        shape = (which.size, columns, years)
        if which.size * columns * years > MOST_CELLS:
            cause = (
                "{:,} draws x {:,} scenarios x {:,} years".format(*shape) + f" is more than {MOST_CELLS:,}."
            )
            raise refuse(
                self.assessment.name, "", cause, "Ask for fewer scenarios or years, or thin the posterior."
            )
        draws = with_chance(
            self.stock, self.draws, self.values, self.assumptions, years, self.start - self.first_year
        )
        if exact:
            draws.implementation[:] = 1
        paths = empty_paths(shape, detailed=detailed, discards=discards, size=detailed)
        weight = floats(self.stock.biology.of_each_sex("weight"))
        cap = self.assumptions.f_cap

        def batch(first: int) -> Floats:
            rows = slice(first, first + _BATCH)
            out = Paths._make(part[rows] for part in paths)
            taken = np.zeros((columns, years, len(self.stock.fleets)))
            counted = np.zeros((len(SIZE_CENSUSES), weight.size))
            task = Task(draws, plan, self.discarded, cap, out, taken, empty_last_year(), weight, counted)
            run_forward(self.structure, self.rates, task, which[rows])
            return taken

        with thread_pool() as pool:
            by_fleet = sum(pool.map(batch, range(0, which.size, _BATCH)), np.zeros(1))
        paths.catch[...] /= UNIT_SIZE[self.unit]
        paths.discards[...] /= UNIT_SIZE[self.unit]
        calendar = np.arange(self.first_year, self.first_year + years, dtype=np.int64)
        return Run(calendar, paths, by_fleet / (max(which.size, 1) * UNIT_SIZE[self.unit]))

    def catch_at_f_msy_after(self, landings: Sequence[float]) -> CatchAtFMsy:
        """In the year that follows these total landings, which begin in the first year of the scenarios."""
        year = self.start + len(landings)
        scenario = Scenario(catch=dict(enumerate(landings, self.start)) or None, f_msy={year: 1})
        paths = self.run(self.plan([scenario], year), exact=True, discards=True).paths
        earlier_years = slice(self.start - self.first_year, -1)
        fell_short = np.logical_or.reduce(paths.capped[:, 0, earlier_years], axis=1)
        return CatchAtFMsy(paths.catch[:, 0, -1], paths.discards[:, 0, -1], fell_short)

    @functools.cached_property
    def catch_at_f_msy(self) -> CatchAtFMsy:
        """In the first year of the scenarios."""
        return self.catch_at_f_msy_after([])
