"""Indices of abundance, with their weights."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import suggest
from shark_bayes.stock import spec
from shark_bayes.stock.biology import known_curve
from shark_bayes.stock.priors import Prior, fixed
from shark_bayes.stock.reading import Reading, inherit, year_spans
from shark_bayes.stock.resolved import Fleet, Index
from shark_bayes.stock.series import YearSeries
from shark_bayes.stock.tables import suggest_name

#: Flat on the log scale over any unit of index and size of stock.
FLAT_Q = Prior(dist="loguniform", lower=1e-30, upper=1e30)
#: A short series can lie on a line by chance.
LEAST_SCATTER = 0.1


class Survey(NamedTuple):
    """An index as read, before the model's years are known. Both series hold observed years only."""

    name: str
    given: spec.Index
    values: pd.Series
    cv: pd.Series


def _column(reading: Reading, table: YearSeries, name: str, place: str) -> str:
    if (column := table.find(name)) is None:
        cause = f"{Path(table.path).name} has no column '{name}'."
        raise reading.error(place, cause, suggest_name(name, list(table.values)))
    return column


def _is_standardised(table: YearSeries) -> bool:
    """Whether this is one index with its CV, as `standardize` and `combine` write."""
    return table.find("index") is not None and table.find("cv") is not None


def _listed(reading: Reading) -> dict[str, spec.Index]:
    stock = reading.spec
    if stock.index_data.file is None:
        return stock.indices
    table = reading.series(stock.index_data, "index_data")
    if _is_standardised(table):
        return stock.indices or {"index": spec.Index()}
    if not stock.indices:
        return {name: spec.Index() for name in table.values}
    mentioned = {table.find(own.column or name) for name, own in stock.indices.items()}
    mentioned |= {table.find(own.cv) for own in stock.indices.values() if isinstance(own.cv, str)}
    for column in (name for name in table.values if name not in mentioned):
        reading.notes.append(
            f"{Path(table.path).name}: '{column}' is not under [indices], so it is not fitted."
        )
    return stock.indices


def _point_cvs(reading: Reading, given: spec.Index, table: YearSeries, column: str, place: str) -> pd.Series:
    if isinstance(given.cv, str):
        return table.values[_column(reading, table, given.cv, f"{place}.cv")]
    if given.cv_file or given.se_file:
        errors = reading.series(given, place, "cv_file" if given.cv_file else "se_file")
        if found := errors.find(column):
            stated = errors.values[found]
            return stated if given.cv_file else np.sign(stated) * np.sqrt(np.expm1(stated**2))
    if table.cv is not None:
        return table.cv[column]
    return table.values[table.find("cv")] if _is_standardised(table) else pd.Series(dtype=float)


def _survey(reading: Reading, name: str, own: spec.Index) -> Survey:
    place, defaults = f"indices.{name}", reading.spec.index_data
    given = inherit(own, defaults)
    if own.file is not None:  # how another file is read says nothing about this one
        given = given.model_copy(
            update={k: getattr(own, k) for k in ("sheet", "decimal", "encoding", "cv_file", "se_file")}
        )
    table, column, cv = None, name, pd.Series(dtype=float)
    if given.values is not None:
        values = pd.Series(
            {int(year): value for year, value in given.values.items()}, dtype=float
        ).sort_index()
    else:
        table = reading.series(given, place)
        column = _column(
            reading, table, given.column or ("index" if _is_standardised(table) else name), place
        )
        values, cv = table.values[column].dropna(), _point_cvs(reading, given, table, column, place)
    for year, value in values[values <= 0].items():
        cause = f"An index of {value:g} has no logarithm, so it cannot be fitted."
        remedy = "Leave the cell empty, or give more digits if the value was rounded away."
        reading.problem(
            table.place(year, column) if table else f"{place}.values", cause, remedy, table and table.path
        )
    values = values[values > 0]
    cv = pd.Series(given.cv, values.index) if isinstance(given.cv, float) else cv.reindex(values.index)
    return Survey(name, given, values, cv)


def read_surveys(reading: Reading) -> list[Survey]:
    used = {name: own for name, own in _listed(reading).items() if own.use}
    if not 0 < len(used) <= spec.MAX_INDICES:
        remedy = f"Give 1 to {spec.MAX_INDICES}, by naming a table in index_data.file or under [indices]."
        raise reading.error("indices", f"There are {len(used)} indices.", remedy)
    surveys = []
    for name, own in used.items():
        with reading.carrying_on():
            surveys.append(_survey(reading, name, own))
    return surveys


def scatter_cv(values: pd.Series) -> float:
    """A series' CV about its own log-linear trend; NaN for fewer than three points."""
    if values.size < 3:
        return np.nan
    year, logs = values.index.to_numpy() - values.index[0], np.log(values.to_numpy())
    residuals = logs - np.polyval(np.polyfit(year, logs, 1), year)
    return max(float(np.sqrt(np.expm1(residuals @ residuals / (values.size - 2)))), LEAST_SCATTER)


def _errors(reading: Reading, survey: Survey, mean_rank: float) -> tuple[pd.Series, pd.Series]:
    """Each point's multiplier of the overall CV, and its known CV."""
    given, place = survey.given, f"indices.{survey.name}"
    ones = pd.Series(given.error_lambda, survey.values.index)
    scaled = ones * reading.spec.errors.index_lambda
    if given.weighting == "equal":
        return scaled, 0 * ones
    if given.weighting == "rank":
        if given.rank is None:
            reading.problem(place, "Weighting is by rank, but this index has none.", "Add rank (1 is best).")
        return scaled * (given.rank or 1) / mean_rank, 0 * ones
    default = scatter_cv(survey.values) if given.default_cv == "scatter" else given.default_cv
    cv = survey.cv if default is None else survey.cv.fillna(default)
    if given.weighting == "extra_variance":
        cv = cv.fillna(0)
    if len(bad := cv.index[~(cv >= 0 if given.weighting == "extra_variance" else cv > 0)]):
        remedy = "Give cv, cv_file or se_file, or default_cv for the points that have none."
        reading.problem(place, f"There is no positive CV for {year_spans(bad)}.", remedy)
    return (scaled * cv, 0 * ones) if given.weighting == "cv" else (0 * ones, ones * cv)


def _index(
    reading: Reading, survey: Survey, fleets: list[Fleet], years: NDArray[np.int64], mean_rank: float
) -> Index:
    given, place = survey.given, f"indices.{survey.name}"
    curves = {fleet.name: fleet.selectivity for fleet in fleets}
    if given.fleet is not None and given.fleet not in curves:
        reading.problem(f"{place}.fleet", f"There is no fleet '{given.fleet}'.", suggest(given.fleet, curves))
    if given.fleet is not None and given.month is not None:
        reading.problem(place, "The timing is given twice.", "Keep month or fleet.")
    if given.q is not None and reading.spec.form == "catch_free" and not given.relative:
        reading.problem(
            f"{place}.q", "A catch-free stock has no absolute size.", "Remove q, or set relative = true."
        )
    omega, known_cv = _errors(reading, survey, mean_rank)
    extra, drift = given.weighting == "extra_variance", given.catchability_deviations
    q = given.q if given.q is not None else 1.0 if given.relative else FLAT_Q
    return Index(
        name=survey.name,
        label=given.label or survey.name,
        selectivity=known_curve(
            reading, given.selectivity or curves.get(given.fleet or "", "flat"), f"{place}.selectivity"
        ),
        values=survey.values.reindex(years),
        omega=omega.reindex(years),
        known_cv=known_cv.reindex(years),
        unit=given.unit,
        weighting=given.weighting,
        month=given.month,
        fleet=given.fleet,
        relative=given.relative,
        q=reading.parameter(q, f"{place}.q"),
        extra_sd=reading.parameter(given.extra_sd, f"{place}.extra_sd") if extra else fixed(0),
        residual_rho=reading.parameter(given.residual_rho, f"{place}.residual_rho", -1, 1),
        catchability=drift and reading.process(drift, f"{place}.catchability_deviations"),
    )


def make_indices(
    reading: Reading, surveys: list[Survey], fleets: list[Fleet], years: NDArray[np.int64]
) -> list[Index]:
    ranks = [survey.given.rank or 1 for survey in surveys if survey.given.weighting == "rank"]
    indices, unstated = [], []
    for survey in surveys:
        index = _index(reading, survey, fleets, years, float(np.mean(ranks or 1)))
        if len(outside := survey.values.index.difference(years)):
            reading.notes.append(
                f"'{index.name}' has points outside the model's years ({year_spans(outside)}), which are not "
                "fitted. Set first_year or last_year to take them in."
            )
        if not index.informative:
            reading.notes.append(
                f"'{index.name}' has fewer than two points, so it shows no trend and is left out."
            )
            continue
        indices.append(index)
        if survey.given.selectivity is None and index.fleet is None and not index.relative:
            unstated.append(index.name)
    if unstated:
        reading.assumed["index selectivity"] = (
            f"Every age is fully selected by {', '.join(unstated)}, the default."
        )
    if surveys and not indices:
        reading.problem("indices", "No index has two points in the model's years.", "Give a longer one.")
    return indices
