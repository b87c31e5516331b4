"""Scenarios: what the fleets are asked to do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeAlias

from shark_bayes.arguments import as_table, as_year, is_table, one_of, within
from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.files import PathLike
from shark_bayes.readers.toml_file import read_document

#: One value for every year, or values by the year from which each holds.
Schedule: TypeAlias = float | Mapping[int, float]

MOST_CATCH = 1e15
MOST_F = 10.0
#: The ways to set the fishery as a whole: how each is named, and its largest value.
RULES = {
    "f": ("F = {}", MOST_F),
    "f_current": ("{} x current F", 1000.0),
    "f_msy": ("{} x F_MSY", 1000.0),
    "catch": ("Catch {}", MOST_CATCH),
}
_PLAIN_NAMES = {"1 x current F": "Current F", "1 x F_MSY": "F_MSY", "F = 0": "No fishing"}


def _schedule(given: Any, place: str, most: float) -> Schedule:
    if not is_table(given):
        return within(given, place, 0, most)
    steps = {
        as_year(year, place): within(value, f"{place}, {year}", 0, most) for year, value in given.items()
    }
    if not steps:
        raise refuse("", place, "This schedule is empty.", "Give a value for at least one year.")
    return dict(sorted(steps.items()))


def steps_of(schedule: Schedule) -> Mapping[int, float]:
    """A schedule by year; a plain number holds from year 0."""
    return schedule if isinstance(schedule, Mapping) else {0: schedule}


def _written(schedule: Schedule, form: str = "{}") -> str:
    steps = steps_of(schedule).items()
    return ", ".join(form.format(f"{value:,.10g}") + f" from {year}" * (year > 0) for year, value in steps)


@dataclass(frozen=True)
class Scenario:
    """One way to fish, for :func:`project`. With no argument it is fishing at the current F.

    Each value is a number, or ``{year: value}`` with each value holding until the next. Give one of
    ``f``, ``f_current``, ``f_msy`` and ``catch``, or several if they start in different years.

    Parameters
    ----------
    name : str, optional
        By default, a description of the rest.
    f, f_current, f_msy
        F per year, or a multiple of each draw's current F or F_MSY, with the recent mix of fleets.
    catch
        The total catch of the fleets that are not named below.
    fleet_effort : dict
        Fleets held at a multiple of their current effort, whatever the others do; 0 closes one.
    fleet_catch : dict
        Fleets with a catch of their own.
    hockey_stick : (limit, trigger)
        A control rule. Effort is that of the scenario's F (F_MSY if none is given) while the year
        before's SSF/SSF_MSY is above the trigger, and falls in a line to nothing at the limit.
    min_length, max_length
        Fish outside these limits, in the unit of growth, are released.
    release
        The share of the other fish that is released; 1 is a ban on retention.
    release_survival
        The share of released fish that live, which any of those three needs. An F then sets effort as
        if nothing were released, and a catch is of the fish that are kept.
    applies_to : list of str
        The fleets that release; all by default.

    Examples
    --------
    >>> Scenario(catch={2006: 40_000, 2010: 20_000})
    >>> Scenario("Halve bycatch, close the longline", fleet_effort={"shrimp": 0.5, "com_bll": 0})
    >>> Scenario(f_msy=0.75, hockey_stick=(0.25, 1))
    >>> Scenario(min_length=90, release_survival=0.8, applies_to=["rec"])
    """

    name: str = ""
    _: KW_ONLY
    f: Schedule | None = None
    f_current: Schedule | None = None
    f_msy: Schedule | None = None
    catch: Schedule | None = None
    fleet_effort: Mapping[str, Schedule] = field(default_factory=dict)
    fleet_catch: Mapping[str, Schedule] = field(default_factory=dict)
    hockey_stick: tuple[float, float] | None = None
    min_length: float | None = None
    max_length: float | None = None
    release: float | None = None
    release_survival: float | None = None
    applies_to: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise refuse(
                "", "name", f"{self.name!r} is not text.", "Give values by keyword, as in catch=1000."
            )
        checked: dict[str, Any] = {
            key: _schedule(value, key, RULES[key][1]) for key, value in self._rules().items()
        } or {"f_current" if self.hockey_stick is None else "f_msy": 1.0}
        starts = [year for schedule in checked.values() for year in steps_of(schedule)]
        if len(set(starts)) < len(starts):
            remedy = "Make a scenario of each, or give them schedules with different years."
            raise refuse("", " and ".join(checked), "These would apply in the same year.", remedy)
        if self.hockey_stick is not None:
            checked["hockey_stick"] = self._checked_stick(list(checked))
        for key, most in (("fleet_effort", 100.0), ("fleet_catch", MOST_CATCH)):
            given = as_table(getattr(self, key), key, "{'shrimp': 0.5}")
            checked[key] = {fleet: _schedule(value, f"{key}.{fleet}", most) for fleet, value in given.items()}
        for fleet in checked["fleet_effort"].keys() & checked["fleet_catch"].keys():
            raise refuse("", f"fleet '{fleet}'", "It is given both an effort and a catch.", "Keep one.")
        for key, value in (checked | self._checked_measures()).items():
            object.__setattr__(self, key, value)
        object.__setattr__(self, "name", self.name or self._described())

    def _rules(self) -> dict[str, Schedule]:
        return {key: value for key in RULES if (value := getattr(self, key)) is not None}

    def _checked_measures(self) -> dict[str, Any]:
        most = {"min_length": 1e5, "max_length": 1e5, "release": 1, "release_survival": 1}
        given = {
            k: within(value, k, 0, top) for k, top in most.items() if (value := getattr(self, k)) is not None
        }
        measures = given.keys() - {"release_survival"}
        if measures and "release_survival" not in given:
            raise refuse(
                "", "release_survival", "The fate of released fish is not given.", "Give it, from 0 to 1."
            )
        if not measures and (given or self.applies_to):
            cause = "Nothing is released."
            raise refuse(
                "", "release_survival" if given else "applies_to", cause, "Give release or a length limit."
            )
        if given.get("min_length", 0) >= given.get("max_length", math.inf):
            raise refuse("", "max_length", "This is not above min_length.", "Swap them.")
        fleets = self.applies_to if isinstance(self.applies_to, list | tuple) else [self.applies_to]
        return given | {"applies_to": tuple(fleets)}

    def _checked_stick(self, rules: list[str]) -> tuple[float, ...]:
        pair = self.hockey_stick if isinstance(self.hockey_stick, list | tuple) else ()
        stick = tuple(within(value, "hockey_stick", 0, 100) for value in pair)
        if len(stick) != 2 or stick[0] >= stick[1]:
            remedy = "Give two values of SSF/SSF_MSY, the limit below the trigger, such as 0.25 and 1."
            raise refuse("", "hockey_stick", f"{self.hockey_stick!r} is not allowed.", remedy)
        if rules == ["catch"]:
            raise refuse(
                "", "hockey_stick", "The rule scales an F, not a catch.", "Give f, f_current or f_msy."
            )
        return stick

    def _described(self) -> str:
        steps = rule_steps(self)
        whole = ", then ".join(_written({year: value}, RULES[key][0]) for year, key, value in steps)
        parts = [f"{fleet} effort x {_written(value)}" for fleet, value in self.fleet_effort.items()]
        parts += [f"{fleet} catch {_written(value)}" for fleet, value in self.fleet_catch.items()]
        if whole == "F = 0" and parts and self.release_survival is None:
            return f"Only {', '.join(parts)}"
        if self.release_survival is not None:
            limits = {"under": self.min_length, "over": self.max_length}
            freed = [f"{side} {length:g}" for side, length in limits.items() if length is not None]
            freed += [f"{self.release:.0%}"] if self.release is not None else []
            by = f" by {', '.join(map(str, self.applies_to))}" * bool(self.applies_to)
            parts.append(f"release {' and '.join(freed)}{by} ({self.release_survival:.0%} live)")
        if self.hockey_stick:
            parts.insert(0, "hockey stick {:g} to {:g}".format(*self.hockey_stick))
        return ", ".join([_PLAIN_NAMES.get(whole, whole), *parts])


def rule_steps(scenario: Scenario) -> list[tuple[int, str, float]]:
    """The year from which each of a scenario's rules holds, the rule and its value, in order of year."""
    rules = scenario._rules().items()
    return sorted((year, key, value) for key, schedule in rules for year, value in steps_of(schedule).items())


def read_scenarios(path: PathLike) -> list[Scenario]:
    """The ``[[scenario]]`` tables of a TOML file, whose keys are the arguments of :class:`Scenario`."""
    document = read_document(Path(path))
    tables = document.get("scenario")
    if set(document) != {"scenario"} or not isinstance(tables, list) or not all(map(is_table, tables)):
        raise refuse(path, "", "This is not a file of scenarios.", "Give only tables headed [[scenario]].")
    scenarios = []
    problems = []
    for number, table in enumerate(tables, 1):
        try:
            for key in table:
                one_of(key, "keys", [each.name for each in fields(Scenario)])
            scenarios.append(Scenario(**table))
        except InputError as error:
            problems += [
                Problem(str(path), f"scenario {number}, {p.place}", p.cause, p.remedy) for p in error.problems
            ]
    if problems:
        raise InputError(*problems)
    return scenarios
