"""The options that `project` and `rebuild` share, and reading their text."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from shark_bayes.errors import refuse


def _assumption(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Assumptions")


def scenario_option(text: str, metavar: str = "VALUE") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Scenarios")


Interim = Annotated[
    list[str] | None,
    _assumption(
        "Catch before the scenarios start: 2006=19200, 2006-2008=19200 or 2006:shrimp=9000 "
        "(repeatable), or the path of a table.",
        "YEARS=CATCH",
    ),
]
Start = Annotated[int | None, _assumption("The scenarios' first year; by default the one after the interim.")]
Unit = Annotated[
    str | None,
    _assumption("The unit of all catches: numbers, thousands, kg, t or lb; by default the stock's."),
]
Split = Annotated[
    str, _assumption("Share a total catch between fleets by their recent effort or shares.", "effort|shares")
]
SharedWith = Annotated[
    list[Path] | None, _assumption("Another stock that total catches cover too, by recent shares.", "FILE.nc")
]
Threshold = Annotated[
    str | None,
    _assumption(
        "Overfished is below this share of SSF_MSY: all, half or 1 - M. By default it is the stock file's "
        "MSST, or else all. `msst` is that MSST, or else 1 - M.",
        "msy|half|1-M|msst",
    ),
]
FCap = Annotated[float, _assumption("The largest F; draws that need more are reported.")]
RecruitmentSd = Annotated[
    float | None, _assumption("Innovation sd of log recruitment; by default the fit's, if any.")
]
RecruitmentRho = Annotated[float | None, _assumption("Correlation of log recruitment between years.")]
ImplementationSd = Annotated[
    float, _assumption("Log-sd of the catch or effort achieved about that asked for.")
]
Seed = Annotated[int, _assumption("The random seed for recruitment and implementation error.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Also write the table, the draws and figures to DIR/advice."),
]

_VALUE = re.compile(r"[^=]*|\s*\d{4}\s*=.*")
_YEARS = re.compile(r"\s*(\d{4})\s*(?:-\s*(\d{4})\s*)?")
_INTERIM = re.compile(r"\s*(\d{4})(?:-(\d{4}))?(?::(.+))?=(.*)")


def read_number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        remedy = "Write it with a decimal point and no thousands separator."
        raise refuse("", option, f"{text!r} is not a number.", remedy) from None


def _put(table: dict[Any, Any], key: Any, value: Any, option: str) -> None:
    if key in table:
        raise refuse("", option, f"{key} is given twice.", "Keep one.")
    table[key] = value


def read_years(texts: list[str] | None, option: str) -> list[int] | None:
    """Years and spans of years, such as ``2010,2015-2018``."""
    years: list[int] = []
    for text in texts or []:
        for part in text.split(","):
            found = _YEARS.fullmatch(part)
            if not found or (found[2] or found[1]) < found[1]:
                raise refuse("", option, f"{text!r} is not a list of years.", "Write, say, 2010,2015-2018.")
            years += range(int(found[1]), int(found[2] or found[1]) + 1)
    return years or None


def read_schedule(text: str, option: str) -> float | dict[str, float]:
    """A number, or ``2006=100,2010=50``."""
    if "=" not in text:
        return read_number(text, option)
    steps: dict[str, float] = {}
    for step in text.split(","):
        if "=" not in step:
            remedy = "Write one such as 2006=40000,2010=20000, with no thousands separator."
            raise refuse("", option, f"{text!r} is not a schedule.", remedy)
        year, value = step.split("=", 1)
        _put(steps, year.strip(), read_number(value, option), option)
    return steps


def _fleet_and_value(text: str, names: list[str]) -> tuple[str, str]:
    """A fleet's name may hold an equals sign, as a schedule does."""
    from shark_bayes.tables.cells import normal_name

    splits = [(text[: sign.start()], text[sign.end() :]) for sign in re.finditer("=", text)]
    exact = [split for split in reversed(splits) if split[0] in names]
    alike = [split for split in splits if normal_name(split[0]) in map(normal_name, names)]
    readable = [split for split in exact + alike + splits if _VALUE.fullmatch(split[1])]
    return (readable + exact + alike + splits)[0]


def read_by_fleet(texts: list[str] | None, option: str, names: list[str]) -> dict[str, Any]:
    by_fleet: dict[str, Any] = {}
    for text in texts or []:
        if "=" not in text:
            raise refuse("", option, f"{text!r} gives no value.", "Write FLEET=VALUE, such as shrimp=0.5.")
        fleet, value = _fleet_and_value(text, names)
        _put(by_fleet, fleet, read_schedule(value, option), option)
    return by_fleet


def read_interim(texts: list[str] | None) -> Any:
    if texts and len(texts) == 1 and not _INTERIM.fullmatch(texts[0]) and Path(texts[0]).suffix[1:].isalpha():
        return Path(texts[0])
    interim: dict[int, Any] = {}
    for text in texts or []:
        found = _INTERIM.fullmatch(text)
        if not found or (found[2] or found[1]) < found[1]:
            remedy = "Write 2006=19200, 2006-2008=19200 or 2006:shrimp=9000, or give one table's path alone."
            raise refuse("", "--interim", f"{text!r} is not an interim catch.", remedy)
        catch = read_number(found[4], "--interim")
        for year in range(int(found[1]), int(found[2] or found[1]) + 1):
            if found[3] and isinstance(interim.setdefault(year, {}), dict):
                _put(interim[year], found[3], catch, f"--interim, {year}")
            else:
                _put(interim, year, catch, "--interim")
    return interim
