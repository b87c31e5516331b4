"""A stock folder from Stock Synthesis 3.30 files."""

import numpy as np
import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.importers.draft import ImportedStock
from shark_bayes.importers.ss3.catches import add_catches, catches_by_fleet
from shark_bayes.importers.ss3.compositions import add_compositions, choose_samples
from shark_bayes.importers.ss3.control import read_control
from shark_bayes.importers.ss3.data import read_data
from shark_bayes.importers.ss3.gears import Gears
from shark_bayes.importers.ss3.importing import Importing, listed, rounded
from shark_bayes.importers.ss3.indices import add_indices
from shark_bayes.importers.ss3.life_history import add_life_history, add_recruitment, add_start
from shark_bayes.importers.ss3.omissions import list_omissions


def _add_table(job: Importing) -> None:
    draft = job.draft
    if job.at_age:
        ages = pd.RangeIndex(job.data.max_age + 1, name="age")
        draft.tables["life_history.csv"] = pd.DataFrame(job.at_age, ages)[job.first_age :].map(rounded)
        draft.sections["life_history"]["file"] = "life_history.csv"
    estimated = {term.split(".")[0] for term in job.estimates}
    if estimated:
        draft.carried.append(
            f"Selectivity, estimated where it was: {listed(sorted(estimated))}. Each term has its own prior "
            "if that is narrower than the default."
        )
    if job.deviating:
        draft.carried.append("Yearly deviations in selectivity, as a second curve in each sampled year.")
    if fixed := listed(name for name in draft.sections["selectivity"] if name not in estimated):
        draft.carried.append(f"Selectivity, fixed: {fixed}.")


@np.errstate(all="ignore")  # whatever is not finite is left out, and listed
def converted(data: PathLike, control: PathLike | None) -> Importing:
    model = read_data(data)
    job = Importing(model, None if control is None else read_control(control, model))
    draft, samples = job.draft, choose_samples(job)
    job.choose_start(list(catches_by_fleet(job)))
    add_catches(job, gears := Gears(job))
    if not draft.sections["fleets"]:
        raise refuse(data, "", "No fleet has a catch in the model's years.", "Give a model with catches.")
    add_indices(job, gears)
    add_compositions(job, gears, samples)
    draft.sections["life_history"] = {"max_age": model.max_age}
    if job.population:
        add_life_history(job, job.population)
        add_recruitment(job, job.population)
        draft.sections["assumed"]["growth and maturity"] = "Fixed at the Stock Synthesis values."
    else:
        draft.needed.append("Selectivity. Until you give it, every age is fully selected.")
    add_start(job)
    _add_table(job)
    list_omissions(job)
    return job


def import_ss3(data: PathLike, *, out: PathLike, control: PathLike | None = None) -> ImportedStock:
    """Write a stock folder from Stock Synthesis 3.30 files.

    Parameters
    ----------
    data
        Gives the catches, indices and compositions.
    out
        The folder to write. Existing files are never replaced.
    control
        Gives the biology and selectivity: what it fixes at the INIT values, and the priors of the rest.
        Without it you must add the life history. Any wtatage.ss is read from its folder.

    Examples
    --------
    >>> print(import_ss3("data.ss", control="control.ss_new", out="dogfish"))

    References
    ----------
    Stock Synthesis User Manual, version 3.30. NOAA Fisheries. https://github.com/nmfs-ost/ss3-doc
    """
    return converted(data, control).draft.write(out)
