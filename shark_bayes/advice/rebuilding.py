"""When a stock can rebuild, by when it must, and the most fishing that allows it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.advice import results
from shark_bayes.advice.assumptions import assumptions_from
from shark_bayes.advice.ensemble_outlook import outlook_of
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.projection import MOST_YEARS
from shark_bayes.advice.rebuilding_rules import EXPECTED, RULES, Clock, constant, largest_meeting
from shark_bayes.advice.results import Advice
from shark_bayes.advice.scenarios import Scenario
from shark_bayes.arguments import one_of, within
from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.inference.storage import Source
from shark_bayes.quantities import number
from shark_bayes.quantities import probability as written
from shark_bayes.stock.resolved import UNIT_SIZE

PROBABILITY = 0.7
HORIZON = 200
#: How far to look past a shorter horizon, and with how many draws at most.
_FAR_YEARS = 1000
_FAR_DRAWS = 4000
#: Below this, low productivity is named as the reason that a stock cannot rebuild.
_SLOW_ALPHA = 1.3


@dataclass(frozen=True, eq=False)
class Rebuilding(Advice):
    """The result of :func:`rebuild`. Print it, or read its fields.

    ``outcome`` is "rebuilds", "already_rebuilt" or "cannot_rebuild". The last leaves ``rebuild_year``,
    ``deadline`` and the limits None. A limit is also None if no F up to ``f_cap`` misses the target, and
    ``max_catch`` (in ``unit``) if the stock is catch-free. ``max_f_current`` is a multiple of each draw's
    current F. ``table`` and ``draws`` are as in :class:`Projection`, for no fishing and for each limit;
    the table also has ``p_rebuilt``. Rebuilt means SSF at or above SSF_MSY. The threshold only sets
    ``p_overfished``, which is for the fit's status years. ``max_catch`` is of landings.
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
    shortest_probability: float
    longest: str
    p_overfished: float

    def formatted(self) -> dict[str, tuple[pd.DataFrame, str]]:
        caption = "Probability that SSF is at or above SSF_MSY."
        return {"rebuilding": (self._formatted_matrix("p_rebuilt"), caption)}


def _chances(outlook: Outlook, scenario: Scenario, years: int, step: int = 1) -> Floats:
    """The probability of being at SSF_MSY, from the fit's last year on."""
    which = np.arange(0, outlook.count, step, dtype=np.int64)
    run = outlook.run(outlook.plan([scenario], outlook.start + years - 1), detailed=False, which=which)
    chances = (run.paths.ssf_ssfmsy[:, 0] >= 1).mean(axis=0)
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


def _year_at_f75(outlook: Outlook, probability: float, horizon: int) -> int:
    last_year = outlook.stock.last_year
    met = _chances(outlook, Scenario(f_msy=0.75), horizon) >= probability
    if (reached := first_rebuilt(met, outlook.start - last_year)) is None:
        cause = (
            f"At 0.75 F_MSY the stock does not rebuild within {horizon:,} years, so that sets no deadline."
        )
        raise refuse(
            outlook.assessment.name, "longest", cause, "Raise the horizon, or use generation or double."
        )
    return last_year + reached


def _further_off(outlook: Outlook, probability: float, horizon: int) -> str:
    if horizon >= _FAR_YEARS:
        return ""
    far = _chances(outlook, Scenario(f=0), _FAR_YEARS, math.ceil(outlook.count / _FAR_DRAWS))
    years = np.flatnonzero(far[horizon - _FAR_YEARS :] >= probability) + horizon + 1
    if not years.size:
        return f" It is not reached in {_FAR_YEARS:,} years either."
    return f" It would take about {max(float(f'{years[0]:.2g}'), horizon + 1):,.0f} years."


def _short_of(chance: float, target: float) -> str:
    """A probability below its target, with enough digits to show that it is."""
    return written(chance) if round(chance, 2) < target else f"{math.floor(chance * 1e4) / 1e4:.4f}"


def _out_of_reach(outlook: Outlook, chances: Floats, probability: float, horizon: int) -> str:
    alpha = np.median(outlook.values["alpha"])
    why = f" Alpha is only {alpha:.2f}: even a depleted stock does little more than replace itself."
    return (
        f"The stock cannot rebuild within {horizon:,} years, even with no fishing from {outlook.start}: the "
        f"probability that SSF is at or above SSF_MSY in {outlook.start + horizon - 1} is "
        f"{_short_of(chances[-1], probability)}, short of {probability:g}."
        f"{_further_off(outlook, probability, horizon)}"
        f"{why if alpha < _SLOW_ALPHA else ''} There is no deadline, and so no catch or F that meets one."
    )


def _limits(outlook: Outlook, deadline: int, probability: float) -> dict[str, float | None]:
    tops = {}
    if not outlook.stock.catch_free:
        tops["catch"] = min(np.quantile(outlook.most_fish, 0.99) / UNIT_SIZE[outlook.unit], 1e15)
    tops |= {"f": outlook.assumptions.f_cap} | ({"f_current": 1000.0} if outlook.fishes_now.any() else {})
    return {rule: largest_meeting(outlook, rule, top, deadline, probability) for rule, top in tops.items()}


def _limits_sentence(outlook: Outlook, limits: dict[str, float | None]) -> str:
    catch, f, multiple = (limits.get(rule) for rule in ("catch", "f", "f_current"))
    if f is None:
        return f"No F up to the cap of {outlook.assumptions.f_cap:g} misses that target, so it sets no limit."
    if f == 0:
        return "Even the smallest catch misses that target, so no catch can be advised."
    landed = " of landings" * outlook.discards_fish()
    parts = (
        [] if catch is None else [f"constant catch is {results.amount(catch, outlook.unit)}{landed} a year"]
    )
    parts += [f"constant F is {number(f)}" + (f" (or {number(multiple)} x current F)" if multiple else "")]
    return f"To meet it, the largest {', and the largest '.join(parts)}."


def _target(probability: float) -> str:
    return f"SSF is at or above SSF_MSY with a probability of at least {probability:g}"


def _timing_sentence(
    outlook: Outlook, year: int, deadline: int, clock: Clock, how: str, shortest: float, *, relapsed: bool
) -> str:
    """``relapsed`` is whether the target was met in an earlier year, and then lost."""
    if year == outlook.stock.last_year:
        hold = f"The target is to hold that in {deadline}."
        return f"The stock is already rebuilt: in {year}, {_target(shortest)}. {hold}"
    when = f"With no fishing from {outlook.start}, the stock rebuilds in {year}"
    rule = (
        f"do not suffice, so the deadline is {deadline}, {how}"
        if how
        else f"suffice, so the deadline is {deadline}"
    )
    if year < outlook.start:
        when = f"The stock rebuilds in {year}, before the scenarios start"
    since = " again" * relapsed
    return f"{when}: the first year in which {_target(shortest)}{since}. Ten years (to {clock.tenth}) {rule}."


def _status_sentence(outlook: Outlook, p_overfished: float) -> str:
    averaged = outlook.is_ssf_averaged
    if outlook.threshold_name == "SSF_MSY" and not averaged:
        return ""
    verdict = (
        "is more likely overfished than not"
        if p_overfished > 0.5
        else "does not count as overfished, and needs a rebuilding plan only if it is already under one"
    )
    return (
        f"In {outlook.ssf_period}, the probability that {'mean ' * averaged}SSF is below "
        f"{outlook.threshold_name} is {written(p_overfished)}: the stock {verdict}. Rebuilding is to "
        "SSF_MSY, whatever the threshold. "
    )


def rebuilding_of(
    outlook: Outlook,
    probability: float = PROBABILITY,
    horizon: int = HORIZON,
    clock_start: int | None = None,
    *,
    rules: str = "sedar21",
    shortest_probability: float | None = None,
    longest: str = "generation",
) -> Rebuilding:
    outlook.need_reference_points(
        "rebuilding", "Use `project` to follow SSF as a share of its unfished level."
    )
    stock = outlook.stock
    start = outlook.start
    ns1 = one_of(rules, "rules", RULES) == "ns1"
    probability = within(probability, "probability", 0.01, 0.99)
    horizon = within(horizon, "horizon", 1, MOST_YEARS, whole=True)
    if shortest_probability is None:
        shortest_probability = EXPECTED if ns1 else probability
    shortest = within(shortest_probability, "shortest_probability", 0.01, 0.99)
    if clock_start is None:
        clock_start = start if ns1 else stock.last_year + 1
    clock = Clock(
        within(clock_start, "clock_start", stock.first_year, start + 100, whole=True),
        float(np.median(outlook.generation_times)),
        longest,
    )
    chances = _chances(outlook, Scenario(f=0), horizon)
    reached = first_rebuilt(chances >= shortest, start - stock.last_year)
    limits: dict[str, float | None] = {}
    if reached is None:
        outcome = "cannot_rebuild"
        year = None
        deadline = None
        sentence = _out_of_reach(outlook, chances, shortest, horizon)
    else:
        outcome = "rebuilds" if reached else "already_rebuilt"
        year = stock.last_year + reached
        deadline, how = clock.deadline(year, lambda: _year_at_f75(outlook, shortest, horizon))
        relapsed = bool((chances[:reached] >= shortest).any())
        timing = _timing_sentence(outlook, year, deadline, clock, how, shortest, relapsed=relapsed)
        if deadline < start:
            timing += f" No limit can act before {start}, so the deadline is moved to that year."
            deadline = start
        limits = _limits(outlook, deadline, probability)
        timing += f" The limits aim for a probability of {probability:g} then." * (probability != shortest)
        sentence = f"{timing} {_limits_sentence(outlook, limits)}"
    scenarios = [Scenario(f=0), *(constant(rule, value) for rule, value in limits.items() if value)]
    run = outlook.run(
        outlook.plan(scenarios, deadline or start + horizon - 1), discards=outlook.discards_fish()
    )
    shared = results.shared_fields(
        outlook, results.as_dataset(outlook, run, [each.name for each in scenarios])
    )
    table = shared["table"]
    table.insert(2, "p_rebuilt", (run.paths.ssf_ssfmsy >= 1).mean(axis=0).ravel())
    p_overfished = float(outlook.overfished.mean())
    if (risk := 1 - table.loc[table["year"] >= start, "p_no_overfishing"].min()) > 0.5:
        shared["warnings"].append(
            f"Fishing at these limits can be overfishing (probability {written(risk)} at worst), since they "
            "only meet the target in one year. The ABC that `project` gives guards against overfishing."
        )
    return Rebuilding(
        **shared,
        outcome=outcome,
        sentence=_status_sentence(outlook, p_overfished) + sentence,
        probability=probability,
        clock_start=clock.start,
        rebuild_year=year,
        generation_time=clock.generation,
        deadline=deadline,
        max_catch=limits.get("catch"),
        max_f=limits.get("f"),
        max_f_current=limits.get("f_current"),
        shortest_probability=shortest,
        longest=longest,
        p_overfished=p_overfished,
    )


def rebuild(
    posterior: Source,
    *,
    probability: float = PROBABILITY,
    horizon: int = HORIZON,
    clock_start: int | None = None,
    rules: str = "sedar21",
    shortest_probability: float | None = None,
    longest: str = "generation",
    **assumptions: Any,
) -> Rebuilding:
    """The year in which a stock rebuilds with no fishing, its deadline, and the limits that meet it.

    Rebuilt means SSF at or above SSF_MSY. The deadline is the tenth year if that suffices.
    Each limit is the largest number of three significant figures that meets the target at the deadline.

    Parameters
    ----------
    posterior
        A fit or its file; or the file of an ensemble, from :func:`review`.
    probability : float
        The share of the draws that must be rebuilt at the deadline.
    horizon : int
        How many years to look ahead.
    clock_start : int, optional
        The first of the ten years.
    rules : {"sedar21", "ns1"}
        Whose defaults to take. Under "sedar21" the clock starts after the fit's last year, and
        ``shortest_probability`` is ``probability``. Under US National Standard 1 it starts with the
        scenarios, and that probability is 0.5.
    shortest_probability : float, optional
        The share of the draws that sets the rebuilding year.
    longest : {"generation", "f75", "double"}
        If ten years do not suffice, the deadline is a generation after the rebuilding year, the
        rebuilding year at 0.75 F_MSY, or after twice the time needed with no fishing.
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

    50 CFR 600.310, National Standard 1, as revised at 81 FR 71895 (2016).
    """
    checked = assumptions_from(assumptions)
    outlook = outlook_of(posterior, checked)
    timing: dict[str, Any] = {
        "rules": rules,
        "shortest_probability": shortest_probability,
        "longest": longest,
    }
    return rebuilding_of(outlook, probability, horizon, clock_start, **timing)
