"""The CVs of a series, from whichever measure of its error the table gives."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.errors import Problem
from shark_bayes.tables.headers import read_header
from shark_bayes.tables.series import MAX_ERROR, YearSeries, cv_from_se

#: Standard errors from one 95% limit to the other.
_WIDTH = 3.92


class Errors(NamedTuple):
    """``unsettled`` names a column of standard errors whose scale nothing shows; its CVs are left empty."""

    cv: pd.Series
    problems: list[Problem]
    unsettled: str | None = None


def checked_cvs(table: YearSeries, column: str, errors: pd.Series, max_cv: float, *, se: bool) -> Errors:
    """CVs from CVs, or from standard errors on the log scale."""
    what = "log-scale standard error" if se else "CV"
    remedy = "Give a CV as a fraction (0.25, not 25), or the standard error of the log of the index."
    remedy += "" if se else " If it is right, raise max_cv."
    problems = [
        Problem(table.path, table.place(year, column), f"{value:g} is not a plausible {what}.", remedy)
        for year, value in errors[(errors < 0) | (errors > (MAX_ERROR if se else max_cv))].items()
    ]
    return Errors(cv_from_se(errors) if se else errors.abs(), problems)


def _scale(table: YearSeries, values: pd.Series, errors: pd.Series, beside: dict[str, str]) -> str | None:
    """Whether standard errors are of the log or of the value, where the table shows it."""
    if "lower" in beside and "upper" in beside:
        lower = table.values[beside["lower"]]
        upper = table.values[beside["upper"]]
        widths = {"log": np.log(upper.where(upper > 0) / lower.where(lower > 0)), "natural": upper - lower}
        misfit = {scale: (width / errors / _WIDTH - 1).abs().median() for scale, width in widths.items()}
        if close := [scale for scale in misfit if misfit[scale] < 0.1]:
            return min(close, key=misfit.__getitem__)
    words = read_header(str(errors.name)).words
    if "natural" in words:
        return "natural"
    if "se" not in words:
        return None
    # A plain 'se' is on the log scale by convention, but then it should not keep in proportion to the value.
    both = (errors > 0) & (values > 0)
    proportional = np.log(errors[both] / values[both]).std() < 0.6 * np.log(errors[both]).std()
    if both.sum() >= 8 and proportional and not table.table.find("log_est"):
        table.table.warnings.append(
            f"'{errors.name}' is read as the standard error of the log, but it keeps in proportion to the "
            'index. Set se_scale = "natural" or se_scale = "log".'
        )
    return "log"


def errors_of(
    table: YearSeries, column: str, beside: dict[str, str], max_cv: float, scale: str | None = None
) -> Errors:
    """``beside`` has the columns that describe the series; ``scale`` is the user's word on its SEs."""
    values = table.values[column].dropna()
    kind = next((kind for kind in ("cv", "log_se", "se", "sd") if kind in beside), None)
    if table.cv is not None and table.se is None:
        return Errors(table.cv[column], [])
    if table.se is not None:
        name = str(table.se.columns.name)
        place = column
        errors = table.se[column]
    elif kind is not None:
        name = place = beside[kind]
        errors = table.values[name]
    else:
        return Errors(pd.Series(dtype=float), [])
    errors = errors.reindex(values.index).rename(name)
    header = read_header(name)
    if header.statistic == "cv" or name == table.table.roles.get("cv"):
        if header.percent:
            table.note(f"Read '{name}' as percentages.")
            errors = errors / 100
        return checked_cvs(table, place, errors, max_cv, se=False)
    stated = scale is not None
    scale = "log" if header.statistic == "log_se" else scale or _scale(table, values, errors, beside)
    if scale is None or (
        not stated and header.statistic != "log_se" and scale == "log" and errors.median() > MAX_ERROR
    ):
        return Errors(pd.Series(dtype=float), [], name)
    if scale == "natural":
        table.note(f"Read '{name}' as the standard error on the scale of the values.")
        return checked_cvs(table, place, errors / values.where(values > 0), max_cv, se=False)
    table.note(f"Read '{name}' as the standard error on the log scale.")
    return checked_cvs(table, place, errors, max_cv, se=True)
