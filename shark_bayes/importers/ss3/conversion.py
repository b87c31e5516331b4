"""A stock folder from Stock Synthesis 3.30 files."""

from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes.errors import InputError, refuse
from shark_bayes.files import PathLike
from shark_bayes.importers.draft import ImportedStock
from shark_bayes.importers.ss3.catches import add_catches, catches_by_fleet
from shark_bayes.importers.ss3.checking import check_import
from shark_bayes.importers.ss3.compositions import add_compositions, choose_samples
from shark_bayes.importers.ss3.control import read_control
from shark_bayes.importers.ss3.data import read_data
from shark_bayes.importers.ss3.differences import list_differences, record_differences
from shark_bayes.importers.ss3.estimates import take_estimates
from shark_bayes.importers.ss3.gears import Gears
from shark_bayes.importers.ss3.importing import Importing, listed, rounded
from shark_bayes.importers.ss3.indices import add_indices
from shark_bayes.importers.ss3.life_history import add_life_history, add_recruitment
from shark_bayes.importers.ss3.results import read_results, results_beside
from shark_bayes.importers.ss3.start import add_start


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


def _read(data: PathLike, control: PathLike | None, results: PathLike | None) -> Importing:
    """Results that were only found beside the data file are passed over if they cannot be used."""
    model = read_data(data)
    if control is None:
        if results is not None:
            cause = "Results cannot be used without the control file."
            raise refuse(results, "", cause, "Give the control file too.")
        return Importing(model, None)
    passed_over = []
    for path in results_beside(data) if results is None else [results]:
        options = read_control(control, model)
        try:
            found = read_results(path)
            disagreeing = take_estimates(options, found, model)
        except InputError as error:
            if results is not None:
                raise
            passed_over.append(f"{Path(path).name} was not used. {error.problems[0].cause}")
            continue
        job = Importing(model, options, found)
        job.disagreeing = disagreeing
        break
    else:
        job = Importing(model, read_control(control, model))
    job.draft.checks += passed_over
    return job


@np.errstate(all="ignore")  # whatever is not finite is left out, and listed
def converted(data: PathLike, control: PathLike | None, results: PathLike | None = None) -> Importing:
    job = _read(data, control, results)
    model = job.data
    draft = job.draft
    samples = choose_samples(job)
    job.choose_first_age(list(catches_by_fleet(job)))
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
    list_differences(job)
    check_import(job)
    record_differences(job)
    return job


def import_ss3(
    data: PathLike, *, out: PathLike, control: PathLike | None = None, results: PathLike | None = None
) -> ImportedStock:
    """Write a stock folder from Stock Synthesis 3.30 files, and check it against their results.

    Parameters
    ----------
    data
        Gives the catches, indices and compositions.
    out
        The folder to write. Existing files are never replaced.
    control
        Gives the biology and selectivity: what it fixes at the INIT values, and the priors of the rest.
        Without it you must add the life history. Any wtatage.ss is read from its folder.
    results
        The run's ss_summary.sso or Report.sso, which may be gzipped; by default one beside the data file.
        Its estimates replace the INIT values. The written stock is run at them, and
        ``ImportedStock.spawning_gap`` is its largest relative difference in SSF/SSF0.

    Examples
    --------
    >>> print(import_ss3("data.ss", control="control.ss_new", out="dogfish"))

    References
    ----------
    Stock Synthesis User Manual, version 3.30. NOAA Fisheries. https://github.com/nmfs-ost/ss3-doc
    """
    return converted(data, control, results).draft.write(out)
