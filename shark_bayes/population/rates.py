"""From biological parameters to the rates that the dynamics take."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.population.gears import GearTables
from shark_bayes.population.life_history import fecundity_per_recruit, historic_mortality
from shark_bayes.population.structure import Rates


class Schedules(NamedTuple):
    """The fixed biology. An age axis holds the females' ages and then, with two sexes, the males'."""

    m_shape: Floats  # (age) M over its estimated level
    fecundity: Floats  # (age) pups a year from one fish; 0 for males
    historic_selectivity: Floats  # (age) of the fishing before the first year
    female_m_shape: Floats  # (female age)
    female_fecundity: Floats  # (female age) pups a year per shark of either sex
    female_ages: Ints  # (female age) their places on an age axis
    initial_gears: Ints | None  # of the fleets that have an initial F; None if none has
    start_on_curve: Floats  # 1 if the first recruits are those of the starting equilibrium, 0 if they are R0
    pupping_month: Floats  # whole months gone at pupping


class Unfished(NamedTuple):
    m: Floats  # (age) natural mortality a year
    female_m: Floats  # (female age)
    phi0: Floats  # SSF per recruit
    relative_fecundity: Floats  # (age) over phi0


def unfished_state(schedules: Schedules, m_level: Any, xp: Any = np) -> Unfished:
    """M(a) = m_level × m_shape(a), and φ0 = φ(M), where φ(Z) is SSF per recruit under total mortality Z."""
    level = m_level[..., None]
    female_m = level * schedules.female_m_shape
    phi0 = fecundity_per_recruit(female_m, schedules.female_fecundity, schedules.pupping_month, xp)
    return Unfished(level * schedules.m_shape, female_m, phi0, schedules.fecundity / phi0[..., None])


def f_hist_for(historic_f: Floats) -> Floats:
    """The inverse of :func:`historic_mortality`: f_hist s(a) = 12 (1 - exp(-F(a) / 12))."""
    return -12 * np.expm1(-historic_f / 12)


def starting_mortality(
    schedules: Schedules, tables: GearTables | None, f_hist: Any, initial_f: Any, xp: Any = np
) -> Any:
    """F at age before the first year: that of ``f_hist``, plus Σ_k initial_f[k] s[k, a] over the fleets."""
    fishing = historic_mortality(f_hist[..., None], schedules.historic_selectivity, xp)
    if schedules.initial_gears is None or tables is None:
        return fishing
    return fishing + (initial_f[..., None] * tables.selectivity[..., schedules.initial_gears, :]).sum(axis=-2)


def historic_spr(schedules: Schedules, unfished: Unfished, historic_f: Any, xp: Any = np) -> Any:
    """SPR = φ(M + F) / φ0 under the starting F, which sets the first recruits. It is 1 if they stay at R0."""
    z = unfished.female_m + schedules.start_on_curve * historic_f[..., schedules.female_ages]
    return fecundity_per_recruit(z, schedules.female_fecundity, schedules.pupping_month, xp) / unfished.phi0


def assemble_rates(
    unfished: Unfished,
    tables: GearTables,
    *,
    historic_f: Any,
    alpha: Any,
    beta: Any,
    measure: str = "",
    xp: Any = np,
) -> Rates:
    """Catches are in each fleet's own measure, unless ``measure`` is "numbers" or "weight"."""
    return Rates(
        m=unfished.m,
        historic_f=historic_f,
        fecundity=unfished.relative_fecundity,
        selectivity=tables.selectivity,
        landed=tables.landed_in(measure),
        alpha=alpha,
        beta=beta,
        starting=xp.ones_like(unfished.m),
    )
