"""Recent catches, and splitting a limit by them."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from shark_bayes.advice.scenarios import MOST_CATCH
from shark_bayes.arguments import one_of, within
from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.catches import median_catches
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.derived import history_of
from shark_bayes.stock.resolved import UNIT_SIZE, CatchUnit, Stock

#: Shares are those of the last three years of catch, as in the 2011 blacknose assessment.
RECENT_YEARS = 3


def measure_of(unit: str) -> str:
    return "numbers" if unit in ("numbers", "thousands") else "weight"


def catch_unit(stock: Stock, unit: str | None) -> str:
    """The unit asked for, or else the fleets' own; where they differ, kg unless all count fish."""
    if unit is not None:
        return one_of(unit, "unit", get_args(CatchUnit))
    units = {fleet.unit for fleet in stock.fleets}
    if len(units) == 1:
        return units.pop()
    return "kg" if any(fleet.in_weight for fleet in stock.fleets) else "numbers"


def need_catches(assessment: Assessment, place: str) -> None:
    if assessment.stock.catch_free:
        cause = "This stock is catch-free: its absolute size is unknown, so a catch cannot be turned into F."
        raise refuse(assessment.name, place, cause, "Set F or effort instead, or fit a model with catches.")


def yearly_catch(assessment: Assessment, unit: str) -> Floats:
    """(year, fleet) true catches. The fit supplies the mean weights that convert fish to kg."""
    stock = assessment.stock
    values = assessment.spaced_draws(200)
    as_reported = history_of(assessment.design, values, "").catch
    wanted = history_of(assessment.design, values, measure_of(unit)).catch
    converted = median_catches(assessment) * np.median(wanted / np.maximum(as_reported, 1e-300), axis=0)
    return converted * [fleet.unit_size for fleet in stock.fleets] / UNIT_SIZE[unit]


def yearly_shares(assessment: Assessment, unit: str) -> Floats:
    """(year, fleet) of each year's catch; NaN in a year that has none."""
    catch = yearly_catch(assessment, unit)
    total = catch.sum(axis=1, keepdims=True)
    return catch / np.where(total > 0, total, np.nan)


def recent_catch(assessment: Assessment, unit: str, until: int, years: int = RECENT_YEARS) -> Floats:
    """Each fleet's mean catch in the years up to ``until``."""
    calendar = assessment.stock.years
    return yearly_catch(assessment, unit)[(calendar > until - years) & (calendar <= until)].mean(axis=0)


def recent_shares(assessments: Sequence[Assessment], unit: str, years: int = RECENT_YEARS) -> Floats:
    """The fleets' shares of one stock's recent catch, or the shares of several stocks in the same years."""
    for assessment in assessments:
        need_catches(assessment, "shares")
    until = min(assessment.stock.last_catch_year for assessment in assessments)
    for assessment in assessments:
        if assessment.stock.first_year > until:
            cause = f"This stock starts after {until}, when another's catch ends."
            raise refuse(assessment.name, "shares", cause, "Give stocks whose catches overlap.")
    by_fleet = [recent_catch(assessment, unit, until, years) for assessment in assessments]
    catches = by_fleet[0] if len(by_fleet) == 1 else np.array([catch.sum() for catch in by_fleet])
    if not catches.any():
        cause = f"Nothing was caught in the {years} years to {until}."
        raise refuse(assessments[0].name, "shares", cause, "Give each fleet or stock its own catch.")
    return catches / catches.sum()


def split_catch(
    limit: float, *posteriors: Source, years: int = RECENT_YEARS, unit: str | None = None
) -> pd.Series:
    """Split a catch limit by recent shares: between one stock's fleets, or between several stocks.

    Where a catch multiplier is estimated, the limit and the shares are of true catch.

    Parameters
    ----------
    years : int
        Shares are those of the last so many years in which every stock has a catch.
    unit : {"numbers", "thousands", "kg", "t", "lb"}, optional
        That of the limit, and so of the shares; by default the first stock's own.

    Examples
    --------
    >>> split_catch(19_200, "posteriors/blacknose-published.nc")["shrimp"]
    >>> split_catch(19_200, "posteriors/gulf-base.nc", "posteriors/atlantic-base.nc")
    """
    limit = within(limit, "limit", 0, MOST_CATCH)
    years = within(years, "years", 1, 500, whole=True)
    if not posteriors:
        raise refuse("", "posteriors", "No stock is given.", "Give one or more posteriors after the limit.")
    assessments = [as_assessment(posterior) for posterior in posteriors]
    stocks = [assessment.stock for assessment in assessments]
    unit = catch_unit(stocks[0], unit)
    names = stocks[0].fleet_names if len(stocks) == 1 else [stock.file_stem for stock in stocks]
    return pd.Series(limit * recent_shares(assessments, unit, years), index=names, name=unit)
