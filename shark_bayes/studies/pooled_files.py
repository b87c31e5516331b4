"""Writing stored runs, with the weights that a user gave them, as an ensemble."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.ensemble_members import failure_warnings, member_checks
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import SUFFIX, why_no_ensemble, write_ensemble
from shark_bayes.inference.storage import Source, posterior_path
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.provenance import data_differences


def _data_warnings(stocks: Mapping[str, Stock]) -> list[str]:
    first, stock = next(iter(stocks.items()))
    differences = [
        f"{label} in its {odd}" for label, own in stocks.items() if (odd := data_differences(own, stock))
    ]
    if not differences:
        return []
    return [
        f"The members were fitted to different data. These differ from {first}: {'; '.join(differences)}."
    ]


class PooledFile:
    """Give :meth:`check` each fit in the order of ``sources``, and then :meth:`write`."""

    def __init__(self, sources: Sequence[Source], out: PathLike, name: str) -> None:
        self.files = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
        if len(self.files) < len(sources):
            cause = "An ensemble's file lists stored posteriors, and not all of these are files."
            raise refuse("", "out", cause, "Store them with `save_posterior` and give their paths.")
        if not re.fullmatch(r"\w[\w.\-]{0,79}", name):
            cause = f"'{name}' cannot be part of a file's name."
            raise refuse("", "name", cause, "Use letters, digits, hyphens and underscores.")
        self.out = out
        self.name = name
        self.checks: list[dict[str, Any]] = []

    def check(self, fit: Assessment) -> None:
        self.checks.append(member_checks(fit))

    def write(self, stocks: Mapping[str, Stock], shares: Floats) -> tuple[Path | None, list[str]]:
        """The file, if these runs are one assessment; and the warnings that a comparison of them lacks."""
        members = {}
        failures = []
        for label, file, share, checks in zip(stocks, self.files, shares, self.checks, strict=True):
            if share > 0:
                members[label] = file, float(share)
                failures += failure_warnings(label, checks)
        pooled = {label: stocks[label] for label in members}
        if cause := why_no_ensemble(pooled):
            remedy = "If they are one stock, give them the same `name` and fit them again."
            return None, [*failures, f"No ensemble file was written. {cause} {remedy}"]
        of_run = posterior_path(self.out, f"{next(iter(pooled.values())).name}-{self.name}")
        if of_run.exists() or of_run.with_suffix(".review").exists():
            cause = f"'{self.name}' is the name of a run, which is kept for a review's ensemble."
            return None, [*failures, f"No ensemble file was written. {cause} Give the ensemble another name."]
        path = of_run.with_suffix(SUFFIX)
        return write_ensemble(path, self.name, members, failures + _data_warnings(pooled)), failures
