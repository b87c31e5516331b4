"""Stock Synthesis's female biology at age, averaged over the spread of lengths as it does."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, ndtr

from shark_bayes.importers.ss3.control import Control, Line, Unsupported
from shark_bayes.importers.ss3.data import Data
from shark_bayes.population.life_history import survivorship

Floats = NDArray[np.float64]
MID_YEAR = 0.5
#: As the second age of growth, this makes the second length Linf.
AT_INFINITY = 999
BEVERTON_HOLT, SURVIVAL = (3, 6), 7


class Females:
    """Vectors run from age 0, as in Stock Synthesis."""

    def __init__(self, data: Data, control: Control) -> None:
        self.data, self.control = data, control
        self.given = {name: np.float64(value) for name, value in control.female.items()}
        self.ages = np.arange(data.max_age + 1.0)
        self.lengths = data.bins + np.diff(data.bins, append=2 * data.bins[-1] - data.bins[-2]) / 2
        self.weights = self.given["weight_a"] * self.lengths ** self.given["weight_b"]
        self.power = self.given.get("richards", 1.0)
        young, old = control.growth_ages
        first, second = self.given["l1"] ** self.power, self.given["l2"] ** self.power
        reached = 1 if old == AT_INFINITY else -np.expm1(-self.given["k"] * (old - young))
        self.linf = (first + (second - first) / reached) ** (1 / self.power)

    def length(self, ages: Floats) -> Floats:
        since, young, l1 = ages - self.control.settlement, self.control.growth_ages[0], self.given["l1"]
        left = np.exp(-self.given["k"] * np.maximum(since - young, 0))
        curve = (self.linf**self.power * (1 - left) + l1**self.power * left) ** (1 / self.power)
        return np.where(since < young, np.interp(since, [0, young], [self.data.bins[0], l1]), curve)

    def length_key(self, time: float) -> Floats:
        """The share (age, bin) of each age in each length bin, at a time of year."""
        mean, pattern = self.length(self.ages + time), self.control.cv_pattern
        ends = [self.given["cv_young"], self.given["cv_old"]]
        if pattern in (1, 3, 4):
            limits = np.minimum(self.control.growth_ages, self.data.max_age)
            spread = np.interp(self.ages + time - self.control.settlement, limits, ends)
        else:
            spread = np.interp(mean, [self.given["l1"], self.given["l2"]], ends)
        sd = (spread * mean if pattern < 2 else spread) + self.control.sd_added
        edges = self.data.bins[1:]
        distance = np.log(edges / mean[:, None]) if pattern == 4 else edges - mean[:, None]
        return np.diff(ndtr(distance / sd[:, None]), prepend=0, append=1)

    def mortality(self) -> Floats:
        control = self.control
        if control.m_type in (2, 6):  # Lorenzen's, falling with length, scaled at one age or over a range
            shape = np.log1p(self.linf * np.expm1(self.given["k"]) / self.length(self.ages))
            scaled = (self.ages >= control.m_ages[0]) & (self.ages <= control.m_ages[-1])
            return control.m[0] * shape * scaled.sum() / shape[scaled].sum()
        if control.m_type == 0:
            return np.full(self.ages.size, control.m[0])
        return np.interp(self.ages + MID_YEAR * (control.m_type == 1), control.m_ages, control.m)

    @property
    def spawns_by_weight(self) -> bool:
        kind, a, b = self.control.fecundity_type, self.given["eggs_a"], self.given["eggs_b"]
        by_weight = {1: b == 0, 3: b == 1, 5: a == 0}.get(kind, False)
        return bool(by_weight) and self.control.maturity_type != 4

    def reproduction(self) -> tuple[Floats, Floats]:
        """Proportion mature, weighted by fecundity; and the output of a female, mature or not."""
        control, a, b = self.control, self.given["eggs_a"], self.given["eggs_b"]
        size = self.lengths if control.fecundity_type in (2, 4) else self.weights
        eggs = a * size**b if control.fecundity_type in (2, 3) else a + b * size
        eggs = np.maximum(eggs * (size if control.fecundity_type == 1 else 1), 0)
        key = self.length_key((self.data.spawning_month - 1) / 12)
        by_length = control.maturity_type in (1, 6)
        mature = control.maturity_given
        if control.maturity_type in (1, 2):
            axis = self.lengths if by_length else self.ages
            mature = expit(-self.given["mature_slope"] * (axis - self.given["mature_50"]))
        if control.maturity_type == 4:  # the vector is the output itself
            return (mature > 0).astype(float), mature
        output = key @ (mature * eggs) if by_length else mature * (key @ eggs)
        if control.maturity_type != 3:
            output = output * (self.ages >= control.first_mature)
        return np.minimum(output / np.maximum(key @ eggs, 1e-300), 1), output

    def output_per_recruit(self) -> float:
        """Unfished spawning output for each recruit of either sex at age 0."""
        m = self.mortality()
        alive = survivorship(m) * np.exp(
            m[0] * self.control.settlement - m * (self.data.spawning_month - 1) / 12
        )
        return float(self.control.female_share * alive @ self.reproduction()[1])

    def table(self) -> pd.DataFrame:
        maturity, output = self.reproduction()
        columns = {
            "m": self.mortality(),
            "maturity": maturity,
            "weight": self.length_key(MID_YEAR) @ self.weights,
        }
        if not self.spawns_by_weight:
            columns["pups"] = self.control.female_share * output / np.maximum(maturity, 1e-300)
        table = pd.DataFrame(columns, pd.RangeIndex(self.ages.size, name="age")).iloc[1:]
        if not np.isfinite(table.to_numpy()).all():
            raise Unsupported("growth or fecundity parameters that give no finite values at age")
        return table

    def von_bertalanffy(self) -> dict[str, float] | None:
        k, young = self.given["k"], self.control.growth_ages[0] + self.control.settlement
        t0 = young + np.log1p(-self.given["l1"] / self.linf) / k
        usable = self.power == 1 and k > 0 and t0 < 1
        return {"linf": float(self.linf), "k": float(k), "t0": float(t0)} if usable else None


def _prior(line: Line) -> Any:
    """The parameter's own prior. Its estimate would bring in the data a second time."""
    if line.phase <= 0:
        return min(line.value, 0.999)
    bounds = {"lower": max(line.low, 0.2), "upper": min(line.high, 1.0)}
    if line.prior_type in (2, 6):  # a beta by its mean and sd, or a normal
        return {"dist": "normal", "mean": line.prior, "sd": line.prior_sd} | bounds
    if line.prior_type in (3, 4):
        return {"dist": "lognormal", "median": math.exp(min(line.prior, 9)), "log_sd": line.prior_sd} | bounds
    return {"dist": "uniform"} | bounds


def steepness(females: Females) -> tuple[Any, str] | None:
    """Steepness and its origin, where the spawner-recruit function has one to give."""
    kind, lines = females.control.recruitment_type, females.control.recruitment
    if kind in BEVERTON_HOLT:
        given, estimated = _prior(lines[1]), lines[1].phase > 0
        return given, f"estimated, with a {given['dist']} prior" if estimated else f"fixed at {given:g}"
    if kind != SURVIVAL:
        return None
    # Recruitment at a fifth of unfished output, where pup mortality is lower by a share of its unfished rate.
    relief = lines[1].value * (1 - np.float64(0.2) ** lines[2].value)
    value = float(np.minimum(0.2 * np.float64(females.output_per_recruit()) ** relief, 0.999))
    return value, f"fixed at {value:.3f}, that of its survival-based function, which Beverton-Holt replaces"
