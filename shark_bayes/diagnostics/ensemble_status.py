"""The status of an ensemble."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from shark_bayes.diagnostics.cautions import runs_by_text
from shark_bayes.diagnostics.checklist_item import Outcome
from shark_bayes.diagnostics.ensemble_cautions import ensemble_cautions, reference_missing
from shark_bayes.diagnostics.ensemble_members import CHECK_COLUMNS, failure_warnings, member_row, verdict_on
from shark_bayes.diagnostics.estimates import label_of
from shark_bayes.diagnostics.mixture import Mixture, all_bounded, either
from shark_bayes.diagnostics.robustness import CHANCES, read_robustness
from shark_bayes.diagnostics.status import Summary, reported_quantities, summary, unit_of
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.model.variables import DIMS
from shark_bayes.quantities import LABELS, RATIOS, listing, number, percent, plain_rows, probability, wrapped

_EVENTS = {"p_overfished": "the stock was overfished", "p_overfishing": "overfishing was occurring"}


@dataclass(frozen=True, kw_only=True)
class EnsembleSummary(Summary):
    """What :func:`summary` gives for an ensemble: a :class:`Summary` of the pooled draws, and more.

    ``converged`` and ``r0_bounded`` are true only if they are true of every member. ``table`` has only the
    quantities that mean the same in every member.

    Attributes
    ----------
    members
        By label, heaviest first: ``run``, ``description``, ``file``, ``weight``, the median, ``_lower`` and
        ``_upper`` of ``ssf_ssfmsy`` and ``f_fmsy``, ``p_overfished``, ``p_overfishing``, ``converged``,
        ``r0_bounded``, the ``outcome`` of its checklist, and lists of the checks that ``failed``, ``warned``
        or were ``not_run``.
    outcome, verdict
        The worst of the members' outcomes, and what that means for the ensemble.
    """

    members: pd.DataFrame = field(repr=False)
    outcome: Outcome
    verdict: str

    @property
    def sentence(self) -> str:
        return super().sentence.replace("as well as this fit", "as well as the ensemble")

    @property
    def spread(self) -> str:
        """How far the members differ, which a pooled figure would hide."""
        members = self.members.dropna(subset=RATIOS[0])
        count = len(self.members)
        text = f"The ensemble pools {count} runs." if count > 1 else "The ensemble holds only one run."
        if len(members) < 2:
            return text
        spans = (f"{number(members[n].min())} to {number(members[n].max())} for {LABELS[n]}" for n in RATIOS)
        sentences = [text, f"Their own medians range from {', and from '.join(spans)}."]
        for column, event in _EVENTS.items():
            likelier = members[column] > 0.5
            if likelier.any() and not likelier.all():
                share = percent(round(members["weight"][likelier].sum(), 9))
                sentences.append(
                    f"They disagree on whether {event}: that is more likely than not in {likelier.sum()} of "
                    f"them, with {share} of the weight."
                )
        return " ".join(sentences)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"members": plain_rows(self.members)}

    def __str__(self) -> str:
        prose, table = super().__str__().split("\n\n", 1)
        members = wrapped(
            (f"{label}: {_in_brief(row)}" for label, row in self.members.iterrows()), "  ", "    "
        )
        return f"{prose}\n{wrapped([self.verdict, self.spread])}\n\n{table}\n\nMembers:\n{members}"


def _in_brief(member: pd.Series) -> str:
    text = (
        f"weight {member['weight']:.3g}, P(overfished) {probability(member['p_overfished'])}, "
        f"P(overfishing) {probability(member['p_overfishing'])}."
    )
    findings = [f"{word}: {listing(member[key])}." for key, word in CHECK_COLUMNS.items() if member[key]]
    return " ".join([text, *findings])


def _quantities(mixture: Mixture) -> tuple[list[str], list[str]]:
    """Of those that any member reports: the ones that can be pooled, and the rest."""
    reported = [reported_quantities(stock) for stock in mixture.stocks]
    every = dict.fromkeys(name for own in sorted(reported, key=len, reverse=True) for name in own)
    pooled = [name for name in every if mixture.agrees_on(name)]
    return pooled, [name for name in every if name not in pooled]


def _table(mixture: Mixture, names: list[str]) -> pd.DataFrame:
    stock = mixture.stocks[0]
    labels = [
        label_of(stock, name) + f" in {mixture.period(name)}" * (name == "ssf_msst" or bool(DIMS.get(name)))
        for name in names
    ]
    table = mixture.estimates(names).assign(published=math.nan, published_suspect=False)
    table.insert(0, "label", labels)
    table.insert(1, "unit", [unit_of(stock, name) for name in names])
    return table.rename_axis("quantity")


def _by_member(texts: dict[str, tuple[str, ...]]) -> list[str]:
    """Each text once, with the members that it applies to unless it applies to all."""
    return [
        text if len(labels) == len(texts) else f"{listing(labels)}: {text}"
        for text, labels in runs_by_text(texts).items()
    ]


def _stress_chances(ensemble: Ensemble) -> dict[str, tuple[float, ...]]:
    """Those of a review's stress runs, which are stored with the cells of its grid."""
    folders = {Path(fit.name).parent for fit in ensemble.members.values()}
    stored = read_robustness(folders.pop()) if len(folders) == 1 else None
    if stored is None:
        return {}
    _, robustness = stored
    return {name: tuple(robustness.fitted[column]) for name, column in CHANCES.items()}


def mixture_of(ensemble: Ensemble) -> Mixture:
    fits = ensemble.members.values()
    return Mixture([fit.stock for fit in fits], [fit.values for fit in fits], ensemble.weights)


def ensemble_summary(ensemble: Ensemble) -> EnsembleSummary:
    mixture = mixture_of(ensemble)
    own = {label: summary(fit) for label, fit in ensemble.members.items()}
    rows = {
        label: member_row(fit, own[label], weight)
        for (label, fit), weight in zip(ensemble.members.items(), ensemble.weights, strict=True)
    }
    members = pd.DataFrame.from_dict(rows, orient="index").rename_axis("member")
    outcome, verdict = verdict_on(members)
    failures = [text for label, row in rows.items() for text in failure_warnings(label, row)]
    pooled, left_out = _quantities(mixture)
    notes = _by_member({label: status.notes for label, status in own.items()})
    if left_out:
        notes.append(
            "These are not pooled, because they do not have the same unit and meaning in every member: "
            f"{listing((LABELS[name] for name in left_out), len(left_out))}."
        )
    unconverged = members.index[~members["converged"]]
    stock = mixture.stocks[0]
    p_overfished, p_overfishing = mixture.status.chances(mixture.weights)
    return EnsembleSummary(
        stock=stock.name,
        run=ensemble.run,
        title=stock.title,
        year=stock.last_year,
        table=_table(mixture, pooled),
        p_overfished=p_overfished,
        p_overfishing=p_overfishing,
        converged=unconverged.empty,
        convergence="Every member has converged."
        if unconverged.empty
        else f"NOT CONVERGED: {listing(unconverged)}.",
        r0_bounded=all_bounded([status.r0_bounded for status in own.values()]),
        warnings=list(dict.fromkeys([*failures, *ensemble_cautions(ensemble)])),
        assumed={topic: text for status in reversed(own.values()) for topic, text in status.assumed.items()},
        f_year=mixture.f_year if mixture.f_year < stock.last_year else None,
        rests_on_r0=tuple(name for name in RATIOS if any(name in each.rests_on_r0 for each in own.values())),
        other_chances=_stress_chances(ensemble),
        added=tuple(dict.fromkeys(name for status in own.values() for name in status.added)),
        reference_missing=reference_missing(ensemble),
        yield_of=either(status.yield_of for status in own.values()),
        notes=tuple(notes),
        threshold=mixture.threshold,
        ssf_period=mixture.period("ssf"),
        f_period=mixture.period("f"),
        definition=" ".join(_by_member({label: (status.definition,) for label, status in own.items()})),
        members=members,
        outcome=outcome,
        verdict=verdict,
    )
