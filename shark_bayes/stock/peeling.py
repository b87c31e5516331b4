"""A stock with some of its data taken away. Priors and weights stay as they were resolved for the whole."""

import numpy as np

from shark_bayes.errors import refuse
from shark_bayes.stock.resolved import Fleet, Index, Stock


def _untied(index: Index, gone: dict[str, Fleet]) -> Index:
    """An index timed by a fleet that has vanished is counted over the year, or in mid-season."""
    if index.fleet not in gone:
        return index
    months = gone[index.fleet].months
    return index.replace(fleet=None, month=None if len(months) == 12 else months[len(months) // 2])


def with_series(stock: Stock, fleets: list[Fleet], indices: list[Index], place: str) -> Stock:
    """The stock with those of these series that can still be fitted."""
    gone = {fleet.name: fleet for fleet in fleets if not fleet.known_to_fish.any()}
    if fished_before := [each.fleet for each in stock.initial_fishing if each.fleet in gone]:
        cause = f"'{fished_before[0]}' has an initial F, and would have no catch left."
        raise refuse(stock.name, place, cause, "Take away less.")
    fleets = [f for f in fleets if f.name not in gone]
    sampled = {each.series for each in stock.compositions}
    idle = [index for index in indices if not index.informative and index.name not in stock.fleet_names]
    surveys = [_untied(each, gone) for each in (*stock.surveys, *idle) if each.name in sampled]
    indices = [_untied(index, gone) for index in indices if index.informative]
    names = {series.name for series in (*fleets, *indices, *surveys)}
    compositions = [each for each in stock.compositions if each.series in names]
    left = stock.replace(
        fleets=fleets, indices=indices, surveys=surveys, compositions=compositions, published=None
    )
    if not (fleets and (indices or left.has_samples)):
        cause = "No index with two points would be left." if fleets else "No fishing would be left."
        raise refuse(stock.name, place, cause, "Take away less.")
    if all(fleet.effort_only for fleet in fleets):
        raise refuse(stock.name, place, "No catch would be left.", "Take away less.")
    return left.without_idle_curves()


def peel(stock: Stock, last_year: int) -> Stock:
    """The stock as its data stood at the end of an earlier year."""
    place = f"the peel to {last_year}"
    earliest = max(stock.first_year + 1, stock.modern_start)
    if not earliest <= last_year <= stock.last_year:
        cause = f"The model must end between {earliest} and {stock.last_year}."
        raise refuse(stock.name, place, cause, "Take away less.")
    count = last_year - stock.first_year + 1
    return with_series(
        stock.sampled_until(last_year).replace(
            last_year=last_year,
            recent_years=min(stock.recent_years, count),
            surveys=[survey.first_years(count) for survey in stock.surveys],
        ),
        [fleet.first_years(count) for fleet in stock.fleets],
        [index.first_years(count) for index in stock.indices],
        place,
    )


def without_last_points(stock: Stock) -> Stock:
    """The stock with its last year's catches but none of that year's index points or samples."""
    blanked = [index.replace(values=np.append(index.values[:-1], np.nan)) for index in stock.indices]
    return with_series(
        stock.sampled_until(stock.last_year - 1), stock.fleets, blanked, f"the hindcast of {stock.last_year}"
    )


def without_index(stock: Stock, name: str) -> Stock:
    others = [index for index in stock.indices if index.name != name]
    return with_series(stock, stock.fleets, others, f"without '{name}'")
