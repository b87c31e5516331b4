"""The OFL and the ABC year by year, when each year's ABC is taken."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.advice.outlook import CatchAtFMsy, Outlook
from shark_bayes.advice.results import with_intervals
from shark_bayes.arguments import within
from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.quantities import QUANTILES, number, unit_name

MOST_ABC_YEARS = 50
_MOST_SIGMA = 3


class AbcRule(NamedTuple):
    p_star: float
    min_sigma: float | None
    years: int

    def ceiling(self, median_ofl: float) -> float:
        """The most that the minimum sigma allows: median OFL x exp(z(P*) x minimum sigma)."""
        if not self.min_sigma:
            return np.inf
        return median_ofl * float(np.exp(NormalDist().inv_cdf(self.p_star) * self.min_sigma))


def checked_rule(p_star: Any, min_sigma: Any, abc_years: Any, projected_years: int) -> AbcRule:
    rule = AbcRule(
        p_star=within(p_star, "p_star", 0.01, 0.5),
        min_sigma=None if min_sigma is None else within(min_sigma, "min_sigma", 0, _MOST_SIGMA),
        years=within(abc_years, "abc_years", 1, MOST_ABC_YEARS, whole=True),
    )
    if rule.years > projected_years:
        cause = f"This is more than the number of years that are projected, {projected_years}."
        raise refuse("", "abc_years", cause, f"Set years to at least {rule.years}.")
    return rule


class YearLimits(NamedTuple):
    """``ofl`` (by draw) and ``abc`` count landings or all deaths, as the stock's MSY does."""

    year: int
    catch: CatchAtFMsy
    ofl: Floats
    abc: float
    abc_landings: float
    abc_discards: float
    min_sigma_binds: bool

    @property
    def sigma(self) -> float:
        """The sd of log OFL, over the draws that have any."""
        positive = self.ofl[self.ofl > 0]
        return float(np.log(positive).std()) if positive.size else np.nan


def _year_limits(year: int, catch: CatchAtFMsy, rule: AbcRule, *, counts_deaths: bool) -> YearLimits:
    ofl = catch.landings + catch.discards if counts_deaths else catch.landings
    from_draws = float(np.quantile(ofl, rule.p_star))
    abc = min(from_draws, rule.ceiling(float(np.quantile(ofl, 0.5))))
    abc_discards = abc * float(np.median(catch.discards / np.maximum(ofl, 1e-300)))
    abc_landings = abc - abc_discards if counts_deaths else abc
    return YearLimits(year, catch, ofl, abc, abc_landings, abc_discards, min_sigma_binds=abc < from_draws)


def limits_by_year(outlook: Outlook, rule: AbcRule) -> list[YearLimits]:
    """Every draw lands the same ABC, since managers set one catch without knowing which draw is true."""
    counts_deaths = outlook.stock.yield_of == "deaths"
    by_year: list[YearLimits] = []
    for year in range(outlook.start, outlook.start + rule.years):
        landed = [earlier.abc_landings for earlier in by_year]
        catch = outlook.catch_at_f_msy_after(landed) if landed else outlook.catch_at_f_msy
        by_year.append(_year_limits(year, catch, rule, counts_deaths=counts_deaths))
    return by_year


def _row(limits: YearLimits) -> dict[str, Any]:
    median, lower, upper = np.quantile(limits.ofl, QUANTILES)
    return {
        "year": limits.year,
        "ofl": median,
        "ofl_lower": lower,
        "ofl_upper": upper,
        "abc": limits.abc,
        "abc_landings": limits.abc_landings,
        "abc_discards": limits.abc_discards,
        "buffer": 1 - limits.abc / median if median else np.nan,
        "sigma": limits.sigma,
        "min_sigma_binds": limits.min_sigma_binds,
        "p_capped": limits.catch.fell_short.mean(),
    }


def limits_table(by_year: list[YearLimits]) -> pd.DataFrame:
    return pd.DataFrame(map(_row, by_year)).set_index("year")


def formatted_limits(
    limits: pd.DataFrame, rule: AbcRule, unit: str, yield_of: str
) -> tuple[pd.DataFrame, str]:
    """The table as text, and its caption."""
    unit = unit_name(unit)
    text = {
        "Year": list(map(str, limits.index)),
        f"OFL ({unit})": with_intervals(limits, "ofl"),
        f"ABC ({unit})": list(map(number, limits["abc"])),
    }
    counted = ""
    if limits["abc_discards"].any() and yield_of == "deaths":
        text["Of which landings"] = list(map(number, limits["abc_landings"]))
        counted = " Both count all deaths from fishing."
    elif limits["abc_discards"].any():
        text["Further dead discards"] = list(map(number, limits["abc_discards"]))
        counted = " Both count landings only."
    text["Buffer (%)"] = list(map(number, 100 * limits["buffer"]))
    text["Sigma"] = list(map(number, limits["sigma"]))
    if rule.min_sigma:
        minimum = f"Minimum sigma of {rule.min_sigma:g}"
        text["ABC set by"] = [minimum if binds else "The draws" for binds in limits["min_sigma_binds"]]
    caption = (
        f"The median OFL with its 90% interval, and the ABC at P* = {rule.p_star:g}, if each earlier ABC is "
        f"taken.{counted} The buffer is how far the ABC lies below the median OFL, and sigma is the sd of "
        "log OFL in the draws."
    )
    if (limits["min_sigma_binds"] & (limits["sigma"] > (rule.min_sigma or 0))).any():
        caption += (
            " The minimum sets the ABC although sigma is larger, because the draws' P* quantile lies closer "
            "to their median than a lognormal's would."
        )
    return pd.DataFrame(text), caption
