"""The batch of fits behind a retrospective."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.arguments import within
from shark_bayes.diagnostics.cautions import cautions
from shark_bayes.diagnostics.hindcast import HINDCAST_COLUMNS, predict_last_points
from shark_bayes.diagnostics.retrospective import Retrospective, retro_folder, store_retrospective
from shark_bayes.diagnostics.trajectories import trajectories
from shark_bayes.diagnostics.verdict import median_msst
from shark_bayes.errors import InputError, refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.fitting import check_size
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import posterior_path
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.quantities import QUANTILES, RATIOS
from shark_bayes.readers.load import as_stock
from shark_bayes.readers.spec import MAX_YEARS
from shark_bayes.stock.peeling import peel, without_index, without_last_points
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.batch import Job, Outcome, run_batch, side_job

FULL_FIT = "all data"


class _Refit(NamedTuple):
    stock: Stock
    file_stem: str
    table: str
    rows: Callable[[Assessment], pd.DataFrame]


def _peel_rows(fit: Assessment) -> pd.DataFrame:
    draws = {name: fit.values[name] for name in ("ssf", "f", *RATIOS)}
    if fit.stock.catch_free:
        draws["ssf"] = fit.values["ssf_ssf0"]
    rows = trajectories(draws, fit.stock.years).assign(last_year=fit.stock.last_year)
    return rows[rows["year"] <= rows["quantity"].map(fit.stock.status_year)]


def _peels(stock: Stock, count: int) -> list[Stock]:
    count = within(count, "peels", 1, MAX_YEARS, whole=True)
    peeled: list[Stock] = []
    for back in range(1, count + 1):
        try:
            peeled.append(peel(stock, stock.last_year - back))
        except InputError as error:
            problem = error.problems[0]
            remedy = f"Ask for at most {back - 1} peels." if peeled else "This stock is too short to peel."
            raise refuse(stock.name, problem.place, problem.cause, remedy) from None
    return peeled


def _hindcast(seen: Stock) -> dict[str, _Refit]:
    year = seen.last_year
    try:
        blind = without_last_points(seen)
    except InputError:  # too few points would be left to predict from
        return {}
    if not any(np.isfinite(i.values[-1]) for i in seen.indices if i.name in blind.index_names):
        return {}
    refit = _Refit(blind, f"hindcast-{year}", "hindcasts", lambda fit: predict_last_points(fit, seen))
    return {f"hindcast of {year}": refit}


def _status_rows(fit: Assessment) -> pd.DataFrame:
    """``year`` is the last of the status years."""
    rows = [(name, fit.stock.status_year(name), *quantiles(fit.last(name), QUANTILES)) for name in RATIOS]
    return pd.DataFrame(rows, columns=["quantity", "year", "median", "lower", "upper"])


def _leaving_out(stock: Stock, name: str) -> _Refit:
    def rows(fit: Assessment) -> pd.DataFrame:
        return _status_rows(fit).assign(without=name)

    # An index's name is free text; its number keeps two such names apart once they are made safe.
    stem = f"without-{stock.index_names.index(name) + 1}-{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}"
    return _Refit(without_index(stock, name), stem, "leave_out", rows)


def _lost_series(stock: Stock, peeled: list[Stock]) -> list[str]:
    notes = []
    for kind, why in (("fleets", "has no known fishing"), ("indices", "has too few points")):
        for series in getattr(stock, kind):
            lacking = [p.last_year for p in peeled if series.name not in [s.name for s in getattr(p, kind)]]
            if lacking:
                notes.append(
                    f"'{series.label}' {why} up to {max(lacking)}, so the peels that end then or earlier "
                    "leave it out."
                )
    return notes


class RetroBatch:
    """Its ``jobs``, and what is kept of each as it comes in."""

    def __init__(
        self,
        stock: Stock,
        peels: int,
        out: PathLike,
        settings: Settings,
        *,
        leave_out: bool = True,
        stock_file: str = "",
    ) -> None:
        check_size(stock, settings)
        self.stock = stock
        self.out = out
        self.peeled = _peels(stock, peels)
        self.rows: dict[str, pd.DataFrame] = {}
        self.failures: dict[str, str] = {}
        self.unconverged: dict[str, str] = {}
        self.cautions: list[str] = []
        self.of_full_fit: dict[str, Any] = {}
        self.refits = {
            f"peel to {p.last_year}": _Refit(p, f"peel-{p.last_year}", "peels", _peel_rows)
            for p in self.peeled
        }
        for seen in reversed([stock, *self.peeled[:-1]]):
            self.refits |= _hindcast(seen)
        if leave_out and len(stock.indices) > (0 if stock.has_samples else 1):
            self.refits |= {f"without {name}": _leaving_out(stock, name) for name in stock.index_names}
        folder = retro_folder(out, stock)
        path = posterior_path(out, stock.file_stem)
        # A longer or more careful fit that the user has made is never replaced by a lesser one.
        self.jobs = {FULL_FIT: Job(stock, settings, path, stock_file=stock_file, accepts_longer=True)} | {
            name: side_job(refit.stock, settings, folder / f"{refit.file_stem}.nc")
            for name, refit in self.refits.items()
        }

    def add(self, name: str, fit: Outcome) -> None:
        if isinstance(fit, str):
            self.failures[name] = fit
            return
        self.rows[name] = _peel_rows(fit) if name == FULL_FIT else self.refits[name].rows(fit)
        if not fit.converged:
            self.unconverged[name] = "; ".join(fit.failures)
        if name == FULL_FIT:
            self.cautions = cautions(fit)
            self.of_full_fit = {"status": _status_rows(fit), "msst_share": median_msst(fit)}

    def _table(self, name: str, columns: list[str], *first: pd.DataFrame) -> pd.DataFrame:
        own = (key for key, refit in self.refits.items() if refit.table == name and key in self.rows)
        parts = [*first, *(self.rows[key] for key in own)]
        return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)

    def _in_order(self, reasons: dict[str, str]) -> dict[str, str]:
        """That of the jobs, and not that in which they happened to finish."""
        return {name: reasons[name] for name in self.jobs if name in reasons}

    def finish(self) -> Retrospective:
        """It is stored too, for the report."""
        stock = self.stock
        estimate = ["quantity", "year", "median", "lower", "upper"]
        if FULL_FIT in self.failures:
            cause = f"The fit to all the data failed. {self.failures[FULL_FIT]}"
            raise refuse(
                stock.name, f"run '{stock.run}'", cause, "The other fits are stored for the next try."
            )
        result = Retrospective(
            stock,
            self._table("peels", ["last_year", *estimate], self.rows[FULL_FIT]),
            self._table("hindcasts", HINDCAST_COLUMNS),
            self._table("leave_out", ["without", *estimate]),
            self._in_order(self.failures),
            self._in_order(self.unconverged),
            self.cautions,
            _lost_series(stock, self.peeled),
            **self.of_full_fit,
        )
        store_retrospective(result, self.out)
        return result


def retrospective(
    stock: Stock | PathLike,
    *,
    peels: int = 5,
    leave_out: bool = True,
    out: PathLike = Path(),
    scheduler: str | None = None,
    **sampling: Any,
) -> Retrospective:
    """Refit a stock without its last years, and without each index in turn.

    Each peel ends one calendar year earlier and keeps the full run's priors. Each hindcast is a peel
    that is also given the next year's catches, and predicts that year's index points.

    Parameters
    ----------
    leave_out
        Whether to fit without each index.
    out
        Fits are stored under ``out/posteriors``, and those already there are not repeated.
    scheduler
        The address of a Dask scheduler; by default the fits run here.
    **sampling
        ``seed``, ``chains``, ``draws``, ``tune`` and ``target_accept``, as for :func:`fit`.

    Examples
    --------
    >>> result = retrospective(load_stock("sandbar"), peels=3, leave_out=False)
    >>> result.mohn_rho["ssf"], result.mase

    References
    ----------
    Mohn, R. 1999. The retrospective problem in sequential population analysis. ICES J. Mar. Sci. 56:
    473-488.

    Kell, L.T. et al. 2021. Validation of stock assessment methods: is it me or my model talking?
    ICES J. Mar. Sci. 78: 2244-2255.
    """
    settings = Settings.asked(**sampling)
    batch = RetroBatch(as_stock(stock), peels, out, settings, leave_out=leave_out)
    for name, fit in run_batch(batch.jobs, scheduler, base=FULL_FIT):
        batch.add(name, fit)
    return batch.finish()
