"""A stock's inputs as they were understood, in plain values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from shark_bayes.files import PathLike
from shark_bayes.population.life_history import alpha_as
from shark_bayes.population.recruitment import survival_based
from shark_bayes.quantities import LABELS, listing, number, unit_name
from shark_bayes.readers.grid import load_grid
from shark_bayes.readers.load import load_every_run, load_stock, locate
from shark_bayes.readers.reading import year_spans
from shark_bayes.readers.toml_file import BASE_RUN
from shark_bayes.stock.arrays import selectivities
from shark_bayes.stock.catches import multiplier_periods
from shark_bayes.stock.criteria import definition, is_usual
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.recruitment import deviation_years, median_alpha, zero_sum_years
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH, Fleet, Index, Stock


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
        own = {"unit": "relative effort", "months": series.months}
        errors = {}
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
        if isinstance(series, Fleet) and series.effort_only:
            lines.append(f"{what}: none is recorded, so it is estimated from effort")
            continue
        seen = np.isfinite(series.values)
        years = stock.years[seen]
        values = series.values[seen]
        span = f"{years.size} years in {years[0]}-{years[-1]}"
        lines.append(f"{what}: {span}, from {number(values.min())} to {number(values.max())}")
    for each in stock.compositions:
        sampled = [sample.year for sample in each.samples]
        sizes = [sample.size for sample in each.samples]
        lines.append(
            f"{each.by.capitalize()}s of '{each.series}': {len(sizes)} samples in "
            f"{min(sampled)}-{max(sampled)}, of size {min(sizes):g} to {max(sizes):g}, "
            f"in {each.edges.size} bins from {each.edges[0]:g} to {each.edges[-1]:g}+"
        )
    for name, table in stock.tables.items():
        if name == EQUILIBRIUM_CATCH:
            for fleet, catch, cv in zip(
                *(table.columns[key] for key in ("fleet", "catch", "cv")), strict=True
            ):
                lines.append(
                    f"Equilibrium catch of '{fleet}', in its own unit: {catch:,g}, with a CV of {cv:g}"
                )
        else:
            lines.append(
                f"Table '{name}': {len(table):,} rows in {table['year'].min()}-{table['year'].max()}"
            )
    return lines


def _stock_priors(stock: Stock) -> Iterator[tuple[str, str, Parameter]]:
    """The key, label and prior of each parameter of the whole stock."""
    biology = stock.biology
    if not stock.catch_free:
        yield "r0", LABELS["r0"], stock.r0
    yield stock.productivity_measure, LABELS[stock.productivity_measure], stock.productivity
    yield "cv", LABELS["cv"], stock.cv
    if stock.start_depletion:
        yield "start_depletion", "SSF/SSF0 at the start, from which historic F follows", stock.start_depletion
    elif stock.f_hist.median or not stock.initial_fishing:
        yield "f_hist", LABELS["f_hist"], stock.f_hist
    for each in stock.initial_fishing:
        yield f"{each.fleet}.initial_f", f"Initial F, '{each.fleet}'", each.f
    if biology.m_level.free:
        yield "m_level", "M" if (biology.m_shape == 1).all() else "Multiplier of M at age", biology.m_level
    if stock.recruitment_beta.median:
        yield "recruitment_beta", "Shape (beta) of survival-based recruitment", stock.recruitment_beta
    if stock.recruitment is not None:
        yield "recruitment_rho", "Autocorrelation of recruitment deviations", stock.recruitment.rho
        yield "recruitment_sd", "Sd of recruitment deviations", stock.recruitment.sd
    for period, prior in stock.recruitment_regime.items():
        yield f"recruitment_regime.{period}", f"Recruitment regime, {period}", prior


def _series_priors(stock: Stock) -> Iterator[tuple[str, str, Parameter]]:
    """The same for selectivity, fleets, indices and samples, whether or not they are estimated."""
    for name, curve in stock.curves.items():
        for term, prior in curve.terms.items():
            yield f"{name}.{term}", f"Selectivity '{name}', {term}", prior
    for fleet in stock.fleets:
        yield f"{fleet.name}.effort_rho", f"Autocorrelation of effort, '{fleet.name}'", fleet.effort.rho
        yield f"{fleet.name}.effort_sd", f"Sd of effort, '{fleet.name}'", fleet.effort.sd
        yield (
            f"{fleet.name}.catch_rho",
            f"Autocorrelation of catch errors, '{fleet.name}'",
            fleet.residual_rho,
        )
        if fleet.effort_only:
            yield f"{fleet.name}.effort_level", f"Mean f, '{fleet.name}'", fleet.level
    for period in multiplier_periods(stock):
        yield f"{period.label}.catch_multiplier", f"Catch multiplier, '{period.label}'", period.prior
    for index in stock.indices:
        name = index.name
        if index.q.dist != "loguniform":  # that is the default, which says nothing
            yield f"{name}.q", f"Catchability, '{name}'", index.q
        yield f"{name}.extra_sd", f"Extra sd, '{name}'", index.extra_sd
        yield f"{name}.residual_rho", f"Autocorrelation of residuals, '{name}'", index.residual_rho
        if index.catchability:
            yield (
                f"{name}.catchability_rho",
                f"Autocorrelation of catchability, '{name}'",
                index.catchability.rho,
            )
            yield f"{name}.catchability_sd", f"Sd of catchability, '{name}'", index.catchability.sd
    for each in stock.compositions:
        if each.theta:
            label = f"Dirichlet-multinomial theta, {each.by}s of '{each.series}'"
            yield f"{each.series}.{each.by}_theta", label, each.theta


def _priors(stock: Stock) -> list[tuple[str, str, Parameter]]:
    # A fixed catchability sets the size of the stock, so it is listed too.
    shown = (each for each in _series_priors(stock) if each[2].free or each[0].endswith(".q"))
    return [*_stock_priors(stock), *shown]


def _remarks(stock: Stock) -> list[str]:
    """What the tables of life history and selectivity do not show."""
    remarks = []
    if not is_usual(stock):
        remarks.append(definition(stock))
    if stock.biology.males:
        remarks.append("The model has two sexes, and the values at age are those of females.")
    if (years := deviation_years(stock)).size:
        summed = zero_sum_years(stock)
        constraint = f", and sums to zero over {year_spans(summed)}" if summed.size else ""
        remarks.append(f"The deviation of log recruitment is estimated in {year_spans(years)}{constraint}.")
    if stock.biology.m_level.free:
        remarks.append("M is estimated, and is shown at the median of its prior.")
    if any(prior.free for curve in stock.curves.values() for prior in curve.terms.values()):
        remarks.append("Estimated selectivity is shown at the medians of its priors.")
    if stock.biology.yearly_weight or stock.biology.yearly_fecundity:
        remarks.append("Weight or fecundity differs from these values in some years.")
    for series in stock.series:
        if len(series.curves) > 1:
            remarks.append(
                f"'{series.name}' uses several curves, by period or sex or for retention: "
                f"{listing(series.curves)}."
            )
    return remarks


def describe(stock: Stock) -> dict[str, Any]:
    biology = stock.biology
    alpha = median_alpha(stock)
    beta = stock.recruitment_beta.median
    at_age = {"age": biology.ages, "m": biology.m, "maturity": biology.maturity}
    at_age |= {} if biology.spawns_by_weight else {"pups": biology.pups}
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
        "priors": {key: str(prior) for key, _, prior in _priors(stock)},
        "prior_labels": {key: label for key, label, _ in _priors(stock)},
        "remarks": _remarks(stock),
        "selectivity": {name: values.tolist() for name, values in selectivities(stock).items()},
        "fleets": {fleet.name: _series(stock, fleet) for fleet in stock.fleets},
        "indices": {index.name: _series(stock, index) for index in stock.indices},
        "compositions": [each.model_dump(exclude={"theta"}) for each in stock.compositions],
        "tables": {name: table.columns for name, table in stock.tables.items()},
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
    ['base', 'published', 'rebuilt_catch', 'ar1_effort']
    """
    runs = load_every_run(name_or_path) if run is None else {run: load_stock(name_or_path, run)}
    cells = load_grid(locate(name_or_path), run or BASE_RUN)
    weights = {label: cell.weight for label, cell in cells.items()}
    return describe(runs[run or BASE_RUN]) | {"runs_checked": list(runs), "grid": weights}


def sample_rows(compositions: dict[str, Any]) -> list[dict[str, Any]]:
    """Each sample's size and mean, from a series as ``check_stock`` gives it. A bin counts at its middle."""
    values = np.array(compositions["edges"])
    if compositions["by"] == "length":
        widths = np.diff(values)
        values = values + np.append(widths, widths[-1]) / 2
    rows = []
    for sample in compositions["samples"]:
        shares = np.reshape(sample["shares"], (-1, values.size)).sum(axis=0)
        rows.append(
            {
                "Sampled": compositions["series"],
                "Year": sample["year"],
                "Sex": {"each": "F and M", "both": "any"}.get(sample["sex"], sample["sex"]),
                "n": f"{sample['size']:g}",
                f"Mean {compositions['by']}": f"{shares @ values:.1f}",
            }
        )
    return rows
