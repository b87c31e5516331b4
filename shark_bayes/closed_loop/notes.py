"""What a closed-loop test assumed, in words."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.results import model_notes, recruitment_words
from shark_bayes.closed_loop.index import NEEDS, REFERENCE_YEARS, residual_rho, residual_sd
from shark_bayes.closed_loop.operating_model import OperatingModel
from shark_bayes.closed_loop.procedures import Procedure
from shark_bayes.closed_loop.settings import Settings
from shark_bayes.quantities import listing, number, percent, unit_name
from shark_bayes.stock.criteria import is_usual

#: Settings that are named only if they differ from their defaults.
_DEPARTURES = "index_power catchability_creep implementation_bias unreported recruitment_multiplier"


def capping_warnings(table: pd.DataFrame, settings: Settings) -> list[str]:
    capped = [f"{percent(share)} under '{name}'" for name, share in table["p_capped"].items() if share]
    cause = f"F is capped at {settings.f_cap:g} a year, so in some replicates the catch or F falls short"
    return [f"{cause} in at least one year. Their share is {'; '.join(capped)}."] if capped else []


def closure_warnings(model: OperatingModel, procedures: Sequence[Procedure]) -> list[str]:
    if model.fitted_data().catch_ref != 0 or not any(each.sets_tac for each in procedures):
        return []
    return [
        f"The managed fleets landed nothing in the last {REFERENCE_YEARS} fitted years. The index rules and "
        "the default constant catch scale that catch, so they keep the fishery closed."
    ]


def _index_note(models: Sequence[OperatingModel], settings: Settings) -> str:
    if settings.index is None:
        return f"No index is simulated. {NEEDS}"
    sd = np.median(np.concatenate([residual_sd(model.residuals) for model in models]))
    rho = np.median(np.concatenate([residual_rho(model.residuals) for model in models]))
    return (
        f"The index is {settings.index}. Its errors have a log-sd of "
        f"{sd if settings.index_sd is None else settings.index_sd:.2f} and a correlation of "
        f"{rho if settings.index_rho is None else settings.index_rho:.2f} in the median replicate."
    )


def _years(count: int) -> str:
    return "1 year" if count == 1 else f"{count} years"


def _tac_notes(outlook: Outlook, models: Sequence[OperatingModel], settings: Settings) -> list[str]:
    data = models[0].fitted_data()
    change = f"at most {settings.max_change:.0%}" if settings.max_change < math.inf else "any amount"
    return [
        f"A rule sets the TAC for {_years(settings.interval)}, from data that are {_years(settings.lag)} "
        f"old, and changes it by {change}. The first change is from {number(data.tac[0])} "
        f"{unit_name(outlook.unit)}; the managed fleets' recent mean catch is {number(data.catch_ref)}.",
        _index_note(models, settings),
    ]


def method_notes(
    outlook: Outlook, models: Sequence[OperatingModel], procedures: Sequence[Procedure], settings: Settings
) -> list[str]:
    notes = [
        *outlook.told.notes,
        f"There are {settings.replicates:,} replicates of {settings.years} years from {outlook.start}, from "
        f"{min(settings.replicates, outlook.count):,} draws (seed {settings.seed}). Recruitment "
        f"{recruitment_words(outlook)}. Catch or effort has an implementation error of log-sd "
        f"{settings.implementation_sd:g}.",
    ]
    if not all(map(is_usual, outlook.stocks)):
        notes.append(
            "P(green) and P(no overfishing) judge each year alone against SSF_MSY and F_MSY. They do not use "
            "the stock file's MSST or status years."
        )
    if outlook.stock.catch_free:
        notes.append("This stock is catch-free: its size is unknown, so no procedure can set a TAC.")
    if any(each.sets_tac for each in procedures):
        notes += _tac_notes(outlook, models, settings)
    if any(each.rule == "hockey_stick" for each in procedures):
        notes.append(
            f"The hockey stick's assessment has an error of log-sd {settings.assessment_sd:.2f}, with a "
            f"correlation of {settings.assessment_rho:g} between years. It is unbiased and knows each "
            "replicate's F_MSY, so it may do better than a real assessment would."
        )
    if others := [name for at, name in enumerate(outlook.stock.fleet_names) if at not in models[0].managed]:
        notes.append(f"These fleets are not managed, and keep their current effort: {listing(others)}.")
    references = listing(each.name for each in procedures if each.rule == "f_msy")
    notes.append(f"These are references, which control every fleet and know the true stock: {references}.")
    if any(each.release_survival is not None for each in procedures) or others:
        notes.append("The reference points keep the fit's mix of fleets and its selectivity.")
    changed = [name for name in _DEPARTURES.split() if getattr(settings, name) != getattr(Settings, name)]
    if changed:
        notes.append(f"Also assumed: {listing(f'{name} = {getattr(settings, name):g}' for name in changed)}.")
    if settings.tune:
        notes.append(
            f"Each θ that was not given is tuned to a P(green) of {settings.tune:g}. The results come from "
            "fresh random numbers, so they differ a little from that."
        )
    if settings.robustness:
        notes.append(
            "The robustness trials keep each θ and the fit's reference points. They lower recruitment by "
            "20%, add 20% of unreported catch, raise the index's catchability by 1% a year, or make the "
            "index follow the square root of abundance (hyperstability)."
        )
    return notes + model_notes(outlook)
