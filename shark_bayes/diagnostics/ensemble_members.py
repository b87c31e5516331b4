"""Each member of an ensemble: its weight, its own status and its checks."""

from pathlib import Path
from typing import Any

import pandas as pd

from shark_bayes.diagnostics.checklist import checklist
from shark_bayes.diagnostics.checklist_item import Outcome
from shark_bayes.diagnostics.status import Summary
from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import RATIOS, listing, percent

#: The columns that list a member's checks, with their headings.
CHECK_COLUMNS = {"failed": "Fails", "warned": "Warnings", "not_run": "Not run"}
_ENDS = {"median": "", "lower": "_lower", "upper": "_upper"}
_UNCHECKED = "Stored without what the checks of fit need"


def member_checks(fit: Assessment) -> dict[str, Any]:
    """Its ``outcome``, and the titles of its checks that ``failed``, ``warned`` or were ``not_run``."""
    if "log_likelihood" not in fit.groups:  # a peel, a stress run or a step of a bridge
        failed = [] if fit.converged else ["Convergence"]
        outcome = "fail" if failed else "warn"
        return {"outcome": outcome, "failed": failed, "warned": [_UNCHECKED], "not_run": []}
    # As in its own report, the checks include any retrospective and stress runs that are stored beside it.
    beside = Path(fit.name).resolve().parent
    checks = checklist(fit, folder=beside.parent if beside.name == "posteriors" else None)
    table = checks.table
    columns = {"failed": "fail", "warned": "warn", "not_run": "not run"}
    titles = {column: table["title"][table["outcome"] == own].tolist() for column, own in columns.items()}
    return {"outcome": checks.outcome} | titles


def failure_warnings(label: str, checks: Any) -> list[str]:
    if not checks["failed"]:
        return []
    return [
        f"The member {label} fails these checks, and is pooled all the same: {listing(checks['failed'])}."
    ]


def member_row(fit: Assessment, status: Summary, weight: float) -> dict[str, Any]:
    row = {"run": status.run, "description": fit.stock.description, "file": fit.name, "weight": weight}
    row |= {name + end: status.table.at[name, part] for name in RATIOS for part, end in _ENDS.items()}
    row |= {
        name: getattr(status, name) for name in ("p_overfished", "p_overfishing", "converged", "r0_bounded")
    }
    return row | member_checks(fit)


def _those(members: pd.DataFrame, outcome: Outcome) -> str:
    chosen = members["outcome"] == outcome
    if chosen.all():
        return "every member"
    share = percent(round(members["weight"][chosen].sum(), 9))
    return f"{chosen.sum()} of its {len(members)} members, with {share} of the weight"


def verdict_on(members: pd.DataFrame) -> tuple[Outcome, str]:
    """The worst of the members' outcomes, and what it means for the ensemble."""
    outcomes = set(members["outcome"])
    if "fail" in outcomes:
        return "fail", f"Do not use this ensemble as it stands: a check fails in {_those(members, 'fail')}."
    if "warn" in outcomes:
        return (
            "warn",
            f"Use this ensemble only with its caveats: a check gives a warning in {_those(members, 'warn')}.",
        )
    if "not run" in outcomes:
        return "not run", "Every member passes every check made so far."
    return "pass", "Every member passes every check."
