"""The rules that turn the shortest rebuilding time into a deadline."""

from collections.abc import Callable
from dataclasses import dataclass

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
        return rebuild_year + int(self.generation + 0.5), f"a generation ({self.generation:.1f} years) later"
