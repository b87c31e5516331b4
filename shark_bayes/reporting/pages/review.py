"""From a stock file to the report for a review panel."""

from pathlib import Path
from typing import Any

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.status import summary
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike, ensure_folder
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import posterior_path
from shark_bayes.readers.load import load_stock
from shark_bayes.reporting.pages.fit import write_report
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.review import StockReview, fit_for_review


def review(
    stock: Stock | PathLike,
    run: str = "base",
    *,
    peels: int = 5,
    out: PathLike = Path(),
    scheduler: str | None = None,
    **sampling: Any,
) -> StockReview:
    """Fit a run, its retrospective, hindcasts and leave-one-out fits, the stress runs and any grid, and write
    the report.

    Parameters
    ----------
    stock
        A bundled name or a TOML file. One from :func:`load_stock` is a single run, so has no grid.
    out
        Fits are stored under ``out/posteriors``, and those already there are not repeated.
    scheduler
        The address of a Dask scheduler; by default the fits run here.
    **sampling
        ``seed``, ``chains``, ``draws``, ``tune`` and ``target_accept``, as for :func:`fit`.

    Examples
    --------
    >>> result = review("bonnethead", out="out")
    >>> result.survives, result.status.sentence, result.report
    """
    if isinstance(stock, Stock) and run not in ("base", stock.run):
        raise refuse(stock.name, "run", "A loaded stock is only one run.", "Give its name or TOML file.")
    loaded = stock if isinstance(stock, Stock) else load_stock(stock, run)
    settings = Settings.asked(**sampling)
    ensure_folder(Path(out) / "reports")
    peeled, robustness, ensemble = fit_for_review(loaded, stock, peels, out, scheduler, settings)
    examined = Review(posterior := posterior_path(out, loaded.file_stem), out)
    return StockReview(
        status=examined.status,
        checklist=examined.checklist,
        survives=robustness.survives(examined.status),
        stress=robustness.stress,
        grid=robustness.grid,
        retrospective=peeled,
        report=write_report(examined, out),
        posterior=posterior,
        ensemble=ensemble,
        warnings=[*peeled.warnings, *robustness.grid_warnings],
        ensemble_status=summary(ensemble) if ensemble else None,
    )
