"""Life history at age, from vectors or parameters."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shark_bayes.population.lengths import plus_group_length
from shark_bayes.population.life_history import length_at_age, weight_at_age
from shark_bayes.readers import spec
from shark_bayes.readers.age_table import CM, AgeTable
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.spec import Ogive, Selectivity
from shark_bayes.readers.spec.population import Males
from shark_bayes.stock.priors import Prior
from shark_bayes.stock.resolved import UNIT_SIZE, Biology, Sex

#: A plus group outside this range (kg) is more likely a slip of units than a fish.
PLAUSIBLE_WEIGHT = (0.02, 40_000.0)
#: Grams over cubed centimetres: ten times beyond eels at one end and rays at the other.
PLAUSIBLE_CONDITION = (1e-4, 0.3)
MAX_M = 5.0
#: With no stated spread of length at age, where compositions need one.
DEFAULT_LENGTH_CV = 0.1
#: A plus group whose mean length is this many times that of its youngest fish gets a note.
_STILL_GROWING = 1.05


def logistic_slope(reading: Reading, given: Ogive | Selectivity, place: str) -> Any:
    if (given.slope is None) == (given.at_95 is None):
        raise reading.error(place, "The rise is given twice, or not at all.", "Give either slope or at_95.")
    if given.at_95 is None:
        return given.slope
    if not isinstance(given.midpoint, float) or given.at_95 <= given.midpoint:
        remedy = "Give the age or length at 95%; beside a prior on midpoint, give slope instead."
        raise reading.error(f"{place}.at_95", "This must lie above a fixed midpoint.", remedy)
    return (given.at_95 - given.midpoint) / math.log(19)


def _check_units(table: AgeTable, life: spec.Sex, where: str, weight: float, *, from_length: bool) -> None:
    size = life.growth
    plausible = PLAUSIBLE_WEIGHT[0] <= weight <= PLAUSIBLE_WEIGHT[1]
    fish = "The oldest fish"
    if size is not None:
        length = length_at_age(table.ages[-1], size.linf, size.k, size.t0) * CM[size.unit]
        plausible &= PLAUSIBLE_CONDITION[0] <= 1000 * weight / length**3 <= PLAUSIBLE_CONDITION[1]
        fish += f", {length:.4g} cm long,"
    if not plausible:
        shown = f"{weight * 1000:.3g} g" if weight < 1 else f"{weight:,.6g} kg"
        place = "weight"
        remedy = "Give weights in kg."
        if from_length:
            place = "length_weight"
            remedy = (
                'Set length_unit ("cm", "mm") and weight_unit ("kg", "g", "lb") to those that a and b expect.'
            )
        remedy += " Check growth.unit too." * (size is not None)
        table.reading.problem(f"{where}.{place}", f"{fish} would weigh {shown}.", remedy)


def _weights(
    table: AgeTable, life: spec.Sex, where: str
) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
    reading = table.reading
    size = life.growth
    power = life.length_weight
    growth = None
    if power is not None and life.weight is not None:
        reading.problem(where, "Weight is given twice.", "Keep weight or length_weight.")
    if size is not None and power is not None:
        scale = CM[size.unit] / CM[power.length_unit or size.unit]
        growth = np.array(
            [size.linf * scale, size.k, size.t0, power.a * UNIT_SIZE[power.weight_unit], power.b]
        )
        weight = weight_at_age(table.ages, growth)
    elif life.weight is not None or table.has("weight"):
        before = len(reading.problems)
        given = "weight" if life.weight is None else life.weight
        weight = table.at_age(given, f"{where}.weight", zero=False)
        if len(reading.problems) > before:
            return weight, None
    else:
        reading.problem(where, "Weight at age is not known.", "Give growth and length_weight, or weight.")
        return np.ones(table.ages.size), None
    _check_units(table, life, where, weight[-1], from_length=growth is not None)
    return weight, growth


def _pups(table: AgeTable, weight: NDArray[np.float64]) -> NDArray[np.float64] | None:
    reading = table.reading
    life = table.reading.spec.life_history
    stated = {key: getattr(life, key) for key in ("pups", "litter_size", "fecundity_by_weight")}
    stated = {key: given for key, given in stated.items() if given is not None}
    stated = stated or {column: column for column in ("pups", "litter_size") if table.has(column)}
    if len(stated) > 1:
        reading.problem("life_history", "Fecundity is given twice.", f"Keep one of {' and '.join(stated)}.")
    litters = life.female_share / life.breeding_interval
    if "litter_size" in stated:
        return litters * table.at_age(stated["litter_size"], "life_history.litter_size")
    if life.fecundity_by_weight is not None:
        return litters * life.fecundity_by_weight.a * weight**life.fecundity_by_weight.b
    if idle := sorted(life.model_fields_set & {"breeding_interval", *["female_share"] * (not life.males)}):
        unused = " and ".join(idle)
        reading.notes.append(f"Without litter_size or fecundity_by_weight, {unused} is not used for pups.")
    return table.at_age(stated["pups"], "life_history.pups") if stated else None


def _maturity(table: AgeTable) -> NDArray[np.float64]:
    reading = table.reading
    given = table.reading.spec.life_history.maturity
    place = "life_history.maturity"
    if not isinstance(given, Ogive):
        return table.at_age(given, place, 1)
    with reading.carrying_on():
        distance = (table.axis(given.by, place) - given.midpoint) / logistic_slope(reading, given, place)
        if distance[-1] >= 0:
            return 1 / (1 + np.exp(-distance))
        cause = "Fewer than half of the oldest fish are mature."
        reading.problem(place, cause, 'Check midpoint and max_age; for a length, set by = "length".')
    return np.ones(table.ages.size)


def _plus_group(table: AgeTable, life: spec.Sex, youngest: float, m: float) -> tuple[float, float]:
    """The mean of its ages' mid-year lengths, and their variance. A length that is given is left as it is."""
    females = table.reading.spec.life_history.growth
    if life.length is not None or females is None or not m > 0:
        return youngest, 0.0
    growth = life.growth or females
    return plus_group_length(youngest, growth.linf * CM[growth.unit] / CM[females.unit], growth.k, m)


def _note_growth_left(
    table: AgeTable, life: spec.Sex, youngest: float, average: float, *, keyed: bool
) -> None:
    """Name what a plus group that is still growing would bias, if anything."""
    stock = table.reading.spec
    females = stock.life_history
    if not average > _STILL_GROWING * youngest or females.growth is None:
        return
    is_male = isinstance(life, Males)
    counts_pups = any(getattr(females, key) is not None or table.has(key) for key in ("pups", "litter_size"))
    fixed_at_youngest = {
        "weight": females.males is not None and life.length_weight is not None,
        "fecundity": not is_male and not counts_pups and life.length_weight is not None,
        "selectivity": not keyed and any(curve.by == "length" for curve in stock.selectivity.values()),
    }
    effects = ["The age-length key uses that average, although fishing lowers it."] * keyed
    if biased := [name for name, is_fixed in fixed_at_youngest.items() if is_fixed]:
        effects.append(f"The group is given the {' and '.join(biased)} of its youngest fish.")
    if effects:
        unit = females.growth.unit
        table.reading.notes.append(
            f"{'Males' if is_male else 'Fish'} are still growing at max_age: an unfished plus group averages "
            f"{average:.0f} {unit}, against {youngest:.0f} {unit} at age {table.ages[-1]:g}. "
            f"{' '.join(effects)} Raise life_history.max_age."
        )


def _lengths(table: AgeTable, life: spec.Sex, where: str, plus_m: float, *, keyed: bool) -> dict[str, Any]:
    """A sex's length at age; and, if ``keyed``, what the age-length key needs."""
    if life.growth is None and life.length is None and not keyed:
        return {"length": None}
    lengths: dict[str, Any] = {"length": table.axis("length", where, life)}
    mean = table.axis("length", where, life, 0.5)
    plus_mean, between_ages = _plus_group(table, life, mean[-1], plus_m)
    _note_growth_left(table, life, mean[-1], plus_mean, keyed=keyed)
    if not keyed:
        return lengths
    if life.length_cv and life.length_sd:
        table.reading.problem(where, "The spread of lengths is given twice.", "Keep length_cv or length_sd.")
    if not (life.length_cv or life.length_sd):
        table.reading.assumed["spread of length"] = (
            f"The CV of length at age is {DEFAULT_LENGTH_CV}, the default."
        )
    if isinstance(life.length_sd, str):
        sd = table.at_age(life.length_sd, f"{where}.length_sd", zero=False)
    else:
        spread = np.interp(mean, mean[[0, -1]], life.length_sd or life.length_cv or [DEFAULT_LENGTH_CV] * 2)
        sd = spread if life.length_sd else spread * mean
    within_age = sd[-1] ** 2 * (1 if life.length_sd else (plus_mean**2 + between_ages) / mean[-1] ** 2)
    lengths |= {"key_exponent": life.length_weight.b} if life.length_weight else {}
    return lengths | {
        "key_length": np.append(mean[:-1], plus_mean),
        "key_sd": np.append(sd[:-1], np.sqrt(within_age + between_ages)),
    }


def _males(table: AgeTable, m_shape: NDArray[np.float64], m_level: float, *, keyed: bool) -> Sex | None:
    """``m_level`` is the median of the level that multiplies ``m_shape``."""
    reading = table.reading
    where = "life_history.males"
    life = table.reading.spec.life_history
    if life.males is None:
        return None
    if life.female_share == 1:
        reading.problem("life_history.female_share", "This leaves no males.", "Lower it, or remove males.")
    given = reading.inherit(life.males, where, "life_history")
    if life.males.m is not None:
        scale = m_level if isinstance(life.m, Prior) else 1
        m_shape = table.at_age(life.males.m, f"{where}.m", MAX_M, zero=False) / scale
    weight = _weights(table, given, where)[0]
    return Sex(
        m_shape=m_shape, weight=weight, **_lengths(table, given, where, m_level * m_shape[-1], keyed=keyed)
    )


def read_biology(table: AgeTable, *, lengths_sampled: bool = False) -> Biology:
    reading = table.reading
    life = table.reading.spec.life_history
    if isinstance(life.m, Prior):
        if life.m_multiplier != 1:
            reading.problem(
                "life_history.m_multiplier", "M has a prior already.", "Change that prior instead."
            )
        m_shape = np.ones(table.ages.size)
        m_level = reading.parameter(life.m, "life_history.m", 0, MAX_M)
    else:
        m_shape = table.at_age(life.m, "life_history.m", MAX_M, zero=False)
        m_level = reading.parameter(life.m_multiplier, "life_history.m_multiplier")
    maturity = _maturity(table) * (table.ages > 0)
    if life.first_age == 0 and life.pupping_month:
        cause = "With first_age = 0, pups are born as the year begins."
        reading.problem("life_history.pupping_month", cause, "Remove this key, or start at age 1.")
    keyed = lengths_sampled or any(sex and (sex.length_cv or sex.length_sd) for sex in (life, life.males))
    males = _males(table, m_shape, m_level.median, keyed=keyed)
    share = life.female_share if males else 1.0
    weight, growth = _weights(table, life, "life_history")
    pups = _pups(table, weight)
    if pups is not None and not 0 < (maturity * pups).sum() < math.inf:
        cause = "No age is both mature and has a finite number of pups."
        reading.problem("life_history", cause, "Check maturity against fecundity.")
    if pups is None:
        reading.assumed["fecundity"] = (
            "Proportional to mature weight, the default; SSF is mature biomass in kg."
        )
    return Biology(
        m_shape=m_shape,
        m_level=m_level,
        maturity=maturity,
        pups=share * weight if pups is None else pups,
        counts_pups=pups is not None and not life.relative_fecundity,
        relative_fecundity=pups is not None and life.relative_fecundity,
        pupping_month=life.pupping_month,
        weight=weight,
        # Only one plus group's mean age is followed.
        growth=None if males else growth,
        first_age=life.first_age,
        males=males,
        female_share=share,
        **_lengths(table, life, "life_history", m_level.median * m_shape[-1], keyed=keyed),
    )
