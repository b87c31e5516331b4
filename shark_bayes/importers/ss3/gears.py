"""The keys that say how an imported series selects and keeps fish, in each block of years."""

from collections.abc import Iterable
from itertools import chain, pairwise
from typing import Any

import numpy as np

from shark_bayes.importers.draft import TO_BE_GIVEN
from shark_bayes.importers.ss3.biology import MID_YEAR
from shark_bayes.importers.ss3.curves import Curves
from shark_bayes.importers.ss3.data import BYCATCH
from shark_bayes.importers.ss3.importing import Importing, rounded
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.selectivity import ALL_DEAD, Selectivity


class Gears:
    def __init__(self, job: Importing) -> None:
        self.job, self.axes = job, []
        if given := job.selectivity:
            self.axes = [Curves(job, axis) for axis in (given.by_length, given.by_age)[job.empirical :]]

    def discards(self, fleet: int) -> bool:
        """Whether it keeps only some fish. A bycatch fleet keeps none, so its catch is all that it kills."""
        sorts = any(each.axis.patterns[fleet].discard not in (0, ALL_DEAD) for each in self.axes)
        return sorts and self.job.data.fleets[fleet].kind != BYCATCH

    def _retention(self, selectivity: Selectivity, fleet: int, year: int) -> dict[str, Any]:
        job = self.job
        curves, *more = (each for each in self.axes if each.axis.patterns[fleet].discard not in (0, ALL_DEAD))
        year = curves.typical(year, fleet)
        kept = curves.axis.curves(fleet, year).retention
        if more or not np.allclose(kept, kept[0], atol=0.01):
            job.note(
                fleet, "Retention by sex, or by both length and age: the females' first curve serves in {}."
            )
        fish = job.abundance(in_numbers=True)
        met, dead, landed = (
            fish @ selectivity.at_age(fleet, year, fate) for fate in ("selected", "dead", "retained")
        )
        name = curves.vector(f"{job.names[fleet]}_kept", kept[0]) or ["flat"]
        share = np.nan_to_num((dead - landed) / (met - landed), nan=1).clip(0, 1)
        return {"retention": name[0], "release_mortality": rounded(float(share), 4)}

    def _in_year(self, fleet: int, year: int, *, kept: bool) -> dict[str, Any]:
        assert self.job.selectivity is not None
        by_sex = [
            [*chain(*own)] or ["flat"] for own in zip(*(a.of(fleet, year) for a in self.axes), strict=True)
        ]
        named = [own if len(own) > 1 else own[0] for own in by_sex]
        keys = dict(zip(("selectivity", "male_selectivity"), named, strict=False))
        return keys | (
            self._retention(self.job.selectivity, fleet, year) if kept and self.discards(fleet) else {}
        )

    def keys(
        self,
        fleet: int,
        label: str,
        years: Iterable[int],
        *,
        in_numbers: bool = True,
        time: float = MID_YEAR,
        kept: bool = True,
    ) -> dict[str, Any]:
        """For a series with data in these years, which counts the fish that are ``kept``, or else all."""
        job, years = self.job, sorted({*years, *(year for own, year in self.job.sampled if own == fleet)})
        if job.selectivity is None:
            return {}
        try:
            curve = job.selectivity.at_age(fleet, years[0], "selected", time)
            if job.first_age and curve[1:].max() <= 1e-3 * curve[0]:
                job.draft.dropped.append(f"All of {label}, which selects only age 0: it has use = false.")
                return {"use": False}
            gears = {year: self._in_year(fleet, year, kept=kept) for year in years}
        except Unreadable as reason:
            job.draft.needed.append(f"Selectivity for {label}, since {reason}.")
            return {"selectivity": TO_BE_GIVEN}
        job.selecting.add(fleet)
        if job.first_age and (young := job.share_of_pups(curve, in_numbers=in_numbers, time=time)) > 0.05:
            job.taking_pups.append(f"{label} ({young:.0%})")
        if all(gear.get("male_selectivity") == gear["selectivity"] for gear in gears.values()):
            for gear in gears.values():
                del gear["male_selectivity"]
        changes = pairwise(years)
        blocks = {str(now + job.shift): gears[now] for before, now in changes if gears[now] != gears[before]}
        return gears[years[0]] | ({"blocks": blocks} if blocks else {})
