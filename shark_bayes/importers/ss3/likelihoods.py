"""The likelihood of an imported series of compositions."""

from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.control import PRIORS
from shark_bayes.importers.ss3.importing import Importing, rounded
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.importers.ss3.priors import carried, is_informative, stated_prior
from shark_bayes.importers.ss3.samples import Compositions

#: The Dirichlet-multinomial's concentration is its parameter, times n if it is linear.
MULTINOMIAL, LINEAR, SATURATING, TWEEDIE = range(4)
#: Beyond this log theta, a sample has its full size or counts as one fish.
_LOG_THETA_LIMIT = 12


def _log_parameter(job: Importing, number: int) -> Parameter | None:
    """The control file's line for a numbered likelihood."""
    lines = job.control.composition_errors if job.control else []
    place = sum(
        1 + (kind == TWEEDIE) for other, kind in job.data.samples.error_kinds.items() if other < number
    )
    return lines[place] if number > 0 and place < len(lines) else None


def likelihood_keys(job: Importing, given: Compositions, fleet: int, rows: pd.DataFrame) -> dict[str, Any]:
    settings = given.settings
    for column, value in (("fleet", fleet), ("part", rows["part"].mode().iloc[0])):
        if column in settings and (settings[column] == value).any():
            settings = settings[settings[column] == value]
    if settings.empty:
        return {"likelihood": "multinomial"}
    own = settings.iloc[0]
    if own.get("tail", -1) >= 0 or own.get("compress_bins", 0) > 0:
        job.note(fleet, "The compression of tails and bins in the samples of {}: every bin is fitted.")
    if own["error"] == MULTINOMIAL:
        return {"likelihood": "multinomial"}
    line = _log_parameter(job, int(own["parameter"]))
    if line is None or own["error"] not in (LINEAR, SATURATING):
        job.note(
            fleet, "The likelihood of the samples of {}: it is a Dirichlet-multinomial, with theta estimated."
        )
        return {}
    offset = 0.0
    if own["error"] == SATURATING:
        job.note(
            fleet, "The saturating Dirichlet-multinomial of {}: ours is linear, and agrees at the median n."
        )
        offset = np.log(rows["size"].median())

    def theta(value: float) -> float:
        return float(np.exp(np.clip(value - offset, -_LOG_THETA_LIMIT, _LOG_THETA_LIMIT)))

    if not line.estimated:
        return {"theta": rounded(theta(line.value))}
    if is_informative(line) and job.weight(PRIORS) > 0:
        prior = carried(stated_prior(line), theta, logged=True)
        return {"theta": prior} if prior else {}
    return {}
