"""Results that a posterior is too small to hold, worked out from its draws when they are asked for."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from shark_bayes.arguments import within
from shark_bayes.compiled.jit import Floats, floats
from shark_bayes.diagnostics.mixture import meaning_of
from shark_bayes.diagnostics.status import unit_of
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import Ensemble, is_ensemble, read_ensemble
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.batches import in_batches
from shark_bayes.model.derived import history_of
from shark_bayes.model.design import Design
from shark_bayes.model.variables import Values
from shark_bayes.population.dynamics import REPORTING
from shark_bayes.population.reference_points import hardest_f
from shark_bayes.population.survival import EXACT_PULSE, pulse_fraction
from shark_bayes.stock.resolved import Stock

DRAWS = 1000
#: Multiples of the hardest fishing, between which the effort for a given F is interpolated.
_EFFORTS = np.geomspace(1e-6, 1, 140)
#: With an alpha this large, recruitment is R0 at any F.
_CONSTANT_RECRUITMENT = 1e100


class _Member(NamedTuple):
    """A fit, and the draws of it that are used."""

    fit: Assessment
    values: Values


def _members(source: Source | Ensemble, draws: int) -> list[_Member]:
    """Evenly spaced draws, no more than ``draws`` in all, from each fit in proportion to its weight."""
    draws = within(draws, "draws", 1, 10**7, whole=True)
    if is_ensemble(source):
        source = read_ensemble(source)  # type: ignore[arg-type]
    if isinstance(source, Ensemble):
        fits = list(source.members.values())
        weights = np.array(source.weights)
    else:
        fits = [as_assessment(source)]
        weights = np.ones(1)
    held = np.array([len(fit.values["r0"]) for fit in fits])
    total = min(draws, *(held / weights))
    counts = np.diff(np.round(total * weights.cumsum()), prepend=0).astype(int)
    return [
        _Member(fit, {name: own[np.arange(count) * size // count] for name, own in fit.values.items()})
        for fit, size, count in zip(fits, held, counts, strict=True)
        if count
    ]


def _unit(stock: Stock, name: str) -> str:
    """A catch-free stock has no absolute size: its R0 is one fish."""
    relative = stock.catch_free and name in ("numbers_at_age", "dynamic_ssf0")
    return unit_of(stock, name) + " per unfished recruit" * relative


def _pooled(
    members: list[_Member],
    compute: Callable[[Design, Values], Values],
    dims: Sequence[str],
    coords: Callable[[Stock], dict[str, Any]],
) -> xr.Dataset:
    """Each member's results by its own model, over the years that they share."""
    parts = []
    for fit, values in members:
        found = in_batches(lambda batch, design=fit.design: compute(design, batch), values)  # type: ignore[misc]
        variables = {
            name: (("draw", *dims), own, {"units": _unit(fit.stock, name)}) for name, own in found.items()
        }
        parts.append(xr.Dataset(variables, coords(fit.stock)))
    try:
        return xr.concat(parts, "draw", join="inner", combine_attrs="no_conflicts")
    except xr.MergeError:
        raise _unlike(members, "unit of SSF") from None


def _unlike(members: list[_Member], what: str) -> Exception:
    cause = f"Its members differ in their {what}, so this result cannot be pooled."
    return refuse(
        f"the ensemble of {members[0].fit.stock.name}", "", cause, "Ask it of each member's posterior."
    )


def fishing_rates(design: Design, values: Values, *, peak: bool = False) -> Floats:
    """F[y,k,a] = -n[k] log(1 - u[y,k] s[k,a]), as (draw, year, fleet, sex x age).

    The reported F is the largest sum over fleets. With ``peak``, the only age is the one that the fleet
    selects most.
    """
    structure = design.inputs.fishery.structure
    months = structure.months
    selectivity = design.batch(values).population.gears.selectivity
    if peak:
        selectivity = selectivity.max(axis=-1, keepdims=True)
    pulse = values["f_fleet"] / months
    bent = pulse > EXACT_PULSE
    pulse[bent] = [getattr(pulse_fraction, "py_func", pulse_fraction)(each)[0] for each in pulse[bent]]
    return -months[:, None] * np.log1p(-pulse[..., None] * selectivity[..., structure.gear, :])


def _sexes_and_ages(stock: Stock) -> dict[str, Any]:
    return {
        "sex": ["female", "male"] if stock.biology.males else ["both"],
        "age": stock.biology.ages.tolist(),
    }


def _at_age(design: Design, values: Values) -> Values:
    numbers = values["r0"][:, None, None] * history_of(design, values).january[:, :-1]
    f = fishing_rates(design, values).sum(axis=2)
    shape = (*numbers.shape[:2], len(design.stock.biology.sexes), -1)
    return {"numbers_at_age": numbers.reshape(shape), "f_at_age": f.reshape(shape)}


def at_age(posterior: Source | Ensemble, *, draws: int = DRAWS) -> xr.Dataset:
    """``numbers_at_age`` on 1 January and ``f_at_age``, by ``draw``, ``year``, ``sex`` and ``age``.

    The last age is a plus group. Each variable has its ``units``; a catch-free stock's numbers are multiples
    of R0.

    Parameters
    ----------
    posterior
        A fit or its file, or the file of an ensemble. An ensemble's members give draws in proportion to
        their weights.
    draws
        At most so many evenly spaced draws are used.

    Examples
    --------
    >>> at_age("posteriors/sandbar-base.nc")["numbers_at_age"].median("draw").sel(year=2004)
    """
    members = _members(posterior, draws)
    if any(_sexes_and_ages(fit.stock) != _sexes_and_ages(members[0].fit.stock) for fit, _ in members):
        raise _unlike(members, "sexes or ages")
    return _pooled(
        members, _at_age, ("year", "sex", "age"), lambda stock: {"year": stock.years} | _sexes_and_ages(stock)
    )


def _dynamic_ssf0(design: Design, values: Values) -> Values:
    """The same recruitment deviations and regimes, and no fishing at any time."""
    population = design.batch(values).population
    rates = population.rates._replace(historic_f=np.zeros_like(population.rates.historic_f))
    no_f = np.zeros_like(values["f_fleet"])
    unfished = population._replace(rates=rates).history(design.inputs.fishery.structure, no_f, REPORTING)
    return {
        "dynamic_ssf0": values["ssf0"][:, None] * unfished.spawners,
        "ssf_dynamic_ssf0": values["ssf_ssf0"] / unfished.spawners,
    }


def dynamic_depletion(design: Design, values: Values) -> Floats:
    """SSF over dynamic SSF0 (draw, year)."""
    return in_batches(lambda batch: _dynamic_ssf0(design, batch), values)["ssf_dynamic_ssf0"]


def dynamic_ssf0(posterior: Source | Ensemble, *, draws: int = DRAWS) -> xr.Dataset:
    """``dynamic_ssf0``, and ``ssf_dynamic_ssf0``, which is SSF over it, by ``draw`` and ``year``.

    Dynamic SSF0 is the SSF that the stock would have had with the same recruitment deviations and regimes,
    and no fishing either in the model's years or before them. The parameters are those of :func:`at_age`.

    Examples
    --------
    >>> dynamic_ssf0("posteriors/sandbar-base.nc")["ssf_dynamic_ssf0"].median("draw").sel(year=2004)
    """
    return _pooled(_members(posterior, draws), _dynamic_ssf0, ("year",), lambda stock: {"year": stock.years})


def _per_recruit(design: Design, values: Values, f: Floats) -> Values:
    status = design.inputs.status
    population = design.batch(values).population
    rates = population.rates
    constant = rates._replace(alpha=np.full_like(rates.alpha, _CONSTANT_RECRUITMENT), beta=0 * rates.beta)
    population = population._replace(rates=constant)
    hardest = hardest_f(status.recent_mix(values["f_fleet"]), status.structure.months)
    # F is nearly proportional to effort, so their ratio interpolates closely.
    reached = status.equilibria(population, hardest, _EFFORTS).apical_f
    effort = np.array([f * np.interp(f, own, _EFFORTS / own, right=np.nan) for own in reached])
    settled = status.equilibria(population, hardest, np.nan_to_num(effort))
    found = {
        "yield_per_recruit": settled.catch.sum(axis=-1),
        "ssf_per_recruit": settled.spr * population.phi0[:, None],
        "spr": settled.spr,
    }
    return {name: np.where(np.isnan(effort), np.nan, own) for name, own in found.items()}


def _default_f(members: list[_Member]) -> Floats:
    f_msy = np.concatenate([values["f_msy"] for _, values in members])
    highest = 1.0 if np.isnan(f_msy).all() else 4 * np.nanmedian(f_msy)
    step = float(f"{highest / 40:.1g}")
    return np.round(step * np.arange(round(highest / step) + 1), 12)


def per_recruit(
    posterior: Source | Ensemble, f: Sequence[float] | None = None, *, draws: int = DRAWS
) -> xr.Dataset:
    """``yield_per_recruit``, ``ssf_per_recruit`` and their ``spr``, by ``draw`` and ``f``.

    The fleets keep the mix behind the reference points, and yield counts what MSY counts. A result is NaN
    where the fishery cannot reach that F.

    Parameters
    ----------
    f
        Values of F on the most heavily fished age; by default from 0 to four times the median F_MSY.
    posterior, draws
        As for :func:`at_age`.

    Examples
    --------
    >>> per_recruit("posteriors/sandbar-base.nc", [0, 0.02, 0.05])["spr"].median("draw")
    """
    members = _members(posterior, draws)
    if len({(meaning_of(fit.stock, "msy"), fit.stock.biology.first_age) for fit, _ in members}) > 1:
        raise _unlike(members, "measure of yield or age of recruits")
    levels = _default_f(members) if f is None else floats([within(each, "f", 0, 100) for each in np.ravel(f)])
    return _pooled(
        members, lambda design, values: _per_recruit(design, values, levels), ("f",), lambda _: {"f": levels}
    )
