"""What the priors and the catches imply before any index or sample is seen."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.arguments import within
from shark_bayes.diagnostics.status import unit_of
from shark_bayes.diagnostics.trajectories import trajectories
from shark_bayes.diagnostics.verdict import status_draws
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.model.design import Design
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.model.simulation import draw_given_catches
from shark_bayes.model.variables import DIMS, Values
from shark_bayes.population.demography import intrinsic_rate
from shark_bayes.quantities import LABELS, NOT_DEFINED, QUANTILES, number, percent, probability, wrapped
from shark_bayes.readers.load import as_stock
from shark_bayes.stock import criteria
from shark_bayes.stock.resolved import Stock

_YEARLY = ["ssf_ssf0", "ssf_ssfmsy", "f_fmsy", "f", "ssf", "n_total"]
_SHOWN = [*_YEARLY[:4], "f_msy", "msy", "r0", "alpha", "steepness", "r"]
_LABELS = LABELS | {"r": "Intrinsic rate of increase"}
#: Fewer draws than this say too little to tabulate.
_FEWEST = 20


def status_quantiles(stock: Stock, values: Values) -> pd.DataFrame:
    """A row for each quantity of a prior check, from draws of the prior or of the posterior."""
    biology = stock.biology
    rows = {}
    m = values["m_level"][:, None] * biology.m_shape
    r = intrinsic_rate(values["alpha"], m, biology.fecundity, biology.ages, biology.pupping_month)
    for name in _SHOWN:
        draws = (values | {"r": r})[name]
        label = _LABELS[name] + f" in {criteria.period(stock, name)}" * bool(DIMS.get(name))
        marks = quantiles(criteria.status_mean(stock, name, draws) if draws.ndim > 1 else draws, QUANTILES)
        rows[name] = [label, "per year" if name == "r" else unit_of(stock, name), *marks]
    columns = ["label", "unit", "median", "lower", "upper"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")


def with_intervals(table: pd.DataFrame) -> list[str]:
    def cell(row: Any) -> str:
        if np.isnan(row.median):
            return NOT_DEFINED
        if number(row.lower) == number(row.upper):
            return number(row.median)
        return f"{number(row.median)} ({number(row.lower)} to {number(row.upper)})"

    return [cell(row) for row in table.itertuples()]


def quantity_labels(table: pd.DataFrame) -> list[str]:
    return [row.label + f" ({row.unit})" * bool(row.unit) for row in table.itertuples()]


@dataclass(frozen=True)
class PriorCheck:
    """The result of :func:`prior_check`. Print it, or read its fields. Intervals are 90%.

    ``unsupplied`` is the share of the prior that cannot supply the catches. The others are of the rest:
    ``table`` has a row per quantity, with ``label``, ``unit``, ``median``, ``lower`` and ``upper``, and
    ``trajectories`` the last three by ``quantity`` and ``year``. Both are empty if next to none is left.
    The probabilities, and the rows that need them, are NaN if over 5% of the rest has no reference points.
    """

    title: str
    unsupplied: float
    p_overfished: float | None
    p_overfishing: float | None
    table: pd.DataFrame = field(repr=False)
    trajectories: pd.DataFrame = field(repr=False)
    #: What overfished and overfishing mean, if the stock file sets an MSST or status years.
    definition: str = ""

    @property
    def sentence(self) -> str:
        text = f"In {percent(self.unsupplied)} of the prior draws, the stock cannot supply the catches."
        if self.p_overfished is None or self.p_overfishing is None:
            return f"{text} The catches all but contradict the priors: check their unit, R0 and productivity."
        if np.isnan(self.p_overfished):
            return f"{text} Too many of the other draws have no reference points for a status to be given."
        return (
            f"{text} In the draws that can, before any index or sample is fitted, P(overfished) is "
            f"{probability(self.p_overfished)} and P(overfishing) is {probability(self.p_overfishing)}. "
            f"{self.definition}"
        ).rstrip()

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON; all but the trajectories."""
        fields = {name: value for name, value in vars(self).items() if not isinstance(value, pd.DataFrame)}
        fields = {name: None if pd.isna(value) else value for name, value in fields.items()}
        table = self.table.astype(object).where(self.table.notna(), None)
        return fields | {"quantities": table.to_dict("index")}

    def __str__(self) -> str:
        rows = zip(
            ["Quantity", *quantity_labels(self.table)],
            ["Median (90% interval)", *with_intervals(self.table)],
            strict=True,
        )
        table = [f"{label:40} {text}" for label, text in rows] if len(self.table) else []
        return "\n".join([wrapped([self.title, self.sentence]), "", *table]).rstrip()


def checked_prior(design: Design, draws: int, seed: int = 1) -> PriorCheck:
    stock = design.stock
    values, supplied = draw_given_catches(design, draws, np.random.default_rng(seed))
    head = f"{stock.title}, run {stock.run}: the priors and the catches alone", float(1 - supplied.mean())
    if supplied.sum() < _FEWEST:
        return PriorCheck(*head, None, None, pd.DataFrame(), pd.DataFrame())
    return PriorCheck(
        *head,
        *status_draws(stock, values).chances(),
        status_quantiles(stock, values),
        trajectories({name: values[name] for name in _YEARLY}, stock.years),
        criteria.remark(stock),
    )


def prior_check(stock: Stock | PathLike, *, draws: int = 4000, seed: int = 1) -> PriorCheck:
    """Depletion, F and MSY under the priors, with the catches taken exactly. Nothing is fitted.

    A missing catch is filled in from its fleet's neighbouring ones.

    Examples
    --------
    >>> check = prior_check("bonnethead")
    >>> check.unsupplied, check.table.loc["ssf_ssf0"]
    """
    if (stock := as_stock(stock)).catch_free:
        raise refuse(
            stock.name, "form", "A catch-free stock has no catches to take.", "Use `simulate` instead."
        )
    draws = within(draws, "draws", 100, 10**5, whole=True)
    seed = within(seed, "seed", 0, 2**63 - 1, whole=True)
    return checked_prior(Design(stock), draws, seed)
