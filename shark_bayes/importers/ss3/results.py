"""The results of a Stock Synthesis run, from its ss_summary.sso or Report.sso."""

import gzip
import math
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.importers.ss3.text import as_number
from shark_bayes.tables.decoding import read_bytes

#: What is looked for beside the data file. The report comes first because it allows more to be compared.
USUAL_NAMES = ("report.sso", "report.sso.gz", "ss_summary.sso", "ss_summary.sso.gz")
_REMEDY = "Give the ss_summary.sso or Report.sso of a finished run of Stock Synthesis 3.30."
#: The heading of a section of the report. Early releases do not number them.
_HEADING = re.compile(r"^([A-Z]\w+(?= +report:\d)|[A-Z][A-Z0-9_]+(?=[ \t]*$)).*", re.MULTILINE)
#: Columns that were renamed between releases.
_RENAMED = {"Mkt": "Part", "Sexes": "Sex", "Gender": "Sex"}


class Estimate(NamedTuple):
    label: str
    value: float
    estimated: bool


@dataclass
class Results:
    path: Path
    #: In the order of the control file.
    parameters: list[Estimate]
    #: Derived quantities by label, such as SSB_Virgin and Recr_2001.
    derived: dict[str, float]
    #: The text of each section of a Report.sso; a summary has none.
    sections: dict[str, str] = field(default_factory=dict)

    def by_year(self, quantity: str, years: range) -> pd.Series:
        """A derived quantity, in those of the years that have a positive value."""
        values = pd.Series({year: self.derived.get(f"{quantity}_{year}", math.nan) for year in years})
        return values[values > 0]

    def table(self, section: str, columns: list[str]) -> pd.DataFrame:
        """Numeric columns of a table of the report; empty if the table lacks any of them."""
        rows = [line.split() for line in self.sections.get(section, "").splitlines()]
        header = next((row for row in rows if row[:1] == ["Fleet"]), [])
        header = [_RENAMED.get(name, name) for name in header]
        if not set(columns) <= set(header):
            return pd.DataFrame(columns=columns, dtype=float)
        places = [header.index(name) for name in columns]
        cells = [[as_number(row[at]) for at in places] for row in rows if len(row) > max(places)]
        return pd.DataFrame(cells, columns=columns, dtype=float).dropna()

    def selectivity(self) -> dict[tuple[int, int, int, int], list[float]]:
        """At age, by length and age together. The keys are fleet, year, season and sex (from 0)."""
        curves: dict[tuple[int, int, int, int], list[float]] = {}
        for line in self.sections.get("AGE_SELEX", "").splitlines():
            if found := re.match(r"Asel2 +(\d+) +(\d+) +(\d+) +(\d+) +\S+ +\S+ (.*)", line):
                fleet, year, season, sex = map(int, found.groups()[:4])
                curves.setdefault((fleet, year, season, sex - 1), list(map(as_number, found[5].split())))
        return curves


def _text(path: Path) -> str:
    content = read_bytes(path)
    if path.suffix.lower() == ".gz":
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise refuse(path, "", "This gzip archive is damaged.", "Give the file that it held.") from error
    return content.decode("latin-1").replace("\r", "")


def _derived(text: str) -> dict[str, float]:
    rows = (line.split() for line in text.splitlines())
    # Early releases call spawning output SPB.
    return {re.sub("^SPB_", "SSB_", row[0]): as_number(row[1]) for row in rows if len(row) > 1}


def _from_summary(path: Path, text: str) -> Results:
    parameters, _, derived = text.partition("#_PARAMETERS")[2].partition("#_Derived_Quantities")
    rows = (line.split() for line in parameters.splitlines() if not line.startswith("#"))
    estimates = [Estimate(row[0], as_number(row[1]), "Fix" not in row[2:]) for row in rows if len(row) > 1]
    return Results(path, estimates, _derived(derived))


def _from_report(path: Path, text: str) -> Results:
    parts = _HEADING.split(text)
    # The report opens with a list of its keywords, so the longest section of a name is the real one.
    sections = dict(sorted(zip(parts[1::2], parts[2::2], strict=True), key=lambda part: len(part[1])))
    rows = (line.split() for line in sections.get("PARAMETERS", "").splitlines())
    estimates = [
        Estimate(row[1], as_number(row[2]), row[3].isdigit())
        for row in rows
        if len(row) > 3 and row[0].isdigit()
    ]
    return Results(path, estimates, _derived(sections.get("DERIVED_QUANTITIES", "")), sections)


def read_results(path: PathLike) -> Results:
    file = Path(path)
    text = _text(file)
    results = _from_summary(file, text) if "#_PARAMETERS" in text else _from_report(file, text)
    if not results.parameters:
        raise refuse(file, "", "This file has no table of parameters.", _REMEDY)
    if not all(results.derived.get(label, 0) > 0 for label in ("SSB_Virgin", "Recr_Virgin")):
        raise refuse(file, "", "This file has no unfished spawning output and recruitment.", _REMEDY)
    return results


def results_beside(data: PathLike) -> list[Path]:
    """The files of results in the data file's folder, best first."""
    files = {file.name.lower(): file for file in Path(data).parent.glob("*.[sS][sS][oO]*")}
    return [files[name] for name in USUAL_NAMES if name in files]
