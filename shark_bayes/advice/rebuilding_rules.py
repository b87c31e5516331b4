"""A rebuilding plan's rules: its deadline, and the largest constant catch or F that meets it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.scenarios import Scenario
from shark_bayes.arguments import one_of

#: Whose rules set the defaults: the 2011 blacknose assessment's, or US National Standard 1's.
RULES = ("sedar21", "ns1")
#: The ways to set the longest time when ten years do not suffice: 50 CFR 600.310(j)(3)(i)(B)(2).
LONGEST = ("generation", "f75", "double")
STANDARD_YEARS = 10
#: What National Standard 1 means by "expected to rebuild".
EXPECTED = 0.5


@dataclass(frozen=True)
class Clock:
    """``start`` is the first of the ten years."""

    start: int
    generation: float
    longest: str = "generation"

    def __post_init__(self) -> None:
        one_of(self.longest, "longest", LONGEST)

    @property
    def tenth(self) -> int:
        return self.start + STANDARD_YEARS - 1

    def deadline(self, rebuild_year: int, year_at_f75: Callable[[], int]) -> tuple[int, str]:
        """The deadline, and how it follows from the rebuilding year if that is past the tenth."""
        if rebuild_year <= self.tenth:
            return self.tenth, ""
        if self.longest == "f75":
            return year_at_f75(), "when it would rebuild at 0.75 F_MSY"
        if self.longest == "double":
            years = rebuild_year - self.start + 1
            return rebuild_year + years, f"after twice the {years} years that it needs from {self.start}"
        reason = f"a generation ({self.generation:.1f} years) after the rebuilding year"
        return rebuild_year + int(self.generation + 0.5), reason


#: Limits have three significant figures, of which a power of ten holds this many values.
_PER_DECADE = 900
#: A limit this many powers of ten below the top of the search is taken to be 0.
_DECADES = 15


def _value_at(rung: int) -> float:
    """Rungs count the numbers of three significant figures, from 1.00 at rung 0."""
    decade, step = divmod(rung, _PER_DECADE)
    return float(f"{100 + step}e{decade - 2}")


def constant(rule: str, value: Any) -> Scenario:
    return Scenario(**{rule: value})


def largest_meeting(
    outlook: Outlook, rule: str, top: float, deadline: int, probability: float
) -> float | None:
    """The largest value of three figures that leaves the stock at SSF_MSY in ``deadline``.

    None if even ``top`` does. Each round tries two values, on only the
    draws that pass at the bottom of the bracket and fail at its top.
    """
    decade = math.floor(math.log10(top))
    ceiling = decade * _PER_DECADE + int(top / 10.0 ** (decade - 2) + 1e-9) - 100
    floor = ceiling - _DECADES * _PER_DECADE
    low = floor - 1
    high = ceiling + 1
    undecided = np.arange(outlook.count, dtype=np.int64)
    sure = 0
    while high - low > 1:
        rungs = sorted({int(rung) for rung in np.linspace(low, high, 4).round()} - {low, high})
        plan = outlook.plan([constant(rule, _value_at(rung)) for rung in rungs], deadline)
        reached = outlook.run(plan, detailed=False, which=undecided).paths.ssf_ssfmsy[:, :, -1]
        passes = reached >= 1
        met = (sure + passes.sum(axis=0)) / outlook.count >= probability
        failing = int(np.append(met, False).argmin())
        kept = np.ones(undecided.size, dtype=bool)
        if failing < len(rungs):
            high = rungs[failing]
            kept = ~passes[:, failing]
            sure += int(passes[:, failing].sum())
        if failing > 0:
            low = rungs[failing - 1]
            kept = kept & passes[:, failing - 1]
        undecided = undecided[kept]
    if high > ceiling:
        return None
    return _value_at(low) if low >= floor else 0.0
