"""The years in which recruitment departs from its curve: by deviations, or in a regime."""

import re

from shark_bayes.quantities import listing
from shark_bayes.readers.reading import Reading
from shark_bayes.stock.priors import Parameter, as_parameter
from shark_bayes.stock.recruitment import deviation_years, starting_cohorts, zero_sum_years
from shark_bayes.stock.resolved import START, Stock


def with_deviation_years(reading: Reading, stock: Stock) -> Stock:
    given = reading.spec.recruitment.deviations
    place = "recruitment.deviations"
    if given is None:
        return stock
    stock = stock.replace(first_deviation=given.first_year, last_deviation=given.last_year)
    years = deviation_years(stock)
    if not (years >= stock.first_year).any():
        cause = f"No year from {stock.first_year} to {stock.last_year} would have a deviation."
        reading.problem(place, cause, "Put its first_year before its last_year, and within those years.")
        return stock
    if given.first_year and given.first_year < years[0]:
        reading.notes.append(
            f"Recruitment deviations begin in {years[0]}, since earlier recruits are in the plus group when "
            "the model starts."
        )
    if given.sum_to_zero is False:
        return stock
    span = [int(years[0]), int(years[-1])] if given.sum_to_zero is True else given.sum_to_zero
    stock = stock.replace(zero_sum_span=(span[0], span[1]))
    if not zero_sum_years(stock).size:
        cause = f"Fewer than two of these years have a deviation; those run from {years[0]} to {years[-1]}."
        reading.problem(f"{place}.sum_to_zero", cause, "Give [first, last] within them, or remove this key.")
    return stock


def _levels(reading: Reading) -> dict[str, Parameter]:
    """By period, in the order of time."""
    levels = {}
    for name, given in reading.spec.recruitment.regime.items():
        place = f"recruitment.regime.{name}"
        if not re.fullmatch(f"{START}|[12][0-9]{{3}}", name):
            remedy = f"Name each period by its first year, as in {{ {START} = 0.8, 2014 = 0.6 }}."
            reading.problem(place, f"'{name}' is neither a year nor '{START}'.", remedy)
        elif not as_parameter(given).median > 0:
            remedy = "Give a multiplier above 0, or a lognormal prior; 1 means no change."
            reading.problem(place, "A regime multiplies recruitment, and is not on the log scale.", remedy)
        else:
            levels[name] = reading.parameter(given, place)
    return dict(sorted(levels.items(), key=lambda period: 0 if period[0] == START else int(period[0])))


def with_regime(reading: Reading, stock: Stock) -> Stock:
    levels = _levels(reading)
    if not levels:
        return stock
    years = [int(name) for name in levels if name != START]
    before_plus_group = [year for year in years if year <= starting_cohorts(stock)[-1]]
    if idle := list(levels)[: list(levels).index(str(max(before_plus_group)))] if before_plus_group else []:
        cause = f"The period from {max(before_plus_group)} holds for every age of the starting stock."
        reading.problem("recruitment.regime", cause, f"Remove {listing(idle)}, which would have no effect.")
    if stock.start_depletion and (START in levels or min(years) < stock.first_year):
        cause = "A regime that scales the starting stock would change the depletion that is given for it."
        reading.problem("start.depletion", cause, "Give start.f_hist instead, or begin the regime later.")
    periods = ["in the starting stock" if name == START else f"from {name}" for name in levels]
    reading.assumed["recruitment regime"] = (
        f"Recruitment is multiplied by a regime {' and '.join(periods)}. R0, SSF0 and the reference points "
        "are those of a multiplier of 1, and projections stay in the last period's regime."
    )
    covered = before_plus_group or (START in levels and years and min(years) <= stock.first_year + 1)
    if covered and all(level.free for level in levels.values()):
        reading.warnings.append(
            "Every year's recruitment has an estimated regime, so only the priors tell those from R0, and "
            "SSF0 and the status rest on them. Fix one period of recruitment.regime at 1."
        )
    return stock.replace(recruitment_regime=levels)
