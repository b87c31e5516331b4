"""Projections, the Kobe II strategy matrix, and the overfishing limit."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.advice import results
from shark_bayes.advice.assumptions import assumptions_from
from shark_bayes.advice.ensemble_outlook import outlook_of
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.overfishing_limit import catch_limits
from shark_bayes.advice.results import Advice
from shark_bayes.advice.scenarios import Scenario, read_scenarios, rule_steps
from shark_bayes.advice.shares import recent_catch
from shark_bayes.arguments import one_of, within
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.storage import Source
from shark_bayes.quantities import LABELS, number, probability, unit_name

YEARS = 30
MOST_YEARS = 2000
P_STAR = 0.4
_EVENTS = {
    "not_overfished": "probability that the stock is not overfished (SSF at or above {})",
    "no_overfishing": "probability of no overfishing (F at or below F_MSY)",
    "both": "probability that the stock is not overfished and there is no overfishing",
}


@dataclass(frozen=True, eq=False)
class Projection(Advice):
    """The result of :func:`project`. Print it, or read its fields.

    ``table`` has a row for each scenario and year: ``p_not_overfished``, ``p_no_overfishing``,
    ``p_both``, ``p_capped``, and the medians of ``ssf_ssfmsy``, ``f_fmsy``, ``f`` and ``catch``, each with
    a ``_lower`` and ``_upper`` 90% limit. ``draws`` holds every draw as an ``xarray.Dataset``.
    The table has ``ssf_ssf0`` likewise, and ``dead_discards`` if there are any; ``catch`` is of landings.

    ``ofl`` (``median``, ``lower``, ``upper``) and ``abc`` are for the year ``start``, in ``unit``; all
    three are None for a catch-free stock. They count what ``yield_of`` says, "landings" or "deaths".
    ``ofl_landings``, ``ofl_discards``, ``abc_landings`` and ``abc_discards`` give both parts either way.

    If ``reference_missing`` is above 5%, there are no limits, and what is relative to MSY is NaN.
    """

    p_star: float
    ofl: dict[str, float] | None
    abc: float | None
    yield_of: str = "landings"
    ofl_landings: dict[str, float] | None = None
    ofl_discards: dict[str, float] | None = None
    abc_landings: float | None = None
    abc_discards: float | None = None

    @property
    def has_reference_points(self) -> bool:
        return bool(self.table["ssf_ssfmsy"].notna().all())

    def kobe(self, event: str = "both") -> pd.DataFrame:
        """The Kobe II matrix, by scenario and year, of "not_overfished", "no_overfishing" or "both"."""
        return self._matrix(f"p_{one_of(event, 'event', _EVENTS)}")

    def formatted(self) -> dict[str, tuple[pd.DataFrame, str]]:
        last = int(self.table["year"].max())
        final = self.table[self.table["year"] == last]
        text = {"Scenario": list(final["scenario"])}
        shown = ("ssf_ssfmsy", "f_fmsy") if self.has_reference_points else ("ssf_ssf0", "f")
        labels = {name: LABELS[name] for name in shown}
        if self.unit:
            unit = unit_name(self.unit)
            split = {"catch": f"Landings ({unit})", "dead_discards": f"Dead discards ({unit})"}
            labels |= split if "dead_discards" in final else {"catch": f"Catch ({unit})"}
        for name, label in labels.items():
            # A collapsed stock leaves amounts such as 1e-15, which would only widen the table.
            values = final[[name, f"{name}_lower", f"{name}_upper"]]
            cells = values.mask(values < 5e-4, 0).map(number)
            text[label] = [
                "{} ({} to {})".format(*row) if len(set(row)) > 1 else row[0] for row in cells.to_numpy()
            ]
        text["Capped"] = [probability(share) if share else "0" for share in final["p_capped"]]
        caption = (
            f"In {last}: medians with 90% intervals, and the share of draws with F capped at {self.f_cap:g}."
        )
        return {"outcomes": (pd.DataFrame(text), caption)} | {
            f"kobe_{event}": (
                self._formatted_matrix(f"p_{event}"),
                f"Kobe II matrix: {words.format(self.threshold)}.",
            )
            for event, words in _EVENTS.items()
            if self.has_reference_points
        }


def default_scenarios(outlook: Outlook) -> list[Scenario]:
    """The F scenarios that every panel asks for, round catches about the OFL, and the recent catch."""
    stock = outlook.stock
    standard = [Scenario(f=0), Scenario(f_msy=1), Scenario()]
    reduced = [Scenario(f_current=share) for share in (0.1, 0.25, 0.5)]
    if not outlook.has_reference_points:
        return [standard[0], *reduced, standard[2]]
    if stock.catch_free:
        return [*standard[:2], *reduced, standard[2]]
    landings = outlook.catch_at_f_msy[0]
    quarter = float(np.median(landings)) / outlook.share / 4
    if quarter < 1e-6:
        return standard
    sizes = 10.0 ** np.floor(np.log10(quarter)) * np.array([1, 2, 2.5, 5, 10])
    step = sizes[np.abs(np.log(sizes / quarter)).argmin()]
    catches = [Scenario(catch=float(f"{step * k:.4g}")) for k in range(1, round(5 * quarter / step) + 1)]
    recent = recent_catch(outlook.assessment, outlook.unit, stock.last_catch_year).sum() / outlook.share
    catches += [Scenario(f"Recent catch {number(recent)}", catch=float(f"{recent:.3g}"))]
    return standard + sorted(catches, key=lambda scenario: rule_steps(scenario)[0])


def _listed(scenarios: Any) -> list[Scenario]:
    listed: list[Scenario] = []
    for given in scenarios if isinstance(scenarios, list | tuple) else [scenarios]:
        if not isinstance(given, Scenario | str | os.PathLike):
            raise refuse("", "scenarios", f"{given!r} is not a scenario.", "Give, say, Scenario(catch=1000).")
        listed += [given] if isinstance(given, Scenario) else read_scenarios(given)
    names = [scenario.name for scenario in listed]
    if not names:
        raise refuse("", "scenarios", "There are none.", "Give one, or leave them out for the default set.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise refuse("", "scenarios", f"Two are called '{twice[0]}'.", "Drop one, or name them differently.")
    return listed


def _changed_fishery(outlook: Outlook, scenarios: list[Scenario]) -> list[str]:
    """Notes for scenarios whose fishery is not the one behind the reference points."""
    notes = []
    if outlook.assumptions.split == "shares" or any(
        each.fleet_effort or each.fleet_catch for each in scenarios
    ):
        notes.append(
            "The mix of fleets changes here, but the reference points and the OFL keep the fit's mix."
        )
    if any(each.release_survival is not None for each in scenarios):
        notes.append("The reference points and the OFL do not allow for the scenarios' release of fish.")
    return notes


def projection_of(
    outlook: Outlook, scenarios: Any = None, years: int = YEARS, p_star: float = P_STAR
) -> Projection:
    years = within(years, "years", 1, MOST_YEARS, whole=True)
    p_star = within(p_star, "p_star", 0.01, 0.5)
    listed = default_scenarios(outlook) if scenarios is None else _listed(scenarios)
    plan = outlook.plan(listed, outlook.start + years - 1, shared=True)
    run = outlook.run(plan, discards=outlook.discards_fish(listed))
    draws = results.as_dataset(outlook, run, [scenario.name for scenario in listed])
    fields = results.shared_fields(outlook, draws) | catch_limits(outlook, draws, p_star)
    if outlook.has_reference_points:
        fields["notes"][:0] = _changed_fishery(outlook, listed)
    return Projection(**fields, p_star=p_star, yield_of=outlook.stock.yield_of)


def project(
    posterior: Source,
    scenarios: Scenario | PathLike | Sequence[Scenario | PathLike] | None = None,
    *,
    years: int = YEARS,
    p_star: float = P_STAR,
    **assumptions: Any,
) -> Projection:
    """Project every draw of a fit under each scenario, with the fit's own monthly dynamics.

    Parameters
    ----------
    posterior
        A fit or its file; or the file of an ensemble, from :func:`review`.
    scenarios : Scenario, the path of a TOML file of them, or a list of either
        By default no fishing, F_MSY, current F and a range of constant catches (for a catch-free
        stock, or one without reference points, of fractions of current F).
    years : int
        How many years the scenarios run for.
    p_star : float
        The accepted probability of overfishing. The ABC is this quantile of the OFL.

    Other Parameters
    ----------------
    interim : dict, DataFrame or path
        Catches before the scenarios start: ``{year: total}``, ``{year: {fleet: catch}}``, or a table with
        a column for each fleet or one called total. They replace any that the fit had to estimate.
    start : int
        The scenarios' first year; by default the one after the fit and the interim catches. Until
        then, a fleet with no interim catch keeps its current effort.
    unit : {"numbers", "thousands", "kg", "t", "lb"}
        Of every catch given and reported; by default the stock's own.
    split : {"effort", "shares"}
        Whether a total catch keeps the fleets' recent mix of effort (the default) or shares of catch.
    shared_with : list of posteriors
        Other stocks that every total catch also covers. This one takes its recent share.
    threshold : {"msy", "msst", "half", "1-M"}
        By default, overfished is below the stock file's MSST, or below SSF_MSY if it sets none. "msy" is
        SSF_MSY, "half" is half of that, and "1-M" is (1 - M) SSF_MSY, with M averaged over ages and counted
        as at most 0.5. "msst" is the stock file's MSST if it sets one, and otherwise "1-M".
    f_cap : float
        The largest F, 2 by default. Draws that need more are reported as capped.
    recruitment_sd, recruitment_rho : float
        The innovation sd and correlation of log recruitment; by default those of the fit, if any.
    implementation_sd : float
        The log-sd of the catch or effort achieved about that asked for, from ``start`` on.
    seed : int

    Examples
    --------
    >>> scenarios = [Scenario(catch=20_000), Scenario(fleet_effort={"shrimp": 0.5})]
    >>> result = project("posteriors/blacknose-published.nc", scenarios, interim={2006: 50_000})
    >>> result.kobe("both")[2030], result.abc

    References
    ----------
    Andrews, K. & Cortés, E. 2011. Blacknose shark assessment: Gulf of Mexico and south Atlantic
    stocks. SEDAR 21 review workshop.
    """
    checked = assumptions_from(assumptions)
    return projection_of(outlook_of(posterior, checked), scenarios, years, p_star)
