"""The closed loop: observe, set the TAC, fish, and observe again."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shark_bayes.advice.forward import HELD, POOLED, RULE
from shark_bayes.closed_loop.operating_model import Fishery, OperatingModel
from shark_bayes.closed_loop.procedures import INDEX_RULES, Observed, Procedure, ask_function, limited
from shark_bayes.compiled.jit import Floats, Ints


class Outcomes(NamedTuple):
    """Each is (replicate, year)."""

    ssf_ssfmsy: Floats
    f_fmsy: Floats
    catch: Floats  # all fleets' true landings
    dead_discards: Floats
    tac: Floats  # NaN if the procedure sets none
    observed_index: Floats
    capped: Floats  # 1 where F is on its cap


def lagged(data: Observed, year: int, lag: int) -> Observed:
    """The data that are at hand when the TAC for the calendar ``year`` is set."""
    known = slice(max(year - lag - data.years[0] + 1, 0))
    return data._replace(
        year=year, years=data.years[known], indices=data.indices[:, known], catches=data.catches[:, known]
    )


def _hockey_stick(
    model: OperatingModel,
    procedure: Procedure,
    fishery: Fishery,
    year: int,
    assessed: tuple[tuple[Floats, Floats], Floats],
) -> Floats:
    """The managed fleets' part of the catch at F = θ F_MSY (S - limit) / (trigger - limit), up to θ F_MSY.

    S is the estimated SSF/SSF_MSY. The assessment is of the stock as it was a lag ago, and it mistakes
    the stock's size and its status by the same factor.
    """
    january, status = assessed
    error = model.assessment_error[year - model.start]
    share = np.interp(status * error, [procedure.limit, procedure.trigger], [0, 1])
    role = np.full(len(model.stock.fleets), RULE)
    f = share * procedure.theta * model.values["f_msy"]
    _, last = model.run_year(fishery, january, year, role, np.zeros(role.size), f)
    return error * last.catch[:, model.managed].sum(axis=1) / model.unit_size


def _orders(
    model: OperatingModel, procedure: Procedure, year: int, tac: Floats
) -> tuple[Ints, Floats, Floats]:
    """Each fleet's role and amount, and the F of a reference. Unmanaged fleets keep their effort."""
    role = np.full(len(model.stock.fleets), HELD)
    amount = np.ones((model.count, role.size))
    f = np.zeros(model.count)
    error = model.implementation[year - model.start] * (1 + model.settings.unreported)
    if procedure.rule == "f_msy":
        role[:] = RULE
        f = procedure.theta * model.values["f_msy"]
    elif procedure.sets_tac:
        role[model.managed] = POOLED
        amount[:, model.managed] = (tac * error * model.unit_size)[:, None]
    else:
        amount[:, model.managed] = (error * (procedure.theta or 0))[:, None]
    return role, amount, f


def _simulate(model: OperatingModel, procedure: Procedure) -> Outcomes:
    settings = model.settings
    fishery = model.fishery_under(procedure)
    years = model.calendar.size - model.start
    # A year's replicates lie together in memory, since they are written together.
    out = Outcomes(*np.empty((len(Outcomes._fields), years, model.count)).swapaxes(1, 2))
    fitted = model.fitted_data()
    indices, catches = np.full((2, model.calendar.size, model.count), np.nan).swapaxes(1, 2)
    indices[:, : model.start] = fitted.indices
    catches[:, : model.start] = fitted.catches
    tac = np.full(model.count, fitted.tac[0] if procedure.sets_tac else np.nan)
    recent = deque(model.recent, maxlen=settings.lag)
    january = model.january
    for ahead, year in enumerate(range(model.start, model.calendar.size)):
        if procedure.rule == "constant_catch":
            tac = np.full(model.count, procedure.theta)
        elif procedure.sets_tac and ahead % settings.interval == 0:
            data = fitted._replace(years=model.calendar, indices=indices, catches=catches, tac=tac)
            data = lagged(data, int(model.calendar[year]), settings.lag)
            if callable(procedure.rule):
                advised = ask_function(procedure.name, procedure.rule, data)
            elif procedure.rule == "hockey_stick":
                advised = _hockey_stick(model, procedure, fishery, year, recent[0])
            else:
                advised = INDEX_RULES[procedure.rule](data, procedure.theta or 0)
            tac = limited(advised, tac, settings.max_change)
        paths, last = model.run_year(fishery, january, year, *_orders(model, procedure, year, tac))
        recent.append((january, paths.ssf_ssfmsy))
        january = last.numbers, last.plus_age
        indices[:, year] = model.observe_index(year, last)
        catches[:, year] = (
            last.catch[:, model.managed].sum(axis=1) / model.unit_size / (1 + settings.unreported)
        )
        out.ssf_ssfmsy[:, ahead] = paths.ssf_ssfmsy
        out.f_fmsy[:, ahead] = paths.f / model.values["f_msy"]
        out.catch[:, ahead] = paths.catch / model.unit_size
        out.dead_discards[:, ahead] = paths.discards / model.unit_size
        out.tac[:, ahead] = tac
        out.capped[:, ahead] = paths.capped
    out.observed_index[:] = indices[:, model.start :]
    if model.stock.catch_free:  # its absolute size is unknown
        out.catch[:] = out.dead_discards[:] = np.nan
    return out


def simulate(models: Sequence[OperatingModel], procedure: Procedure) -> Outcomes:
    """One procedure, whose θ is set, in every replicate of every model."""
    each = [_simulate(model, procedure) for model in models]
    return Outcomes._make(np.concatenate(parts) for parts in zip(*each, strict=True))
