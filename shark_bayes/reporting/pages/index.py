"""The files of a standardised or combined index: its table, its draws and its report."""

from pathlib import Path
from typing import Any

import xarray as xr

from shark_bayes.compat import groups_of
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike, ensure_folder, write_csv
from shark_bayes.indices import influence
from shark_bayes.indices.results import CombinedIndex, StandardizedIndex
from shark_bayes.inference.netcdf import ROOT, write_netcdf
from shark_bayes.reporting.figures import index as figures
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.pages.index_tables import formatted

_SELECTION_CAPTIONS = {
    "dropped": "Type 3 tests at each step.",
    "pct_gain": "Forward selection by deviance per degree of freedom. Year is kept even if it is not chosen.",
    "elpd_loo": "Candidate interactions by LOO. A difference within two standard errors is weak evidence.",
}


def write_index(
    result: StandardizedIndex | CombinedIndex, out: PathLike = ".", *, report: bool = True
) -> list[Path]:
    """Write the result of `standardize` or `combine` to a folder.

    A standardised index gives ``index.csv``, ``index.html`` and, on the Bayesian route, ``index.nc``.
    A combined one gives ``hierarchical_index.csv``, ``.html`` and ``.nc``, and ``hierarchical_sigma.csv``.
    If the fit did not converge, the index's table gains a column ``warning`` that says so.

    Parameters
    ----------
    result : StandardizedIndex or CombinedIndex
    out : path
        The folder, which is made if need be. Earlier files of the same names are replaced.
    report : bool
        Whether to write the HTML report.

    Returns
    -------
    list of pathlib.Path
        The files written, the index's table first.

    Examples
    --------
    >>> import shark_bayes as sb
    >>> result = sb.standardize("data/simulated/longline_sets.csv", catch="sharks", effort="hooks")
    >>> [path.name for path in sb.write_index(result, "out")]
    ['index.csv', 'index.nc', 'index.html']
    """
    combined = isinstance(result, CombinedIndex)
    stem = ensure_folder(out) / ("hierarchical_index" if combined else "index")
    tables = {
        stem.with_suffix(".csv"): result.table
        if result.converged
        else result.table.assign(warning="not converged")
    }
    if isinstance(result, CombinedIndex):
        tables[stem.with_name("hierarchical_sigma.csv")] = result.sigma
    for path in tables:
        if path.exists() and any(source.exists() and path.samefile(source) for source in result._sources):
            raise refuse(path, "", "The output would replace this input file.", "Write to another folder.")
    written = []
    for path, table in tables.items():
        # Six figures are more than any index holds, and leave out the noise that differs between machines.
        rounded = {name: table[name].map(lambda x: float(f"{x:.6g}")) for name in table.select_dtypes(float)}
        written.append(write_csv(path, table.assign(**rounded)))
    if result.posterior is not None:
        groups = {ROOT: xr.Dataset(attrs=result.posterior.attrs), **groups_of(result.posterior)}
        written.append(write_netcdf(stem.with_suffix(".nc"), groups))
    if report:
        template, context = _combined(result) if isinstance(result, CombinedIndex) else _standardized(result)
        data = ", ".join(source.name for source in result._sources) or "a data frame"
        settings = {"Data": data, **result._settings}
        shared = {"settings": settings, "table": formatted(result.table), "converged": result.converged}
        written.append(
            write_page(stem.with_suffix(".html"), template, warnings=result.warnings, **shared, **context)
        )
    return written


def _standardized(result: StandardizedIndex) -> tuple[str, dict[str, Any]]:
    fits = {fitted.part.name: fitted for fitted in result._fitted}
    residuals = {name: influence.residuals(fitted) for name, fitted in fits.items()}
    moved = {name: frame for name, fitted in fits.items() if not (frame := influence.influence(fitted)).empty}
    selection = [
        (name, formatted(table), next(text for key, text in _SELECTION_CAPTIONS.items() if key in table))
        for name, table in result.selection.items()
    ]
    return "index_standardized.html", {
        "title": "Standardised catch rates",
        "bayesian": result.posterior is not None,
        "models": formatted(result.models),
        "selection": selection,
        "trend": figures.nominal_and_standardized(result.table),
        "positives": figures.proportion_positive(result.table),
        "steps": figures.step_plot(influence.steps(result._fitted)),
        "influence": figures.influence_plot(moved) if moved else None,
        "quantiles": figures.quantile_plots(residuals),
        "residuals": {name: figures.residuals_by_term(fits[name].part, r) for name, r in residuals.items()},
    }


def _combined(result: CombinedIndex) -> tuple[str, dict[str, Any]]:
    return "index_combined.html", {
        "title": "Hierarchical index",
        "trend": figures.combined_and_inputs(result.table, result._aligned),
        "sds": figures.process_sds(result.sigma),
        "sigma": formatted(result.sigma),
    }
