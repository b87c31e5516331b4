"""Posteriors that lack some of the later results, which are worked out as they are read.

Either an earlier release wrote the file, or its user took the name (see :mod:`model.names`). Releases 0.1 and
0.2 also stored a number where no reference point exists.
"""

import json

import numpy as np
import xarray as xr

from shark_bayes.model.batches import in_batches
from shark_bayes.model.design import Design
from shark_bayes.model.missing_draws import NEED_REFERENCE
from shark_bayes.model.names import LATER
from shark_bayes.model.variables import Values

#: An attribute of each later result. It holds the name, because xarray may pass it on to a user's product.
_MARK = "shark_bayes_variable"


def mark(name: str) -> dict[str, str]:
    """The attributes by which the model's variable is told from a user's of the same name."""
    return {_MARK: name} if name in LATER else {}


def later_results(posterior: xr.Dataset) -> set[str]:
    """Those that this posterior holds as the model's own."""
    marked = {name for name in LATER if name in posterior and posterior[name].attrs.get(_MARK) == name}
    if marked or "msy_discards" not in posterior:
        return marked
    # The first files that had dead discards at MSY had no marks.
    release = json.loads(posterior.attrs.get("versions", "{}")).get("shark-bayes", "")
    return {"msy_discards"} if release == "0.3.0" else set()


def lacks_results(posterior: xr.Dataset) -> bool:
    return later_results(posterior) != set(LATER)


def brought_up_to_date(design: Design, values: Values) -> Values:
    """What was stored stays as it was, except that a reference point which does not exist becomes NaN."""

    def later(batch: Values) -> Values:
        status = design.inputs.status.evaluate(design.batch(batch).population, batch["r0"], batch["f_fleet"])
        return {name: draws for name, draws in status.variables().items() if name in LATER}

    values = values | in_batches(later, values)
    exists = ~np.isnan(values["b_msy"])
    return values | {name: np.where(exists, values[name].T, np.nan).T for name in NEED_REFERENCE}
