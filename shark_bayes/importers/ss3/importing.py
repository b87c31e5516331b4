"""What the steps of an import share: the files as read, the draft, and the curves written so far."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from shark_bayes.importers.draft import TO_BE_GIVEN, Draft, safe_names
from shark_bayes.importers.ss3.biology import MID_YEAR, Population
from shark_bayes.importers.ss3.control import Control
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.selectivity import ALL_DEAD, Selectivity
from shark_bayes.importers.ss3.text import Floats


def listed(items: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(items))


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


class Importing:
    def __init__(self, data: Data, control: Control | None) -> None:
        self.data, self.control, self.draft = data, control, Draft("Stock Synthesis")
        self.shift = self.draft.year_shift(data.years[0], data.years[-1])
        self.names = dict(zip(data.fleets, safe_names([f.name for f in data.fleets.values()]), strict=True))
        self.population = Population(data, control) if control else None
        self.selectivity = Selectivity(self.population) if self.population else None
        #: The columns of life_history.csv, from age 1.
        self.at_age: dict[str, Floats] = {}
        #: The fleets whose curves are in the stock.
        self.selecting: set[int] = set()
        #: The series of which age 0 is much, each with that share.
        self.taking_pups: list[str] = []

    def weight(self, component: int, fleet: int = 0) -> float:
        """A likelihood's lambda."""
        return self.control.lambdas.get((component, fleet), 1) if self.control else 1

    def add_curve(self, name: str, curve: Floats) -> str:
        """Writes a curve given from age 0, and returns its name: another's, if they are the same."""
        values, curves = curve[1:] / curve[1:].max(), self.draft.sections["selectivity"]
        while name in curves or name in ("flat", "maturity"):
            if name in curves and np.allclose(self.at_age[curves[name]["values"]], values):
                return name
            name += "_2"
        column = safe_names([*self.at_age, f"selectivity_{name}"])[-1]
        self.at_age[column], curves[name] = values, {"form": "vector", "values": column}
        return name

    def mean_curve(self, fleet: int, years: pd.Series, fate: str, time: float = MID_YEAR) -> Floats:
        """The females' curve, averaged over years with these weights."""
        if self.selectivity is None:
            raise Unreadable("there is no control file")
        if not any(line.design for pattern in self.selectivity.sources(fleet) for line in pattern.lines):
            years = years.iloc[:1]
        curves = [self.selectivity.at_age(fleet, year, fate, time) for year in years.index]
        return np.average(curves, axis=0, weights=years.to_numpy())

    def abundance(self, *, in_numbers: bool, time: float = MID_YEAR) -> Floats:
        """Unfished females at age for each recruit, in numbers or weight."""
        females = self.population.females if self.population else []
        return np.sum([m.numbers(time) * (1 if in_numbers else m.weight(time)) for m in females], axis=0)

    def curve_keys(
        self, fleet: int, label: str, years: pd.Series, *, in_numbers: bool, time: float = MID_YEAR
    ) -> dict:
        """The keys that give a series its fleet's curve: that of the fish it keeps, which its data count."""
        if self.control is None:
            return {}
        keeps = ALL_DEAD not in (self.control.by_length[fleet].discard, self.control.by_age[fleet].discard)
        try:
            curve = self.mean_curve(fleet, years, "retained" if keeps else "selected", time)
        except Unreadable as reason:
            self.draft.needed.append(f"Selectivity for {label}, since {reason}.")
            return {"selectivity": TO_BE_GIVEN}
        if curve[1:].max() <= 1e-3 * curve[0]:
            self.draft.dropped.append(f"All of {label}, which selects only age 0: it has use = false.")
            return {"use": False}
        self.selecting.add(fleet)
        taken = self.abundance(in_numbers=in_numbers, time=time) * curve
        if (young := taken[0] / taken.sum()) > 0.05:
            self.taking_pups.append(f"{label} ({young:.0%})")
        return {"selectivity": self.add_curve(self.names[fleet], curve)}
