"""Bringing posteriors from releases 0.1 and 0.2 up to date, as they are read.

Those releases stored a number even where no reference point exists, and none of the variables in ``LATER``.
"""

import numpy as np
import xarray as xr

from shark_bayes.model.batches import in_batches
from shark_bayes.model.design import Design
from shark_bayes.model.missing_draws import NEED_REFERENCE
from shark_bayes.model.variables import Values

LATER = ("msy_discards", "biomass", "recruits", "n_mature", "b0", "n0", "b_msy", "f_half_ssfmsy", "f_crash")


def is_earlier(posterior: xr.Dataset) -> bool:
    return any(name not in posterior for name in LATER)


def brought_up_to_date(design: Design, values: Values) -> Values:
    """What was stored stays as it was, except that a reference point which does not exist becomes NaN."""

    def later(batch: Values) -> Values:
        status = design.inputs.status.evaluate(design.batch(batch).population, batch["r0"], batch["f_fleet"])
        return {name: draws for name, draws in status.variables().items() if name in LATER}

    values = values | in_batches(later, values)
    exists = ~np.isnan(values["b_msy"])
    return values | {name: np.where(exists, values[name].T, np.nan).T for name in NEED_REFERENCE}
