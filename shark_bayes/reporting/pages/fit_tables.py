"""The report's tables, as text with a caption, and the full-precision ones that are only exported."""

import hashlib

import numpy as np
import pandas as pd

from shark_bayes.advice.shares import catch_unit, measure_of, yearly_shares
from shark_bayes.diagnostics.cautions import cautions
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.estimates import monitored_label
from shark_bayes.diagnostics.prior_influence import SENSITIVE
from shark_bayes.diagnostics.trajectories import by_year, trajectories
from shark_bayes.inference.convergence import by_quantity
from shark_bayes.model.observations.base import plain_name
from shark_bayes.quantities import LABELS, QUANTILES, number, with_unrounded
from shark_bayes.reporting.figures.status import yearly_quantities, yearly_sizes
from shark_bayes.reporting.standard_tables import tables_on_request, with_units
from shark_bayes.stock.criteria import periods

Table = tuple[pd.DataFrame, str]


def _decimals(values: pd.Series, places: int = 2) -> list[str]:
    return ["" if np.isnan(value) else f"{value:z.{places}f}" for value in values]


def assumptions(review: Review) -> Table:
    frame = pd.DataFrame(review.stock.assumed.items(), columns=["Input", "What is assumed"])
    return frame, (
        "Inputs that are assumed or were left at a default. The intervals in this report allow for the "
        "spread of any prior listed here. They do not allow for the chance that an assumption is wrong."
    )


def series(review: Review) -> Table:
    rows = []
    for kind in review.assessment.design.kinds:
        for each in kind.summaries():
            years = each.years
            span = "–".join(map(str, np.unique([years.min(), years.max()]))) if years.size else "none"
            curves = ", ".join(each.curves)
            rows.append(
                [each.label, each.name, each.kind, span, str(years.size), each.unit, curves, each.detail]
            )
    columns = ["Series", "Name", "Kind", "Years", "Points", "Unit", "Selectivity", "Season or weighting"]
    return pd.DataFrame(
        rows, columns=columns
    ), "The data in the model. Years with a zero or a missing value are not counted."


def goodness(review: Review) -> Table:
    table = review.series
    labels = {
        (plain_name(kind.name), each.name): each.label
        for kind in review.assessment.design.observations
        for each in kind.summaries()
    }
    frame = pd.DataFrame(
        {
            "Series": [labels.get(key, key[1]) for key in zip(table["kind"], table["series"], strict=True)],
            "Kind": table["kind"],
            "Points": table["points"].astype(str),
            "Inside 90% interval": table["inside"].astype(str),
            "RMSE": _decimals(table["rmse"]),
            "SDNR": _decimals(table["sdnr"]),
            "Runs test p": [text.replace("0.000", "<0.001") for text in _decimals(table["runs_p"], 3)],
        }
    )
    return with_unrounded(frame, {"Runs test p": table["runs_p"]}), (
        "RMSE is the root mean square of the log residuals, for catches and indices. SDNR is that of the "
        "standardised residuals, and is near 1 for an index whose weight suits its scatter. Only indices "
        "that are long enough have a runs test."
    )


def contraction(review: Review) -> Table:
    table = review.influence.contraction
    frame = pd.DataFrame(
        {
            "Parameter": table["parameter"],
            "Prior": table["prior"],
            "Median": [number(value) for value in table["median"]],
            "90% interval": [f"{number(row.lower)} to {number(row.upper)}" for row in table.itertuples()],
            "Contraction": _decimals(table["contraction"]),
            "Shift": _decimals(table["shift"], 1),
        }
    )
    return frame, (
        "Contraction is the share of the prior's variance that the data remove: 0 if they say nothing, 1 "
        "if they fix the value, and below 0 if the posterior is the wider. Shift is the move of the mean, "
        "in prior standard deviations."
    )


def added_variables(review: Review) -> Table:
    posterior = review.assessment.posterior
    own = posterior[[name for name in review.assessment.added_variables if posterior[name].ndim <= 3]]
    marks = {name: np.quantile(draws, QUANTILES) for name, draws in by_quantity(own).items()}
    rows = [
        (name, number(mid), f"{number(low)} to {number(high)}") for name, (mid, low, high) in marks.items()
    ]
    frame = pd.DataFrame(rows, columns=["Variable", "Median", "90% interval"])
    return frame, "The parameters and derived quantities that were added to the model."


def power_scaling(review: Review) -> Table:
    table = review.influence.power_scaling
    frame = pd.DataFrame(
        {
            "Prior": table["prior"],
            "Quantity": table["quantity"].map(LABELS),
            "Sensitivity": _decimals(table["sensitivity"], 3),
            "Sensitive": np.where(table["sensitivity"] > SENSITIVE, "yes", "no"),
            "Median": table["median"].map(number),
            "Weaker prior": table["weaker"].map(number).replace("", "refit"),
            "Stronger prior": table["stronger"].map(number).replace("", "refit"),
        }
    )
    return frame, (
        f"The sensitivity of status in {periods(review.stock)} to each prior, by power-scaling: the draws "
        f"are reweighted as if the prior were weaker or stronger. A value above {SENSITIVE} is sensitive. "
        "The last two columns are the medians with the prior at half and at twice its weight, which doubles "
        "and halves a normal prior's variance. 'refit' means that reweighting is unreliable there, so only a "
        "new fit can tell."
    )


def convergence(review: Review) -> Table:
    table = review.assessment.groups["convergence"][["r_hat", "ess_bulk", "ess_tail"]].to_dataframe()
    added = review.assessment.added_variables
    worst = table.iloc[np.argsort(table[["ess_bulk", "ess_tail"]].min(axis=1).to_numpy(), kind="stable")[:8]]
    frame = pd.DataFrame(
        {
            "Quantity": [monitored_label(review.stock, name, added) for name in worst.index],
            "R-hat": _decimals(worst["r_hat"], 3),
            "Bulk ESS": _decimals(worst["ess_bulk"], 0),
            "Tail ESS": _decimals(worst["ess_tail"], 0),
        }
    )
    return frame, (
        f"The {len(worst)} quantities with the smallest effective sample size (ESS), of the {len(table)} "
        "that were monitored. Bulk ESS measures the precision of a median, and tail ESS that of a 90% "
        "interval. R-hat is near 1 when the chains agree."
    )


def provenance(review: Review) -> Table:
    assessment = review.assessment
    stock = review.stock
    settings = review.assessment.settings
    inputs = assessment.groups["constant_data"].attrs["stock"]
    facts = {
        "Stock and run": f"{stock.name}, {stock.run}",
        "Model": f"{'Catch-free' if stock.catch_free else 'State-space'} age-structured production model, "
        f"{stock.first_year} to {stock.last_year}, "
        f"ages {stock.biology.first_age} to {stock.biology.ages[-1]}+"
        + ", extended in PyMC"
        * bool(assessment.added),
        "Fitted": str(assessment.attrs["created_at"]),
        "Sampler": f"NUTS, seed {settings.seed}, {settings.chains} chains of {settings.draws:,} draws after "
        f"{settings.tune:,} of tuning, target acceptance {settings.target_accept}",
        "Draws used here": f"{len(review.values['r0']):,} of {settings.chains * settings.draws:,}",
        "SHA-256 of the inputs": hashlib.sha256(inputs.encode()).hexdigest(),
        "Software": ", ".join(f"{name} {version}" for name, version in assessment.versions.items()),
    }
    caption = "The posterior's file holds every input of the stock file and its tables"
    caption += ", but not the code that was added to the model." if assessment.added else "."
    return pd.DataFrame(facts.items(), columns=["Item", "Value"]), caption


def numeric_tables(review: Review) -> dict[str, pd.DataFrame]:
    """What the page says of the fit, and the numbers behind its figures."""
    stock = review.stock
    influence = review.influence
    yearly = {
        name: by_year(review.values, name) for name in (*yearly_quantities(stock), *yearly_sizes(stock))
    }
    tables = {
        "checklist": review.checklist.table.reset_index(),
        "warnings": pd.DataFrame({"warning": cautions(review.assessment)}),
        "estimates": review.status.table.reset_index(),
        "trajectories": with_units(trajectories(yearly, stock.years), stock),
        "residuals": review.points,
        "index_pull": influence.index_pull,
    }
    if influence.r0_profile is not None:
        tables["r0_profile"] = influence.r0_profile
    if not stock.catch_free:
        unit = catch_unit(stock, None)
        cells = pd.MultiIndex.from_product([stock.years, stock.fleet_names], names=["year", "fleet"])
        shares = {"share": yearly_shares(review.assessment, unit).ravel(), "measure": measure_of(unit)}
        tables["catch_shares"] = pd.DataFrame(shares, cells).reset_index()
    return tables | tables_on_request(review.assessment)
