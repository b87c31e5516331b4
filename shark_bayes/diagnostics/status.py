"""Stock status in the last year."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.cautions import cautions
from shark_bayes.diagnostics.estimates import label_of
from shark_bayes.diagnostics.reference_points import ALL_DEATHS, YIELD_OF, limit_notes, proxy_notes
from shark_bayes.diagnostics.sampler import convergence_sentence
from shark_bayes.diagnostics.stock_size import r0_is_bounded, resting_on_r0
from shark_bayes.diagnostics.verdict import status_draws
from shark_bayes.inference.ensemble import is_ensemble, read_ensemble
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.model.variables import DIMS, STATUS
from shark_bayes.quantities import NOT_DEFINED, QUANTILES, number, percent, plain_rows, probability, wrapped
from shark_bayes.stock import criteria
from shark_bayes.stock.resolved import PUBLISHED_AS, Stock

_SIZES = ("ssf", "ssf_msy", "msst", "biomass", "b_msy", "n_total", "n_msy", "n_mature", "recruits")
_ABSOLUTE = (*_SIZES, "msy", "msy_discards", "r0")
_ORDER = ("ssf_msst", *STATUS, "f", "f_msy", "f_half_ssfmsy", "f_crash", "spr_msy", *_ABSOLUTE)


@dataclass(frozen=True)
class Summary:
    """A fit's status. Print it, or read its fields.

    ``table`` has a row per quantity, with columns ``label``, ``unit``, ``median``, ``lower`` and
    ``upper`` (a 90% interval), ``published`` and ``published_suspect``. ``r0_bounded`` is None for a
    catch-free stock, or if the R0 profile gives no verdict.

    Overfished is SSF below ``threshold``, and overfishing is F above F_MSY. Each is judged on the mean over
    ``ssf_period`` or ``f_period``, which is one year unless the stock file says otherwise. ``definition``
    says all this in words. A stock with an MSST has the rows ``ssf_msst`` and ``msst``.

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
    #: Which of "ssf_ssfmsy" and "f_fmsy" could give the other verdict under another assumption about R0.
    rests_on_r0: tuple[str, ...] = ()
    #: For those two ratios, the probabilities under other assumptions, for which the sentence allows too.
    other_chances: dict[str, tuple[float, ...]] = field(default_factory=dict)
    #: The data, potentials and parameters that were added to the PyMC model.
    added: tuple[str, ...] = ()
    reference_missing: float = 0.0
    yield_of: str = "landings"
    #: What the reference points are, and what MSY counts.
    notes: tuple[str, ...] = ()
    threshold: str = "SSF_MSY"
    #: Such as "2020" or "2018-2020".
    ssf_period: str = ""
    f_period: str = ""
    definition: str = ""

    @property
    def _when(self) -> tuple[str, str]:
        """The years of SSF and of F."""
        return self.ssf_period or str(self.year), self.f_period or str(self.f_year or self.year)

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
            f"{percent(self.reference_missing)} of the draws. In {self._when[0]}, SSF was "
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
        if self.threshold != "SSF_MSY":
            overfished += f" (MSST = {self.threshold})"
        of_ssf, of_f = (f"on average over {years}" if "-" in years else f"in {years}" for years in self._when)
        when = f"{of_f} " if of_f != of_ssf else ""
        text = f"{of_ssf.capitalize()} {overfished}, and {when}{overfishing}."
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
        fields = {name: value for name, value in vars(self).items() if name != "table"}
        if math.isnan(self.p_overfished):
            fields |= {"p_overfished": None, "p_overfishing": None}
        fields["other_chances"] = {name: self._other_chances(name) for name in self.other_chances}
        return fields | {"quantities": plain_rows(self.table)}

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
    """Empty for a ratio."""
    spawners = stock.biology.ssf_unit
    caught = "kg" if stock.yield_in == "weight" else "fish"
    units = dict.fromkeys(("ssf", "ssf_msy", "msst", "dynamic_ssf0"), spawners)
    units |= dict.fromkeys(("msy", "msy_discards"), caught)
    units |= dict.fromkeys(("n_total", "n_mature", "recruits", "n_msy", "r0", "numbers_at_age"), "fish")
    units |= dict.fromkeys(("biomass", "b_msy", "b0"), "kg")
    units |= dict.fromkeys(("f", "f_msy", "f_half_ssfmsy", "f_crash", "f_hist", "f_at_age"), "per year")
    units |= {"ssf_per_recruit": f"{spawners} per recruit", "yield_per_recruit": f"{caught} per recruit"}
    return units.get(name, "")


def reported_quantities(stock: Stock) -> list[str]:
    """A catch-free stock has no absolute size, and one with no count of pups has no pup survival."""
    names = [name for name in _ORDER if not (stock.catch_free and name in _ABSOLUTE)]
    names = [name for name in names if name != "msy_discards" or stock.has_dead_discards]
    names = [name for name in names if name not in ("ssf_msst", "msst") or stock.msst != 1]
    names += ["pup_survival"] * stock.biology.counts_pups + ["alpha", "steepness"]
    return names + ["m_level"] * stock.biology.m_level.free + ["f_hist"] * stock.f_hist.free


def _row(stock: Stock, name: str, draws: Floats) -> dict[str, Any]:
    key = PUBLISHED_AS.get(name, name)
    yearly = name == "ssf_msst" or bool(DIMS.get(name))
    # A published estimate is of one year, and cannot stand beside a mean.
    published = None if yearly and criteria.is_averaged(stock, name) else stock.published
    return {
        "label": label_of(stock, name) + (f" in {criteria.period(stock, name)}" if yearly else ""),
        "unit": unit_of(stock, name),
        **dict(zip(("median", "lower", "upper"), quantiles(draws, QUANTILES), strict=True)),
        "published": published.estimates.get(key, np.nan) if published else np.nan,
        "published_suspect": published is not None and key in published.suspect,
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

    Given the file of an ensemble, it returns an :class:`EnsembleSummary`.

    Examples
    --------
    >>> status = summary("posteriors/sandbar-base.nc")
    >>> status.p_overfished, status.table.loc["ssf_ssf0", "median"]
    """
    if is_ensemble(posterior):
        # An ensemble's summary is made from its members' summaries, so its module imports this one.
        from shark_bayes.diagnostics.ensemble_status import ensemble_summary

        return ensemble_summary(read_ensemble(posterior))  # type: ignore[arg-type]
    assessment = as_assessment(posterior)
    stock = assessment.stock
    status = status_draws(stock, assessment.values)
    of_msst = {"ssf_msst": status.ssf_msst, "msst": status.msst * assessment.values["ssf_msy"]}
    rows = {
        name: _row(stock, name, of_msst[name] if name in of_msst else assessment.last(name))
        for name in reported_quantities(stock)
    }
    p_overfished, p_overfishing = status.chances()
    notes = [] if criteria.is_usual(stock) else [criteria.definition(stock)]
    notes += [*proxy_notes(stock), *_yield_notes(stock)]
    return Summary(
        stock=stock.name,
        run=stock.run,
        title=stock.title,
        year=stock.last_year,
        table=pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity"),
        p_overfished=p_overfished,
        p_overfishing=p_overfishing,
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
        notes=(*notes * assessment.has_reference_points, *limit_notes(assessment)),
        threshold=criteria.msst_name(stock),
        ssf_period=criteria.period(stock, "ssf"),
        f_period=criteria.period(stock, "f"),
        definition=criteria.definition(stock),
    )
