"""A fit's true catches, and what must be said beside its results if they are uncertain."""

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import QUANTILES, listing, number
from shark_bayes.stock.catches import multiplier_periods, multiplier_table
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH, Stock


def median_catches(assessment: Assessment) -> Floats:
    """(year, fleet) in each fleet's unit, with multipliers and missing catches at their posterior medians."""
    stock = assessment.stock
    values = assessment.values
    given = np.transpose([fleet.values for fleet in stock.fleets])
    catches = given * multiplier_table(stock, np.median(values["catch_multiplier"], axis=0))
    missing = np.isnan(catches)
    catches[missing] = np.median(values["catch_fit"][:, missing], axis=0)
    return catches


def catch_priors(stock: Stock) -> list[str]:
    """In words, the priors that say how large the uncertain catches were."""
    names = ["the prior on the catch multipliers"] if multiplier_periods(stock) else []
    names += ["what is assumed of initial F"] * (EQUILIBRIUM_CATCH in stock.tables)
    unrecorded = [fleet.label for fleet in stock.fleets if fleet.effort_only and fleet.level.free]
    return names + [f"the prior on the effort level of {label}" for label in unrecorded]


def _multiplier_cautions(assessment: Assessment) -> list[str]:
    stock = assessment.stock
    periods = multiplier_periods(stock)
    if not periods:
        return []
    current = []
    for period, draws in zip(periods, assessment.values["catch_multiplier"].T, strict=True):
        if period.years[-1]:
            median, lower, upper = map(number, np.quantile(draws, QUANTILES))
            current.append(
                f"{median} (90% interval {lower} to {upper}) for {stock.fleets[period.fleet].label}"
            )
    scale = (
        "MSY, catch limits, TACs and projected catches, including any that you supply, are true catches "
        "and not reported ones."
    )
    # A fixed multiplier is applied as the table is read, so nothing can be said of it here.
    if not current:
        return [f"{scale} A multiplier between the two is estimated for earlier years only."]
    return [f"{scale} The reported catch now has an estimated multiplier: {listing(current)}."]


def catch_cautions(assessment: Assessment) -> list[str]:
    texts = _multiplier_cautions(assessment)
    if unrecorded := [fleet.label for fleet in assessment.stock.fleets if fleet.effort_only]:
        texts.append(
            f"No catch of {listing(unrecorded)} is recorded, so it is estimated from effort and the stated "
            "effort level. MSY, catch limits and total catches include that estimate."
        )
    return texts
