"""The parameter lines of a control file, with the shorter lines that make them vary in time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr

from shark_bayes.importers.ss3.text import Words

LONG = 14
SHORT = 7
NO_PRIOR, SYMMETRIC_BETA, BETA, LOGNORMAL, LOGNORMAL_BY_MEAN, GAMMA, NORMAL = range(7)
#: How a block's value acts on the base value.
MULTIPLIES, ADDS, REPLACES, ACCUMULATES = range(4)
_GENERATED = -12345
_ADDED = 2


@dataclass
class Parameter:
    low: float
    high: float
    value: float
    prior: float
    prior_sd: float
    prior_type: float
    phase: float
    #: 100 times the form of the link, plus the environmental series; negative for the stock's own state.
    environment: float = 0
    deviation_link: float = 0
    deviation_first: float = 0
    deviation_last: float = 0
    deviation_phase: float = 0
    #: A design of blocks from 1, or a form of trend from -1 to -3.
    design: float = 0
    block_form: float = 0
    #: The line of each block, or None where the file leaves it to Stock Synthesis to generate.
    blocks: "dict[range, Parameter | None]" = field(default_factory=dict)
    trend: "list[Parameter | None]" = field(default_factory=list)  # end value, year of inflection, width
    deviation_lines: "list[Parameter | None]" = field(default_factory=list)  # sd, autocorrelation

    @property
    def estimated(self) -> bool:
        return self.phase > 0

    @property
    def ever_estimated(self) -> bool:
        """In its base value, a block or a trend."""
        return any(line and line.estimated for line in (self, *self.blocks.values(), *self.trend))

    @property
    def deviation_sd(self) -> float:
        """That of deviations which are estimated and simply added to it; otherwise 0."""
        sd = next(iter(self.deviation_lines), None)
        return sd.value if sd and self.deviation_link == _ADDED and self.deviation_phase > 0 else 0.0

    @property
    def variation(self) -> list[str]:
        """The ways in which it varies, in words."""
        ways = {
            "time blocks": self.design > 0,
            "a trend": self.design < 0,
            "an environmental link": self.environment,
            "yearly deviations": self.deviation_link,
        }
        return [way for way, used in ways.items() if used]

    def at(self, year: int, years: range) -> float:
        """The value under its blocks or trend, in a model of these years; links and deviations are 0."""
        value = latest = self.value
        for span, line in self.blocks.items():
            if line is not None:
                forms = [
                    self.value * np.exp(line.value),
                    self.value + line.value,
                    line.value,
                    latest + line.value,
                ]
                latest = forms[int(self.block_form)]
                value = latest if year in span else value
        if len(terms := [line.value for line in self.trend if line]) == 3:
            value = self._trend(year, years[0], years[-1], *terms)
        return float(value)

    def _trend(self, year: int, first: int, last: int, *terms: float) -> Any:
        end, middle, width = terms
        span = np.float64(self.high - self.low)
        if self.design == -1:  # offsets on the logit scale
            end = expit(logit((self.value - self.low) / span) + 2 * end)
            middle = expit(np.log(2) + 2 * middle)
        if self.design != -2:  # shares of the bounds and of the years
            end = self.low + span * end
            middle = first + (last - first) * middle
        start, now, stop = ndtr((np.array([first, np.clip(year, first, last), last]) - middle) / width)
        return self.value + (end - self.value) * (now - start) / (stop - start)


def short_lines(words: Words) -> list[Parameter]:
    return [Parameter(*row) for row in words.lines_of(SHORT)]


def long_lines(words: Words, least: int, what: str) -> list[Parameter]:
    lines = [Parameter(*row) for row in words.lines_of(LONG)]
    if len(lines) < least:
        words.refuse_mistyped(LONG, f"the lines of {what}")
        words.line(what)
        raise words.error(
            f"{least} lines of {what} were expected, each of {LONG} numbers, but {len(lines)} end here."
        )
    return lines


def read_variation(words: Words, lines: list[Parameter], designs: list[list[range]]) -> None:
    """Gives each parameter its short lines. A file may have none, and leave them all to be generated."""
    given = short_lines(words)
    count = len(given)
    wanted = 0

    def take(number: int) -> list[Parameter | None]:
        nonlocal wanted
        taken = given[wanted : wanted + number]
        wanted = wanted + number
        return [None if line.low == _GENERATED else line for line in taken] + [None] * (number - len(taken))

    for line in lines:
        if line.design > 0:
            if line.design not in range(1, len(designs) + 1) or line.block_form not in range(4):
                cause = f"A parameter above has block design {line.design:g} and form {line.block_form:g}"
                raise words.error(f"{cause}, but there are {len(designs)} designs, and forms 0 to 3.")
            spans = designs[int(line.design) - 1]
            line.blocks = dict(zip(spans, take(len(spans)), strict=True))
        line.trend = take(3 * (line.design in (-1, -2, -3)))
        take(bool(line.environment) + (abs(line.environment) // 100 == 4))  # links are not carried over
        line.deviation_lines = take(2 * bool(line.deviation_link))
    if count not in (0, wanted):
        raise words.error(f"The parameters above need {wanted} lines to vary in time, but {count} end here.")
