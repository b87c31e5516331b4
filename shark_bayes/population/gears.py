"""What each gear catches, lands and discards at age. A gear is a fleet or a survey in one block of years."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.population.backends import highest, product
from shark_bayes.population.lengths import AgeLengthKey
from shark_bayes.population.selectivity import Curves, curves_at


class CurveRows(NamedTuple):
    """The two curves that multiply at each of both sexes' ages, or lengths. Either may be 1 throughout."""

    selectivity: Ints  # (2, gear, point)
    retention: Ints  # (2, gear, point)
    point: Ints  # (point) its place on a curve's axis


class Gears(NamedTuple):
    curves: Curves
    by_age: CurveRows
    by_length: CurveRows | None  # None without a key
    key: AgeLengthKey | None
    rescaled: Floats | None  # (gear) 1 if its selectivity is rescaled to peak at 1 over the ages
    weighs: Floats  # (gear) 1 if its catch or index is in weight, and 0 if it is in numbers
    release_mortality: Floats  # (gear)
    weight: Floats  # (age) kg


class GearTables(NamedTuple):
    """Each is (gear, age), for one fish of that age, and has an axis of draws if a curve is estimated."""

    selectivity: Floats  # killed: landed or discarded dead
    landed: Floats  # in the gear's own measure, fish or kg
    landed_numbers: Floats
    landed_weight: Floats
    discarded_numbers: Floats  # dead
    discarded_weight: Floats
    landed_by_age: Floats  # s(a) r(a)
    landed_by_length: Floats | None  # (gear, length) s(l) r(l)
    peak: Floats | None  # (gear, 1) by which the first six were divided

    def landed_in(self, measure: str) -> Floats:
        """In "numbers" or "weight"; or with "", in each gear's own measure."""
        return {"": self.landed, "numbers": self.landed_numbers, "weight": self.landed_weight}[measure]

    def discarded_in(self, measure: str) -> Floats:
        return {"numbers": self.discarded_numbers, "weight": self.discarded_weight}[measure]


def _selected_and_landed(curves: Any, rows: CurveRows) -> tuple[Any, Any]:
    def multiplied(pair: Any) -> Any:
        return curves[..., pair[0], rows.point] * curves[..., pair[1], rows.point]

    selected = multiplied(rows.selectivity)
    return selected, selected * multiplied(rows.retention)


def gear_tables(gears: Gears, estimates: Any, xp: Any = np) -> GearTables:
    """The shares of the fish of age a that a gear catches, lands and kills.

        caught(a) = s(a) Σ_l P(l | a) s(l)
        landed(a) = s(a) r(a) Σ_l P(l | a) s(l) r(l)
        killed(a) = landed(a) + d (caught(a) - landed(a))

    Here s is selectivity and r retention, by age a or length bin l; P is the age-length key; and d is the
    release mortality. Amounts in kg are weight at age times the same sums over the key for weight.
    ``estimates`` are the selectivity parameters.
    """
    curves = curves_at(gears.curves, estimates, xp)
    caught, landed_by_age = _selected_and_landed(curves, gears.by_age)
    landed = landed_by_age
    # The shares of an age's biomass differ from those of its numbers where fish are selected by length.
    caught_biomass = caught
    landed_biomass = landed
    landed_by_length = None
    if gears.by_length is not None and gears.key is not None:
        caught_by_length, landed_by_length = _selected_and_landed(curves, gears.by_length)
        caught = caught * product(caught_by_length, gears.key.numbers, xp)
        landed = landed * product(landed_by_length, gears.key.numbers, xp)
        caught_biomass = caught_biomass * product(caught_by_length, gears.key.weight, xp)
        landed_biomass = landed_biomass * product(landed_by_length, gears.key.weight, xp)
    peak = None
    if gears.rescaled is not None:
        rescaled = gears.rescaled[:, None]
        peak = 1 - rescaled + rescaled * (highest(caught, xp) + 1e-100)
        caught = caught / peak
        landed = landed / peak
        caught_biomass = caught_biomass / peak
        landed_biomass = landed_biomass / peak
    release_mortality = gears.release_mortality[:, None]
    weighs = gears.weighs[:, None]
    discarded = release_mortality * (caught - landed)
    landed_weight = landed_biomass * gears.weight
    return GearTables(
        selectivity=landed + discarded,
        landed=weighs * landed_weight + (1 - weighs) * landed,
        landed_numbers=landed,
        landed_weight=landed_weight,
        discarded_numbers=discarded,
        discarded_weight=release_mortality * (caught_biomass - landed_biomass) * gears.weight,
        landed_by_age=landed_by_age,
        landed_by_length=landed_by_length,
        peak=peak,
    )
