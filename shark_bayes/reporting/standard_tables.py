"""The standard results of a fit or an ensemble as unrounded tables: median, 90% interval and unit."""

import logging

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.diagnostics.on_request import at_age, dynamic_ssf0, per_recruit
from shark_bayes.diagnostics.status import unit_of
from shark_bayes.errors import InputError
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.quantities import QUANTILES
from shark_bayes.stock.resolved import Stock

log = logging.getLogger(__name__)


def with_units(table: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    return table.assign(unit=[unit_of(stock, name) for name in table["quantity"]])


def _tidy(results: xr.Dataset) -> pd.DataFrame:
    """A row for each quantity and each of its years, ages or levels of F."""
    parts = []
    for name, draws in results.items():
        places = draws.isel(draw=0).to_series().index.to_frame(index=False)
        columns = draws.to_numpy().reshape(draws.sizes["draw"], -1)
        # One at a time where some are missing, since a draw may lack only the highest levels of F.
        marks = (
            np.transpose([quantiles(column, QUANTILES) for column in columns.T])
            if np.isnan(columns).any()
            else quantiles(columns, QUANTILES)
        )
        places.insert(0, "quantity", name)
        parts.append(
            places.assign(median=marks[0], lower=marks[1], upper=marks[2], unit=draws.attrs["units"])
        )
    return pd.concat(parts, ignore_index=True)


def tables_on_request(source: Assessment | Ensemble) -> dict[str, pd.DataFrame]:
    """By file name. An ensemble has no table for a result that its members cannot pool."""
    tables = {}
    for result in (at_age, dynamic_ssf0, per_recruit):
        try:
            tables[result.__name__] = _tidy(result(source))
        except InputError as error:
            log.warning("WARNING: %s.csv is not written. %s", result.__name__, error)
    return tables
