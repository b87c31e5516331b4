"""Set-level data: which columns play which part, and which rows can be used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.indices.outliers import missing_codes, outliers
from shark_bayes.indices.submodel import Term, binned, factor, quantile_cuts
from shark_bayes.quantities import listing
from shark_bayes.tables.series import FIRST_YEAR, LAST_YEAR
from shark_bayes.tables.table import Table

MAX_SETS = 5_000_000
MAX_LEVELS = 500
MAX_VESSELS = 2_000
#: Whole numbers with no more distinct values than this may be codes, such as months.
LOOKS_CODED = 12

Bins = int | Sequence[float]


@dataclass(frozen=True)
class Sets:
    source: str
    year: Term
    catch: np.ndarray
    effort: np.ndarray
    terms: tuple[Term, ...]
    vessel: Term | None

    def by_year(self) -> pd.DataFrame:
        """The nominal figures. A year that was not sampled has an empty row."""
        years = np.array(self.year.levels, int)
        columns = {
            "n": pd.array(np.bincount(self.year.values), "Int64"),
            "frequency": self.year.mean_by_level((self.catch > 0).astype(float)),
            "nominal": self.year.mean_by_level(self.catch / self.effort),
        }
        return pd.DataFrame(columns, years).reindex(pd.RangeIndex(years[0], years[-1] + 1, name="year"))


@dataclass(frozen=True)
class Roles:
    """The columns to use, under the table's own spelling. ``factors`` and ``bins`` are among ``terms``."""

    year: str
    catch: str
    effort: list[str]
    terms: list[str]
    factors: list[str]
    bins: Mapping[str, Bins]
    vessel: str | None


def _forbid(table: Table, name: str, bad: np.ndarray, cause: str, remedy: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        others = int(bad.sum()) - 1
        more = f" The same holds in {others:,} more of the rows." if others else ""
        raise refuse(table.path, table.place(row, name), f"'{table.text(name)[row]}' {cause}{more}", remedy)


def _amounts(table: Table, name: str) -> np.ndarray:
    values = table.numbers(name)
    _forbid(table, name, values < 0, "is negative.", "Correct it, or leave the cell empty if it is missing.")
    return values


def _covariate(table: Table, name: str, *, categorical: bool) -> np.ndarray:
    if table.is_numeric(name):
        return table.numbers(name)
    text = table.text(name)
    # Numbers with a few typing errors among them must not pass for a factor with hundreds of levels.
    if not categorical and table.count_numbers(name) > pd.notna(text).sum() / 2:
        return table.numbers(name)
    # Nor must measurements written with their unit, such as '117.3 m'.
    distinct = pd.Series(pd.unique(text)).dropna()
    measured = len(distinct) > LOOKS_CODED and distinct.str.fullmatch(r"-?\d[\d.,]* ?[^\d\s]{1,6}").all()
    return table.numbers(name) if measured and not categorical else text


def _usable_rows(table: Table, reasons: dict[tuple[str, str], np.ndarray], warnings: list[str]) -> np.ndarray:
    unusable = np.logical_or.reduce(list(reasons.values()))
    counts = "; ".join(
        f"'{name}' is {reason} in {rows.sum():,} (first on {table.place(int(rows.argmax()))})"
        for (name, reason), rows in reasons.items()
        if rows.any()
    )
    if unusable.all():
        raise refuse(table.path, "", f"No set can be used: {counts}.", "Fill in or leave out those columns.")
    if unusable.any():
        warnings.append(f"Dropped {unusable.sum():,} of {len(table):,} rows: {counts}.")
    return ~unusable


def _cuts(source: str, name: str, values: np.ndarray, bins: Bins) -> np.ndarray:
    if isinstance(bins, int | np.integer) and 2 <= bins <= MAX_LEVELS:
        return quantile_cuts(values, int(bins))
    try:
        cuts = np.asarray(bins, float)
    except (TypeError, ValueError):
        cuts = np.array(np.nan)
    if cuts.ndim != 1 or not cuts.size or not np.isfinite(cuts).all() or (np.diff(cuts) <= 0).any():
        remedy = f"Give a number of bins from 2 to {MAX_LEVELS}, or cut points in rising order."
        raise refuse(source, f"column '{name}'", f"Cannot make bins from {bins!r}.", remedy)
    return cuts


def _term(source: str, name: str, cells: np.ndarray, roles: Roles, warnings: list[str]) -> Term:
    if name in roles.bins:
        term = binned(name, cells, _cuts(source, name, cells, roles.bins[name]))
    elif cells.dtype.kind == "O" or name in (*roles.factors, roles.vessel):
        term = factor(name, cells)
    else:
        if (cells == np.round(cells)).all() and 2 < (count := len(np.unique(cells))) <= LOOKS_CODED:
            warnings.append(
                f"'{name}' holds {count} whole numbers and is fitted as a straight line. "
                "If they are codes, name it as a factor."
            )
        return Term(name, cells)
    if len(term.levels) > (most := MAX_VESSELS if name == roles.vessel else MAX_LEVELS):
        cause = f"This factor has {len(term.levels):,} levels, and the limit is {most:,}."
        raise refuse(source, f"column '{name}'", cause, "Merge levels, or bin it if it is a measurement.")
    levels = pd.Series(term.levels)
    if (alike := levels.str.casefold().duplicated(keep=False)).any():
        names = listing(list(levels[alike]))
        warnings.append(f"Levels of '{name}' that differ only in case are kept apart: {names}.")
    return term


def read_sets(table: Table, roles: Roles, *, counts: bool, warnings: list[str]) -> Sets:
    if len(table) > MAX_SETS:
        cause = f"There are {len(table):,} sets, and the limit is {MAX_SETS:,} at once."
        raise refuse(
            table.path, "", cause, "Standardise each area or fleet by itself, and combine the indices."
        )
    year = table.numbers(roles.year)
    odd = (year % 1 > 0) | (year < FIRST_YEAR) | (year > LAST_YEAR)
    _forbid(table, roles.year, odd, "is not a year.", "Write it as a whole number in full, such as 1995.")
    columns = {name: _amounts(table, name) for name in (roles.catch, *roles.effort)}
    catch = columns[roles.catch]
    effort = np.prod([columns[name] for name in roles.effort], axis=0)
    if counts:
        remedy = "The poisson and negbin families need counts; use lognormal or gamma for weights."
        _forbid(table, roles.catch, catch % 1 > 0, "is not a whole number.", remedy)
    for name in (*roles.terms, *filter(None, [roles.vessel])):
        categorical = name in (*roles.factors, roles.vessel)
        columns[name] = (
            table.numbers(name) if name in roles.bins else _covariate(table, name, categorical=categorical)
        )
    reasons = {(name, "missing"): pd.isna(cells) for name, cells in {roles.year: year, **columns}.items()}
    for name, cells in columns.items():
        if cells.dtype.kind == "f" and name not in (*roles.factors, roles.vessel):
            # A catch or an effort may really be huge, so an outlier there is reported and kept.
            dropped = [] if name in (roles.catch, *roles.effort) else missing_codes(cells)
            reasons |= {
                (name, f"{code:g}, taken for a missing-value code,"): cells == code for code in dropped
            }
            for value in outliers(cells[~np.isin(cells, dropped)], codes_only=name == roles.catch):
                place = table.place(int((cells == value).argmax()))
                warnings.append(
                    f"'{name}' is {value:g} on {place}, far from its other values, and is fitted as it "
                    "stands. If that is a mistake or a code, empty those cells."
                )
    reasons |= {(name, "zero"): columns[name] == 0 for name in roles.effort}
    warnings += table.notes
    rows = _usable_rows(table, reasons, warnings)
    with np.errstate(all="ignore"):
        extreme = rows & ~(
            np.isfinite(effort) & (catch / effort < 1e100) & ((catch == 0) | (catch / effort > 1e-100))
        )
    _forbid(
        table, roles.catch, extreme, "gives a catch rate too extreme to compute with.", "Check its effort."
    )

    def term(name: str) -> Term:
        return _term(table.path, name, columns[name][rows], roles, warnings)

    terms = tuple(map(term, roles.terms))
    vessel = term(roles.vessel) if roles.vessel else None
    sets = Sets(table.path, factor(roles.year, year[rows]), catch[rows], effort[rows], terms, vessel)
    if lost := [f"{value:.0f}" for value in np.setdiff1d(year[~np.isnan(year)], year[rows])]:
        warnings.append(f"Every set of {listing(lost)} was dropped.")
    nominal = sets.by_year()
    if unsampled := list(nominal.index[nominal.n.isna()]):
        warnings.append(f"No sets in {listing(unsampled)}, so the index has no value there.")
    return sets


def effort_warnings(sets: Sets, roles: Roles) -> list[str]:
    """For a presence submodel that leaves effort out."""
    typical = np.exp(sets.year.mean_by_level(np.log(sets.effort)))
    if typical.max() <= 2 * typical.min() or set(roles.effort) & set(roles.terms):
        return []
    return [
        f"Effort per set differs {typical.max() / typical.min():.1f}-fold among years, and longer sets "
        "are more often positive. Add an effort column as a term to allow for that, or for counts use "
        "--family negbin with --presence effort."
    ]
