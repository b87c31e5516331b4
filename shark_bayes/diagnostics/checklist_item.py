"""One line of the checklist."""

from dataclasses import dataclass
from typing import Literal

Outcome = Literal["pass", "warn", "fail", "not run"]


@dataclass(frozen=True)
class Check:
    """What one check found, and what to try next (nothing if it passed)."""

    title: str
    outcome: Outcome
    finding: str
    remedy: str


def judged(title: str, finding: str, remedy: str, *, warn: object = False, fail: object = False) -> Check:
    outcome: Outcome = "fail" if fail else "warn" if warn else "pass"
    return Check(title, outcome, finding, "" if outcome == "pass" else remedy)
