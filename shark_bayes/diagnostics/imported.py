"""Warnings about a stock that was imported from another program's assessment."""

import math

import numpy as np

from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import number
from shark_bayes.stock.resolved import DIFFERENCES, FITTED_DIFFERENTLY, IMPORT_CHECK


def _disagreement(assessment: Assessment) -> str | None:
    stock = assessment.stock
    if stock.published is None or DIFFERENCES not in stock.assumed:
        return None
    theirs = stock.published.estimates.get("ssf_ssf0", math.nan)
    # The importer writes the path as SSF/SSF0, so this fails if the stock now ends in another year.
    same_year = math.isclose(theirs, stock.published.ssf_path.get(stock.last_year, math.nan), rel_tol=1e-4)
    lower, upper = np.quantile(assessment.values["ssf_ssf0"][:, -1], [0.05, 0.95])
    if not same_year or lower <= theirs <= upper:
        return None
    return (
        f"The imported model's depletion lies outside this fit's 90% interval: its SSF/SSF0 in "
        f"{stock.last_year} is {number(theirs)}, against {number(lower)} to {number(upper)} here. "
        f"{stock.assumed[DIFFERENCES]}"
    )


def import_cautions(assessment: Assessment) -> list[str]:
    assumed = assessment.stock.assumed
    texts = [assumed.get(IMPORT_CHECK), assumed.get(FITTED_DIFFERENTLY), _disagreement(assessment)]
    return [text for text in texts if text]
