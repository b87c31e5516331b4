"""Length at age and its spread, as Stock Synthesis has them in one year."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from shark_bayes.importers.ss3.control_biology import CESSATION, RICHARDS, VON_BERTALANFFY, Biology
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.text import Floats

#: As the second age of growth, this makes the second length Linf.
AT_INFINITY = 999
#: As the plus group's decay, this selects the rule of version 3.24.
_OLD_PLUS_GROUP = -999
#: About the share of the plus group that was in it a year before.
_STAYING = 0.8


class Growth:
    """Of fish that settle ``settles`` years after the January of age 0. Times are shares of the year."""

    def __init__(
        self,
        data: Data,
        options: Biology,
        given: dict[str, Any],
        settles: float,
        before: "Growth | None" = None,
    ) -> None:
        """With the year ``before``, each cohort grows on from the length that it had reached."""
        self.data = data
        self.options = options
        self.given = given
        self.settles = settles
        self.young, old = options.growth_ages
        self.power = given["shape"] if options.growth_model == RICHARDS else 1.0
        self.k = self._rates()
        k = self.k[-1] if options.growth_model == 3 else given["k"]
        first = given["l1"] ** self.power
        second = given["l2"] ** self.power
        reached = 1 if old == AT_INFINITY else -np.expm1(-k * (old - self.young))
        self.linf = (first + (second - first) / reached) ** (1 / self.power)
        self.january = self._from_settlement(self._since(0), np.roll(self.k, 1))
        for age in np.flatnonzero(self._since(0) >= self.young + 1) if options.k_ages.size else []:
            self.january[age] = self._grown(self.january[age - 1], self.k[age - 1])
        self.january[-1] = self._plus_group(self.january[-1], k)
        #: What January's lengths would be, had these parameters always held.
        self.settled = self.january.copy()
        if before:
            self.january = np.where(
                self._since(0) >= self.young + 1, np.roll(before.at_year_end(before.january), 1), self.settled
            )
            lag = (before.at_year_end(before.january) - before.at_year_end(before.settled))[-2:]
            self.january[-1] = before.settled[-1] + lag @ [1 - _STAYING, _STAYING]

    def _rates(self) -> Floats:
        """K at each age. Models 3 and 4 carry a multiplier on to older or younger ages; 5 does not."""
        ages = self.data.ages
        factors = np.ones(self.data.max_age + 1)
        for number, age in enumerate(self.options.k_ages):
            reach = {3: ages >= age, 4: ages <= age, 5: ages == age}[self.options.growth_model]
            factors[reach] *= self.given[f"k_{number}"]
        return self.given["k"] * factors

    def _since(self, time: float) -> Floats:
        return np.maximum(self.data.ages + time - self.settles, 0)

    def _grown(self, length: Any, exponent: Any) -> Any:
        """No fish shrinks when Linf falls."""
        limit = self.linf**self.power
        return np.maximum(
            length, (limit + (length**self.power - limit) * np.exp(-exponent)) ** (1 / self.power)
        )

    def _from_settlement(self, since: Floats, k: Floats) -> Floats:
        l1 = self.given["l1"]
        if self.options.growth_model == CESSATION:
            rate = self.given["k"]
            shape = self.given["shape"]
            half = np.log(np.expm1((self.linf - l1) * shape / rate)) / shape
            slowed = np.logaddexp(0, -shape * half) - np.logaddexp(0, shape * (since - half))
            return l1 + rate * (since + slowed / shape)
        linear = np.interp(since, [0, self.young], [self.data.bins[0], l1])
        return np.where(since < self.young, linear, self._grown(l1, k * np.maximum(since - self.young, 0)))

    def _plus_group(self, length: float, k: float) -> float:
        """The mean over the ages that it holds."""
        decay = self.options.plus_group_decay
        oldest = self.data.max_age
        if decay == _OLD_PLUS_GROUP:
            gained = self.data.ages / oldest
            weights = np.exp(-0.2 * self.data.ages)
        elif decay > 1e-4:
            beyond = np.arange(2.0 * oldest + 1)
            gained = -np.expm1(-k * beyond)
            weights = np.exp(-decay * beyond)
        else:
            return length
        return length + (self.linf - length) * (gained @ weights) / weights.sum()

    def length(self, time: float, january: Floats | None = None) -> Floats:
        since = self._since(time)
        january = self.january if january is None else january
        if self.options.growth_model == CESSATION:  # a share of the coming year's growth
            gain = self._from_settlement(since + 1, self.k) - self._from_settlement(since, self.k)
            return january + gain * np.minimum(time, since)
        growing = self.data.ages - self.settles >= self.young
        return np.where(growing, self._grown(january, self.k * time), self._from_settlement(since, self.k))

    def at_year_end(self, january: Floats) -> Floats:
        if self.options.growth_model != CESSATION:
            return self.length(1, january)
        start, end = (self._from_settlement(self._since(time), self.k) for time in (0, 1))
        return january + end - start

    def sd(self, time: float) -> Floats:
        """Of length at age, or of its log under pattern 4."""
        mean = self.length(time)
        since = self._since(time)
        pattern = self.options.cv_pattern
        old = min(self.options.growth_ages[1], self.data.max_age)
        given = self.given
        if pattern in (0, 2):
            along = (mean - given["l1"]) / (given["l2"] - given["l1"])
        else:
            along = (since - self.young) / (old - self.young)
        along = np.where(since < self.young, 0, np.where(since >= old, 1, along))
        spread = given["cv_young"] + along * (given["cv_old"] - given["cv_young"])
        return (spread * mean if pattern < 2 else spread) + self.options.sd_added

    def key(self, time: float) -> Floats:
        """The share (age, bin) of each age in each length bin, over all platoons."""
        shares = self.options.platoons
        ratio = self.options.platoon_ratio
        edges = self.data.bins[1:]
        mean = self.length(time)[:, None]
        sd = self.sd(time)[:, None]
        if shares.size > 1:
            between = sd / np.hypot(1, ratio)
            mean = mean + between * (np.arange(shares.size) - shares.size // 2)[:, None, None]
            sd = between * ratio
        distance = np.log(edges / mean) + sd**2 / 2 if self.options.cv_pattern == 4 else edges - mean
        keys = np.diff(ndtr(distance / sd), prepend=0, append=1)
        return np.tensordot(shares, keys, 1) if shares.size > 1 else keys

    def von_bertalanffy(self) -> dict[str, float] | None:
        """The curve as a stock file gives it, if it is one."""
        k = self.given["k"]
        t0 = self.young + self.settles + np.log1p(-self.given["l1"] / self.linf) / k
        usable = self.options.growth_model == VON_BERTALANFFY and k > 0 and t0 < 1
        return {"linf": float(self.linf), "k": float(k), "t0": float(t0)} if usable else None
