"""When a stock can rebuild, by when it must, and the most fishing that allows it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.advice import results
from shark_bayes.advice.assumptions import assumptions_from
from shark_bayes.advice.base import Advice
from shark_bayes.advice.limits import constant, largest_meeting
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.projection import MOST_YEARS
from shark_bayes.advice.scenarios import Scenario
from shark_bayes.arguments import within
from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.population.life_history import generation_time
from shark_bayes.quantities import number
from shark_bayes.quantities import probability as written
from shark_bayes.stock.resolved import UNIT_SIZE

PROBABILITY, HORIZON, STANDARD_YEARS = 0.7, 200, 10
#: How far to look past a shorter horizon, and with how many draws at most.
_FAR_YEARS, _FAR_DRAWS = 1000, 4000
#: Below this, low productivity is named as the reason that a stock cannot rebuild.
_SLOW_ALPHA = 1.3


@dataclass(frozen=True, eq=False)
class Rebuilding(Advice):
    """The result of :func:`rebuild`. Print it, or read its fields.

    ``outcome`` is "rebuilds", "already_rebuilt" or "cannot_rebuild". The last leaves ``rebuild_year``,
    ``deadline`` and the limits None. A limit is also None if no F up to ``f_cap`` misses the target, and
    ``max_catch`` (in ``unit``) if the stock is catch-free. ``max_f_current`` is a multiple of each draw's
    current F. ``table`` and ``draws`` are as in :class:`Projection`, for no fishing and for each limit.
    """

    outcome: str
    probability: float
    clock_start: int
    rebuild_year: int | None
    generation_time: float
    deadline: int | None
    max_catch: float | None
    max_f: float | None
    max_f_current: float | None

    def formatted(self) -> dict[str, tuple[pd.DataFrame, str]]:
        caption = f"Probability that SSF is at or above {self.threshold}."
        return {"rebuilding": (self._formatted_matrix("p_not_overfished"), caption)}


def deadline_for(rebuild_year: int, clock_start: int, generation: float) -> int:
    """The clock's tenth year if that suffices, or else a generation (in whole years) after rebuilding."""
    tenth = clock_start + STANDARD_YEARS - 1
    return tenth if rebuild_year <= tenth else rebuild_year + int(generation + 0.5)


def _unfished_chances(outlook: Outlook, years: int, step: int = 1) -> Floats:
    """The probability of being at the threshold with no fishing, from the fit's last year on."""
    which = np.arange(0, outlook.count, step, dtype=np.int64)
    run = outlook.run(outlook.plan([Scenario(f=0)], outlook.start + years - 1), detailed=False, which=which)
    chances = (run.paths.ssf_ssfmsy[:, 0] >= outlook.threshold[which, None]).mean(axis=0)
    return chances[outlook.stock.last_year - outlook.first_year :]


def first_rebuilt(met: Any, lead: int) -> int | None:
    """The first place from ``lead`` on that meets the target, moved back through any that lead up to it.

    A stock that meets the target and then loses it to the interim catches has not rebuilt.
    """
    later = np.flatnonzero(met[lead:])
    if not later.size:
        return None
    missed = np.flatnonzero(~met[: lead + later[0]])
    return int(missed[-1]) + 1 if missed.size else 0


def _further_off(outlook: Outlook, probability: float, horizon: int) -> str:
    if horizon >= _FAR_YEARS:
        return ""
    far = _unfished_chances(outlook, _FAR_YEARS, math.ceil(outlook.count / _FAR_DRAWS))
    years = np.flatnonzero(far[horizon - _FAR_YEARS :] >= probability) + horizon + 1
    if not years.size:
        return f" It is not reached in {_FAR_YEARS:,} years either."
    return f" It would take about {max(float(f'{years[0]:.2g}'), horizon + 1):,.0f} years."


def _out_of_reach(outlook: Outlook, chances: Floats, probability: float, horizon: int) -> str:
    alpha = np.median(outlook.draws.alpha)
    why = f" Alpha is only {alpha:.2f}: even a depleted stock does little more than replace itself."
    return (
        f"The stock cannot rebuild within {horizon:,} years, even with no fishing from {outlook.start}: the "
        f"probability that SSF is at or above {outlook.threshold_name} in {outlook.start + horizon - 1} is "
        f"{written(chances[-1])}, short of {probability:g}.{_further_off(outlook, probability, horizon)}"
        f"{why if alpha < _SLOW_ALPHA else ''} There is no deadline, and so no catch or F that meets one."
    )


def _limits(outlook: Outlook, deadline: int, probability: float) -> dict[str, float | None]:
    draws, tops = outlook.draws, {}
    if not outlook.stock.catch_free:
        heaviest = max(outlook.stock.biology.weight.max(), 1.0)
        unfished = np.quantile(draws.r0 / -np.expm1(-outlook.m.min(axis=1)), 0.99)
        tops["catch"] = min(unfished * heaviest / UNIT_SIZE[outlook.unit], 1e15)
    tops |= {"f": outlook.assumptions.f_cap} | ({"f_current": 1000.0} if draws.current.any() else {})
    return {rule: largest_meeting(outlook, rule, top, deadline, probability) for rule, top in tops.items()}


def _limits_sentence(outlook: Outlook, limits: dict[str, float | None]) -> str:
    catch, f, multiple = (limits.get(rule) for rule in ("catch", "f", "f_current"))
    if f is None:
        return f"No F up to the cap of {outlook.assumptions.f_cap:g} misses that target, so it sets no limit."
    if f == 0:
        return "Even the smallest catch misses that target."
    parts = [f"constant catch is {results.amount(catch, outlook.unit)} a year"] if catch is not None else []
    parts += [f"constant F is {number(f)}" + (f" (or {number(multiple)} x current F)" if multiple else "")]
    return f"To meet it, the largest {', and the largest '.join(parts)}."


def _timing_sentence(
    outlook: Outlook, year: int, deadline: int, tenth: int, generation: float, target: str
) -> str:
    if year == outlook.stock.last_year:
        return f"The stock is already rebuilt: in {year}, {target}. The target is to hold that in {deadline}."
    when = f"With no fishing from {outlook.start}, the stock rebuilds in {year}"
    rule = f"suffice, so the deadline is {deadline}"
    if year > tenth:
        rule = f"do not suffice, so the deadline is {deadline}, a generation ({generation:.1f} years) later"
    return f"{when}: the first year in which {target}. Ten years (to {tenth}) {rule}."


def rebuilding_of(
    outlook: Outlook, probability: float = PROBABILITY, horizon: int = HORIZON, clock_start: int | None = None
) -> Rebuilding:
    stock, start = outlook.stock, outlook.start
    probability = within(probability, "probability", 0.01, 0.99)
    horizon = within(horizon, "horizon", 1, MOST_YEARS, whole=True)
    clock = stock.last_year + 1 if clock_start is None else clock_start
    clock = within(clock, "clock_start", stock.first_year, start + 100, whole=True)
    generation = float(np.median(generation_time(outlook.m, stock.biology.fecundity)))
    chances = _unfished_chances(outlook, horizon)
    reached = first_rebuilt(chances >= probability, start - stock.last_year)
    limits: dict[str, float | None] = {}
    if reached is None:
        outcome, year, deadline = "cannot_rebuild", None, None
        sentence = _out_of_reach(outlook, chances, probability, horizon)
    else:
        outcome, year = "rebuilds" if reached else "already_rebuilt", stock.last_year + reached
        # A limit cannot act before the scenarios start.
        deadline = max(deadline_for(year, clock, generation), start)
        limits = _limits(outlook, deadline, probability)
        target = f"SSF is at or above {outlook.threshold_name} with a probability of at least {probability:g}"
        timing = _timing_sentence(outlook, year, deadline, clock + STANDARD_YEARS - 1, generation, target)
        sentence = f"{timing} {_limits_sentence(outlook, limits)}"
    scenarios = [Scenario(f=0), *(constant(rule, value) for rule, value in limits.items() if value)]
    run = outlook.run(outlook.plan(scenarios, deadline or start + horizon - 1))
    shared = results.shared_fields(
        outlook, results.as_dataset(outlook, run, [each.name for each in scenarios])
    )
    table = shared["table"]
    if (risk := 1 - table.loc[table["year"] >= start, "p_no_overfishing"].min()) > 0.5:
        shared["warnings"].append(
            f"Fishing at these limits can be overfishing (probability {written(risk)} at worst), since they "
            "only meet the target in one year. The acceptable catch (ABC) of a projection guards against it."
        )
    return Rebuilding(
        **shared,
        outcome=outcome,
        sentence=sentence,
        probability=probability,
        clock_start=clock,
        rebuild_year=year,
        generation_time=generation,
        deadline=deadline,
        max_catch=limits.get("catch"),
        max_f=limits.get("f"),
        max_f_current=limits.get("f_current"),
    )


def rebuild(
    posterior: Source,
    *,
    probability: float = PROBABILITY,
    horizon: int = HORIZON,
    clock_start: int | None = None,
    **assumptions: Any,
) -> Rebuilding:
    """The year in which a stock rebuilds with no fishing, its deadline, and the limits that meet it.

    The deadline is the tenth year if that suffices, or else the rebuilding year plus one generation.
    Each limit is the largest number of three significant figures that meets the target at the deadline.

    Parameters
    ----------
    probability : float
        The stock is rebuilt when this share of the draws is at or above the threshold.
    horizon : int
        How many years to look ahead.
    clock_start : int, optional
        The first of the ten years; by default the one after the fit's last, interim years included.
    **assumptions
        ``interim``, ``threshold`` and the other parameters of :func:`project`.

    Examples
    --------
    >>> plan = rebuild("posteriors/blacknose-published.nc", interim={2006: 50_000, 2007: 50_000})
    >>> plan.rebuild_year, plan.deadline, plan.max_catch

    References
    ----------
    Andrews, K. & Cortés, E. 2011. Blacknose shark assessment: Gulf of Mexico and south Atlantic
    stocks. SEDAR 21 review workshop.
    """
    checked = assumptions_from(assumptions)
    return rebuilding_of(Outlook(as_assessment(posterior), checked), probability, horizon, clock_start)
