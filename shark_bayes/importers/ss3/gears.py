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
from shark_bayes.stock.resolved import as_names


class Gears:
    def __init__(self, job: Importing) -> None:
        self.job = job
        self.axes = []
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
        given = curves.axis.curves(fleet, year)
        caught = given.selected * curves.axis.unfished(selectivity.population) + 1e-300
        kept = np.average(given.retention, axis=0, weights=caught)
        if more:
            job.note(fleet, "Retention by both length and age: only that by length serves in {}.")
            job.left_out.append("retention by both length and age")
        if not np.allclose(given.retention, kept, atol=0.01):
            job.note(fleet, "Retention by sex in {}: both sexes have the mean of their curves.")
            job.left_out.append("retention by sex")
        discarded = caught * (1 - given.retention)
        if (
            np.ptp(
                given.discard_mortality[discarded >= 0.01 * np.nan_to_num(discarded).max()].tolist() or [0]
            )
            > 0.1
        ):
            job.note(fleet, "Discard mortality by size or age in {}: every discard has the mean.")
            job.left_out.append("discard mortality by size or age")
        fish = job.abundance(in_numbers=True)
        met, dead, landed = (
            fish @ selectivity.at_age(fleet, year, fate) for fate in ("selected", "dead", "retained")
        )
        name = curves.vector(f"{job.names[fleet]}_kept", kept) or ["flat"]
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

    def _without_small_fish(self, fleet: int, gear: dict[str, Any], shortest: float) -> dict[str, Any]:
        job = self.job
        written = job.draft.sections["selectivity"]
        by_sex = {key: as_names(gear[key]) for key in ("selectivity", "male_selectivity") if key in gear}
        by_length = [sum(written.get(n, {}).get("by") == "length" for n in own) for own in by_sex.values()]
        if max(by_length) > 1:  # a stock file multiplies at most two curves by length
            job.note(
                fleet, "The omission of fish below the first size bin of {}: they are added to that bin."
            )
            return gear
        cut = self.axes[0].vector(
            f"from_length_{shortest:.0f}", np.where(job.data.lengths >= shortest, 1.0, 0.0)
        )
        return gear | {key: [n for n in own if n != "flat"] + cut or own for key, own in by_sex.items()}

    def _by_year(self, fleet: int, years: list[int], *, kept: bool, shortest: float) -> dict[int, Any]:
        by_period: dict[Any, dict[str, Any]] = {}
        gears = {}
        for year in years:
            period = tuple(curves.period(fleet, year) for curves in self.axes)
            if period not in by_period:
                gear = self._in_year(fleet, year, kept=kept)
                by_period[period] = self._without_small_fish(fleet, gear, shortest) if shortest else gear
            gears[year] = dict(by_period[period])
        return gears

    def keys(
        self,
        fleet: int,
        label: str,
        years: Iterable[int],
        *,
        in_numbers: bool = True,
        time: float = MID_YEAR,
        kept: bool = True,
        shortest: float = 0,
    ) -> dict[str, Any]:
        """For a series with data in these years, which counts the fish that are ``kept``, or else all.

        It ignores fish below the length ``shortest``.
        """
        job = self.job
        years = sorted({*years, *(year for own, year in self.job.sampled if own == fleet)})
        if job.selectivity is None:
            return {}
        try:
            curve = job.selectivity.at_age(fleet, years[0], "selected", time)
            if job.first_age and curve[1:].max() <= 1e-3 * curve[0]:
                job.draft.dropped.append(f"All of {label}, which selects only age 0: it has use = false.")
                job.left_out.append("a series of age 0 alone")
                return {"use": False}
            gears = self._by_year(fleet, years, kept=kept, shortest=shortest)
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
