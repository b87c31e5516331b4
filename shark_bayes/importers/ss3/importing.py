"""What the steps of an import share: the files as read, the draft, and the curves written so far."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.importers.draft import Draft, safe_names
from shark_bayes.importers.ss3.biology import MID_YEAR, Population
from shark_bayes.importers.ss3.control import INDEX, Control
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.results import Results
from shark_bayes.importers.ss3.selectivity import Selectivity
from shark_bayes.importers.ss3.text import Floats

#: Age 0 is modelled if it is more than this share of what any series takes from the unfished stock.
_MANY_PUPS = 0.02
NEGLIGIBLE_F = 1e-6


def listed(items: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(items))


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


class Importing:
    def __init__(self, data: Data, control: Control | None, results: Results | None = None) -> None:
        self.results = results
        #: The fixed parameters on which the control file and the results disagree.
        self.disagreeing: list[str] = []
        self.data = data
        self.control = control
        self.draft = Draft("Stock Synthesis")
        self.shift = self.draft.year_shift(data.years[0], data.years[-1])
        self.names = dict(zip(data.fleets, safe_names([f.name for f in data.fleets.values()]), strict=True))
        self.population = Population(data, control) if control else None
        self.selectivity = Selectivity(self.population) if self.population else None
        self.empirical = bool(control and control.biology.empirical_weights)
        #: The fleets and years of the samples that are carried over.
        self.sampled: set[tuple[int, int]] = set()
        self.first_age = 1
        #: The columns of life_history.csv, from age 0.
        self.at_age: dict[str, Floats] = {}
        #: The fleets whose curves are in the stock, and those whose index is of spawning output.
        self.selecting: set[int] = set()
        self.of_spawners: set[int] = set()
        #: The series of which age 0 is much, each with that share.
        self.taking_pups: list[str] = []
        #: What was dropped from some fleets: a sentence with a gap for them, and their names.
        self.notes: dict[str, list[str]] = {}
        #: By fleet, how far our form of curve lies from its pattern.
        self.gaps: dict[str, float] = {}
        #: Stock Synthesis's value of each term of a curve that is estimated.
        self.estimates: dict[str, float] = {}
        #: The same for R0, productivity, the level of M and initial F, by our names and in our units.
        self.population_estimates: dict[str, float] = {}
        #: The same for each fleet whose catch multiplier is estimated.
        self.catch_multipliers: dict[str, float] = {}
        #: The number of the fleet that each written fleet and index came from.
        self.fleet_of = {name: number for number, name in self.names.items()}
        #: By "length" or "age", series and year: the fleet, year and partition of a written sample.
        self.sample_sources: dict[tuple[str, str, int], tuple[int, int, int]] = {}
        #: What was dropped and can move the status, each as the object of "the imported model had".
        #: The first are parts of the population and fishery; the others are data or parameters.
        self.left_out: list[str] = []
        self.fitted_differently: list[str] = []
        #: By name, the yearly effort that a fleet's f follows.
        self.effort: dict[str, pd.Series] = {}
        #: The bycatch fleets whose discards became their catches.
        self.discarding: set[int] = set()
        #: The ids of the selectivity lines whose yearly deviations carry over.
        self.deviating: set[int] = set()
        self._vectors: dict[Any, str] = {}

    @property
    def starts_fished(self) -> bool:
        """A token equilibrium catch, with an initial F of 0, leaves the start unfished."""
        initial = self.control.fishing.initial if self.control else {}
        unfished = bool(initial) and all(abs(line.value) < NEGLIGIBLE_F for line in initial.values())
        return bool(self.data.fished_at_start) and not unfished

    def weight(self, component: int, fleet: int = 0) -> float:
        """A likelihood's lambda."""
        return self.control.lambdas.get((component, fleet), 1) if self.control else 1

    def note(self, fleet: int, text: str) -> None:
        self.notes.setdefault(text, []).append(self.names[fleet])

    def choose_first_age(self, fishing: list[int]) -> None:
        """Age 0 is modelled if any series takes much of it."""
        data = self.data
        control = self.control
        if not (control and self.selectivity):
            return
        used = set(fishing) | {
            n for n in data.indices["fleet"] if data.fleets[abs(n)].index_units < 2 and self.weight(INDEX, n)
        }
        many = _MANY_PUPS
        if self.results:  # pups are a larger share of a depleted stock
            many *= min(1, self.results.by_year("SSB", data.years).min() / self.results.derived["SSB_Virgin"])
        if data.spawning_month == 1 and all(place.age == 0 for place in control.biology.settlements):
            for fleet in data.fleets.keys() & (used | {fleet for fleet, _ in self.sampled}):
                with suppress(Unreadable):
                    curve = self.selectivity.at_age(fleet, data.years[-1], "selected")
                    self.first_age *= not self.share_of_pups(curve, in_numbers=True) > many

    def abundance(self, *, in_numbers: bool, time: float = MID_YEAR) -> Floats:
        """Unfished females at age for each recruit, in numbers or weight."""
        females = self.population.females if self.population else []
        return np.sum([m.numbers(time) * (1 if in_numbers else m.weight(time)) for m in females], axis=0)

    def share_of_pups(self, curve: Floats, *, in_numbers: bool, time: float = MID_YEAR) -> float:
        taken = self.abundance(in_numbers=in_numbers, time=time) * curve
        return float(taken[0] / taken.sum())

    def selects_by_length(self, fleet: int) -> bool:
        return bool(self.control and self.control.by_length[fleet].number and not self.empirical)

    def reach(self, by: str) -> Floats:
        """The ages, or the lengths that fish of those ages have."""
        if by == "age" or self.population is None:
            return self.data.ages[self.first_age :]
        held = np.max([m.growth.key(MID_YEAR)[self.first_age :] for m in self.population.morphs], axis=(0, 1))
        return self.data.lengths[held > 1e-3] if (held > 1e-3).sum() > 1 else self.data.lengths

    @staticmethod
    def suffix(sex: int, curves: Floats) -> str:
        return "" if np.allclose(curves, curves[0]) else ("_females", "_males")[sex]

    def unused(self, name: str, year: int | None = None) -> str:
        """A name for a curve."""
        taken = {*self.draft.sections["selectivity"], "flat", "maturity"}
        dated = [] if year is None else [f"{name}_{year + self.shift}"]
        return next(
            n for n in (name, *dated, *(f"{name}_{k}" for k in range(2, len(taken) + 2))) if n not in taken
        )

    def add_column(self, name: str, values: Floats) -> str:
        self.at_age[column := safe_names([*self.at_age, name])[-1]] = values
        return column

    def add_curve(self, name: str, curve: Floats, by: str = "age", height: float = 1) -> str:
        """Writes a fixed curve, over the bins or from age 0. Returns its name, or that of its like."""
        values = curve / curve[self.first_age * (by == "age") :].max()
        height = rounded(height)
        if (key := (by, height, values.round(7).tobytes())) not in self._vectors:
            name = self._vectors[key] = self.unused(name)
            keys: dict[str, Any] = {"form": "vector"} | ({"height": height} if height < 1 else {})
            if by == "age":
                keys["values"] = self.add_column(f"selectivity_{name}", values)
            else:
                keys |= {"by": by, "lengths": self.data.lengths.tolist(), "values": values.round(6).tolist()}
            self.draft.sections["selectivity"][name] = keys
        return self._vectors[key]
