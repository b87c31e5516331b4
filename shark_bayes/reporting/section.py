"""A part of a page, before it is laid out or exported."""

import re
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.reporting.rendering import render_ahead

#: The tables that only an analyst reads, each with the words under which it is folded away.
_FOLDED = {
    "power_scaling": "Sensitivity to each prior",
    "series": "The series that are fitted",
    "goodness_of_fit": "Goodness of fit by series",
    "contraction": "Each parameter's prior and posterior",
    "convergence": "R-hat and effective sample sizes",
    "provenance": "Settings, versions and checksum",
    "runs": "What each run changes",
    "retro_mase": "Hindcast skill by index",
    "retro_leave_out": "Status without each index",
    "advice_stock_size": "Projected biomass and numbers",
    "advice_kobe_not_overfished": "Kobe II matrix: not overfished",
    "advice_kobe_no_overfishing": "Kobe II matrix: no overfishing",
}
_SHORT = 6
#: The tables whose cells are probabilities by scenario and year, and are coloured by their size.
_SHADED = re.compile(r"(ensemble_)?(advice_)?(kobe_(not_overfished|no_overfishing|both)|rebuilding)")


@dataclass(frozen=True)
class Section:
    """Prose, then figures, then tables. Each figure or table is ``file name: (content, caption)``.

    The cells of a table are already text. A file name has no extension and is unique in its page.
    """

    paragraphs: list[str] = field(default_factory=list)
    figures: dict[str, tuple[Figure, str]] = field(default_factory=dict)
    tables: dict[str, tuple[pd.DataFrame, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        render_ahead(figure for figure, _ in self.figures.values())

    def is_shaded(self, table: str) -> bool:
        return bool(_SHADED.fullmatch(table))

    def folded(self, table: str) -> str:
        """The words that stand for a table until it is opened; none if it is shown."""
        rows = len(self.tables[table][0])
        words = _FOLDED.get(table.removeprefix("ensemble_"))
        return f"{words} ({rows} rows)" if words and rows > _SHORT else ""
