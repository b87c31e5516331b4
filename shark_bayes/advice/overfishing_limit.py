"""The overfishing limit and the acceptable biological catch, and what they count."""

from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.yearly_limits import AbcRule, YearLimits, limits_by_year, limits_table
from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.reference_points import ALL_DEATHS
from shark_bayes.quantities import QUANTILES, number, percent, unit_name
from shark_bayes.stock.catches import multiplier_periods


def _interval(draws: Floats) -> dict[str, float]:
    return dict(zip(("median", "lower", "upper"), np.quantile(draws, QUANTILES).tolist(), strict=True))


def _reason_for_none(outlook: Outlook) -> str | None:
    if not outlook.has_reference_points:
        return (
            "No overfishing limit, acceptable catch or Kobe matrix can be given, because the MSY reference "
            f"points do not exist in {percent(outlook.reference_missing)} of the draws. The projections show "
            "SSF as a share of its unfished level instead."
        )
    if outlook.stock.catch_free:
        return "A catch-free stock has no absolute size, so it has no overfishing limit or catch advice."
    return None


def _measure_sentence(outlook: Outlook, limits: dict[str, Any]) -> str:
    if not outlook.discards_fish():
        return f"Both count {ALL_DEATHS}."
    unit = unit_name(outlook.unit)
    at_ofl = f"{number(limits['ofl_discards']['median'])} {unit}"
    at_abc = number(limits["abc_discards"])
    if outlook.stock.yield_of == "deaths":
        return (
            f"Both count all deaths from fishing. The OFL includes dead discards of {at_ofl}, and the ABC "
            f"includes {at_abc}, which leaves {number(limits['abc_landings'])} {unit} to be landed."
        )
    return f"Both count landings only. Dead discards add {at_ofl} to the OFL, and {at_abc} to the ABC."


def _caveats(outlook: Outlook, draws: xr.Dataset) -> list[str]:
    caveats = []
    if any(map(multiplier_periods, outlook.stocks)):
        caveats.append("These limits are true catches, not reported ones.")
    year = outlook.start - 1
    if year == outlook.stock.last_year and outlook.is_ssf_averaged:
        when = outlook.ssf_period
        overfished = outlook.overfished
    else:
        when = str(year)
        overfished = draws["ssf_ssfmsy"].sel(year=year)[:, 0] < draws["threshold"]
    if overfished.mean() > 0.5:
        caveats.append(
            f"The ABC only guards against overfishing: in {when} the stock is more likely overfished than "
            "not, and it may need a lower catch to rebuild."
        )
    cap = outlook.assumptions.f_cap
    if capped := float((outlook.values["f_msy"] > cap).mean()):
        caveats.append(
            f"In {percent(capped)} of the draws F_MSY is above the cap on F, so the OFL is the smaller catch "
            f"at F = {cap:g}."
        )
    return caveats


def _abc_sentence(outlook: Outlook, first: YearLimits, rule: AbcRule) -> str:
    abc = f"{number(first.abc)} {unit_name(outlook.unit)}"
    if first.min_sigma_binds:
        from_draws = number(float(np.quantile(first.ofl, rule.p_star)))
        return (
            f"The acceptable biological catch (ABC), at P* = {rule.p_star:g} and the minimum sigma of "
            f"{rule.min_sigma:g}, is {abc} (the draws alone would give {from_draws})."
        )
    unused = f" (the minimum sigma of {rule.min_sigma:g} does not lower it)" if rule.min_sigma else ""
    return (
        f"The acceptable biological catch (ABC), which has a probability P* = {rule.p_star:g} of exceeding "
        f"the OFL, is {abc}{unused}."
    )


def _later_sentences(outlook: Outlook, later: list[YearLimits]) -> list[str]:
    if not later:
        return []
    last = later[-1]
    abc = f"{number(last.abc)} {unit_name(outlook.unit)}"
    sentences = [f"If each year's ABC is taken, the ABC for {last.year} is {abc}."]
    if short := float(last.catch.fell_short.mean()):
        sentences.append(
            f"In {percent(short)} of the draws the stock cannot supply every earlier ABC, and is fished "
            "at the cap on F."
        )
    return sentences


def catch_limits(outlook: Outlook, draws: xr.Dataset, rule: AbcRule) -> dict[str, Any]:
    """The fields of a projection that give its limits, with its sentence. The OFL is added to ``draws``."""
    if reason := _reason_for_none(outlook):
        return {"ofl": None, "abc": None, "sentence": reason}
    by_year = limits_by_year(outlook, rule)
    first, *later = by_year
    attrs = {"units": outlook.unit, "yield_of": outlook.stock.yield_of}
    draws["ofl"] = ("draw", first.ofl, attrs)
    draws.coords["limit_year"] = [each.year for each in by_year]
    draws["yearly_ofl"] = (("draw", "limit_year"), np.column_stack([each.ofl for each in by_year]), attrs)
    ofl = _interval(first.ofl)
    limits = {
        "ofl": ofl,
        "abc": first.abc,
        "ofl_landings": _interval(first.catch.landings),
        "ofl_discards": _interval(first.catch.discards),
        "abc_landings": first.abc_landings,
        "abc_discards": first.abc_discards,
        "limits": limits_table(by_year),
    }
    sentences = [
        f"The overfishing limit (OFL, the catch at F_MSY) for {outlook.start} is {number(ofl['median'])} "
        f"{unit_name(outlook.unit)} (90% interval {number(ofl['lower'])} to {number(ofl['upper'])}).",
        _abc_sentence(outlook, first, rule),
        _measure_sentence(outlook, limits),
        *_later_sentences(outlook, later),
        *_caveats(outlook, draws),
    ]
    return limits | {"sentence": " ".join(sentences)}
