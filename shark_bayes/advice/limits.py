"""The largest constant catch or F that meets a target."""

import math
from typing import Any

import numpy as np

from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.scenarios import Scenario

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
    low, high = floor - 1, ceiling + 1
    undecided, sure = np.arange(outlook.count, dtype=np.int64), 0
    while high - low > 1:
        rungs = sorted({int(rung) for rung in np.linspace(low, high, 4).round()} - {low, high})
        plan = outlook.plan([constant(rule, _value_at(rung)) for rung in rungs], deadline)
        reached = outlook.run(plan, detailed=False, which=undecided).paths.ssf_ssfmsy[:, :, -1]
        passes = reached >= 1
        met = (sure + passes.sum(axis=0)) / outlook.count >= probability
        failing = int(np.append(met, False).argmin())
        kept = np.ones(undecided.size, dtype=bool)
        if failing < len(rungs):
            high, kept = rungs[failing], ~passes[:, failing]
            sure += int(passes[:, failing].sum())
        if failing > 0:
            low, kept = rungs[failing - 1], kept & passes[:, failing - 1]
        undecided = undecided[kept]
    if high > ceiling:
        return None
    return _value_at(low) if low >= floor else 0.0
