"""A stock's inputs as they were understood, in plain values."""

from typing import Any

import numpy as np

from shark_bayes.files import PathLike
from shark_bayes.population.life_history import alpha_as
from shark_bayes.population.recruitment import survival_based
from shark_bayes.quantities import number, unit_name
from shark_bayes.stock.arrays import selectivities
from shark_bayes.stock.document import BASE_RUN
from shark_bayes.stock.grid import load_grid
from shark_bayes.stock.load import load_every_run, load_stock, locate
from shark_bayes.stock.recruitment import median_alpha
from shark_bayes.stock.resolved import Fleet, Index, Stock


def _by_year(stock: Stock, series: Fleet | Index, field: str = "values") -> dict[str, float]:
    seen = np.isfinite(series.values)
    return dict(zip(map(str, stock.years[seen]), getattr(series, field)[seen].tolist(), strict=True))


def _series(stock: Stock, series: Fleet | Index) -> dict[str, Any]:
    described = {"label": series.label, "unit": series.unit, "selectivity": series.selectivity}
    errors = {
        "cv_multiplier": _by_year(stock, series, "omega"),
        "known_cv": _by_year(stock, series, "known_cv"),
    }
    if isinstance(series, Index):
        own: dict[str, Any] = {"weighting": series.weighting, "month": series.month, "fleet": series.fleet}
    elif stock.catch_free:
        own, errors = {"unit": "relative effort", "months": series.months}, {}
    else:
        own = {"months": series.months}
    return described | own | {"values": _by_year(stock, series)} | errors


def series_used(stock: Stock) -> list[str]:
    """A line for each fleet and index that is fitted: its unit, years and range."""
    lines = []
    used: list[Fleet | Index] = [*stock.fleets, *stock.indices]
    for series in used:
        if isinstance(series, Index):
            what = f"Index '{series.name}', of {series.unit}, {series.weighting} weighting"
        elif stock.catch_free:
            what = f"Relative effort of '{series.name}'"
        else:
            what = f"Catch of '{series.name}', in {unit_name(series.unit)}"
        seen = np.isfinite(series.values)
        years, values = stock.years[seen], series.values[seen]
        span = f"{years.size} years in {years[0]}-{years[-1]}"
        lines.append(f"{what}: {span}, from {number(values.min())} to {number(values.max())}")
    for each in stock.compositions:
        sampled, sizes = [sample.year for sample in each.samples], [sample.size for sample in each.samples]
        lines.append(
            f"{each.by.capitalize()}s of '{each.series}': {len(sizes)} samples in "
            f"{min(sampled)}-{max(sampled)}, of size {min(sizes):g} to {max(sizes):g}, "
            f"in {each.edges.size} bins from {each.edges[0]:g} to {each.edges[-1]:g}+"
        )
    return lines


def _priors(stock: Stock) -> dict[str, str]:
    priors = {} if stock.catch_free else {"r0": stock.r0}
    priors |= {stock.productivity_measure: stock.productivity, "cv": stock.cv, "f_hist": stock.f_hist}
    if stock.biology.m_level.free:
        priors["m_level"] = stock.biology.m_level
    if stock.recruitment is not None:
        priors |= {"recruitment_rho": stock.recruitment.rho, "recruitment_sd": stock.recruitment.sd}
    for name, curve in stock.curves.items():
        priors |= {f"{name}.{term}": prior for term, prior in curve.terms.items() if prior.free}
    return {name: str(prior) for name, prior in priors.items()}


def describe(stock: Stock) -> dict[str, Any]:
    biology, alpha, beta = stock.biology, median_alpha(stock), stock.recruitment_beta.median
    at_age = {"age": biology.ages, "m": biology.m, "maturity": biology.maturity}
    at_age |= {"pups": biology.pups} if biology.counts_pups else {}
    at_age |= {"weight": biology.weight} | ({} if biology.length is None else {"length": biology.length})
    plain = ("run", "title", "description", "first_year", "last_year", "modern_start")
    return {
        "stock": stock.name,
        **{field: getattr(stock, field) for field in plain},
        "form": "catch_free" if stock.catch_free else "catch",
        "life_history": {name: values.tolist() for name, values in at_age.items()},
        "pupping_month": biology.pupping_month,
        "alpha": float(alpha),
        "steepness": float(survival_based(0.2, alpha, beta) if beta else alpha_as("steepness", alpha, None)),
        "priors": _priors(stock),
        "selectivity": {name: values.tolist() for name, values in selectivities(stock).items()},
        "fleets": {fleet.name: _series(stock, fleet) for fleet in stock.fleets},
        "indices": {index.name: _series(stock, index) for index in stock.indices},
        "compositions": [each.model_dump(exclude={"theta"}) for each in stock.compositions],
        "assumed": stock.assumed,
        "notes": stock.notes,
    }


def check_stock(name_or_path: PathLike, run: str | None = None) -> dict[str, Any]:
    """Validate a stock and describe its inputs as they were read, in values ready for JSON.

    Parameters
    ----------
    name_or_path
        As for :func:`load_stock`.
    run
        The one run to check. By default every run is validated, and ``base`` described.

    Raises
    ------
    InputError
        With every problem found.

    Examples
    --------
    >>> check_stock("bonnethead")["runs_checked"]
    ['base', 'published', 'rebuilt_catch']
    """
    runs = load_every_run(name_or_path) if run is None else {run: load_stock(name_or_path, run)}
    cells = load_grid(locate(name_or_path), run or BASE_RUN)
    weights = {label: cell.weight for label, cell in cells.items()}
    return describe(runs[run or BASE_RUN]) | {"runs_checked": list(runs), "grid": weights}
