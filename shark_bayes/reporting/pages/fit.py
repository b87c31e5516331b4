"""The report of one fit, and its figures one by one."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.errors import refuse, suggest
from shark_bayes.files import PathLike, ensure_folder
from shark_bayes.inference.ensemble import is_ensemble
from shark_bayes.inference.storage import Source
from shark_bayes.quantities import number, probability
from shark_bayes.reporting.export import FORMATS, note_earlier_export, write_parts
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.pages.ensemble import ensemble_of_review, write_ensemble_report
from shark_bayes.reporting.pages.fit_contents import PLOTS, drawn, further_sections, sections
from shark_bayes.reporting.pages.fit_tables import numeric_tables
from shark_bayes.reporting.section import Section
from shark_bayes.studies.provenance import stale_warnings


@contextmanager
def _without_collection() -> Iterator[None]:
    """Figures are many small objects that all stay in use: looking for garbage took a sixth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def report(posterior: Source, out: PathLike = ".", *, export: str | None = None) -> Path:
    """Write a fit's report: one HTML file, ``out/reports/<stock>-<run>.html``, that needs no network.

    It includes the retrospective, stress runs and other runs that are stored beside the posterior's file or,
    if that is not in a ``posteriors`` folder, under ``out``. If the run's review has a grid, the report leads
    with its ensemble.

    Parameters
    ----------
    posterior
        A file's path, or the result of :func:`fit`; or the file of an ensemble, whose report is
        ``<stock>-<run>.ensemble.html``.
    export
        "png", "pdf" or "svg": also write each figure in this format, and each table as CSV, to the
        folder ``out/reports/<stock>-<run>``. Files that were exported there from another report are removed.

    Returns
    -------
    pathlib.Path
        The page.

    Examples
    --------
    >>> report("posteriors/sharpnose-base.nc", "out", export="pdf").name
    'sharpnose-base.html'
    """
    if export is not None and export not in FORMATS:
        raise refuse("", "export", f"'{export}' is not a format for figures.", suggest(str(export), FORMATS))
    if is_ensemble(posterior):
        return write_ensemble_report(posterior, out, export)  # type: ignore[arg-type]
    return write_report(Review(posterior, out), out, export)


@_without_collection()
def write_report(review: Review, out: PathLike, export: str | None = None) -> Path:
    folder = ensure_folder(Path(out) / "reports")
    stem = review.stock.file_stem
    if export:
        ensure_folder(folder / stem)
    status = review.status
    robustness = review.robustness
    for warning in stale_warnings(review.assessment):
        status.warnings.append(warning)
        logging.getLogger(__name__).warning("WARNING: %s", warning)
    pooled, unread = ensemble_of_review(review)
    status.warnings.extend(unread)
    findings = (
        [robustness.finding(status), *([] if pooled else robustness.ensemble_sentence)] if robustness else []
    )
    first = drawn(review, "kobe stress")
    body = sections(review, status)
    if pooled:
        pooled.sections["The grid"] = body.pop("Ensemble")
    page = write_page(
        folder / f"{stem}.html",
        "ensemble.html" if pooled else "report.html",
        title=f"{status.title}, {'the ensemble of ' * bool(pooled)}run {status.run}",
        pooled=pooled,
        stock=review.stock,
        status=status,
        checklist=review.checklist,
        first=first,
        findings=findings,
        refit_warnings=review.retrospective.warnings if review.retrospective else [],
        sections=body,
        number=number,
        probability=probability,
    )
    if export:
        parts = [*(pooled.parts if pooled else []), Section(figures=first), *body.values()]
        write_parts(page, parts, numeric_tables(review) | (pooled.numeric_tables() if pooled else {}), export)
    else:
        note_earlier_export(page)
    return page


def plot_of(review: Review, name: str) -> Figure:
    if name in PLOTS:
        if (figure := PLOTS[name].draw(review)) is None:
            cause = f"The figure '{name}' does not apply to this fit."
            raise refuse(review.assessment.name, "", cause, "Choose one that its report shows.")
        return figure
    further = {
        key: value for part in further_sections(review).values() for key, value in part.figures.items()
    }
    if name not in further:
        raise refuse("", "name", f"There is no figure '{name}'.", suggest(str(name), [*PLOTS, *further]))
    return further[name][0]


def plot(posterior: Source, name: str, *, folder: PathLike | None = None) -> Figure:
    """One figure of a fit's report, to restyle or save. docs/diagnostics.md lists the names.

    Parameters
    ----------
    posterior
        A file's path, or the result of :func:`fit`.
    name
        Such as "kobe", "r0", "trajectories" or "index_fits": the name of its exported file.
    folder
        The output folder that holds the retrospective and other runs, for their figures. A file in a
        ``posteriors`` folder needs none.

    Examples
    --------
    >>> plot("posteriors/sharpnose-base.nc", "kobe").savefig("kobe.pdf")
    """
    return plot_of(Review(posterior, folder), name)
