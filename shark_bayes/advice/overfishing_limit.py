"""The overfishing limit and the acceptable biological catch, and what they count."""

from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.advice.outlook import Outlook
from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.reference_points import ALL_DEATHS
from shark_bayes.quantities import QUANTILES, number, percent, unit_name
from shark_bayes.stock.criteria import is_averaged, period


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
    year = outlook.start - 1
    if year == outlook.stock.last_year and is_averaged(outlook.stock, "ssf"):
        when = period(outlook.stock, "ssf")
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


def catch_limits(outlook: Outlook, draws: xr.Dataset, p_star: float) -> dict[str, Any]:
    """The fields of a projection that give its limits, with its sentence. The OFL is added to ``draws``."""
    if reason := _reason_for_none(outlook):
        return {"ofl": None, "abc": None, "sentence": reason}
    limit = outlook.overfishing_limit
    landings, discards = outlook.catch_at_f_msy
    draws["ofl"] = ("draw", limit, {"units": outlook.unit, "yield_of": outlook.stock.yield_of})
    ofl = _interval(limit)
    abc = float(np.quantile(limit, p_star))
    abc_discards = abc * float(np.median(discards / np.maximum(limit, 1e-300)))
    limits = {
        "ofl": ofl,
        "abc": abc,
        "ofl_landings": _interval(landings),
        "ofl_discards": _interval(discards),
        "abc_landings": abc - abc_discards if outlook.stock.yield_of == "deaths" else abc,
        "abc_discards": abc_discards,
    }
    unit = unit_name(outlook.unit)
    sentences = [
        f"The overfishing limit (OFL, the catch at F_MSY) for {outlook.start} is {number(ofl['median'])} "
        f"{unit} (90% interval {number(ofl['lower'])} to {number(ofl['upper'])}).",
        f"The acceptable biological catch (ABC), which has a probability P* = {p_star:g} of exceeding the "
        f"OFL, is {number(abc)} {unit}.",
        _measure_sentence(outlook, limits),
        *_caveats(outlook, draws),
    ]
    return limits | {"sentence": " ".join(sentences)}
