"""Life history and selectivity at age, from vectors or parameters."""

import math

import numpy as np
from numpy.typing import NDArray

from shark_bayes.errors import refuse, suggest
from shark_bayes.population.life_history import length_at_age
from shark_bayes.population.selectivity import FORMS
from shark_bayes.stock.priors import Prior
from shark_bayes.stock.reading import Reading
from shark_bayes.stock.resolved import UNIT_SIZE, Biology, Curve
from shark_bayes.stock.spec import MAX_AGES, Ogive, Selectivity

#: A plus group outside this range (kg) is more likely a slip of units than a fish.
PLAUSIBLE_WEIGHT = (0.02, 40_000.0)
MAX_M = 5.0
_CM = {"cm": 1.0, "mm": 0.1}
_WIDTHS = ("slope", "slope_down", "sd_up", "sd_down", "plateau")


class AgeTable:
    """Values at ages 1 to the plus group, wherever the stock file keeps them."""

    def __init__(self, reading: Reading) -> None:
        self.reading, life = reading, reading.spec.life_history
        self.table = None if life.file is None else reading.table(life, "life_history")
        self.age_zero: int | None = None
        lists = [len(given) for given in dict(life).values() if isinstance(given, list)]
        if self.table is not None:
            self.rows = self._order_rows()
            lists.insert(0, self.rows.size)
        if not (count := life.max_age or next(iter(lists), 0)) > 1:
            raise reading.error("life_history", "The plus group is not known.", "Add max_age (2 or more).")
        self.ages = np.arange(1.0, count + 1)

    def _order_rows(self) -> NDArray[np.intp]:
        assert self.table is not None
        table = self.table
        if len(table) > MAX_AGES + 1:
            raise refuse(table.path, "", f"There are more than {MAX_AGES} ages.", "Lower the plus group.")
        column = table.find("ages") or table.require("age")
        ages = table.numbers(column)
        rows = np.argsort(ages)
        if ages[rows[0]] == 0:
            self.age_zero, rows = int(rows[0]), rows[1:]
            self.reading.notes.append(
                "The life-history table has a row for age 0. The model starts at age 1 and pup survival covers "
                "the first year, so that row is left out; every other row keeps its age."
            )
        for age, row in enumerate(rows, 1):
            if ages[row] != age:
                cause = f"Age {age} was expected here, not {ages[row]:g}."
                raise refuse(table.path, table.place(row, column), cause, "Give one row for each age from 1.")
        return rows

    def has(self, column: str) -> bool:
        return self.table is not None and self.table.find(column) is not None

    def at_age_zero(self, given: object) -> float:
        if self.table is None or self.age_zero is None or not isinstance(given, str):
            return math.nan
        return float(self.table.numbers(given)[self.age_zero])

    def at_age(
        self, given: float | list[float] | str, place: str, most: float = math.inf, *, zero: bool = True
    ) -> NDArray[np.float64]:
        """Checked values; after a problem, harmless ones, so that the other keys are still checked."""
        with self.reading.carrying_on():
            values = self._values(given, place)
            bad = np.flatnonzero(~((values >= 0 if zero else values > 0) & (values <= most)))
            allowed = ("0 or more" if zero else "above 0") + (
                f" and at most {most:g}" if most < math.inf else ""
            )
            for at in bad[: 1 if isinstance(given, float) else None]:
                value = "missing" if np.isnan(values[at]) else f"{values[at]:g}"
                cause, remedy = f"The value at age {at + 1} is {value}.", f"Give a number, {allowed}."
                if isinstance(given, str) and self.table is not None:
                    self.reading.problem(
                        self.table.place(self.rows[at], given), cause, remedy, self.table.path
                    )
                else:
                    self.reading.problem(place, cause, remedy)
            if not values.any() and zero:
                self.reading.problem(place, "This is 0 at every age.", "Give at least one positive value.")
            elif not bad.size:
                return values
        return np.ones(self.ages.size)

    def _values(self, given: float | list[float] | str, place: str) -> NDArray[np.float64]:
        if isinstance(given, str):
            if self.table is None:
                remedy = "Give values here, or name a table in life_history.file."
                raise self.reading.error(place, f"There is no table to hold a column '{given}'.", remedy)
            return self._sized(self.table.numbers(given)[self.rows], place)
        return (
            self._sized(np.array(given), place) if isinstance(given, list) else np.full(self.ages.size, given)
        )

    def _sized(self, values: NDArray[np.float64], place: str) -> NDArray[np.float64]:
        if values.size != self.ages.size:
            cause = f"There are {values.size} values for ages 1 to {self.ages.size}."
            raise self.reading.error(place, cause, "Give one for each age, starting at age 1, not 0.")
        return values

    def axis(self, by: str, place: str) -> NDArray[np.float64]:
        growth = self.reading.spec.life_history.growth
        if by == "length" and growth is not None:
            return length_at_age(self.ages, growth.linf, growth.k, growth.t0)
        if by == "length":
            self.reading.problem(place, "Length at age is not known.", "Add life_history.growth.")
        return self.ages


def _weights(table: AgeTable) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
    reading, life = table.reading, table.reading.spec.life_history
    size, power, growth = life.growth, life.length_weight, None
    if power is not None and life.weight is not None:
        reading.problem("life_history", "Weight is given twice.", "Keep weight or length_weight.")
    if size is not None and power is not None:
        scale = _CM[size.unit] / _CM[power.length_unit or size.unit]
        growth = np.array(
            [size.linf * scale, size.k, size.t0, power.a * UNIT_SIZE[power.weight_unit], power.b]
        )
        weight = growth[3] * length_at_age(table.ages, *growth[:3]) ** power.b
    elif life.weight is not None or table.has("weight"):
        weight = table.at_age(life.weight or "weight", "life_history.weight", zero=False)
    else:
        reading.problem(
            "life_history", "Weight at age is not known.", "Give growth and length_weight, or weight."
        )
        weight = np.ones(table.ages.size)
    if not PLAUSIBLE_WEIGHT[0] <= weight[-1] <= PLAUSIBLE_WEIGHT[1]:
        shown = f"{weight[-1] * 1000:.3g} g" if weight[-1] < 1 else f"{weight[-1]:,.0f} kg"
        remedy = (
            "Give weights in kg."
            if growth is None
            else 'Set length_unit ("cm", "mm") and weight_unit ("kg", "g", "lb") to those that a and b expect.'
        )
        place = "life_history." + ("weight" if growth is None else "length_weight")
        reading.problem(place, f"The oldest fish would weigh {shown}.", remedy)
    return weight, growth


def _pups(table: AgeTable, weight: NDArray[np.float64]) -> NDArray[np.float64] | None:
    life = table.reading.spec.life_history
    if sum(given is not None for given in (life.pups, life.litter_size, life.fecundity_by_weight)) > 1:
        remedy = "Keep one of pups, litter_size and fecundity_by_weight."
        table.reading.problem("life_history", "Fecundity is given twice.", remedy)
    litters = life.female_share / life.breeding_interval
    if life.litter_size is not None:
        return litters * table.at_age(life.litter_size, "life_history.litter_size")
    if life.fecundity_by_weight is not None:
        return litters * life.fecundity_by_weight.a * weight**life.fecundity_by_weight.b
    if life.pups is not None or table.has("pups"):
        return table.at_age("pups" if life.pups is None else life.pups, "life_history.pups")
    return None


def read_biology(table: AgeTable) -> Biology:
    reading, life = table.reading, table.reading.spec.life_history
    if isinstance(life.m, Prior):
        if life.m_multiplier != 1:
            reading.problem(
                "life_history.m_multiplier", "M has a prior already.", "Change that prior instead."
            )
        m_shape, m_level = np.ones(table.ages.size), reading.parameter(life.m, "life_history.m", 0, MAX_M)
    else:
        m_shape = table.at_age(life.m, "life_history.m", MAX_M, zero=False)
        m_level = reading.parameter(life.m_multiplier, "life_history.m_multiplier")
    if isinstance(ogive := life.maturity, Ogive):
        maturity = (
            1 + np.tanh((table.axis(ogive.by, "life_history.maturity") - ogive.midpoint) / ogive.slope / 2)
        ) / 2
        if maturity[-1] < 0.5:
            cause = "Fewer than half of the oldest fish are mature."
            reading.problem(
                "life_history.maturity", cause, 'Check midpoint, and set by = "length" if it is one.'
            )
    else:
        maturity = table.at_age(ogive, "life_history.maturity", 1)
    weight, growth = _weights(table)
    pups = _pups(table, weight)
    if pups is None:
        reading.assumed["fecundity"] = (
            "Proportional to mature weight, the default; SSF is mature biomass in kg."
        )
    return Biology(
        m_shape=m_shape,
        m_level=m_level,
        maturity=maturity,
        pups=weight if pups is None else pups,
        counts_pups=pups is not None,
        pupping_month=life.pupping_month,
        weight=weight,
        length=None if life.growth is None else table.axis("length", ""),
        growth=growth,
    )


def _vector(table: AgeTable, given: Selectivity, place: str) -> NDArray[np.float64]:
    if given.by == "age" and given.lengths is None:
        return table.at_age(given.values or [], f"{place}.values")
    lengths, values = given.lengths or [], given.values
    paired = given.by == "length" and isinstance(values, list) and len(values) == len(lengths) > 0
    if not paired or (np.diff(lengths) <= 0).any():
        remedy = 'Give by = "length", and lists of rising lengths and of values, equally long.'
        raise table.reading.error(place, "This is not a vector by length.", remedy)
    return table.at_age(np.interp(table.axis("length", place), lengths, np.array(values)).tolist(), place)


def _curve(table: AgeTable, given: Selectivity, place: str) -> Curve:
    reading, names = table.reading, FORMS[given.form][1]
    terms = {key: value for key, value in given if value is not None and key not in ("form", "by", "lengths")}
    if given.form == "double_normal":
        terms.setdefault("plateau", 0.0)
    if set(terms) != set(wanted := names or ["values"]):
        cause = f"A {given.form} curve cannot be made from {', '.join(terms) or 'nothing'}."
        raise reading.error(place, cause, f"Give {', '.join(wanted)}.")
    if given.form == "vector":
        values = _vector(table, given, place)
        return Curve(form="vector", axis=values / values.max())
    lowest = {name: 0 if name in _WIDTHS else -math.inf for name in names}
    return Curve(
        form=given.form,
        by=given.by,
        axis=table.axis(given.by, place),
        terms={
            n: reading.parameter(terms[n], f"{place}.{n}", lowest[n], or_lower=n == "plateau") for n in names
        },
    )


def read_curves(table: AgeTable, biology: Biology) -> dict[str, Curve]:
    """Every curve by name: the two built in, then the file's."""
    flat = Curve(form="vector", axis=np.ones(table.ages.size))
    curves = {"flat": flat, "maturity": Curve(form="vector", axis=biology.maturity / biology.maturity.max())}
    for name, given in table.reading.spec.selectivity.items():
        curves[name] = flat
        with table.reading.carrying_on():
            curves[name] = _curve(table, given, f"selectivity.{name}")
    return curves


def known_curve(reading: Reading, name: str, place: str) -> str:
    if name not in (names := ["flat", "maturity", *reading.spec.selectivity]):
        reading.problem(place, f"There is no selectivity curve '{name}'.", suggest(name, names))
    return name
