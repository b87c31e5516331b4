"""A stock folder from Stock Synthesis 3.30 files."""

import numpy as np
import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.importers.draft import ImportedStock
from shark_bayes.importers.ss3.catches import add_catches
from shark_bayes.importers.ss3.control import read_control
from shark_bayes.importers.ss3.data import read_data
from shark_bayes.importers.ss3.importing import Importing, listed, rounded
from shark_bayes.importers.ss3.indices import add_indices
from shark_bayes.importers.ss3.life_history import add_life_history, add_recruitment, add_start
from shark_bayes.importers.ss3.omissions import list_omissions


def _add_table(job: Importing) -> None:
    draft = job.draft
    if job.at_age:
        ages = pd.RangeIndex(1, job.data.max_age + 1, name="age")
        draft.tables["life_history.csv"] = pd.DataFrame(job.at_age, ages).map(rounded)
        draft.sections["life_history"]["file"] = "life_history.csv"
    if draft.sections["selectivity"]:
        draft.carried.append(f"Selectivity at age, fixed: {listed(draft.sections['selectivity'])}.")


def import_ss3(data: PathLike, *, out: PathLike, control: PathLike | None = None) -> ImportedStock:
    """Write a stock folder from Stock Synthesis 3.30 files.

    Parameters
    ----------
    data
        Gives the catches and indices.
    out
        The folder to write. Existing files are never replaced.
    control
        Gives growth, M, maturity, fecundity, steepness and selectivity, at their INIT values.
        Without it you must add the life history. Any wtatage.ss is read from its folder.

    Examples
    --------
    >>> print(import_ss3("data.ss", control="control.ss_new", out="dogfish"))

    References
    ----------
    Stock Synthesis User Manual, version 3.30. NOAA Fisheries. https://github.com/nmfs-ost/ss3-doc
    """
    with np.errstate(all="ignore"):  # whatever is not finite is left out, and listed
        model = read_data(data)
        job = Importing(model, None if control is None else read_control(control, model))
        draft = job.draft
        add_catches(job)
        if not draft.sections["fleets"]:
            raise refuse(data, "", "No fleet has a catch in the model's years.", "Give a model with catches.")
        add_indices(job)
        draft.sections["life_history"] = {"max_age": model.max_age}
        if job.population:
            add_life_history(job, job.population)
            add_recruitment(job, job.population)
            assumed = "Fixed at the Stock Synthesis values for females."
            draft.sections["assumed"]["biology and selectivity"] = assumed
        else:
            draft.needed.append("Selectivity. Until you give it, every age is fully selected.")
        add_start(job)
        _add_table(job)
        list_omissions(job)
    return draft.write(out)
