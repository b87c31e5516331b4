"""Stock status in the last year."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.diagnostics.cautions import cautions
from shark_bayes.diagnostics.estimates import label_of
from shark_bayes.diagnostics.reference_points import ALL_DEATHS, YIELD_OF, proxy_notes
from shark_bayes.diagnostics.sampler import convergence_sentence
from shark_bayes.diagnostics.stock_size import r0_is_bounded, resting_on_r0
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.missing_draws import chance, quantiles
from shark_bayes.model.variables import DIMS, STATUS
from shark_bayes.quantities import NOT_DEFINED, QUANTILES, number, percent, probability, wrapped
from shark_bayes.stock.resolved import PUBLISHED_AS, Stock

_ORDER = (*STATUS, "f", "f_msy", "spr_msy", "ssf", "ssf_msy", "n_total", "n_msy", "msy", "msy_discards", "r0")
_ABSOLUTE = ("ssf", "ssf_msy", "n_total", "n_msy", "msy", "msy_discards", "r0")


@dataclass(frozen=True)
class Summary:
    """A fit's status. Print it, or read its fields.

    ``table`` has a row per quantity, with columns ``label``, ``unit``, ``median``, ``lower`` and
    ``upper`` (a 90% interval), ``published`` and ``published_suspect``. Overfished is SSF below
    SSF_MSY, and overfishing is F above F_MSY. ``r0_bounded`` is None for a catch-free stock, or if the R0
    profile gives no verdict.

    ``reference_missing`` is the share of the draws that have no reference points. Above 5%, the two
    probabilities and every row that needs a reference point are NaN (null in JSON). ``yield_of`` is what
    MSY counts: "landings" or "deaths".
    """

    stock: str
    run: str
    title: str
    year: int
    table: pd.DataFrame
    p_overfished: float
    p_overfishing: float
    converged: bool
    convergence: str
    r0_bounded: bool | None
    warnings: list[str]
    assumed: dict[str, str]
    published_heading: str = "Published"
    #: The year of F and of overfishing, if no catch is known for ``year``.
    f_year: int | None = None
    #: Which of "ssf_ssfmsy" and "f_fmsy" could lie on the other side of 1 under another assumption about R0.
    rests_on_r0: tuple[str, ...] = ()
    #: For those two ratios, the probabilities under other assumptions, for which the sentence allows too.
    other_chances: dict[str, tuple[float, ...]] = field(default_factory=dict)
    #: The data, potentials and parameters that were added to the PyMC model.
    added: tuple[str, ...] = ()
    reference_missing: float = 0.0
    yield_of: str = "landings"
    #: What the reference points are, and what MSY counts.
    notes: tuple[str, ...] = ()

    def _other_chances(self, name: str) -> tuple[float, ...]:
        return tuple(each for each in self.other_chances.get(name, ()) if not math.isnan(each))

    def _words(self, name: str, chance: float) -> str | None:
        """How likely, in words that hold in every other run and whichever side the missing draws lie on."""
        counted = chance * (1 - self.reference_missing)
        chances = (counted, counted + self.reference_missing, *self._other_chances(name))
        least_sure = float(np.clip(0.5, min(chances), max(chances)))
        return _likelihood(least_sure, name in self.rests_on_r0)

    def _without_reference_points(self) -> str:
        depletion = self.table.loc["ssf_ssf0"]
        return (
            "No status can be given, because the MSY reference points do not exist in "
            f"{percent(self.reference_missing)} of the draws. In {self.year}, SSF was "
            f"{number(depletion['median'])} of its unfished level (90% interval {number(depletion['lower'])} "
            f"to {number(depletion['upper'])})."
        )

    @property
    def sentence(self) -> str:
        if math.isnan(self.p_overfished):
            return self._without_reference_points()
        size = self._words("ssf_ssfmsy", self.p_overfished)
        rate = self._words("f_fmsy", self.p_overfishing)
        overfished = (
            f"the stock was {size} overfished" if size else "it is uncertain whether the stock was overfished"
        )
        overfishing = (
            f"overfishing was {rate} occurring"
            if rate
            else "it is uncertain whether overfishing was occurring"
        )
        when = f"in {self.f_year} " if self.f_year else ""
        text = f"In {self.year} {overfished}, and {when}{overfishing}."
        if any(map(self._other_chances, self.other_chances)):
            text += " This wording allows for the stress runs as well as this fit."
        if self.rests_on_r0:
            text += " This depends on what is assumed about stock size (R0)."
        return text

    def formatted(self) -> pd.DataFrame:
        """The table as text."""
        rows = list(self.table.itertuples())
        text = {
            "Quantity": [f"{row.label} ({row.unit})" if row.unit else row.label for row in rows],
            "Median": [number(row.median) or NOT_DEFINED for row in rows],
            "90% interval": [_interval(row.lower, row.upper) for row in rows],
        }
        if self.table["published"].notna().any():
            text[self.published_heading] = [
                number(row.published) + " (suspect)" * row.published_suspect for row in rows
            ]
        return pd.DataFrame(text)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        table = self.table.astype(object).where(self.table.notna(), None)
        fields = {name: value for name, value in vars(self).items() if name != "table"}
        if math.isnan(self.p_overfished):
            fields |= {"p_overfished": None, "p_overfishing": None}
        fields["other_chances"] = {name: self._other_chances(name) for name in self.other_chances}
        return fields | {"quantities": table.to_dict("index")}

    def __str__(self) -> str:
        text = self.formatted()
        rows = [list(text.columns), *text.to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        chances = probability(self.p_overfished), probability(self.p_overfishing)
        prose = [
            f"{self.title}, run {self.run}",
            self.sentence,
            "P(overfished): {}   P(overfishing): {}".format(*chances),
            *(f"WARNING: {warning}" for warning in self.warnings),
        ]
        closing = [
            *self.notes,
            self.convergence,
            *([f"Added to the model: {', '.join(self.added)}."] if self.added else []),
            *([f"Assumed inputs: {', '.join(self.assumed)}."] if self.assumed else []),
        ]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([wrapped(prose), "", *table, "", wrapped(closing)])


def _likelihood(chance: float, assumed: bool) -> str | None:
    """In the IPCC's calibrated words: likely is 2 in 3, and very likely 9 in 10, if the data alone say so."""
    if 1 / 3 < chance < 2 / 3:
        return None
    sure = "likely" if assumed or 0.1 < chance < 0.9 else "very likely"
    return sure if chance > 0.5 else f"{sure} not"


def _interval(lower: float, upper: float) -> str:
    if math.isnan(lower):
        return ""
    return "fixed" if math.isclose(lower, upper) else f"{number(lower)} to {number(upper)}"


def unit_of(stock: Stock, name: str) -> str:
    spawners = "pups" if stock.biology.counts_pups else "kg"
    units = dict.fromkeys(("ssf", "ssf_msy"), spawners)
    units |= dict.fromkeys(("msy", "msy_discards"), "kg" if stock.yield_in == "weight" else "fish")
    units |= dict.fromkeys(("n_total", "n_msy", "r0"), "fish") | dict.fromkeys(
        ("f", "f_msy", "f_hist"), "per year"
    )
    return units.get(name, "")


def reported_quantities(stock: Stock) -> list[str]:
    """A catch-free stock has no absolute size, and one with no count of pups has no pup survival."""
    names = [name for name in _ORDER if not (stock.catch_free and name in _ABSOLUTE)]
    names = [name for name in names if name != "msy_discards" or stock.has_dead_discards]
    names += ["pup_survival"] * stock.biology.counts_pups + ["alpha", "steepness"]
    return names + ["m_level"] * stock.biology.m_level.free + ["f_hist"] * stock.f_hist.free


def _row(assessment: Assessment, name: str) -> dict[str, Any]:
    stock, key = assessment.stock, PUBLISHED_AS.get(name, name)
    return {
        "label": label_of(stock, name) + (f" in {stock.status_year(name)}" if DIMS[name] else ""),
        "unit": unit_of(stock, name),
        **dict(zip(("median", "lower", "upper"), quantiles(assessment.last(name), QUANTILES), strict=True)),
        "published": stock.published.estimates.get(key, np.nan) if stock.published else np.nan,
        "published_suspect": stock.published is not None and key in stock.published.suspect,
    }


def _yield_notes(stock: Stock) -> list[str]:
    if stock.catch_free:
        maximised = f"F_MSY maximises {YIELD_OF[stock.yield_of]}, in {stock.yield_in}."
        return [maximised] if stock.has_dead_discards and not stock.spr_proxy else []
    if not stock.has_dead_discards:
        return [f"MSY counts {ALL_DEATHS}."]
    if stock.yield_of == "deaths":
        return ["MSY counts all deaths from fishing, so it includes the dead discards at MSY."]
    return ["MSY counts landings only: the dead discards at MSY are in addition to it."]


def summary(posterior: Source) -> Summary:
    """Last-year status with 90% intervals, its probabilities, and the warnings that go with it.

    Examples
    --------
    >>> status = summary("posteriors/sandbar-base.nc")
    >>> status.p_overfished, status.table.loc["ssf_ssf0", "median"]
    """
    assessment = as_assessment(posterior)
    stock = assessment.stock
    rows = {name: _row(assessment, name) for name in reported_quantities(stock)}
    size = assessment.last("ssf_ssfmsy")
    rate = assessment.last("f_fmsy")
    return Summary(
        stock=stock.name,
        run=stock.run,
        title=stock.title,
        year=stock.last_year,
        table=pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity"),
        p_overfished=chance(size < 1, size),
        p_overfishing=chance(rate > 1, rate),
        converged=assessment.converged,
        convergence=convergence_sentence(assessment),
        r0_bounded=r0_is_bounded(assessment),
        warnings=cautions(assessment),
        assumed=stock.assumed,
        f_year=stock.last_catch_year if stock.last_catch_year < stock.last_year else None,
        rests_on_r0=resting_on_r0(assessment),
        published_heading=stock.published_heading,
        added=tuple(assessment.added),
        reference_missing=assessment.reference_missing,
        yield_of=stock.yield_of,
        notes=(*proxy_notes(stock), *_yield_notes(stock)) if assessment.has_reference_points else (),
    )
