"""Projections, the Kobe II strategy matrix, and the overfishing limit."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.advice import results
from shark_bayes.advice.assumptions import assumptions_from
from shark_bayes.advice.ensemble_outlook import outlook_of
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.overfishing_limit import catch_limits
from shark_bayes.advice.results import SIZE_LABELS, Advice, with_intervals
from shark_bayes.advice.scenarios import Scenario, read_scenarios, rule_steps
from shark_bayes.advice.shares import recent_catch
from shark_bayes.advice.yearly_limits import AbcRule, checked_rule, formatted_limits
from shark_bayes.arguments import as_year, one_of, within
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.storage import Source
from shark_bayes.quantities import LABELS, number, plain_rows, probability, unit_name, with_unrounded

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
    Unless the stock is catch-free, it also has ``biomass`` (kg on 1 January) and ``n_total`` (on 1 July).

    ``ofl`` (``median``, ``lower``, ``upper``) and ``abc`` are for the year ``start``, in ``unit``; all
    three are None for a catch-free stock. They count what ``yield_of`` says, "landings" or "deaths".
    ``ofl_landings``, ``ofl_discards``, ``abc_landings`` and ``abc_discards`` give both parts either way.

    ``limits`` has a row for each of ``abc_years`` years, in which every earlier ABC is taken: ``ofl``,
    ``ofl_lower``, ``ofl_upper``, ``abc``, ``abc_landings``, ``abc_discards``, ``buffer`` (the ABC's share
    below the median OFL), ``sigma`` (the sd of log OFL), ``min_sigma_binds`` and ``p_capped``.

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
    min_sigma: float | None = None
    kobe_years: list[int] | None = None
    limits: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def has_reference_points(self) -> bool:
        return bool(self.table["ssf_ssfmsy"].notna().all())

    def kobe(self, event: str = "both") -> pd.DataFrame:
        """The Kobe II matrix, by scenario and year, of "not_overfished", "no_overfishing" or "both".

        Its columns are the ``kobe_years``, or every year if none were chosen.
        """
        matrix = self._matrix(f"p_{one_of(event, 'event', _EVENTS)}")
        return matrix[self.kobe_years] if self.kobe_years else matrix

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON: each table is a list of rows, and the draws are left out."""
        limits = None if self.limits is None else list(plain_rows(self.limits.reset_index()).values())
        return super().to_dict() | {"limits": limits}

    def flat_table(self) -> pd.DataFrame:
        """``table`` for a spreadsheet, with the headline figures, and each year's limits as ``limits_*``."""
        table = super().flat_table()
        return table if self.limits is None else table.join(self.limits.add_prefix("limits_"), on="year")

    def _outcomes(self, final: pd.DataFrame, last: int) -> tuple[pd.DataFrame, str]:
        shown = ("ssf_ssfmsy", "f_fmsy") if self.has_reference_points else ("ssf_ssf0", "f")
        labels = {name: LABELS[name] for name in shown}
        if self.unit:
            unit = unit_name(self.unit)
            split = {"catch": f"Landings ({unit})", "dead_discards": f"Dead discards ({unit})"}
            labels |= split if "dead_discards" in final else {"catch": f"Catch ({unit})"}
        text = _by_scenario(final, labels)
        text["Capped"] = [probability(share) if share else "0" for share in final["p_capped"]]
        caption = (
            f"In {last}: medians with 90% intervals, and the share of draws with F capped at {self.f_cap:g}."
        )
        return with_unrounded(text, {"Capped": final["p_capped"]}), caption

    def _stock_size(self, final: pd.DataFrame, last: int) -> tuple[pd.DataFrame, str]:
        labels = {
            name: f"{label} ({unit_name(self.draws[name].attrs['units'])})"
            for name, label in SIZE_LABELS.items()
        }
        return _by_scenario(final, labels), f"The size of the stock in {last}: medians with 90% intervals."

    def formatted(self) -> dict[str, tuple[pd.DataFrame, str]]:
        last = int(self.table["year"].max())
        final = self.table[self.table["year"] == last]
        tables = {}
        if self.limits is not None and len(self.limits) > 1:
            rule = AbcRule(self.p_star, self.min_sigma, len(self.limits))
            tables["limits"] = formatted_limits(self.limits, rule, self.unit or "", self.yield_of)
        tables["outcomes"] = self._outcomes(final, last)
        if "biomass" in final:
            tables["stock_size"] = self._stock_size(final, last)
        if self.has_reference_points:
            for event, words in _EVENTS.items():
                matrix = self._formatted_matrix(f"p_{event}", self.kobe_years)
                tables[f"kobe_{event}"] = matrix, f"Kobe II matrix: {words.format(self.threshold)}."
        return tables


def _by_scenario(rows: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    text = {label: with_intervals(rows, name) for name, label in labels.items()}
    return pd.DataFrame({"Scenario": list(rows["scenario"])} | text)


def default_scenarios(outlook: Outlook) -> list[Scenario]:
    """The F scenarios that every panel asks for, round catches about the OFL, and the recent catch."""
    stock = outlook.stock
    standard = [Scenario(f=0), Scenario(f_msy=1), Scenario()]
    reduced = [Scenario(f_current=share) for share in (0.1, 0.25, 0.5)]
    if not outlook.has_reference_points:
        return [standard[0], *reduced, standard[2]]
    if stock.catch_free:
        return [*standard[:2], *reduced, standard[2]]
    landings = outlook.catch_at_f_msy.landings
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


def _checked_kobe_years(given: Any, first: int, last: int) -> list[int] | None:
    if given is None:
        return None
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    years = sorted({as_year(year, "kobe_years") for year in listed})
    if not years:
        raise refuse("", "kobe_years", "There are none.", "Give a year, or leave this out for round years.")
    if years[0] < first:
        cause = f"{years[0]} is before {first}, when the scenarios start."
        raise refuse("", "kobe_years", cause, f"Give years from {first} on.")
    if years[-1] > last:
        cause = f"{years[-1]} is after {last}, when the projections end."
        raise refuse("", "kobe_years", cause, f"Set years to at least {years[-1] - first + 1}.")
    return years


def projection_of(
    outlook: Outlook,
    scenarios: Any = None,
    years: int = YEARS,
    p_star: float = P_STAR,
    *,
    abc_years: int = 1,
    min_sigma: float | None = None,
    kobe_years: Any = None,
) -> Projection:
    years = within(years, "years", 1, MOST_YEARS, whole=True)
    last_year = outlook.start + years - 1
    rule = checked_rule(p_star, min_sigma, abc_years, years)
    kobe_years = _checked_kobe_years(kobe_years, outlook.start, last_year)
    listed = default_scenarios(outlook) if scenarios is None else _listed(scenarios)
    plan = outlook.plan(listed, last_year, shared=True)
    run = outlook.run(plan, discards=outlook.discards_fish(listed))
    draws = results.as_dataset(outlook, run, [scenario.name for scenario in listed])
    fields = results.shared_fields(outlook, draws) | catch_limits(outlook, draws, rule)
    if outlook.has_reference_points:
        fields["notes"][:0] = _changed_fishery(outlook, listed)
    return Projection(
        **fields,
        p_star=rule.p_star,
        min_sigma=rule.min_sigma,
        kobe_years=kobe_years,
        yield_of=outlook.stock.yield_of,
    )


def project(
    posterior: Source,
    scenarios: Scenario | PathLike | Sequence[Scenario | PathLike] | None = None,
    *,
    years: int = YEARS,
    p_star: float = P_STAR,
    abc_years: int = 1,
    min_sigma: float | None = None,
    kobe_years: Iterable[int] | None = None,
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
    abc_years : int
        How many years get an OFL and an ABC. Each year's limits assume that the earlier ABCs are taken.
    min_sigma : float, optional
        The least uncertainty to allow for, as the sd of log OFL. The ABC is then no higher than the
        ``p_star`` quantile of a lognormal with this sigma about the median OFL.
    kobe_years : list of int, optional
        The years of the Kobe II matrices; by default a few round ones are printed.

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
    >>> project("posteriors/blacknose-published.nc", abc_years=3, min_sigma=0.5).limits["abc"]

    References
    ----------
    Andrews, K. & Cortés, E. 2011. Blacknose shark assessment: Gulf of Mexico and south Atlantic
    stocks. SEDAR 21 review workshop.
    """
    checked = assumptions_from(assumptions)
    outlook = outlook_of(posterior, checked)
    return projection_of(
        outlook, scenarios, years, p_star, abc_years=abc_years, min_sigma=min_sigma, kobe_years=kobe_years
    )
